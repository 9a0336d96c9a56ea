package web

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/offline/study"
	"github.com/transsafe/transsafe/rules"
)

// A paramField shows a param of the editor's text. The form sends Was back, so that a field counts only if it was
// changed, and does not undo a change to the text.
type paramField struct {
	Name, Value, Was, Min, Max, Error string
}

func plain(number float64) string {
	if math.IsInf(number, 0) {
		return ""
	}
	return strconv.FormatFloat(number, 'f', -1, 64)
}

// Range says which values the param's bounds allow.
func (f paramField) Range() string {
	switch {
	case f.Min != "" && f.Max != "":
		return f.Min + " to " + f.Max
	case f.Min != "":
		return f.Min + " or more"
	case f.Max != "":
		return f.Max + " or less"
	}
	return "any number"
}

// changedParam returns what was entered into a param's field, if that differs from what the field showed.
func (v *visit) changedParam(name string) (text string, changed bool) {
	text = strings.TrimSpace(v.r.PostForm.Get("param." + name))
	return text, v.r.PostForm.Has("param."+name) && text != v.r.PostForm.Get("was."+name)
}

// withParams writes the fields that were changed into the text, and returns the fields of the result. A text with
// errors has none.
func (v *visit) withParams(source []byte) (_ []byte, fields []paramField, refusal error) {
	ruleset, err := rules.Parse(source)
	if err != nil {
		return source, nil, nil //nolint:nilerr // The check names the errors.
	}
	values := map[string]float64{}
	for _, p := range ruleset.Params {
		f := paramField{Name: p.Name, Value: plain(p.Value), Was: plain(p.Value), Min: plain(p.Min), Max: plain(p.Max)}
		if text, changed := v.changedParam(p.Name); changed {
			if value, err := strconv.ParseFloat(text, 64); err == nil && value >= p.Min && value <= p.Max && !math.IsInf(value, 0) {
				values[p.Name], f.Value, f.Was = value, plain(value), plain(value)
			} else {
				f.Value, f.Error = text, "Must be "+f.Range()
				refusal = cmp.Or(refusal, problem.New(problem.Invalid, "The param %s must be %s. Its bounds are in the text.", p.Name, f.Range()))
			}
		}
		fields = append(fields, f)
	}
	if len(values) == 0 {
		return source, fields, refusal
	}
	rewritten, err := study.Rewrite(ruleset, values)
	if err != nil {
		for i, p := range ruleset.Params {
			if _, changed := values[p.Name]; changed {
				fields[i].Was, fields[i].Error = plain(p.Value), "Change it in the text"
			}
		}
		return source, fields, problem.New(problem.Invalid, "Only a param that stands in the text as a plain number can be changed in its field.")
	}
	return rewritten, fields, refusal
}
