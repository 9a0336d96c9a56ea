package uploads

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/base/textfile"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/offline/study"
	"github.com/transsafe/transsafe/internal/store/registry"
)

const (
	maxLabels  = 10_000
	maxSeconds = 1e8
	// maxUnpacked is how many bytes a sample can hold once its zip or gzip is unpacked.
	maxUnpacked = 4 << 30
)

// Label is a labelled span, in seconds from the recording's first sample.
type Label struct {
	Start float64 `json:"start"`
	End   float64 `json:"end"`
	Label string  `json:"label"`
}

// spans checks labels as those of a study's folder are.
func spans(labels []Label) ([]study.Span, error) {
	if len(labels) > maxLabels {
		return nil, problem.Field("labels", "A sample can have %d labels at most.", maxLabels)
	}
	at := func(seconds float64) detection.Time {
		return detection.Time(math.Round(seconds * float64(detection.Second)))
	}
	list := make([]study.Span, len(labels))
	for i, l := range labels {
		label, err := study.ParseLabel(l.Label)
		if err != nil {
			return nil, problem.Field("labels", "Label %d: %v.", i+1, err)
		}
		if !(l.Start < l.End && l.Start >= -maxSeconds && l.End <= maxSeconds) {
			return nil, problem.Field("labels", "Label %d: its start must be before its end, both in seconds from the recording's first sample.", i+1)
		}
		list[i] = study.Span{Start: at(l.Start), End: at(l.End), Label: label}
	}
	slices.SortFunc(list, func(a, b study.Span) int { return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.End, b.End)) })
	if a, b, found := study.Overlap(list); found {
		return nil, problem.Field("labels", "The span of %s from %d s overlaps one of %s.", b.Label, b.Start/detection.Second, a.Label)
	}
	return slices.Compact(list), nil
}

// Options settle what a recording leaves open, as the flags of those names do.
type Options struct {
	TZ        string    `json:"tz,omitempty"`
	Start     time.Time `json:"start,omitzero"`
	DateOrder string    `json:"date_order,omitempty"`
	Decimal   string    `json:"decimal,omitempty"`
	TimeUnit  string    `json:"time_unit,omitempty"`
	Encoding  string    `json:"encoding,omitempty"`
	Only      []string  `json:"only,omitempty"`
	Columns   []string  `json:"columns,omitempty"`
	Rate      float64   `json:"rate,omitempty"`
}

// Reading gives the options for the readers.
func (o Options) Reading() (recording.Options, error) {
	among := func(field, value string, allowed ...string) error {
		if value != "" && !slices.Contains(allowed, value) {
			return problem.Field("options", "The option %s must be one of %q.", field, allowed)
		}
		return nil
	}
	zone, err := time.LoadLocation(o.TZ)
	if err != nil || o.TZ == "Local" {
		err = problem.Field("options", "The option tz must name a time zone, such as Europe/Berlin.")
	}
	if len(o.Only) > 64 {
		err = problem.Field("options", "The option only can name 64 devices at most.")
	}
	if len(o.Columns) > 64 || o.Rate < 0 {
		err = problem.Field("options", "The option columns can name 64 at most, and rate cannot be negative.")
	}
	var columns []recording.Column
	for _, text := range o.Columns {
		column, errColumn := recording.ParseColumn(text)
		if columns = append(columns, column); errColumn != nil {
			err = problem.Field("options", "Each of the option columns must be NAME=TYPE[UNIT].")
		}
	}
	for _, text := range slices.Concat([]string{o.Encoding}, o.Only, o.Columns) {
		err = cmp.Or(err, registry.CheckLine("option", text))
	}
	err = cmp.Or(err, among("date_order", o.DateOrder, "dmy", "mdy"), among("decimal", o.Decimal, "point", "comma"),
		among("time_unit", o.TimeUnit, "s", "ms", "min", "days"))
	return recording.Options{
		Options: textfile.Options{Encoding: o.Encoding, Decimal: o.Decimal, DateOrder: o.DateOrder},
		Zone:    zone, Start: o.Start, TimeUnit: o.TimeUnit, Devices: o.Only, Columns: columns, Rate: o.Rate, MaxBytes: maxUnpacked,
	}, err
}
