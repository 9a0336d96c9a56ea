package study

import (
	"fmt"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/feature"
	"github.com/transsafe/transsafe/rules"
)

// Troubles counts what kept a recording's signals out of its levels. The zero value is ready.
type Troubles struct {
	windows, withLevel, noData, calibrating, ruleErrors int
	// leftOut counts, for each feature that marks a signal as left out, the windows in which it does.
	leftOut [feature.Count]int
}

// Add counts a window.
func (t *Troubles) Add(w *detection.Window) {
	t.windows++
	t.ruleErrors += w.RuleErrors
	if w.State.HasLevel() {
		t.withLevel++
	} else if w.State == rules.NoData {
		t.noData++
	} else if w.State == rules.Calibrating {
		t.calibrating++
	}
	for i := range feature.All {
		if info := &feature.All[i]; info.Says != "" {
			if value, _ := w.Feature(info.Name); value == 1 {
				t.leftOut[i]++
			}
		}
	}
}

// Notes gives a sentence for each kind of trouble.
func (t *Troubles) Notes() (notes []string) {
	for i, n := range t.leftOut {
		if n > 0 {
			notes = append(notes, fmt.Sprintf("in %d of %d windows: %s", n, t.windows, feature.All[i].Says))
		}
	}
	if t.withLevel == 0 && 2*t.noData > t.windows {
		notes = append(notes, "no window has a level, since most have too little signal; a pulse or beats are needed at least every 6 minutes, and a noisy waveform gives none")
	} else if t.withLevel == 0 && t.calibrating > 0 {
		notes = append(notes, "no window has a level, since there are too few samples: the recording ends while the baseline is still calibrating")
	}
	if t.ruleErrors > 0 {
		notes = append(notes, fmt.Sprintf("%d times an expression gave no usable result, as from a division by zero, and was left out", t.ruleErrors))
	}
	return notes
}
