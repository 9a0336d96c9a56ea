package rules

import (
	"fmt"
	"strings"
)

// Error is one fault in a rule file. Line and Column count from 1, in characters.
type Error struct {
	Line, Column int
	Message      string
}

func (e Error) Error() string { return fmt.Sprintf("%d:%d: %s", e.Line, e.Column, e.Message) }

// Errors lists the faults of a rule file, in the order of their places.
type Errors []Error

func (es Errors) Error() string {
	lines := make([]string, len(es))
	for i, e := range es {
		lines[i] = e.Error()
	}
	return strings.Join(lines, "\n")
}

// unknown words the fault of a name that is not among the known ones, with the nearest of them if one is near.
func unknown(what, name string, known []string) string {
	message := fmt.Sprintf("unknown %s %.60q", what, name)
	if near := nearest(name, known); near != "" {
		return fmt.Sprintf("%s; did you mean %q?", message, near)
	}
	if len(known) > 0 && len(known) <= 16 {
		return message + "; use one of " + strings.Join(known, ", ")
	}
	return message
}

// otherNames maps what people call features elsewhere to their names here.
var otherNames = map[string]string{
	"pulse": "hr", "heart_rate": "hr", "heartrate": "hr", "bpm": "hr", "hrv": "rmssd", "ibi": "rr",
	"gsr": "eda", "scl": "eda", "temp": "skin_temp", "temperature": "skin_temp", "acc": "motion", "lux": "light",
}

func nearest(name string, known []string) string {
	if len(name) > 2*maxName {
		return ""
	}
	name = strings.ToLower(name)
	if other, ok := otherNames[name]; ok {
		name = other
	}
	best, least := "", max(1, (len(name)+1)/3)+1
	for _, k := range known {
		if d := editDistance(name, strings.ToLower(k)); d < least {
			best, least = k, d
		}
	}
	return best
}

// editDistance counts the insertions, deletions, changes and swaps of neighbours that turn a into b.
func editDistance(a, b string) int {
	older, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range last {
		last[j] = j
	}
	for i := 1; i <= len(a); i++ {
		row[0] = i
		for j := 1; j <= len(b); j++ {
			change := last[j-1]
			if a[i-1] != b[j-1] {
				change++
			}
			row[j] = min(change, last[j]+1, row[j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				row[j] = min(row[j], older[j-2]+1)
			}
		}
		older, last, row = last, row, older
	}
	return last[len(b)]
}
