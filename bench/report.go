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

// result is what one engine spent on the readings after its warm-up. Peaks are over its whole life.
type result struct {
	engine, title                          string
	readings                               int64
	elapsed, cpu, brokerCPU, clickhouseCPU time.Duration
	peak, clickhousePeak                   int64
	// agreed counts the values that were found equal to the offline answer.
	agreed int
}

// perSecond counts a span as at least one tick of Linux's accounting, so that a tiny run has a finite rate.
func (r *result) perSecond(d time.Duration) float64 {
	return float64(r.readings) / max(d, 10*time.Millisecond).Seconds()
}

// rate is readings per CPU-second of the engine's own process.
func (r *result) rate() float64 { return r.perSecond(r.cpu) }

func (r *result) perMillion(cpu time.Duration) string {
	return seconds(time.Duration(float64(cpu) * 1e6 / float64(r.readings)))
}

// comparison holds the engines' results on one topic.
type comparison struct {
	workload string
	results  []result
}

// ratios are above 1 where we win. One is 0, and left out, if an engine that it needs was not run.
type ratios struct {
	CPU    float64 `json:"cpu_ratio,omitempty"`
	Memory float64 `json:"memory_ratio,omitempty"`
	Share  float64 `json:"share_of_limit,omitempty"`
}

// lowest keeps the lower of each pair of ratios.
func (r ratios) lowest(other ratios) ratios {
	lower := func(a, b float64) float64 {
		if a == 0 || b != 0 && b < a {
			return b
		}
		return a
	}
	return ratios{lower(r.CPU, other.CPU), lower(r.Memory, other.Memory), lower(r.Share, other.Share)}
}

// ratios sets us against the faster peer, the leaner peer and the limit.
func (c *comparison) ratios() (worst ratios) {
	i := slices.IndexFunc(c.results, func(r result) bool { return r.engine == ours })
	if i < 0 {
		return ratios{}
	}
	for _, other := range c.results {
		speed, memory := c.results[i].rate()/other.rate(), float64(other.peak)/float64(c.results[i].peak)
		switch other.engine {
		case streams, flink:
			worst = worst.lowest(ratios{CPU: speed, Memory: memory})
		case limit:
			worst = worst.lowest(ratios{Share: speed})
		}
	}
	return worst
}

// report prints the tables, and then the lowest ratios as one line of JSON.
func report(out io.Writer, all []comparison) error {
	each := newTable("Workload", "Engine", "Readings per CPU-second", "Peak memory", "Readings a second", "Kafka's CPU per million",
		"ClickHouse's CPU per million", "ClickHouse's memory", "Values checked")
	summary := newTable("Workload", "CPU, against the better peer", "The same with ClickHouse", "Memory, against the leaner peer",
		"The same with ClickHouse", "Share of the bare fetch")
	var worst ratios
	for _, c := range all {
		whole := comparison{results: slices.Clone(c.results)}
		for i, r := range c.results {
			var clickhouseCPU, clickhousePeak, agreed string
			if r.engine == ours {
				clickhouseCPU, clickhousePeak = r.perMillion(r.clickhouseCPU), mebibytes(r.clickhousePeak)
				whole.results[i].cpu, whole.results[i].peak = r.cpu+r.clickhouseCPU, r.peak+r.clickhousePeak
			}
			if r.engine != limit {
				agreed = grouped(r.agreed)
			}
			each.add(c.workload, r.title, rounded(r.rate()), mebibytes(r.peak), rounded(r.perSecond(r.elapsed)),
				r.perMillion(r.brokerCPU), clickhouseCPU, clickhousePeak, agreed)
		}
		own, with := c.ratios(), whole.ratios()
		summary.add(c.workload, factor(own.CPU), factor(with.CPU), factor(own.Memory), factor(with.Memory), percent(own.Share))
		worst = worst.lowest(own)
	}
	fmt.Fprint(out, each, summary)
	down := func(x float64) float64 { return math.Floor(x*1000) / 1000 }
	return json.NewEncoder(out).Encode(ratios{down(worst.CPU), down(worst.Memory), down(worst.Share)})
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

func milliseconds(d time.Duration) string { return grouped(d.Milliseconds()) + " ms" }

func factor(ratio float64) string {
	if ratio == 0 {
		return ""
	}
	return fmt.Sprintf("%.2f ×", ratio)
}

func percent(share float64) string {
	if share == 0 {
		return ""
	}
	return fmt.Sprintf("%.1f %%", 100*share)
}

// ofCore gives CPU time as a share of one core.
func ofCore(cpu, elapsed time.Duration) string {
	return fmt.Sprintf("%.1f %%", 100*cpu.Seconds()/elapsed.Seconds())
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "missed"
}
