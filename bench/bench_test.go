package main

import (
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/run/client"
	"github.com/transsafe/transsafe/internal/store/embedded"
	"github.com/transsafe/transsafe/stream"
)

func TestMain(m *testing.M) {
	embedded.RunChild()
	if len(os.Args) > 1 && os.Args[1] == "fetch" { // The harness starts itself for the bare fetch.
		main()
	}
	m.Run()
}

func scored(t *testing.T, shape string) (*workload, *reference) {
	t.Helper()
	w, err := newWorkload(shape, 20, 125)
	if err != nil {
		t.Fatal(err)
	}
	r := newReference(w.crew.Wearers)
	if err := w.each(func(p *detection.Packet) error {
		if shape == values && (len(p.Values) != 1 || p.Type == detection.TypeAcc) {
			t.Fatalf("not a single value: %+v", p)
		}
		r.add(p)
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return w, r
}

func TestWorkloadsCloseTheWindowsTheyPromise(t *testing.T) {
	for _, shape := range []string{values, packets} {
		if w, r := scored(t, shape); w.windows() != 20*7 || len(r.windows) != 20*7 {
			t.Errorf("%s promises %d windows and closes %d, want 140", w, w.windows(), len(r.windows))
		}
	}
}

func TestAgreementNoticesAWrongOrMissingAnswer(t *testing.T) {
	w, r := scored(t, packets)
	if count, err := r.check(r.windows); err != nil || count < 6*len(r.windows) {
		t.Fatalf("compared %d values of %d windows: %v", count, len(r.windows), err)
	}
	key := windowKey{3, w.from + detection.Minute}
	for i, name := range compared {
		for _, wrong := range []float64{r.windows[key][i]*1.001 + 0.001, math.NaN()} {
			got := maps.Clone(r.windows)
			f := got[key]
			f[i] = wrong
			got[key] = f
			if _, err := r.check(got); err == nil || !strings.HasPrefix(err.Error(), name+" of person 3") {
				t.Errorf("%s = %g: %v", name, wrong, err)
			}
		}
	}
	got := maps.Clone(r.windows)
	delete(got, key)
	if _, err := r.check(got); err == nil {
		t.Error("a missing window passed")
	}
}

func TestAgreementNoticesALostOrChangedReading(t *testing.T) {
	w, r := scored(t, packets)
	for name, spoil := range map[string]func(*detection.Packet) (kept bool){
		"whole":   func(*detection.Packet) bool { return true },
		"lost":    func(*detection.Packet) bool { return false },
		"moved":   func(p *detection.Packet) bool { p.Time += detection.Millisecond; return true },
		"changed": func(p *detection.Packet) bool { p.Values[0] += 0.001; return true },
	} {
		var got digest
		seen := 0
		if err := w.each(func(p *detection.Packet) error {
			if seen++; seen != 100 || spoil(p) {
				got.add(p)
			}
			return nil
		}); err != nil {
			t.Fatal(err)
		}
		if err := r.checkRaw(got); (err == nil) != (name == "whole") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// spent has a run for each of these seconds of the engine. Kafka takes 1 s, and ClickHouse, if there is one, 3 s.
func spent(engine string, peak int64, cpuSeconds ...time.Duration) entry {
	e := entry{engine: engine, title: engineTitles[engine]}
	for _, cpu := range cpuSeconds {
		r := result{readings: 1e6, cpu: cpu * time.Second, brokerCPU: time.Second, peak: peak << 20}
		if engine == ours || engine == storing {
			r.clickhouseCPU = 3 * time.Second
		}
		e.runs = append(e.runs, r)
	}
	return e
}

var twoWorkloads = []comparison{
	{"first", []entry{spent(ours, 50, 4), spent(storing, 1, 8), spent(streams, 100, 40), spent(flink, 400, 20), spent(limit, 10, 2)}},
	{"second", []entry{spent(ours, 50, 4), spent(storing, 1, 28), spent(streams, 300, 12), spent(flink, 250, 16), spent(limit, 10, 1)}},
}

func TestLastLineHasTheLowestRatiosAgainstTheBetterPeer(t *testing.T) {
	for want, all := range map[string][]comparison{
		`{"cpu_ratio":3,"memory_ratio":2,"share_of_limit":0.25,"system_ratio":1.5}`: twoWorkloads,

		`{"share_of_limit":0.5}`:                {{"no peers", []entry{spent(ours, 50, 4), spent(limit, 10, 2)}}},
		`{"cpu_ratio":0.5,"memory_ratio":0.25}`: {{"we lose", []entry{spent(flink, 25, 2), spent(ours, 100, 4)}}},
		`{"cpu_ratio":2,"memory_ratio":1}`:      {{"round by round", []entry{spent(flink, 9, 2, 90, 4), spent(ours, 9, 1, 3, 4)}}},
		`{"cpu_ratio":4,"memory_ratio":1}`:      {{"fewer rounds", []entry{spent(streams, 9, 12), spent(ours, 9, 1, 3, 4)}}},
	} {
		var out strings.Builder
		if err := lastLine(&out, all); err != nil || out.String() != want+"\n" {
			t.Errorf("want %s, got %v and %s", want, err, &out)
		}
	}
}

func TestAFigureIsTheMedianWithItsSpread(t *testing.T) {
	for want, s := range map[string]spread{"": nil, "3.0": {3}, "2.0 (1.0 to 9.0)": {9, 1, 2}, "2.5 (1.0 to 9.0)": {9, 1, 2, 3}} {
		if got := s.show(tenths); got != want {
			t.Errorf("%v shows as %q, want %q", s, got, want)
		}
	}
}

func TestRoundsChangeDirection(t *testing.T) {
	var order []int
	for _, i := range alternate(3, 3) {
		order = append(order, i)
	}
	if !slices.Equal(order, []int{0, 1, 2, 2, 1, 0, 0, 1, 2}) {
		t.Errorf("got %v", order)
	}
}

func TestChartShowsEachEngine(t *testing.T) {
	path := filepath.Join(t.TempDir(), "chart.svg")
	if err := drawChart(path, twoWorkloads); err != nil {
		t.Fatal(err)
	}
	svg, _ := os.ReadFile(path)
	for _, text := range []string{"Trans.Safe", "Kafka Streams", "Flink", "Flink with ClickHouse", "second", "32.00", "250"} {
		if !strings.Contains(string(svg), ">"+text+"<") {
			t.Errorf("the chart lacks %q", text)
		}
	}
}

func TestRelayKeepsOrderAndOwnsItsBodies(t *testing.T) {
	var got, want strings.Builder
	r, body := newRelay(t.Context(), client.Lines{Writer: &got}), []byte(nil)
	for i := range 5 * relayDepth {
		body = fmt.Appendln(body[:0], i)
		fmt.Fprintf(&want, "%s%s", body, body)
		if err := r.Publish(t.Context(), stream.Record{Body: body}, stream.Record{Body: body}); err != nil {
			t.Fatal(err)
		}
	}
	if err := r.close(); err != nil || got.String() != want.String() || r.bytes != want.Len() {
		t.Errorf("%v, %d bytes:\n%s", err, r.bytes, &got)
	}
}

func TestCPUTimeIsReadPastAnyThreadName(t *testing.T) {
	name, cpu := parseStat("71 (C2 (a) b) S 1 71 71 0 -1 4194560 900 0 0 0 120 35 7 9 20 0 4 0 100\n")
	if name != "C2 (a) b" || cpu != 1550*time.Millisecond {
		t.Errorf("got %q and %s", name, cpu)
	}
}

func TestCountIsTakenFromWholeLinesOnly(t *testing.T) {
	var count tally
	for _, piece := range []string{"12\n3", "4\nwarning 7\n56"} {
		if _, err := count.Write([]byte(piece)); err != nil {
			t.Fatal(err)
		}
	}
	if count.readings.Load() != 34 || count.ended.Load() {
		t.Errorf("got %d, ended %t", count.readings.Load(), count.ended.Load())
	}
}
