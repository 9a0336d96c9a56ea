package detection_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

var depot = detection.Place{Gateway: "depot", Site: "yard", Group: "north"}

// worn returns ten minutes of one device's beats, pulse, skin and movement.
func worn(counted bool) []detection.Packet {
	random := rand.New(rand.NewPCG(1, 2))
	lengths := make([]float64, 740)
	for i := range lengths {
		lengths[i] = 780 + 40*random.Float64()
	}
	heart := beats("band", 0, lengths...)
	for i := range heart {
		if counted {
			heart[i].Seq = int64(i % 256)
		}
	}
	return merged(heart, pulse(0, 10*minute, 75),
		sampled("band", "eda", 0, 10*minute, 4, func(t float64) float64 { return 2 + 0.3*sine(0.05, t) }),
		shaken(0, 10*minute, func(t float64) (x, y, z float64) { return 0.01 * sine(1, t), 0, 0 }))
}

// heardAt returns the packets as another gateway stamps them.
func heardAt(place detection.Place, later detection.Time, packets []detection.Packet) []detection.Packet {
	packets = slices.Clone(packets)
	for i := range packets {
		packets[i].Place, packets[i].Time = place, packets[i].Time+later
	}
	return packets
}

func without(packets []detection.Packet, from, to detection.Time) []detection.Packet {
	return slices.DeleteFunc(slices.Clone(packets), func(p detection.Packet) bool { return p.Time >= t0+from && p.Time < t0+to })
}

// arriving merges the cab's packets with the depot's, which take some time longer to arrive.
func arriving(own, other []detection.Packet, delay detection.Time) []detection.Packet {
	all := merged(own, heardAt(depot, delay, other))
	for i := range all {
		if all[i].Place == depot {
			all[i].Time -= delay
		}
	}
	return all
}

func TestAPacketThatTwoGatewaysHearCountsOnce(t *testing.T) {
	for _, counted := range []bool{false, true} {
		own := worn(counted)
		want := score(own).windows
		for _, c := range []struct{ from, later, delay detection.Time }{
			{0, 20_000, 0}, {0, 20_000, 2 * second}, {2 * minute, 20_000, -3 * second}, {2 * minute, 20_000, -20 * second},
			{2 * minute, 700_000, 0}, {2 * minute, -400_000, 0}, {2 * minute, 20_000, 4 * second},
		} {
			copies := heardAt(depot, c.later, without(without(own, 0, c.from), 9*minute, 11*minute))
			w := newWearer(rules.Default())
			for i, p := range arriving(own, copies, c.delay) {
				if w.add(p); i%500 == 0 {
					w.restart(t)
				}
			}
			if diff := cmp.Diff(want, w.flush().windows); diff != "" || w.late != 0 {
				t.Errorf("counted %t, %+v: %d samples are late, and the windows differ by %.600s", counted, c, w.late, diff)
			}
		}
	}
}

func TestTheGatewayThatStampsFirstGivesTheSiteThoughItsPacketsComeSecond(t *testing.T) {
	own := worn(true)
	w := newWearer(rules.Default()).add(arriving(own, heardAt(depot, 20_000, own), -2*second)...).flush()
	alone := score(own)
	for end := 70 * second; end < 10*minute; end += 10 * second {
		rmssd, _ := alone.at(t, end).Feature("rmssd")
		if expect(t, w.at(t, end), "rmssd", rmssd, 0.01); w.at(t, end).Place != cab || w.late != 0 {
			t.Fatalf("the window at %d s is at %v, and %d samples are late", end/second, w.at(t, end).Place, w.late)
		}
	}
}

func TestASecondGatewayFillsGapsAndGivesTheSiteOnlyOnceTheFirstHasStopped(t *testing.T) {
	all := worn(true)
	own := without(without(all, 2*minute, 2*minute+20*second), 6*minute, 11*minute)
	copies, alone := heardAt(depot, 20_000, all), score(all)
	want := score(own, copies)
	for end := 70 * second; end < 10*minute; end += 10 * second {
		w, place := want.at(t, end), cab
		if end > 6*minute {
			place = depot
		}
		if w.Place != place {
			t.Errorf("the window at %d s is at %v", end/second, w.Place)
		}
		rmssd, _ := alone.at(t, end).Feature("rmssd")
		expect(t, w, "rmssd", rmssd, 0.5)
		expect(t, w, "rr_coverage", 1, 0.02)
	}
	live := newWearer(rules.Default()).add(arriving(own, copies, 2*second)...)
	if ends := live.ends(); ends[len(ends)-1] < 590 {
		t.Errorf("without the first gateway, windows end at %d s", ends[len(ends)-1])
	}
	if diff := cmp.Diff(want.windows, live.flush().windows); diff != "" || live.late != 0 {
		t.Errorf("%d samples are late, and the order of arrival changes the windows: %.600s", live.late, diff)
	}
}

func TestAnotherDevicesGatewayGivesTheSiteOnlyOnceTheFirstHearsNone(t *testing.T) {
	strap := heardAt(depot, 0, beats("strap", minute, slices.Repeat([]float64{790, 810}, 300)...))
	w := score(pulse(0, 4*minute, 75), strap)
	if before, after := w.at(t, 4*minute).Place, w.at(t, 6*minute).Place; before != cab || after != depot {
		t.Errorf("the site is %v, and then %v", before, after)
	}
}
