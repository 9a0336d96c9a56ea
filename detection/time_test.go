package detection_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

func expectEnds(t *testing.T, w *wearer, want ...int) {
	t.Helper()
	if got := w.ends(); !slices.Equal(got, want) {
		t.Errorf("windows end at %v, want %v", got, want)
	}
}

func TestWindowsLieBetweenTheFirstSampleAndTheLast(t *testing.T) {
	expectEnds(t, score(pulse(0, 81*second, 70)), 60, 70, 80)
	expectEnds(t, score(pulse(second, 80*second, 70)), 70)
	expectEnds(t, score(pulse(0, 30*second, 70)))
	expectEnds(t, score())
}

func TestAWindowHoldsItsStartAndNotItsEnd(t *testing.T) {
	w := score(pulse(0, second, 130), pulse(second, minute, 70), pulse(minute, 61*second, 200))
	expect(t, w.at(t, minute), "hr", 71, 0)
}

func TestWindowsWithoutASampleAreNotGiven(t *testing.T) {
	const year = 365 * 24 * 3600
	w := score(pulse(0, 61*second, 70), pulse(year*second, (year+21)*second, 70))
	expectEnds(t, w, 60, 70, 80, 90, 100, 110, 120, year+10, year+20)
	expectState(t, w.at(t, 2*minute), rules.NoData)
}

func TestAWindowClosesOnceTheAllowanceHasPassed(t *testing.T) {
	w := newWearer(rules.Default()).add(pulse(0, 65*second, 70)...)
	expectEnds(t, w)
	expectEnds(t, w.add(pulse(65*second, 66*second, 70)...), 60)
}

func TestLongPacketsHoldTheWatermarkBackWhileTheyAreRecent(t *testing.T) {
	w := newWearer(rules.Default()).add(pulse(0, 30*second, 70)...).add(packet("band", "eda", 30*second, 1, slices.Repeat([]float64{1}, 21)...))
	expectEnds(t, w.add(pulse(30*second, 85*second, 70)...))
	expectEnds(t, w.add(pulse(85*second, 86*second, 70)...), 60)
	w.add(pulse(86*second, 366*second, 70)...).at(t, 6*minute)
}

func TestASlowDeviceHoldsWindowsBackByAMinuteAtMost(t *testing.T) {
	w := newWearer(rules.Default()).add(merged(pulse(0, 125*second, 70), steady("ring", "eda", 0, 50*second, 1))...)
	expectEnds(t, w)
	expectEnds(t, w.add(pulse(125*second, 126*second, 70)...), 60)
	// Once it has been silent for long, it holds nothing back.
	w.add(pulse(126*second, 426*second, 70)...).at(t, 7*minute)
}

func TestADeviceThatLagsIsScoredInFull(t *testing.T) {
	fast, slow := pulse(0, 5*minute, 70), steady("ring", "eda", 0, 5*minute, 1)
	w := newWearer(rules.Default()).add(fast[0], slow[0])
	for i := range len(fast) + 50 {
		w.add(fast[min(i, len(fast)-1)], slow[max(0, i-50)])
	}
	if diff := cmp.Diff(score(fast, slow).windows, w.flush().windows); diff != "" || w.late != 0 {
		t.Errorf("%d late; %s", w.late, diff)
	}
}

func TestLateSamplesAreCountedAndRepeatsAreNot(t *testing.T) {
	signals := merged(pulse(0, 2*minute, 70), shaken(0, 2*minute, still))
	w := newWearer(rules.Default()).add(signals...).add(signals[len(signals)-30:]...)
	if w.late != 0 {
		t.Errorf("%d repeats were counted as late", w.late)
	}
	w.add(packet("band", "hr", 100*second+500, 1, 200, 200, 200), packet("band", "acc", 90*second+7, 0, 1, 1, 1))
	w.add(packet("band", "hr", -7*365*24*detection.Hour, 0, 200))
	if w.late != 5 {
		t.Errorf("%d samples were counted as late, want 5", w.late)
	}
	if diff := cmp.Diff(score(signals).windows, w.flush().windows); diff != "" {
		t.Error(diff)
	}
}

func TestGoingIdleChangesNoWindow(t *testing.T) {
	signals := shift(1, 6*minute)
	w := newWearer(rules.Default())
	for i, p := range signals {
		// A gateway falls silent after all that it has of a second.
		if i > 0 && p.Time/(7*second) != signals[i-1].Time/(7*second) {
			w.flush()
		}
		w.add(p)
	}
	if diff := cmp.Diff(score(signals).windows, w.flush().flush().windows); diff != "" || w.late != 0 {
		t.Errorf("%d late; %s", w.late, diff)
	}
}

func TestPeopleAreIndependent(t *testing.T) {
	signals := shift(2, 5*minute)
	a := newWearer(rules.Default())
	b := wearerOn(a.engine)
	for i, p := range shift(3, 30*second) {
		a.add(signals[i])
		b.add(p)
	}
	b.add(packet("band", "hr", 24*detection.Hour, 0, 180)).flush()
	a.add(signals...)
	if diff := cmp.Diff(score(signals).windows, a.flush().windows); diff != "" {
		t.Error(diff)
	}
	for i := range b.windows {
		if b.windows[i].State.HasLevel() {
			t.Errorf("30 s of readings gave the level %v", b.windows[i].Level)
		}
	}
}

func TestAFloodIsBoundedAndCounted(t *testing.T) {
	w := newWearer(rules.Default())
	for i := range 100 {
		w.add(packet(fmt.Sprint("device-", i), "hr", 0, 0, 70))
	}
	w.add(packet("device-0", "hr", second, 100_000, slices.Repeat([]float64{70}, 100_000)...))
	if want := 100 - 64 + 100_001 - 65_536; w.late != want {
		t.Errorf("%d samples were counted, want %d", w.late, want)
	}
	// Devices that have gone make room for others.
	w.late = 0
	expectState(t, w.add(pulse(detection.Hour, detection.Hour+4*minute, 70)...).at(t, detection.Hour+3*minute), rules.Normal)
}
