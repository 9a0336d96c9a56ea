package rest

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"math"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/transsafe/transsafe/internal/base/problem"
)

// Fields are the named values of a body or a query, read as leniently as old apps need: a name matches in any letter
// case and with or without underscores, and a number or a boolean may come as a string.
//
// A getter leaves its target alone if the field is absent, and reports whether it was there. The first fault is kept
// for Err.
type Fields struct {
	values map[string]*field
	err    error
}

type field struct {
	name string
	// value is a string, a json.Number, a bool or nil, or else something that no getter takes.
	value any
	// all has every value of a form's or query's field, which may be repeated.
	all  []string
	read bool
}

// FieldKey gives the form in which the names of fields are compared.
func FieldKey(name string) string { return strings.ToLower(strings.ReplaceAll(name, "_", "")) }

func (f *Fields) add(name string, value any) {
	if f.values == nil {
		f.values = map[string]*field{}
	}
	if f.values[FieldKey(name)] != nil {
		f.Refuse(name, "is given twice")
	}
	f.values[FieldKey(name)] = &field{name: name, value: value}
}

// Query reads the URL's parameters. An empty one counts as absent.
func (c *Call) Query() *Fields { return parseForm(c.Request.URL.RawQuery, "query", false) }

// Fields reads a body that is a JSON object or a form. An empty body has no fields.
func (c *Call) Fields() *Fields {
	list := c.FieldList()
	if len(list) != 1 {
		return &Fields{err: problem.New(problem.Invalid, "The body must be one JSON object.")}
	}
	return list[0]
}

// FieldList is Fields for a body that may also be an array of objects.
func (c *Call) FieldList() []*Fields {
	refuse := func(format string, args ...any) []*Fields {
		return []*Fields{{err: problem.New(problem.Invalid, format, args...)}}
	}
	body := bytes.TrimSpace(bytes.TrimPrefix(c.Body, []byte("\uFEFF")))
	switch {
	case !utf8.Valid(body) || bytes.IndexByte(body, 0) >= 0:
		return refuse("The body is not UTF-8 text.")
	case len(body) == 0 || body[0] != '{' && body[0] != '[' && bytes.IndexByte(body, '=') > 0:
		return []*Fields{parseForm(string(body), "body", true)}
	case !json.Valid(body):
		body = quoteBareWords(body)
	}
	var value any
	if err := json.Unmarshal(body, new(json.RawMessage)); err != nil {
		line := 1
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			line += bytes.Count(body[:max(syntax.Offset-1, 0)], []byte{'\n'})
		}
		return refuse("The body is not valid JSON: line %d: %v.", line, err)
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.UseNumber()
	_ = decoder.Decode(&value) // The text is valid, and any value fits.
	items, isList := value.([]any)
	if !isList {
		items = []any{value}
	}
	list := make([]*Fields, len(items))
	for i, item := range items {
		object, ok := item.(map[string]any)
		if !ok {
			return refuse("The body must be a JSON object.")
		}
		list[i] = &Fields{}
		for name, value := range object {
			list[i].add(name, value)
		}
	}
	return list
}

func parseForm(text, what string, keepEmpty bool) *Fields {
	values, err := url.ParseQuery(text)
	if err != nil {
		// The error would quote a piece of the text, which may be a password's.
		return &Fields{err: problem.New(problem.Invalid, "The %s is not URL-encoded: write %% as %%25, and ; as %%3B.", what)}
	}
	f := &Fields{}
	for name, list := range values {
		if !keepEmpty {
			list = slices.DeleteFunc(list, func(value string) bool { return value == "" })
		}
		if len(list) > 0 {
			f.add(name, list[0])
			f.values[FieldKey(name)].all = list
		}
	}
	return f
}

var jsonToken = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[-\d][\w.+-]*|[A-Za-z_]\w*\s*:?|,\s*[}\]]`)

// quoteBareWords turns the JavaScript that old apps send into JSON: keys without quotes, strings in single quotes,
// True and False, and a comma after the last item.
func quoteBareWords(text []byte) []byte {
	return jsonToken.ReplaceAllFunc(text, func(token []byte) []byte {
		word := string(token)
		switch {
		case word[0] == '\'':
			return []byte(`"` + singleQuoted.Replace(word[1:len(word)-1]) + `"`)
		case word[0] == '"':
			return token
		case word[0] == ',':
			return token[1:]
		case strings.HasSuffix(word, ":"):
			name := strings.TrimRight(word, ": \t\r\n")
			return []byte(`"` + name + `"` + word[len(name):])
		}
		return bytes.ToLower(token)
	})
}

var singleQuoted = strings.NewReplacer(`\\`, `\\`, `\"`, `\"`, `\'`, `'`, `"`, `\"`)

// Refuse notes a fault. The complaint completes a sentence that starts with the field's name.
func (f *Fields) Refuse(name, complaint string) {
	f.err = cmp.Or(f.err, problem.Field(name, "The field %.64q %s.", name, complaint))
}

// Require notes a fault for the first of these fields that is absent, null or empty.
func (f *Fields) Require(names ...string) {
	for _, name := range names {
		if v := f.values[FieldKey(name)]; v == nil || v.value == nil || v.value == "" {
			f.Refuse(name, "is required")
		}
	}
}

// Err gives the first fault.
func (f *Fields) Err() error { return f.err }

// Strict is Err, and also refuses a field that no getter has asked for, so that a misspelt one is not passed over.
// The ignored ones are those that an answer has and a request cannot set.
func (f *Fields) Strict(ignored ...string) error {
	for _, key := range slices.Sorted(maps.Keys(f.values)) {
		if !f.values[key].read && !slices.ContainsFunc(ignored, func(name string) bool { return FieldKey(name) == key }) {
			f.Refuse(f.values[key].name, "is not known")
		}
	}
	return f.err
}

// Text reads a string. Null is an empty one.
func (f *Fields) Text(name string, target *string) bool {
	v := f.values[FieldKey(name)]
	if v == nil {
		return false
	}
	if v.read = true; len(v.all) > 1 {
		f.Refuse(name, "is given twice")
	}
	switch value := v.value.(type) {
	case nil:
		*target = ""
	case string:
		*target = value
	case json.Number:
		*target = value.String()
	case bool:
		*target = strconv.FormatBool(value)
	default:
		f.Refuse(name, "must be a single value")
		return false
	}
	return true
}

// List reads a field of a query or a form that may be repeated.
func (f *Fields) List(name string) []string {
	v := f.values[FieldKey(name)]
	if v == nil {
		return nil
	}
	v.read = true
	return v.all
}

// Parsed reads a field with parse. Null and an empty string count as absent. If parse fails, the fault says that the
// field must be what want says.
func Parsed[T any](f *Fields, name, want string, target *T, parse func(text string) (T, bool)) bool {
	var text string
	if !f.Text(name, &text) || text == "" {
		return false
	}
	value, ok := parse(strings.TrimSpace(text))
	if !ok {
		f.Refuse(name, "must be "+want)
		return false
	}
	*target = value
	return true
}

// Bool reads true or false, or 1 or 0.
func (f *Fields) Bool(name string, target *bool) bool {
	return Parsed(f, name, "true or false", target, func(text string) (bool, bool) {
		value, err := strconv.ParseBool(strings.ToLower(text))
		return value, err == nil
	})
}

// Int reads a whole number from low to high.
func (f *Fields) Int(name string, low, high int, target *int) bool {
	want := "a whole number from " + strconv.Itoa(low) + " to " + strconv.Itoa(high)
	return Parsed(f, name, want, target, func(text string) (int, bool) {
		value, err := strconv.ParseFloat(text, 64)
		return int(value), err == nil && value == math.Trunc(value) && value >= float64(low) && value <= float64(high)
	})
}

// Float reads a number from low to high.
func (f *Fields) Float(name string, low, high int, target *float64) bool {
	want := "a number from " + strconv.Itoa(low) + " to " + strconv.Itoa(high)
	return Parsed(f, name, want, target, func(text string) (float64, bool) {
		value, err := strconv.ParseFloat(text, 64)
		return value, err == nil && value >= float64(low) && value <= float64(high)
	})
}

const wantTime = "a date such as 2026-03-02, 2026-03-02T08:15:00+01:00 or 31.12.2015 8:20:20 pm"

// Time reads a date or a time, as ParseTime does.
func (f *Fields) Time(name string, zone *time.Location, target *time.Time) bool {
	return Parsed(f, name, wantTime, target, func(text string) (time.Time, bool) {
		first, _, ok := ParseTime(text, zone)
		return first, ok
	})
}

// End reads the included end of a range. A date without a time includes its whole day.
func (f *Fields) End(name string, zone *time.Location, target *time.Time) bool {
	return Parsed(f, name, wantTime, target, func(text string) (time.Time, bool) {
		_, last, ok := ParseTime(text, zone)
		return last, ok
	})
}
