package recording

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// quantity is a type of reading in one unit.
type quantity struct {
	kind *detection.Kind
	// A value times factor is in unit. written is the file's own name for the two together.
	unit    *detection.Unit
	factor  float64
	written string
}

func quantityIn(kind *detection.Kind, unit *detection.Unit) quantity {
	return quantity{kind, unit, 1, unit.Name}
}

// stored gives a built-in type in its stored unit.
func (b *builder) stored(typ string) quantity {
	kind := b.opts.Kinds.Find(typ)
	return quantityIn(kind, &kind.Units[0])
}

func (q quantity) plausible(value float64) bool {
	_, ok := q.kind.Accept(value*q.factor, q.unit)
	return ok
}

// likely tells which reading of 1.250 is meant. A waveform has no range to tell it by, and any scale will do.
func (q quantity) likely() func(float64) bool {
	if q.kind.Waveform() {
		return func(value float64) bool { return math.Abs(value) < 1000 }
	}
	return q.plausible
}

// spelling lists the names, as plainUnit writes them, of a multiple of one of the types' own units.
type spelling struct {
	unit   string
	factor float64
	names  string
}

var spellings = []spelling{
	{"bpm", 1, "1/min /min min-1 beats/min beat/min b/min count/min beatsperminute bpm"}, {"bpm", 60, "hz 1/s"},
	{"1/min", 1, "/min min-1 bpm brpm rpm breaths/min br/min count/min breathsperminute"}, {"1/min", 60, "hz 1/s"},
	{"ms", 1, "ms msec msecs millis millisecond milliseconds"}, {"ms", 1e-3, "us usec microsecond microseconds"}, {"ms", 1e-6, "ns nanoseconds"},
	{"s", 1, "s sec secs second seconds"},
	{"uS", 1, "us usiemens microsiemens micros mcs umho umhos micromho micromhos"}, {"uS", 1e3, "ms millisiemens mmho"},
	{"uS", 1e6, "s siemens mho"}, {"nS", 1, "ns nanosiemens"},
	{"kOhm", 1, "kohm kohms kiloohm kiloohms"}, {"kOhm", 1e-3, "ohm ohms"}, {"kOhm", 1e3, "mohm mohms megohm megaohm"},
	{"C", 1, "c degc degreec degreesc celsius degcelsius degreecelsius degreescelsius oc ℃"},
	{"F", 1, "f degf degreef degreesf fahrenheit degreesfahrenheit ℉"}, {"K", 1, "k kelvin"},
	{"g", 1, "g gs gn"}, {"mg", 1, "mg millig"}, {"m/s2", 1, "m/s2 m/s/s ms-2 m/sec2 mps2"}, {"m/s2", 0.01, "cm/s2"}, {"m/s2", 1e-3, "mm/s2"},
	{"mV", 1, "mv mvolt millivolt millivolts"}, {"uV", 1, "uv microvolt microvolts"}, {"uV", 1e-3, "nv"}, {"V", 1, "v volt volts"},
	{"au", 1, "au adu adc raw count counts nu nounits"},
	{"%", 1, "%rh rh% rh percent pct"}, {"ppm", 1e4, "% vol%"}, {"ppm", 1e-3, "ppb"},
	{"dBA", 1, "dba db dbspl dbaspl"}, {"lx", 1, "lux"}, {"lx", 1e3, "klx klux"}, {"lx", 10.764, "fc"},
}

var unitMarks = strings.NewReplacer("\u00b5", "u", "\u03bc", "u", "ω", "ohm", "²", "2", "⁻", "-", "¹", "1",
	" ", "", "_", "", "^", "", "(", "", ")", "", "°", "", "º", "", "*", "", "·", "", "'", "")

func plainUnit(name string) string { return unitMarks.Replace(strings.ToLower(name)) }

// multiple matches 0.01uS, 1/64g and s/256.
var multiple = regexp.MustCompile(`^(?:(\d*\.?\d+(?:e-?\d+)?)(?:/(\d+))?)?(\D.*?)(?:/(\d+))?$`)

// spelt finds a unit in any usual spelling or multiple.
func spelt(kind *detection.Kind, name string) (quantity, bool) {
	if unit := kind.Unit(name); unit != nil {
		return quantityIn(kind, unit), true
	}
	lookUp := func(plain string, factor float64) (quantity, bool) {
		for _, s := range spellings {
			if unit := kind.Unit(s.unit); unit != nil && strings.Contains(" "+s.names+" ", " "+strings.ReplaceAll(plain, ".", "")+" ") {
				return quantity{kind, unit, s.factor * factor, name}, factor > 1e-15 && factor < 1e15
			}
		}
		return quantity{}, false
	}
	if q, ok := lookUp(plainUnit(name), 1); ok {
		return q, true
	}
	parts := multiple.FindStringSubmatch(plainUnit(name))
	if parts == nil {
		return quantity{}, false
	}
	number := func(text string) float64 {
		if value, err := strconv.ParseFloat(text, 64); err == nil {
			return value
		}
		return 1
	}
	return lookUp(parts[3], number(parts[1])/number(parts[2])/number(parts[4]))
}

// quantityOf finds a unit by its name. It may be left out where the type has only one. A waveform's scale does not
// matter, so it needs none either, and a pulse waveform may have any.
func quantityOf(kind *detection.Kind, name string) (quantity, error) {
	if q, ok := spelt(kind, name); ok {
		return q, nil
	}
	if kind.Waveform() && (name == "" || kind.Type == detection.TypePPG) {
		return quantityIn(kind, kind.Unit("au")), nil
	}
	if name == "" && len(kind.Units) == 1 {
		return quantityIn(kind, &kind.Units[0]), nil
	}
	var names []string
	for _, unit := range kind.Units {
		if !strings.HasPrefix(unit.Name, "\u03bc") { // It looks like the one with the micro sign.
			names = append(names, unit.Name)
		}
	}
	if name == "" {
		return quantity{}, fmt.Errorf("%s needs its unit, one of %s", kind.Type, strings.Join(names, ", "))
	}
	hint := ""
	if strings.ContainsFunc(name, func(r rune) bool { return r > 127 }) {
		hint = "; if it was saved in another code page, name that with --encoding"
	}
	return quantity{}, fmt.Errorf("%s is not a unit of %s, which has %s%s", textfile.Quote(name), kind.Type, strings.Join(names, ", "), hint)
}
