package detection_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

func TestTheWaitFollowsADeviceThatUploadsInBatchesByType(t *testing.T) {
	const lost = 3 * minute
	for batch, waits := range map[detection.Time]bool{30 * second: true, minute: true, 2 * minute: false} {
		signals := merged(pulse(0, 20*minute, 70), steady("band", "eda", 0, 20*minute, 1))
		w := newWearer(rules.Default())
		for from := detection.Time(0); from < 20*minute; from += batch {
			upload := slices.DeleteFunc(slices.Clone(signals), func(p detection.Packet) bool { return (p.Time-signals[0].Time)/batch != from/batch })
			slices.SortStableFunc(upload, func(a, b detection.Packet) int { return strings.Compare(a.Type, b.Type) })
			if from < lost {
				w.late = 0 // The first batches show what the device does.
			}
			w.add(upload...)
		}
		if (w.late == 0) != waits {
			t.Errorf("batches of %d s left %d samples late", batch/second, w.late)
		}
		if ends := w.ends(); waits && ends[len(ends)-1] < int((20*minute-batch)/second)-10 {
			t.Errorf("batches of %d s closed windows only up to %d s", batch/second, ends[len(ends)-1])
		}
	}
}

func TestAResendDoesNotLengthenTheWait(t *testing.T) {
	first, rest := pulse(0, 2*minute, 70), pulse(2*minute, 3*minute, 70)
	once, twice := newWearer(rules.Default()).add(first...).add(rest...), newWearer(rules.Default()).add(first...).add(first...).add(rest...)
	if diff := cmp.Diff(once.windows, twice.windows); diff != "" {
		t.Error(diff)
	}
}
