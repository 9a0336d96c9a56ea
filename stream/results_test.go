package stream

import (
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

type heardWindows struct {
	Follower
	windows []detection.Window
}

func (h *heardWindows) Apply(w *detection.Window) {
	h.windows = append(h.windows, detection.Window{})
	w.CopyTo(&h.windows[len(h.windows)-1])
}

func TestAnnouncedWindowsArriveWholeAcrossRecords(t *testing.T) {
	var writer resultsWriter
	var want []detection.Window
	for i := range 2000 {
		w := detection.Window{Person: fmt.Sprint("p", i), End: newYear, State: rules.Normal, Level: 5, LeftOut: []string{"sweat"}}
		for j := range 20 {
			// Names come and go, and change their order.
			w.Features = append(w.Features, detection.Value{Name: fmt.Sprint("f", j*(i%7+1)%97), Value: float64(i * j)})
		}
		w.Terms = w.Features[3:5]
		writer.add(&w)
		want = append(want, w)
	}
	heard := &heardWindows{}
	reader := resultsReader{follower: heard, names: map[string]string{}}
	for _, record := range writer.records() {
		if !reader.read(record) {
			t.Fatal("a record could not be read")
		}
	}
	if diff := cmp.Diff(want, heard.windows); diff != "" || len(writer.records()) < 2 {
		t.Errorf("in %d records:\n%s", len(writer.records()), diff)
	}
}
