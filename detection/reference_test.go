package detection_test

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
	"github.com/transsafe/transsafe/rules"
)

func reference(t *testing.T, name string) []byte {
	t.Helper()
	b, err := os.ReadFile(shared.Path(t, "hrv-reference/"+name))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func numbers(t *testing.T, text string) (values []float64) {
	t.Helper()
	for _, field := range strings.Fields(text) {
		v, err := strconv.ParseFloat(field, 64)
		if err != nil {
			t.Fatal(err)
		}
		values = append(values, v)
	}
	return values
}

func table(t *testing.T, name string) (rows []map[string]string) {
	t.Helper()
	records, err := csv.NewReader(bytes.NewReader(reference(t, name))).ReadAll()
	if err != nil || len(records) < 2 {
		t.Fatalf("%s has %d rows: %v", name, len(records), err)
	}
	for _, record := range records[1:] {
		row := map[string]string{}
		for i, column := range records[0] {
			row[column] = record[i]
		}
		rows = append(rows, row)
	}
	return rows
}

// whole gives one window over all of a signal.
func whole(t *testing.T, span detection.Time, signal []detection.Packet) *detection.Window {
	t.Helper()
	rs := parse(t, fmt.Sprintf("window: %ds\n%s", span/second, pulseRules))
	return newWearer(rs).add(merged(signal, steady("clock", "tick", 0, span+second, 0))...).flush().at(t, span)
}

func segment(t *testing.T, name string) *detection.Window {
	span := minute
	if strings.HasPrefix(name, "s300") {
		span = 5 * minute
	}
	return whole(t, span, beats("strap", 0, numbers(t, string(reference(t, "rr/"+name+".txt")))...))
}

func TestCleanBeatsGiveTheReferenceValues(t *testing.T) {
	for _, row := range table(t, "expected.csv") {
		if row["kind"] != "clean" {
			continue
		}
		t.Run(row["segment"], func(t *testing.T) {
			w := segment(t, row["segment"])
			expect(t, w, "artefacts", 0, 0)
			for name, column := range map[string]string{
				"rr": "MeanNN", "sdnn": "SDNN", "rmssd": "RMSSD", "pnn50": "pNN50", "sd1": "SD1", "sd2": "SD2",
			} {
				expect(t, w, name, numbers(t, row[column])[0], 1e-6)
			}
			if row["LF"] == "" {
				return
			}
			// The reference is Welch's method too, with its segments placed otherwise. LF comes in bursts, so that
			// alone moves it by up to 30 %; other methods differ from the reference by up to 50 %.
			for name, tolerance := range map[string]float64{"lf": 0.35, "hf": 0.15, "lf_hf": 0.35} {
				want := numbers(t, row[strings.ToUpper(strings.ReplaceAll(name, "_", ""))+"_welch4"])[0]
				got, _ := w.Feature(name)
				t.Logf("%s: %+.1f %%", name, 100*(got/want-1))
				expect(t, w, name, want, tolerance*want)
			}
		})
	}
}

func TestArtefactsLeaveTheRMSSDOfGoodPairs(t *testing.T) {
	for _, row := range table(t, "artefacts.csv") {
		if row["kind"] == "clean" {
			continue
		}
		t.Run(row["segment"], func(t *testing.T) {
			w, want := segment(t, row["segment"]), numbers(t, row["RMSSD_good_pairs"])[0]
			got, _ := w.Feature("rmssd")
			t.Logf("rmssd: %+.1f %%", 100*(got/want-1))
			expect(t, w, "rmssd", want, 0.15*want)
		})
	}
}

func TestSkinConductanceMatchesTheReference(t *testing.T) {
	for _, row := range table(t, "eda/expected.csv") {
		t.Run(row["recording"], func(t *testing.T) {
			values := numbers(t, string(reference(t, "eda/"+row["recording"]+"_4hz.txt")))
			span := detection.Time(len(values)/4) * second
			w := whole(t, span, sampled("band", "eda", 0, span, 4, func(t float64) float64 { return values[int(4*t)] }))
			expect(t, w, "eda", numbers(t, row["tonic_mean"])[0], 0.01)
			expect(t, w, "scr_rate", numbers(t, row["rises_over_0_05"])[0]*float64(minute)/float64(span), 1e-9)
		})
	}
}

func TestAnElectrodeFaultInALongSessionGivesNoWildValues(t *testing.T) {
	w := score(beats("strap", 0, numbers(t, string(reference(t, "rr/long_tilt_session.txt")))...))
	levels := 0
	for i := range w.windows {
		window := &w.windows[i]
		if rmssd, _ := window.Feature("rmssd"); rmssd > 70 || math.IsNaN(rmssd) {
			t.Errorf("RMSSD is %v at %d s", rmssd, (window.End-t0)/second)
		}
		if window.State.HasLevel() {
			levels++
		}
		if window.State == rules.Underload {
			t.Errorf("underload at %d s", (window.End-t0)/second)
		}
	}
	if levels < 300 {
		t.Errorf("%d of %d windows have a level", levels, len(w.windows))
	}
}
