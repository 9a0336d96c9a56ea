package recording

import (
	"cmp"
	"encoding/xml"
	"errors"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// Apple Health's export.xml has a Record for each value of each type that a phone ever stored. A record of
// heart rate variability also lists the beats of about a minute.

const appleType = "HKQuantityTypeIdentifier"

var appleTypes = map[string]string{
	"HeartRate": detection.TypeHR, "RespiratoryRate": detection.TypeRespRate, "ElectrodermalActivity": detection.TypeEDA,
	"EnvironmentalAudioExposure": detection.TypeNoise,
}

// isAppleExtra tells what an export holds beside export.xml, in up to thousands of files.
func isAppleExtra(name string) bool {
	return baseName(name) == "export_cda.xml" || slices.ContainsFunc(strings.Split(name, "/"), func(part string) bool {
		return part == "workout-routes" || part == "clinical-records" || part == "electrocardiograms"
	})
}

type appleReader struct {
	*builder
	numbers textfile.Numbers
	dates   *textfile.Dates
	units   map[[2]string]quantity
	others  map[string]bool

	// The record whose beats are being read, and the last of those.
	source, began string
	lastBeat      detection.Time
}

func (b *builder) readAppleHealth(in *input) (string, error) {
	if !hasRoot(in, "HealthData") {
		return "", errOther
	}
	r := &appleReader{
		builder: b, numbers: textfile.NewNumbers(textfile.Options{Decimal: "point"}), dates: textfile.NewDates(b.opts.Options, b.opts.Zone),
		units: map[[2]string]quantity{}, others: map[string]bool{},
	}
	err := b.eachToken(in, func(token xml.Token, line int) {
		switch element, _ := token.(xml.StartElement); element.Name.Local {
		case "Record":
			r.record(&element, line)
		case "InstantaneousBeatsPerMinute":
			r.beat(&element, line)
		}
	})
	if len(r.others) > 0 {
		b.explain("passed over: " + listed(slices.Sorted(maps.Keys(r.others))))
	}
	return "Apple Health", err
}

// device turns the name of the record's source, such as "Ann’s Watch", into one for --only: ann-s-watch.
func (r *appleReader) device() string {
	words := strings.FieldsFunc(strings.ToLower(r.source), func(c rune) bool { return c > unicode.MaxASCII || !unicode.IsLetter(c) && !unicode.IsDigit(c) })
	name := strings.Join(words, "-")
	return cmp.Or(name[:min(len(name), 60)], DefaultDevice)
}

func (r *appleReader) record(element *xml.StartElement, line int) {
	r.source, r.began, r.lastBeat = attribute(element, "sourceName"), attribute(element, "startDate"), 0
	name := strings.TrimPrefix(attribute(element, "type"), appleType)
	if appleTypes[name] == "" {
		if len(r.others) < maxSeries && len(name) < 100 {
			r.others[strings.Trim(strconv.Quote(name), `"`)] = true
		}
		return
	}
	key := [2]string{name, attribute(element, "unit")}
	q, known := r.units[key]
	if !known {
		var err error
		if q, err = quantityOf(r.stored(appleTypes[name]).kind, key[1]); err != nil {
			r.noteLine("unit", line, err)
			return
		}
		if r.tell(name, column{quantity: q}, 0); len(r.units) < maxSeries && len(key[1]) < 100 {
			r.units[key] = q
		}
	}
	at, err := r.dates.Parse(r.began)
	if err != nil {
		r.reject("time", line, err)
		return
	}
	r.addSample(r.seriesOf(r.device(), q.kind, noAxis), detection.TimeOf(at), r.value(&r.numbers, q, attribute(element, "value"), line))
}

// beat reads a beat's time of day, which is in the phone's zone and language, and its pulse, which is rounded.
func (r *appleReader) beat(element *xml.StartElement, line int) {
	text := strings.TrimFunc(attribute(element, "time"), func(c rune) bool { return !unicode.IsDigit(c) })
	clock, ok := textfile.ParseClock(text)
	began, err := r.dates.Parse(r.began)
	bpm, errPulse := r.numbers.Parse(attribute(element, "bpm"), nil)
	if !ok || err != nil || errPulse != nil {
		r.noteLine("beat", line, errors.New("a beat's time or pulse cannot be read"))
		return
	}
	// Zones differ by whole quarters of an hour, and a record lasts a minute or so.
	const quarter, early = 15 * detection.Minute, detection.Minute
	start := detection.TimeOf(began)
	at := start + ((detection.SpanOf(clock)-start+early)%quarter+quarter)%quarter - early
	ms := 60_000 / bpm
	if step := float64(at-r.lastBeat) / float64(detection.Millisecond); math.Abs(step/ms-1) < 0.1 {
		ms = step
	}
	q := r.stored(detection.TypeRR)
	if r.lastBeat == 0 {
		r.explain("the beats in records of HeartRateVariabilitySDNN are rr, to 10 ms")
	}
	r.lastBeat = at
	r.addSample(r.seriesOf(r.device(), q.kind, noAxis), at, r.accept(q, ms, line))
}
