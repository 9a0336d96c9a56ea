package main

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// result is what one engine and the servers spent on one pass over the topic. Peaks are over a process's whole life.
type result struct {
	readings                      int64
	cpu, brokerCPU, clickhouseCPU time.Duration
	peak, clickhousePeak          int64
	// agreed counts the values that were found equal to the offline answer.
	agreed int
}

// perMillion returns seconds for a million readings. It counts at least one tick of Linux's accounting, so that a
// tiny run has finite ratios.
func (r result) perMillion(cpu time.Duration) float64 {
	return max(cpu, 10*time.Millisecond).Seconds() * 1e6 / float64(r.readings)
}

func (r result) engineCost() float64 { return r.perMillion(r.cpu) }
func (r result) systemCost() float64 { return r.perMillion(r.cpu + r.brokerCPU + r.clickhouseCPU) }
func (r result) memory() float64     { return float64(r.peak) }

// entry holds one engine's runs.
type entry struct {
	engine, title string
	runs          []result
}

// comparison holds the engines' runs on one topic.
type comparison struct {
	workload string
	entries  []entry
}

// ratio divides a figure of the best of these engines by ours, so it is above 1 where we win. It is empty if a side was not run.
func (c *comparison) ratio(figure func(result) float64, engines ...string) (lowest spread) {
	i := slices.IndexFunc(c.entries, func(e entry) bool { return e.engine == ours })
	for _, other := range c.entries {
		if i >= 0 && slices.Contains(engines, other.engine) {
			if s := spreadOf(other.runs, figure).over(spreadOf(c.entries[i].runs, figure)); lowest == nil || s.median() < lowest.median() {
				lowest = s
			}
		}
	}
	return lowest
}

// ratioNames are the keys of the last line, in the order of comparison.ratios.
var ratioNames = [...]string{"system_ratio", "cpu_ratio", "memory_ratio", "share_of_limit"}

func (c *comparison) ratios() [len(ratioNames)]spread {
	return [...]spread{
		c.ratio(result.systemCost, storing), c.ratio(result.engineCost, streams, flink),
		c.ratio(result.memory, streams, flink), c.ratio(result.engineCost, limit),
	}
}

// details has a row for each engine. CPU is in seconds for a million readings.
func (c *comparison) details() *table {
	t := newTable(c.workload, "Engine, s a million", "Kafka", "ClickHouse", "Together", "Engine's peak, MiB", "ClickHouse's", "Values checked")
	for _, e := range c.entries {
		var clickhouseCPU, clickhousePeak, agreed string
		if e.engine == ours || e.engine == storing {
			clickhouseCPU = spreadOf(e.runs, func(r result) float64 { return r.perMillion(r.clickhouseCPU) }).show(hundredths)
			clickhousePeak = spreadOf(e.runs, func(r result) float64 { return float64(r.clickhousePeak) }).show(inMebibytes)
		}
		if e.engine != limit {
			agreed = grouped(e.runs[0].agreed)
		}
		t.add(e.title, spreadOf(e.runs, result.engineCost).show(hundredths),
			spreadOf(e.runs, func(r result) float64 { return r.perMillion(r.brokerCPU) }).show(hundredths), clickhouseCPU,
			spreadOf(e.runs, result.systemCost).show(hundredths), spreadOf(e.runs, result.memory).show(inMebibytes), clickhousePeak, agreed)
	}
	return t
}

// summary has a row of ratios for each workload.
func summary(all []comparison) *table {
	t := newTable(append([]string{"Workload"}, ratioNames[:]...)...)
	for _, c := range all {
		row := []string{c.workload}
		for _, ratio := range c.ratios() {
			row = append(row, ratio.show(hundredths))
		}
		t.add(row...)
	}
	return t
}

// lastLine prints each ratio's lowest median as JSON. A ratio is left out if an engine that it needs was not run.
func lastLine(out io.Writer, all []comparison) error {
	lowest := map[string]float64{}
	for _, c := range all {
		for i, ratio := range c.ratios() {
			median := math.Floor(ratio.median()*1000) / 1000
			if before, ok := lowest[ratioNames[i]]; len(ratio) > 0 && (!ok || median < before) {
				lowest[ratioNames[i]] = median
			}
		}
	}
	return json.NewEncoder(out).Encode(lowest)
}

// table is Markdown.
type table struct{ rows [][]string }

func newTable(heads ...string) *table {
	return &table{[][]string{heads, slices.Repeat([]string{"---"}, len(heads))}}
}

func (t *table) add(cells ...string) { t.rows = append(t.rows, cells) }

func (t *table) String() string {
	var text strings.Builder
	for _, row := range t.rows {
		fmt.Fprintf(&text, "| %s |\n", strings.Join(row, " | "))
	}
	return text.String() + "\n"
}

func grouped[N int | int64](n N) string { return message.NewPrinter(language.English).Sprintf("%d", n) }

// rounded keeps three digits, which is more than two runs agree on.
func rounded(x float64) string {
	unit := math.Pow(10, max(0, math.Floor(math.Log10(max(x, 1)))-2))
	return grouped(int64(math.Round(x/unit) * unit))
}

func mebibytes(bytes int64) string { return grouped((bytes+1<<19)>>20) + " MiB" }

func seconds(d time.Duration) string { return fmt.Sprintf("%.2f s", d.Seconds()) }

func inMebibytes(bytes float64) string { return grouped(int64(math.Round(bytes / (1 << 20)))) }

func tenths(x float64) string { return fmt.Sprintf("%.1f", x) }

func hundredths(x float64) string { return fmt.Sprintf("%.2f", x) }

// ofCore gives CPU time as a share of one core.
func ofCore(cpu, elapsed time.Duration) string {
	return fmt.Sprintf("%.1f %%", 100*cpu.Seconds()/elapsed.Seconds())
}
