package recording

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
	"github.com/transsafe/transsafe/stream"
)

// checkSendable checks that each packet comes out of the service's decoder as it went in.
func checkSendable(t *testing.T, rec *Recording) {
	t.Helper()
	kinds := detection.KindsWith(nil)
	decoder := stream.NewDecoder(kinds)
	for _, p := range packetsOf(t, rec) {
		if p.Device != "" {
			p.Device = "d"
		}
		line, accepted := stream.AppendReading(nil, &p, kinds), false
		decoder.Decode(line, func(_ int, got *detection.Packet) {
			accepted = got.Time == p.Time && got.Rate == p.Rate && got.Device == p.Device &&
				(slices.Equal(got.Values, p.Values) || cmp.Equal(got.Values, p.Values, cmpopts.EquateNaNs()))
		}, func(stream.Fault) {})
		if !accepted {
			t.Fatalf("%+v did not survive as %s", p, line)
		}
	}
}

func TestRealRecordingsSurviveTheWireUnchanged(t *testing.T) {
	for _, name := range []string{
		"studies/stress-predict/S02.zip", "studies/drowsiness/slp01a.txt", "device-files/polar-sensor-logger",
		"device-files/garmin-fit/garmin-fenix-5-run.fit",
	} {
		rec, _ := openShared(t, name, Options{})
		checkSendable(t, rec)
	}
}

func TestAFITFileThatIsCutShortKeepsWhatItHolds(t *testing.T) {
	whole, err := os.ReadFile(shared.Path(t, "device-files/garmin-fit/garmin-fenix-5-run.fit"))
	if err != nil {
		t.Fatal(err)
	}
	rec, err := openText(string(whole[:len(whole)*3/4]), Options{})
	if err != nil || len(valuesOf(packetsOf(t, rec), detection.TypeRR)) < 20 || !strings.Contains(rec.Notes[0], "cut short") {
		t.Fatalf("got %+v, %v", rec, err)
	}
}

func TestTheSpoolSortsAcrossRunsAndKeepsTiesInOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	s := &spool{limit: 2000}
	defer s.close()
	var want []entry
	for i := range 3000 {
		e := entry{series: i % 5, time: detection.Time(random.IntN(500)), rate: 4, seq: int64(i), values: make([]float32, 1+i%7)}
		e.values[i%7] = float32(i)
		if want = append(want, e); s.add(&e) != nil {
			t.Fatal("adding failed")
		}
	}
	slices.SortStableFunc(want, func(a, b entry) int { return int(a.time - b.time) })
	if err := s.seal(); err != nil || len(s.ends) < 10 {
		t.Fatalf("%d runs, %v", len(s.ends), err)
	}
	for range 2 {
		var got []entry
		err := s.each(func(e *entry) error {
			got = append(got, entry{e.series, e.time, e.rate, e.seq, slices.Clone(e.values)})
			return nil
		})
		if err != nil || !cmp.Equal(got, want, cmp.AllowUnexported(entry{})) {
			t.Fatalf("got %d entries in another order, %v", len(got), err)
		}
	}
}

func TestJSONLargerThanARecordKeepsEveryReadingAndItsLine(t *testing.T) {
	var readings []string
	for i := range 30_000 {
		readings = append(readings, fmt.Sprintf(`{"device":"d","type":"hr","unit":"bpm","time":%d,"value":70}`, 1772439300+i))
	}
	readings[25_000] = `{"type":"hr"}`
	for content, note := range map[string]string{
		strings.Join(readings, "\r\n"): "line 25001: ", "[" + strings.Join(readings, ",") + "]": "line 1: ",
	} {
		rec, err := openText(content, Options{})
		if err != nil || len(packetsOf(t, rec)) != 29_999 || len(rec.Notes) != 1 || !strings.Contains(rec.Notes[0], note) {
			t.Fatalf("got %+v, %v", rec, err)
		}
	}
}

func TestEachLimitIsNamed(t *testing.T) {
	manyFiles, manyDevices := map[string]string{}, "time,device,hr\n"
	for i := range maxFiles + 1 {
		manyFiles[fmt.Sprint(i)] = ""
		manyDevices += fmt.Sprintf("0,d%d,70\n", i)
	}
	beats := strings.Repeat("800\n", 3<<20)
	for _, c := range []struct{ content, want string }{
		{beats, "larger than the limit of 6 MiB"},
		{zipped(map[string]string{"rr.txt": beats}), "larger than the limit of 6 MiB"},
		{gzipped(strings.Repeat(strings.Repeat(" ", 1000)+"800\n", 7000)), "larger than the limit of 6 MiB"},
		{zipped(map[string]string{"rr.txt": strings.Repeat("\n", 65<<20)}), "900 times its size"},
		{zipped(manyFiles), "more than 1000 files"},
		{manyDevices, "more than 256 signals"},
		{"time,hr\n" + strings.Repeat("0", 5<<20), "line 2 is longer than the limit of 4 MiB"},
		{`{"type":"` + strings.Repeat("x", 2<<20), "line 1: a reading is larger than the limit of 1 MiB"},
	} {
		if _, err := openText(c.content, Options{MaxBytes: 6 << 20}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func TestReadingStopsWhenTheCallerGivesUp(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	var read int64
	files := fstest.MapFS{"f": {Data: []byte(strings.Repeat("800\n", 1<<20))}}
	_, err := OpenFS(ctx, files, "f", Options{Progress: func(done, _ int64) { read = done; cancel() }})
	if !errors.Is(err, context.Canceled) || read > 1<<20 {
		t.Fatalf("read %d bytes, %v", read, err)
	}
}
