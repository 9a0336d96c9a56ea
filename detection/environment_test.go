package detection_test

import (
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

func room(typ string, at, every detection.Time, values ...float64) (packets []detection.Packet) {
	for i, v := range values {
		packets = append(packets, packet("", typ, at+detection.Time(i)*every, 0, v))
	}
	return packets
}

func TestWarmUpValuesAreOutvoted(t *testing.T) {
	w := firstMinute(t,
		room("co2", 0, 10*second, 5000, 400, 1100, 1120, 1140),
		room("air_temp", 0, 30*second, 85, 21),
		room("humidity", -2*minute, minute, 44, 46, 0),
		room("noise", 0, 10*second, 60, 60, 60, 80))
	expect(t, w, "co2", 1120, 0)
	expect(t, w, "air_temp", 21, 0)
	expect(t, w, "humidity", 45, 0)
	expect(t, w, "noise", 74.108, 0.001)
}

func TestAWindowTakesRecentValuesAsOfItsEndLessTheAllowance(t *testing.T) {
	w := score(pulse(0, 15*minute, 70), room("co2", 115*second, 0, 900), room("light", 115*second+1, 0, 300))
	expect(t, w.at(t, 2*minute), "co2", 900, 0)
	expectAbsent(t, w.at(t, 2*minute), "light")
	expect(t, w.at(t, 12*minute), "co2", 900, 0)
	expectAbsent(t, w.at(t, 12*minute+10*second), "co2")
}

func TestABacklogMeetsTheEnvironmentOfItsOwnTime(t *testing.T) {
	air := sampled("", "co2", -90*minute, 2*detection.Hour, 1, func(t float64) float64 { return 1000 + t/10 })
	live := score(air, pulse(0, 5*minute, 70))
	expect(t, live.at(t, 2*minute), "co2", 1008.55, 0.01)

	elsewhere := packet("", "co2", 24*detection.Hour, 0, 5000)
	elsewhere.Site = "other"
	again := slices.Clone(air[5000:6000])
	slices.Reverse(again)
	backlog := newWearer(rules.Default()).add(air...).add(again...).add(elsewhere).add(pulse(0, 5*minute, 70)...).flush()
	if diff := cmp.Diff(live.windows, backlog.windows); diff != "" {
		t.Error(diff)
	}
}

func TestTheEnvironmentsHistoryIsBounded(t *testing.T) {
	size := func(hours detection.Time) int {
		return len(newWearer(rules.Default()).add(steady("", "noise", 0, hours*detection.Hour, 50)...).engine.AppendState(nil))
	}
	if short, long := size(3), size(12); long > short*11/10 {
		t.Errorf("the state takes %d bytes after 3 hours and %d after 12", short, long)
	}
}

func TestAPersonTakesTheEnvironmentOfTheirPresentSite(t *testing.T) {
	office := detection.Place{Gateway: "desk", Site: "office"}
	later, air := pulse(2*minute, 4*minute, 70), room("co2", 0, 0, 600, 1500)
	for i := range later {
		later[i].Place = office
	}
	air[1].Place = office
	w := score(pulse(0, 2*minute, 70), later, air)
	expect(t, w.at(t, 2*minute), "co2", 600, 0)
	expect(t, w.at(t, 130*second), "co2", 1500, 0)
	if before, after := w.at(t, 2*minute).Place, w.at(t, 130*second).Place; before != cab || after != office {
		t.Errorf("the places are %v and %v", before, after)
	}
}

func TestABacktestTakesTheEnvironmentThatWasStored(t *testing.T) {
	live := score(pulse(0, 5*minute, 70), room("co2", 0, minute, 900, 1100, 1300, 1500))
	again := newWearer(rules.Default())
	again.engine.UseStoredEnvironment(func(_ string, end detection.Time) []detection.Value { return live.at(t, end-t0).Features })
	again.add(room("co2", 0, 0, 400)...).add(pulse(0, 5*minute, 70)...).flush()
	if diff := cmp.Diff(live.windows, again.windows); diff != "" {
		t.Error(diff)
	}
}
