package study

import (
	"fmt"
	"slices"
	"sort"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// Label says what a person was going through.
type Label uint8

// The labels.
const (
	Unlabelled Label = iota
	Normal
	Overload
	Underload
	Activity
	labelCount
)

var labelNames = [labelCount]string{"", "normal", "overload", "underload", "activity"}

func (l Label) String() string { return labelNames[l] }

// ParseLabel finds a label by its name, in any letter case.
func ParseLabel(name string) (Label, error) {
	if i := slices.Index(labelNames[:], strings.ToLower(name)); i > 0 {
		return Label(i), nil
	}
	return Unlabelled, fmt.Errorf("the label %s is not overload, normal, underload or activity", textfile.Quote(name))
}

// Span is a labelled stretch of a recording, counted from its first sample.
type Span struct {
	Start, End detection.Time
	Label      Label
}

// spanAround gives the index of a span that holds all of a window, or -1.
func spanAround(spans []Span, start, end detection.Time) int {
	// Spans with one label may overlap, so the last one to start is not always the one.
	for i := sort.Search(len(spans), func(i int) bool { return spans[i].Start > start }) - 1; i >= 0; i-- {
		if end <= spans[i].End {
			return i
		}
		if i > 0 && spans[i-1].Label != spans[i].Label {
			break
		}
	}
	return -1
}

// Overlap finds two spans with different labels that overlap. The spans must be in the order of their starts.
func Overlap(spans []Span) (earlier, later Span, found bool) {
	for i, s := range spans {
		if i > 0 && s.Start < earlier.End && s.Label != earlier.Label {
			return earlier, s, true
		}
		if i == 0 || s.End > earlier.End {
			earlier = s
		}
	}
	return Span{}, Span{}, false
}

// Rating says how hard a person found an episode.
type Rating string

// High is the rating of the episodes that a ruleset should find.
const High Rating = "high"

func parseRating(name string) (Rating, error) {
	if rating := Rating(strings.ToLower(name)); slices.Contains([]Rating{"low", "medium", High}, rating) {
		return rating, nil
	}
	return "", fmt.Errorf("the rating %s is not low, medium or high", textfile.Quote(name))
}

// Event is an episode that a person rated. Unlike labels, events say nothing of the time between them.
type Event struct {
	Start, End detection.Time
	Rating     Rating
}
