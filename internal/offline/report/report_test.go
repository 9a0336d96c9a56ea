package report

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/offline/study"
	"github.com/transsafe/transsafe/rules"
)

const start = 1772439300 * detection.Second

var twoWindows = []detection.Window{
	{Start: start, End: start + detection.Minute, State: rules.Calibrating, Reason: "Learning."},
	{
		Start: start + 10*detection.Second, End: start + 70*detection.Second, State: rules.Overload, Level: 7.5, Reason: "=High\x1b.",
		Features: []detection.Value{{Name: "hr", Value: 92.123456789}, {Name: "baseline.hr", Value: 70}},
		Terms:    []detection.Value{{Name: "heart", Value: 2.5}}, LeftOut: []string{"sweat"},
		Intervention: detection.Intervention{Type: rules.Breathing, Reason: "Breathe."},
	},
}

func written(t *testing.T, format string, windows []detection.Window) string {
	t.Helper()
	var out strings.Builder
	ws := Windows{Format: format, Features: []string{"hr", "eda"}, First: start - detection.Second/2, Zone: time.FixedZone("", 3600), Explain: true}
	ws.Begin(&out)
	for i := range windows {
		if err := ws.Write(&windows[i]); err != nil {
			t.Fatal(err)
		}
	}
	if n, err := ws.End(); n != len(windows) || err != nil {
		t.Fatal(n, err)
	}
	return out.String()
}

func TestWindowsInEachFormat(t *testing.T) {
	for format, want := range map[string]string{
		"csv": "start,end,elapsed,state,level,intervention,hr,eda,reason,terms,left_out,inputs\n" +
			"2026-03-02T09:15:00+01:00,2026-03-02T09:16:00+01:00,60.5,calibrating,,,,,Learning.,,,\n" +
			"2026-03-02T09:15:10+01:00,2026-03-02T09:16:10+01:00,70.5,overload,7.50,Breathing,92.12346,,'=High\x1b.,heart=2.5000,sweat,baseline.hr=70\n",
		"table": "Breathing: Breathe.\n    reason    =High .\n    terms     heart +2.50\n    left out  sweat\n    inputs    baseline.hr 70\n",
		"json":  `"features":{"hr":92.12346},"terms":{"heart":2.5},"left_out":["sweat"],"inputs":{"baseline.hr":70}}`,
	} {
		if got := written(t, format, twoWindows); !strings.Contains(got, want) {
			t.Errorf("%s:\n%s", format, got)
		}
	}
	for n := range 3 {
		var got []struct{ Level *float64 }
		if err := json.Unmarshal([]byte(written(t, "json", twoWindows[:n])), &got); err != nil || len(got) != n || n > 0 && got[0].Level != nil {
			t.Errorf("%d windows gave %v, %v", n, got, err)
		}
	}
}

func TestALineBreaksWhereThereIsNoLevel(t *testing.T) {
	trace := &study.Trace{Length: 920 * detection.Second, Step: 10 * detection.Second}
	for i, level := range []float64{1, 10, 0, 5.5} {
		state := rules.Normal
		if level == 0 {
			state = rules.Active
		}
		trace.Outcomes = append(trace.Outcomes, study.Outcome{End: detection.Time(i+1) * trace.Step, State: state, Level: level})
	}
	p := newPlot(trace, nil)
	if got := p.Panels[0].Path; got != "M180 161 180 161 190 51M210 106 210 106" || len(p.Rows[0].Bands) != 3 {
		t.Errorf("the path is %s, with the states %v", got, p.Rows[0].Bands)
	}
}

func TestABacktestsOutputsKeepUsersTextAsTextAndNeedNoOtherFile(t *testing.T) {
	const name = `=<img src=x onerror=alert(1)>`
	dir := filepath.Join(t.TempDir(), name)
	if err := os.CopyFS(dir, fstest.MapFS{
		"labels.csv": {Data: []byte("recording,person,start,end,label\nrr," + name + ",0,300,normal\nrr," + name + ",300,500,overload\n")},
		"rr":         {Data: []byte(strings.Repeat("990\n1010\n", 150) + strings.Repeat("595\n605\n", 180))},
	}); err != nil {
		t.Fatal(err)
	}
	loaded, err := study.Load(dir, recording.Options{})
	if err != nil {
		t.Fatal(err)
	}
	results, err := study.Backtest{Rules: rules.Default(), Against: rules.Default()}.Run(t.Context(), loaded)
	if err != nil {
		t.Fatal(err)
	}
	var page, table strings.Builder
	if BacktestPage(&page, results) != nil || Results(&table, "csv", results) != nil {
		t.Fatal("writing failed")
	}
	if bad := regexp.MustCompile(`<img|<script|<link|https?:|url\(|NaN|ZgotmplZ`).FindString(page.String()); bad != "" {
		t.Errorf("the page has %s", bad)
	}
	for _, want := range []string{"&lt;img", "ROC curve for overload", "Level and signals of rr", "State, against", "Macro-F1"} {
		if !strings.Contains(page.String(), want) {
			t.Errorf("the page lacks %s", want)
		}
	}
	if !strings.Contains(table.String(), "\n'"+name+",default,'"+name+",auc,") {
		t.Errorf("the CSV is:\n%s", &table)
	}
}
