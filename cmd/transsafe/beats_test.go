package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
)

func TestARawWaveformIsRefusedUntilItIsDescribed(t *testing.T) {
	t.Chdir(shared.Path(t, "device-files/heartpy"))
	if _, errs := workbench(t, 1, "score data.csv"); !strings.Contains(errs, "transsafe score data.csv --column '1=TYPE[UNIT]' --rate HZ") {
		t.Errorf("the refusal is %s", errs)
	}
	out, errs := workbench(t, 0, "beats data.csv --column 1=ppg --rate 100")
	good := strings.Count(out, ",ppg,true\n")
	if !strings.HasPrefix(out, "elapsed,rr,source,good\n") || good < 20 || good > 24 || !strings.Contains(errs, "column 1 is ppg in au at 100 Hz") {
		t.Errorf("got\n%s%s", out, errs)
	}
}

func TestScoreTellsWhatEachChannelBecameAndPlotsItsBeats(t *testing.T) {
	report := filepath.Join(t.TempDir(), "report.html")
	t.Chdir(shared.Path(t, "waveforms/ecg"))
	_, errs := workbench(t, 0, "score 101.hea --report "+report)
	for _, want := range []string{`channel 1 "MLII" is ecg in mV at 360 Hz`, `passed over: channel 2 "V1"`} {
		if !strings.Contains(errs, want) {
			t.Errorf("%s is not in\n%s", want, errs)
		}
	}
	if !strings.Contains(readBack(t, report), "A stretch of the ECG, with 1") {
		t.Error("the report plots no beats")
	}
}

func TestAFoldersLegendNamesItsFiles(t *testing.T) {
	t.Chdir(shared.Path(t, "device-files"))
	if _, errs := workbench(t, 0, "score hexoskin"); !strings.Contains(errs, "heart_rate.csv: column 2 is hr in bpm") {
		t.Errorf("got %s", errs)
	}
}
