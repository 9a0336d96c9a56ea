// Package report presents the workbench's results: windows and figures as text, CSV and JSON, and as HTML pages
// that need no other file.
package report

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/transsafe/transsafe/detection"
)

// Windows writes a recording's windows one by one.
type Windows struct {
	// Format is "table", "csv" or "json".
	Format string
	// Features are the names of all features, in the order of the CSV's columns.
	Features []string
	// First is the time of the recording's first sample.
	First detection.Time
	Zone  *time.Location
	// Explain adds each term's share of the level, and the inputs other than features.
	Explain bool

	out   *bufio.Writer
	csv   *csv.Writer
	count int
}

// tableFeatures are those that fit a terminal, with their decimals.
var tableFeatures = []struct {
	name     string
	decimals int
}{{"hr", 0}, {"rmssd", 0}, {"eda", 2}, {"scr_rate", 1}, {"skin_temp", 1}, {"motion", 3}, {"co2", 0}}

// Begin writes what comes before the first window.
func (ws *Windows) Begin(out io.Writer) {
	ws.out = bufio.NewWriter(out)
	switch ws.Format {
	case "csv":
		header := append([]string{"start", "end", "elapsed", "state", "level", "intervention"}, ws.Features...)
		if ws.Explain {
			header = append(header, "reason", "terms", "left_out", "inputs")
		}
		ws.csv = csv.NewWriter(ws.out)
		_ = ws.csv.Write(header) // End reports any error.
	case "json":
		fmt.Fprint(ws.out, "[")
	default:
		fmt.Fprintf(ws.out, "%-19s %8s  %-11s %5s", "end", "elapsed", "state", "level")
		for _, f := range tableFeatures {
			fmt.Fprintf(ws.out, " %*s", max(len(f.name), 5), f.name)
		}
		fmt.Fprintln(ws.out, "  intervention")
	}
}

// Write adds a window.
func (ws *Windows) Write(w *detection.Window) error {
	ws.count++
	switch ws.Format {
	case "csv":
		return ws.writeCSV(w)
	case "json":
		return ws.writeJSON(w)
	}
	return ws.writeRow(w)
}

// End finishes the output, and gives the number of windows.
func (ws *Windows) End() (int, error) {
	if ws.Format == "json" {
		fmt.Fprintln(ws.out, "\n]")
	}
	if ws.csv != nil {
		ws.csv.Flush()
	}
	return ws.count, ws.out.Flush()
}

func (ws *Windows) stamp(t detection.Time) string { return t.UTC().In(ws.Zone).Format(time.RFC3339) }

func (ws *Windows) elapsed(w *detection.Window) float64 {
	return float64(w.End-ws.First) / float64(detection.Second)
}

func level(w *detection.Window) string {
	if !w.State.HasLevel() {
		return ""
	}
	return strconv.FormatFloat(w.Level, 'f', 2, 64)
}

// significant drops the digits that no sensor supports.
func significant(value float64) float64 {
	value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'e', 6, 64), 64)
	return value
}

func decimal(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

// inputs gives what the rules read besides features, such as baseline.hr.
func (ws *Windows) inputs(w *detection.Window) []detection.Value {
	return slices.DeleteFunc(slices.Clone(w.Features), func(v detection.Value) bool { return slices.Contains(ws.Features, v.Name) })
}

func listed(values []detection.Value, format, between string) string {
	parts := make([]string, len(values))
	for i, v := range values {
		parts[i] = fmt.Sprintf(format, v.Name, v.Value)
	}
	return strings.Join(parts, between)
}

func (ws *Windows) writeRow(w *detection.Window) error {
	row := fmt.Sprintf("%s %8s  %-11s %5s", w.End.UTC().In(ws.Zone).Format(time.DateTime), clock(w.End-ws.First), w.State, level(w))
	for _, f := range tableFeatures {
		cell := ""
		if value, ok := w.Feature(f.name); ok {
			cell = strconv.FormatFloat(value, 'f', f.decimals, 64)
		}
		row += fmt.Sprintf(" %*s", max(len(f.name), 5), cell)
	}
	if w.Intervention.Type.String() != "" {
		row += "  " + w.Intervention.Type.String() + ": " + printable(w.Intervention.Reason)
	}
	row = strings.TrimRight(row, " ")
	if ws.Explain {
		for _, line := range [][2]string{
			{"reason", printable(w.Reason)}, {"terms", listed(w.Terms, "%s %+.2f", ", ")},
			{"left out", strings.Join(w.LeftOut, ", ")}, {"inputs", listed(ws.inputs(w), "%s %.4g", ", ")},
		} {
			if line[1] != "" {
				row += fmt.Sprintf("\n    %-9s %s", line[0], line[1])
			}
		}
	}
	_, err := fmt.Fprintln(ws.out, row)
	return err
}

// clock writes a length of time as hours:minutes:seconds.
func clock(t detection.Time) string {
	return fmt.Sprintf("%d:%02d:%02d", t/detection.Hour, t/detection.Minute%60, t/detection.Second%60)
}

// printable keeps a user's text from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' || r >= 0x7f && r < 0xa0 {
			return ' '
		}
		return r
	}, text)
}

// inert keeps a spreadsheet from running a user's text as a formula.
func inert(text string) string {
	if text != "" && strings.ContainsRune("=+-@\t\r", rune(text[0])) {
		return "'" + text
	}
	return text
}

func (ws *Windows) writeCSV(w *detection.Window) error {
	row := []string{ws.stamp(w.Start), ws.stamp(w.End), decimal(ws.elapsed(w)), string(w.State), level(w), w.Intervention.Type.String()}
	for _, name := range ws.Features {
		cell := ""
		if value, ok := w.Feature(name); ok {
			cell = decimal(significant(value))
		}
		row = append(row, cell)
	}
	if ws.Explain {
		row = append(row, inert(w.Reason), listed(w.Terms, "%s=%.4f", " "), strings.Join(w.LeftOut, " "), listed(ws.inputs(w), "%s=%.7g", " "))
	}
	return ws.csv.Write(row)
}

func byName(values []detection.Value) map[string]float64 {
	named := make(map[string]float64, len(values))
	for _, v := range values {
		named[v.Name] = significant(v.Value)
	}
	return named
}

type jsonWindow struct {
	Start              string             `json:"start"`
	End                string             `json:"end"`
	Elapsed            float64            `json:"elapsed"`
	State              string             `json:"state"`
	Level              *float64           `json:"level"`
	Reason             string             `json:"reason"`
	Intervention       string             `json:"intervention,omitempty"`
	InterventionReason string             `json:"intervention_reason,omitempty"`
	Features           map[string]float64 `json:"features"`
	Terms              map[string]float64 `json:"terms,omitempty"`
	LeftOut            []string           `json:"left_out,omitempty"`
	Inputs             map[string]float64 `json:"inputs,omitempty"`
}

func (ws *Windows) writeJSON(w *detection.Window) error {
	out := jsonWindow{
		Start: ws.stamp(w.Start), End: ws.stamp(w.End), Elapsed: ws.elapsed(w), State: string(w.State), Reason: w.Reason,
		Intervention: w.Intervention.Type.String(), InterventionReason: w.Intervention.Reason, Features: byName(w.Features),
	}
	if w.State.HasLevel() {
		out.Level = &w.Level
	}
	inputs := byName(ws.inputs(w))
	for name := range inputs {
		delete(out.Features, name)
	}
	if ws.Explain {
		out.Terms, out.LeftOut, out.Inputs = byName(w.Terms), w.LeftOut, inputs
	}
	line, err := json.Marshal(out)
	if err != nil {
		return err
	}
	if ws.count > 1 {
		fmt.Fprint(ws.out, ",")
	}
	_, err = fmt.Fprintf(ws.out, "\n%s", line)
	return err
}
