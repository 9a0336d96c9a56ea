package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/transsafe/transsafe/internal/offline/study"
)

// Sentences says in plain words what some figures mean, and then what those of other rules do, if there are any.
// Whatever the figures lack is left unsaid.
func Sentences(figures, against study.Figures) []string {
	var said []string
	// say puts each measure's value in the place of a %s.
	say := func(of study.Figures, text string, keys ...string) {
		values := make([]any, len(keys))
		for i, key := range keys {
			if _, ok := of[key]; !ok {
				return
			}
			values[i] = rounded(of, key)
		}
		said = append(said, fmt.Sprintf(text, values...))
	}
	found := func(of study.Figures, subject string) {
		for _, state := range []string{"overload", "underload"} {
			say(of, subject+" find %s of the labelled "+state+", and mistake %s of the normal time for it.", state+"_found", "normal_as_"+state)
		}
	}
	say(figures, "A wearer would get %s offers of help in 8 hours.", study.OffersPer8Hours)
	say(figures, "There is a level for %s of the time.", study.TimeWithLevel)
	say(figures, "Of that time, %s is overload and %s is underload.", study.OverloadOfLevel, study.UnderloadOfLevel)
	say(figures, "Overload is reached in %s of the episodes rated high.", "rated_high_found")
	found(figures, "The rules")
	say(against, "The rules they are set against give %s offers and %s overload.", study.OffersPer8Hours, study.OverloadOfLevel)
	found(against, "Those other rules")
	return said
}

// Unbroken keeps each percent sign on the line of its number.
func Unbroken(text string) string { return strings.ReplaceAll(text, " %", "\u00a0%") }

// rounded writes a figure for a sentence. A share keeps its decimal only where a whole number would say none or all.
func rounded(figures study.Figures, key string) string {
	m, _ := study.MeasureOf(key)
	value := figures[key].Value
	if m.Unit == "%" && (value == 0 || value == 1 || value >= 0.01 && value <= 0.99) {
		return fmt.Sprintf("%.0f %%", 100*value)
	}
	return m.Format(value, false)
}

// summary is the paragraph with which a study's report opens.
func summary(r *study.Result) string {
	people := counted(len(r.People), "person", "people")
	if r.Group != "" {
		people += " (the " + string(r.Group) + " group)"
	}
	verb := "are"
	if len(r.Traces) == 1 {
		verb = "is"
	}
	said := []string{fmt.Sprintf("There %s %s of %s, %.1f hours in all.", verb, counted(len(r.Traces), "recording", "recordings"), people, r.Hours)}
	var against study.Figures
	if r.Against != nil {
		against = r.Against.Figures
	}
	if said = append(said, Sentences(r.Figures, against)...); r.Hours == 0 {
		said = append(said, "No window fits into that, so there are no figures.")
	} else if !r.Labelled {
		said = append(said, "Without labels, this shows how often the rules interrupt, and not how often they are right.")
	}
	return strings.Join(said, " ")
}

func counted(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return strconv.Itoa(n) + " " + many
}

// Segment is one state's part of a bar that stands for all the time.
type Segment struct {
	State, Title string
	// X and Width are percentages of the bar.
	X, Width float64
}

// Segments divides a bar among the states in which some time was spent.
func Segments(figures study.Figures) []Segment {
	var segments []Segment
	x := 0.0
	for _, m := range study.Measures {
		if share := figures[m.Key].Value; m.Topic == study.Time && share > 0 {
			segments = append(segments, Segment{m.Short, m.Name + ": " + m.Format(share, false), percent(x), percent(share)})
			x += share
		}
	}
	return segments
}

func percent(share float64) float64 { return math.Round(share*1e4) / 100 }
