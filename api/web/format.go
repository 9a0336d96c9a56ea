package web

import (
	"fmt"
	"html/template"
	"math"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/internal/store/registry"
)

var functions = template.FuncMap{
	"asset":    assetURL,
	"number":   func(n any) string { return sprintf("%d", n) },
	"decimal":  decimal,
	"percent":  percent,
	"plural":   plural,
	"words":    words,
	"role":     roleName,
	"offset":   clockOffset,
	"size":     size,
	"progress": func(done, total int64) string { return fmt.Sprint(100*done/total, " %") },
	"bucket":   bucketName,
	"change":   change,
}

// sprintf groups the digits of numbers.
func sprintf(format string, args ...any) string {
	return message.NewPrinter(language.English).Sprintf(format, args...)
}

func decimal(places int, value float64) string { return sprintf(fmt.Sprintf("%%.%df", places), value) }

func percent(share float64) string { return decimal(1, 100*share) + " %" }

func plural(n any, noun string) string {
	if fmt.Sprint(n) != "1" {
		noun += "s"
	}
	return sprintf("%d %s", n, noun)
}

func size(bytes int64) string {
	value, units := float64(bytes)/(1<<10), []string{"KiB", "MiB", "GiB"}
	for value >= 1<<10 && len(units) > 1 {
		value, units = value/(1<<10), units[1:]
	}
	return strings.TrimSuffix(decimal(1, value), ".0") + " " + units[0]
}

// change gives the difference of two figures with its sign, if both may be shown.
func change(places int, before, after analytics.Figure) string {
	if before.Value == nil || after.Value == nil {
		return "–"
	}
	difference := *after.Value - *before.Value
	switch text := decimal(places, math.Abs(difference)); {
	case text == decimal(places, 0):
		return text
	case difference < 0:
		return "−" + text
	default:
		return "+" + text
	}
}

// words turns a name such as not_worn into "Not worn".
func words(name any) string {
	text := strings.ReplaceAll(fmt.Sprint(name), "_", " ")
	if text == "" {
		return ""
	}
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[size:]
}

func roleName(role registry.Role) string {
	if role == registry.Admin {
		return "Administrator"
	}
	return words(role)
}

// roughly gives a span in its largest unit.
func roughly(d time.Duration) string {
	switch {
	case d < 2*time.Minute:
		return whole(d.Seconds()) + " s"
	case d < 2*time.Hour:
		return whole(d.Minutes()) + " min"
	case d < 48*time.Hour:
		return whole(d.Hours()) + " h"
	}
	return whole(d.Hours()/24) + " days"
}

func clockOffset(d time.Duration) string {
	switch {
	case d.Abs() < time.Second:
		return "Under 1 s"
	case d > 0:
		return roughly(d) + " ahead"
	}
	return roughly(-d) + " behind"
}

// Time gives a time in the installation's zone.
func (v *visit) Time(t time.Time) string {
	if t.IsZero() {
		return "Never"
	}
	return t.In(v.Zone).Format(time.DateTime)
}

// Ago says how long ago a time was.
func (v *visit) Ago(t time.Time) string {
	if t.IsZero() {
		return "Never"
	}
	return roughly(max(v.Now.Sub(t), 0)) + " ago"
}
