package recording

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// Besides a type or an axis, a column can be said to be one of these.
const (
	roleTime = "time"
	roleSkip = "skip"
)

// Column says what a column or channel holds. Its Name is a heading, or a number counted from 1.
type Column struct{ Name, Type, Unit string }

// ParseColumn reads NAME=TYPE[UNIT]. The type is checked when a recording is opened, as a ruleset may declare it.
func ParseColumn(text string) (Column, error) {
	i := strings.LastIndexByte(text, '=')
	typ, unit := textfile.Heading(text[i+1:])
	if i < 1 || typ == "" {
		return Column{}, fmt.Errorf("--column takes NAME=TYPE[UNIT], such as 'GSR=eda[uS]' or 2=hr, and got %s", textfile.Quote(text))
	}
	return Column{textfile.Trim(text[:i]), typ, unit}, nil
}

// names reports whether the heading is the column's name, with or without its unit.
func (c Column) names(heading string) bool {
	name, _ := textfile.Heading(heading)
	own, unit := textfile.Heading(c.Name)
	return strings.EqualFold(c.Name, heading) || unit == "" && own != "" && own == name
}

// index gives the column's place among the headings, or -1.
func (c Column) index(headings []string) int {
	if i := slices.Index(headings, c.Name); i >= 0 {
		return i
	}
	if i := slices.IndexFunc(headings, c.names); i >= 0 {
		return i
	}
	if n, err := strconv.Atoi(c.Name); err == nil && n >= 1 && n <= len(headings) {
		return n - 1
	}
	if len(headings) == 1 && headings[0] == "" { // There is nothing else that it could mean.
		return 0
	}
	return -1
}

// told gives what the options say of each heading, or nil.
func (b *builder) told(headings []string) []*Column {
	columns := make([]*Column, len(headings))
	for i, c := range b.opts.Columns {
		if at := c.index(headings); at >= 0 {
			columns[at], b.found[i] = &b.opts.Columns[i], true
		}
	}
	b.headings = headings
	return columns
}

// checkColumns refuses a --column that named nothing in any of the files.
func (b *builder) checkColumns() error {
	i := slices.Index(b.found, false)
	if i < 0 {
		return nil
	}
	name := textfile.Quote(b.opts.Columns[i].Name)
	if b.headings == nil {
		return fmt.Errorf("--column names %s, but %s has no columns to name", name, strings.Join(b.formats, ", "))
	}
	var labels []string
	for i, heading := range b.headings {
		labels = append(labels, label(i, heading))
	}
	return fmt.Errorf("--column names %s, which is not there; give a heading or a number of these: %s", name, listed(labels))
}

func label(index int, name string) string {
	if name == "" {
		return strconv.Itoa(index + 1)
	}
	return fmt.Sprintf("%d %s", index+1, textfile.Quote(name))
}

func listed(items []string) string {
	const most = 24
	if len(items) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:most], ", "), len(items)-most)
	}
	return strings.Join(items, ", ")
}

// channel is a column of a table or a channel of a binary file, as its format describes it.
type channel struct {
	name, unit string
	// means is the type or the axis that it holds, or "" if that is not known. roleTime is for times and
	// whatever else the format has used up.
	means string
	// rate is its samples a second, or 0 where the rows have times.
	rate float64
	// why, if set, is the reason to pass it over unless the options name it.
	why string
	// firm is set where the heading is one of our own. If it cannot be read, the file is refused.
	firm bool
	// alone is set for an axis whose fellows have files of their own.
	alone bool
}

// column is a channel that is read: one signal, or one axis.
type column struct {
	quantity
	index int
	axis  axis
}

// assign chooses the channels to read: those that the options name, and then the first of each other type.
// It enters them, and the rest, in the legend. noun is what the format calls them.
func (b *builder) assign(noun string, channels []channel) (columns []column, err error) {
	headings := make([]string, len(channels))
	for i, c := range channels {
		headings[i] = c.name
	}
	told := b.told(headings)
	for _, named := range []bool{true, false} {
		for i := range channels {
			c := &channels[i]
			if (told[i] != nil) != named {
				continue
			}
			if named {
				c.means, c.unit, c.why, c.firm = told[i].Type, cmp.Or(told[i].Unit, c.unit), "", true
			}
			if c.means == "" || c.means == roleTime || c.means == roleSkip || c.why != "" {
				continue
			}
			col, err := b.columnOf(c, i)
			if err != nil && c.firm {
				return nil, fmt.Errorf("%s %s: %w", noun, label(i, c.name), err)
			} else if err != nil {
				c.why = err.Error()
				continue
			}
			switch j := slices.IndexFunc(columns, func(other column) bool { return other.kind == col.kind && other.axis == col.axis }); {
			case j < 0:
				columns = append(columns, col)
			case c.firm && channels[columns[j].index].firm && (named || told[columns[j].index] == nil):
				return nil, fmt.Errorf("the %ss %s and %s both hold %s; leave one out with --column %d=skip",
					noun, label(columns[j].index, headings[columns[j].index]), label(i, c.name), col.kind.Type, i+1)
			default:
				c.why = "a second " + col.kind.Type
			}
		}
	}
	if columns, err = wholeAxes(channels, columns); err != nil {
		return nil, err
	}
	slices.SortFunc(columns, func(a, b column) int { return a.index - b.index })
	if len(columns) == 0 {
		return nil, b.noSignal(noun, channels)
	}
	for _, c := range columns {
		b.tell(noun+" "+label(c.index, headings[c.index]), c, channels[c.index].rate)
	}
	if rest := passedOver(channels, columns); rest != nil {
		b.explain("passed over: " + noun + " " + listed(rest))
	}
	return columns, nil
}

func (b *builder) columnOf(c *channel, index int) (column, error) {
	kind, axis := b.kindNamed(c.means)
	if kind == nil {
		var types []string
		for _, k := range b.opts.Kinds {
			types = append(types, k.Type)
		}
		return column{}, fmt.Errorf("%s is no type; there are %s, acc_x, acc_y, acc_z, time and skip", textfile.Quote(c.means), listed(types))
	}
	q, err := quantityOf(kind, c.unit)
	switch {
	case err != nil && c.firm:
		err = fmt.Errorf("%w; say it as in --column '%d=%s[%s]'", err, index+1, c.means, kind.Units[0].Name)
	case err != nil, c.rate == 0:
	case kind.Type == detection.TypeRR:
		err = errors.New("beats have no rate, so at one they would be values held and resampled")
	case kind.Type == detection.TypeAcc && axis == noAxis:
		err = errors.New("acceleration needs acc_x, acc_y and acc_z")
	case c.rate < kind.MinRate:
		err = kind.CheckRate(c.rate)
	}
	return column{q, index, axis}, err
}

// wholeAxes drops the axes of acceleration unless there are three, at one rate.
func wholeAxes(channels []channel, columns []column) ([]column, error) {
	axes := slices.DeleteFunc(slices.Clone(columns), func(c column) bool { return c.axis == noAxis || channels[c.index].alone })
	if len(axes) == 0 || len(axes) == 3 && channels[axes[0].index].rate == channels[axes[1].index].rate &&
		channels[axes[0].index].rate == channels[axes[2].index].rate {
		return columns, nil
	}
	for _, c := range axes {
		if channels[c.index].why = "not one of three axes"; channels[c.index].firm {
			return nil, errors.New("acceleration needs three columns, as in \"acc_x [g],acc_y [g],acc_z [g]\"")
		}
	}
	return slices.DeleteFunc(columns, func(c column) bool { return c.axis != noAxis }), nil
}

func passedOver(channels []channel, columns []column) (labels []string) {
	for i, c := range channels {
		if c.means == roleTime || slices.ContainsFunc(columns, func(col column) bool { return col.index == i }) {
			continue
		}
		if labels = append(labels, label(i, c.name)); c.why != "" {
			labels[len(labels)-1] += " (" + c.why + ")"
		}
	}
	return labels
}

func (b *builder) noSignal(noun string, channels []channel) error {
	first := slices.IndexFunc(channels, func(c channel) bool { return c.means != roleTime && c.why != "" })
	if first < 0 {
		first = max(0, slices.IndexFunc(channels, func(c channel) bool { return c.means != roleTime }))
	}
	return unknown("no %s holds a known signal: %s\n%s", noun, listed(passedOver(channels, nil)),
		b.commandLine(fmt.Sprintf("--column '%d=TYPE[UNIT]'", first+1)))
}

// commandLine is the end of a refusal that flags would settle.
func (b *builder) commandLine(flags string) string {
	file := b.shown
	if strings.ContainsFunc(file, func(r rune) bool { return strings.ContainsRune(" '\"$&;|<>()[]*?#`!{}", r) }) {
		file = "'" + strings.ReplaceAll(file, "'", `'\''`) + "'"
	}
	return "Say what it holds, with a type such as hr[bpm], rr[ms], eda[uS], ecg[mV] or ppg:\n  transsafe score " + file + " " + flags
}

// tell enters in the legend what a part of the file became.
func (b *builder) tell(source string, c column, rate float64) {
	text := source + " is " + c.kind.Type + c.axis.suffix() + " in " + c.written
	if rate > 0 {
		text += fmt.Sprintf(" at %.5g Hz", rate)
	}
	b.explain(text)
}

func (b *builder) explain(text string) {
	if name := path.Base(b.file); b.file != b.shown && !strings.Contains(text, name) {
		text = name + ": " + text
	}
	if len(b.legend) < maxNotes && !slices.Contains(b.legend, text) {
		b.legend = append(b.legend, text)
	}
}

var (
	leadName = regexp.MustCompile(`(?i)^(lead)?[ _]?((ml|d)?(i{1,3}|[123])|av[rlf]|m?v[1-6]?|mcl[1-6]?|c[mcs][1-6])$`)
	// derivedWords mark a channel that was computed from the signal that it names.
	derivedWords = []string{"quality", "peaks", "peak", "phasic", "tonic", "status", "confidence", "range", "marker", "variability"}
)

// labelled describes a channel by the free text that laboratories' recorders keep for it, such as "chest_ecg".
func (b *builder) labelled(name, unit string, rate float64) channel {
	c := channel{name: name, unit: unit, rate: rate}
	words := wordsOf(name)
	has := func(names ...string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return slices.Contains(names, word) })
	}
	switch kind, axis, _ := b.signalHeading(name); {
	case has(derivedWords...):
	case axis != noAxis && unit == "":
		c.why = fmt.Sprintf("it has no unit; give one as in %s%s[g]", kind.Type, axis.suffix())
	case kind != nil && kind.Type == detection.TypeHR && unit != "bpm" && has("pulse") && rate >= 25:
		c.means = b.waveform(detection.TypePPG)
	case kind != nil && kind.Type != detection.TypeAcc && !kind.Waveform():
		c.means = kind.Type
	case has("hr", "heartrate") || has("rate") && has("heart", "pulse", "ecg", "ppg"):
		c.means = detection.TypeHR
	case has("ecg", "ekg") || leadName.MatchString(name) && strings.HasSuffix(unit, "V") && len(words) > 0:
		c.means = b.waveform(detection.TypeECG)
	case has("ppg", "pleth", "bvp", "plethysmogram"):
		c.means = b.waveform(detection.TypePPG)
	case has("eda", "gsr", "scl", "conductance"):
		c.means = detection.TypeEDA
	case has("skin") && has("temp", "temperature"):
		c.means = detection.TypeSkinTemp
	}
	return c
}

// waveform gives the type, unless the ruleset has declared its own of that name.
func (b *builder) waveform(typ string) string {
	if kind := b.opts.Kinds.Find(typ); kind == nil || !kind.Waveform() {
		return ""
	}
	return typ
}

// findAxes takes the first three neighbours in a unit of acceleration as its axes, since labels are often cut short.
func (b *builder) findAxes(channels []channel) {
	run := 0
	for i, c := range channels {
		if _, ok := spelt(b.stored(detection.TypeAcc).kind, c.unit); !ok || c.means != "" || strings.Contains(strings.ToLower(c.name), "mag") {
			run = 0
		} else if run++; run == 3 {
			channels[i-2].means, channels[i-1].means, channels[i].means = "acc_x", "acc_y", "acc_z"
			return
		}
	}
}
