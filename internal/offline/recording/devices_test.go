package recording

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
)

func openShared(t *testing.T, name string, opts Options) (*Recording, []detection.Packet) {
	t.Helper()
	rec, err := Open(t.Context(), shared.Path(t, name), opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(rec.Close)
	return rec, packetsOf(t, rec)
}

func packetsOf(t testing.TB, rec *Recording) []detection.Packet {
	t.Helper()
	var packets []detection.Packet
	err := rec.Each(func(p *detection.Packet) error {
		if n := len(packets); n > 0 && p.Time < packets[n-1].Time {
			t.Fatalf("packet %d is out of order", n)
		}
		kept := *p
		kept.Values = slices.Clone(p.Values)
		packets = append(packets, kept)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return packets
}

func valuesOf(packets []detection.Packet, typ string) []float32 {
	var values []float32
	for _, p := range packets {
		if p.Type == typ {
			values = append(values, p.Values...)
		}
	}
	return values
}

func mean(values []float32) float64 {
	sum := 0.0
	for _, v := range values {
		sum += float64(v)
	}
	return sum / float64(len(values))
}

// gaps counts the beats that do not end their own length after the one before.
func gaps(packets []detection.Packet) int {
	n, last := -1, detection.Time(0)
	for _, p := range packets {
		if p.Type == detection.TypeRR {
			if p.Time-last != detection.BeatLength(p.Values[0]) {
				n++
			}
			last = p.Last()
		}
	}
	return n
}

func TestDeviceFilesGiveTheirBeats(t *testing.T) {
	for _, c := range []struct {
		name, format, first string
		beats, gaps         int
		mean                float64
	}{
		{"garmin-fit/garmin-edge-820-bike.fit", "FIT", "2017-06-12T16:10:15Z", 126, 0, 526},
		{"garmin-fit/garmin-fenix-5-run.fit", "FIT", "2017-06-11T14:34:09Z", 113, 0, 664},
		{"garmin-fit/garmin-fenix-5-walk.fit", "FIT", "2017-06-11T14:32:51Z", 62, 0, 800},
		{"rr-text-and-polar-hrm/rest_rri.txt", "RR text", "2000-01-01T12:00:00Z", 910, 0, 1059},
		{"rr-text-and-polar-hrm/noisy_rri.hrm", "Polar HRM", "2008-01-25T08:57:29.904Z", 3581, 0, 671},
		{"rr-text-and-polar-hrm/exercise_rri.hrm", "Polar HRM", "2008-02-08T08:50:32.589Z", 4117, 0, 622},
		{"polar-sensor-logger", "Polar Sensor Logger", "2022-04-25T11:39:02.323Z", 421, 4, 1150.5},
	} {
		rec, packets := openShared(t, "device-files/"+c.name, Options{})
		beats := valuesOf(packets, detection.TypeRR)
		first := rec.First.UTC().Format(time.RFC3339Nano)
		if rec.Format != c.format || first != c.first || len(beats) != c.beats || math.Abs(mean(beats)-c.mean) > 0.5 || gaps(packets) != c.gaps {
			t.Errorf("%s: %s from %s, %d beats of %.1f ms with %d gaps; notes %q", c.name, rec.Format, first, len(beats), mean(beats), gaps(packets), rec.Notes)
		}
	}
}

func TestPolarSensorLoggerFilesAreOneRecordingInTheGivenZone(t *testing.T) {
	rec, packets := openShared(t, "device-files/polar-sensor-logger", Options{Zone: time.FixedZone("", 3*3600)})
	if got := rec.First.UTC().Format(time.TimeOnly); got != "08:39:02" {
		t.Errorf("it starts at %s", got)
	}
	if acc := valuesOf(packets, detection.TypeAcc); !slices.Equal(acc[:3], []float32{-0.777, 0.436, -0.499}) {
		t.Errorf("acceleration starts with %v", acc[:3])
	}
	if pulse := valuesOf(packets, detection.TypeHR); slices.Min(pulse) < 40 || len(pulse) != 548-73 {
		t.Errorf("%d pulse values from %v; the 73 zeros must be refused", len(pulse), slices.Min(pulse))
	}
}

func TestE4ZipsGiveEverySampleInPacketsOfASecond(t *testing.T) {
	for name, want := range map[string]struct {
		first  string
		counts map[string]int
		acc    []float32
	}{
		"stress-predict/S02.zip": {
			"2022-02-07T09:52:54Z", map[string]int{"acc": 3 * 114054, "eda": 14262, "hr": 3555, "rr": 360, "skin_temp": 14264},
			[]float32{2.0 / 64, 10.0 / 64, 63.0 / 64},
		},
		"stress-exercise/S01-aerobic.zip": {
			"2013-03-03T17:43:37Z", map[string]int{"acc": 3 * 65286, "eda": 8160, "hr": 2031, "rr": 990, "skin_temp": 8160},
			[]float32{54.0 / 64, -20.0 / 64, 20.0 / 64},
		},
	} {
		// The E4 writes UTC, so the zone must not matter.
		rec, packets := openShared(t, "studies/"+name, Options{Zone: time.FixedZone("", 7200)})
		if got := rec.First.UTC().Format(time.RFC3339); got != want.first || rec.Notes != nil {
			t.Errorf("%s starts at %s, with notes %q", name, got, rec.Notes)
		}
		for typ, count := range want.counts {
			if got := len(valuesOf(packets, typ)); got != count {
				t.Errorf("%s has %d values of %s, want %d", name, got, typ, count)
			}
		}
		if acc := valuesOf(packets, "acc")[:3]; !slices.Equal(acc, want.acc) {
			t.Errorf("%s: acceleration starts with %v", name, acc)
		}
		if i := slices.IndexFunc(packets, func(p detection.Packet) bool { return p.Last()-p.Time >= detection.Second }); i >= 0 {
			t.Errorf("%s: packet %d is over a second long", name, i)
		}
	}
}
