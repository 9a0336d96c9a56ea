package study

import (
	"strings"
	"testing"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/feature"
	"github.com/transsafe/transsafe/rules"
)

func TestTroublesSayWhatWasLeftOutAndWhyThereIsNoLevel(t *testing.T) {
	var troubles Troubles
	for _, stuck := range []float64{0, 1, 1} {
		troubles.Add(&detection.Window{State: rules.NoData, Features: []detection.Value{{Name: "hr_fault", Value: stuck}, {Name: "worn", Value: 1}}})
	}
	if notes := troubles.Notes(); len(notes) != 2 || notes[0] != "in 2 of 3 windows: "+feature.All[feature.HRFault].Says || !strings.Contains(notes[1], "at least every") {
		t.Errorf("got %q", notes)
	}
	troubles.Add(&detection.Window{State: rules.Normal})
	if notes := troubles.Notes(); len(notes) != 1 {
		t.Errorf("with a level, got %q", notes)
	}
}
