package main

import (
	"maps"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/store/embedded"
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

func spent(engine string, cpuSeconds, peak int64) result {
	return result{engine: engine, title: engineTitles[engine], readings: 1e6, cpu: time.Duration(cpuSeconds) * time.Second, peak: peak << 20}
}

var twoWorkloads = []comparison{
	{"first", []result{spent(ours, 4, 50), spent(streams, 40, 100), spent(flink, 20, 400), spent(limit, 2, 10)}},
	{"second", []result{spent(ours, 4, 50), spent(streams, 12, 300), spent(flink, 16, 250), spent(limit, 1, 10)}},
}

func TestLastLineHasTheLowestRatiosAgainstTheBetterPeer(t *testing.T) {
	for want, all := range map[string][]comparison{
		`{"cpu_ratio":3,"memory_ratio":2,"share_of_limit":0.25}`: twoWorkloads,
		`{"share_of_limit":0.5}`:                                 {{"no peers", []result{spent(ours, 4, 50), spent(limit, 2, 10)}}},
		`{"cpu_ratio":0.5,"memory_ratio":0.25}`:                  {{"we lose", []result{spent(flink, 2, 25), spent(ours, 4, 100)}}},
	} {
		var out strings.Builder
		if err := report(&out, all); err != nil || !strings.HasSuffix(out.String(), "\n"+want+"\n") {
			t.Errorf("want %s, got %v and\n%s", want, err, &out)
		}
	}
}

func TestChartShowsEachEngine(t *testing.T) {
	path := filepath.Join(t.TempDir(), "chart.svg")
	if err := drawChart(path, twoWorkloads); err != nil {
		t.Fatal(err)
	}
	svg, _ := os.ReadFile(path)
	for _, text := range []string{"Trans.Safe", "Kafka Streams", "Flink", "second", "0.25", "250"} {
		if !strings.Contains(string(svg), ">"+text+"<") {
			t.Errorf("the chart lacks %q", text)
		}
	}
}

func TestCPUTimeIsReadPastAnyThreadName(t *testing.T) {
	name, cpu := parseStat("71 (C2 (a) b) S 1 71 71 0 -1 4194560 900 0 0 0 120 35 7 9 20 0 4 0 100\n")
	if name != "C2 (a) b" || cpu != 1550*time.Millisecond {
		t.Errorf("got %q and %s", name, cpu)
	}
}

func TestCountIsTakenFromWholeLinesOnly(t *testing.T) {
	var count lastNumber
	for _, piece := range []string{"12\n3", "4\nwarning 7\n56"} {
		if _, err := count.Write([]byte(piece)); err != nil {
			t.Fatal(err)
		}
	}
	if count.Load() != 34 {
		t.Errorf("got %d", count.Load())
	}
}
