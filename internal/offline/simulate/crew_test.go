package simulate

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/stream"
)

var (
	start   = detection.TimeOf(time.Date(2026, 3, 2, 8, 0, 0, 0, time.UTC))
	builtIn = detection.KindsWith(nil)
	allKits = []Kit{Wristband, ChestStrap, PulseOnly}
)

func generate(t testing.TB, config Config, length detection.Time, visit func(*detection.Packet)) *Crew {
	t.Helper()
	crew, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	if err := crew.Generate(start, start+length, func(p *detection.Packet) error { visit(p); return nil }); err != nil {
		t.Fatal(err)
	}
	return crew
}

func TestAWearersReadingsDependOnTheSeedAlone(t *testing.T) {
	first := func(config Config) (values []float32) {
		config.RandomEpisodes = 2
		generate(t, config, 30*detection.Minute, func(p *detection.Packet) {
			if p.Device == "sim-wristband-1" && p.Type == detection.TypeRR {
				values = append(values, p.Values...)
			}
		})
		return values
	}
	want := first(Config{Seed: 7, Wearers: 1})
	if len(want) < 500 || !slices.Equal(want, first(Config{Seed: 7, Wearers: 3, PacketSeconds: 20, Environment: true})) {
		t.Error("the crew's size or the packets' length changed a wearer's beats")
	}
	if slices.Equal(want, first(Config{Seed: 8, Wearers: 1})) {
		t.Error("another seed gave the same beats")
	}
}

func TestTheServiceAcceptsEveryReadingUnchanged(t *testing.T) {
	decoder, types := stream.NewDecoder(builtIn), map[string]bool{}
	config := Config{Wearers: 9, Kits: allKits, RandomEpisodes: 2, Environment: true, PacketSeconds: 5, AccRate: 8}
	generate(t, config, detection.Hour, func(p *detection.Packet) {
		decoder.Decode(stream.AppendReading(nil, p, builtIn), func(_ int, got *detection.Packet) {
			types[got.Type] = true
			if !slices.Equal(got.Values, p.Values) || got.Last() != p.Last() {
				t.Fatalf("sent %v, got %v", p, got)
			}
		}, func(f stream.Fault) { t.Fatalf("%v: %+v", p, f) })
	})
	if len(types) != 10 {
		t.Errorf("the types were %v", types)
	}
}

func TestEpisodesMoveTheSignalsAsInABody(t *testing.T) {
	means := func(condition Condition) map[string]float64 {
		sums, counts := map[string]float64{}, map[string]float64{}
		script := []Episode{{Condition: condition, From: start, To: start + detection.Hour}}
		generate(t, Config{Wearers: 4, Script: script}, 10*detection.Minute, func(p *detection.Packet) {
			if p.Time > start+5*detection.Minute {
				value := float64(p.Values[0])
				if p.Type == detection.TypeAcc {
					value = math.Abs(value - float64(p.Values[15]))
				}
				sums[p.Type] += value
				counts[p.Type]++
			}
		})
		for typ := range sums {
			sums[typ] /= counts[typ]
		}
		return sums
	}
	usual, over, under, exercise, off := means(Usual), means(Overload), means(Underload), means(Exercise), means(TakenOff)
	for claim, holds := range map[string]bool{
		"beats fit the pulse":                math.Abs(60000/usual["rr"]-usual["hr"]) < 3,
		"overload raises pulse and sweat":    over["hr"] > usual["hr"]+15 && over["eda"] > 1.5*usual["eda"],
		"underload lowers them":              under["hr"] < usual["hr"]-6 && under["eda"] < usual["eda"],
		"exercise moves the arm":             exercise["acc"] > 10*usual["acc"] && exercise["hr"] > 110,
		"a device off the skin cools, still": off["skin_temp"] < 23 && off["eda"] == 0 && off["rr"] == 0 && off["acc"] < 0.005,
	} {
		if !holds {
			t.Errorf("not true: %s", claim)
		}
	}
}

func TestRunGivesNoPacketBeforeItsTime(t *testing.T) {
	crew, _ := New(Config{Wearers: 1})
	now, waited := detection.TimeOf(time.Now()), false
	err := crew.Run(context.Background(), now-detection.Minute, now+2*detection.Second, func(p *detection.Packet) error {
		if p.Last().UTC().After(time.Now()) {
			t.Errorf("%s of %s came early", p.Type, p.Last().UTC())
		}
		return nil
	}, func(_ detection.Time, waits bool) error { waited = waited || waits; return nil })
	if err != nil || !waited {
		t.Errorf("waited %v, error %v", waited, err)
	}
}

func TestEpisodesAreParsedOrExplained(t *testing.T) {
	got, err := ParseEpisode("2:off@1h+90s", start)
	if want := (Episode{2, TakenOff, start + detection.Hour, start + detection.Hour + 90*detection.Second}); got != want || err != nil {
		t.Errorf("got %v, %v", got, err)
	}
	for _, bad := range []string{"", "panic@1m+1m", "overload@10+5", "overload@1m+0s", "overload"} {
		if _, err := ParseEpisode(bad, start); err == nil || !strings.Contains(err.Error(), "overload@10m+5m") {
			t.Errorf("%q gave %v", bad, err)
		}
	}
	if _, err := New(Config{Wearers: 1, Script: []Episode{got}}); err == nil {
		t.Error("an episode for a wearer who does not exist was accepted")
	}
}

// BenchmarkTenThousandWristbands makes and encodes one second of them an operation, so ns/op over 10^9 is the
// share of a core that they take live.
func BenchmarkTenThousandWristbands(b *testing.B) {
	crew, _ := New(Config{Wearers: 10_000, RandomEpisodes: 1})
	var line []byte
	at := start
	for b.Loop() {
		_ = crew.Generate(at, at+detection.Second, func(p *detection.Packet) error {
			line = stream.AppendReading(line[:0], p, builtIn)
			return nil
		})
		at += detection.Second
	}
}
