//go:build full

package report

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/transsafe/transsafe/internal/dev/testenv/browser"
	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/offline/study"
	"github.com/transsafe/transsafe/rules"
)

func TestTheBacktestReportDrawsItsPlotsAndIsAccessible(t *testing.T) {
	loaded, err := study.Load(shared.Path(t, "studies/stress-predict"), recording.Options{})
	if err != nil {
		t.Fatal(err)
	}
	loaded.Samples = loaded.Samples[:3]
	results, err := study.Backtest{Rules: rules.Default(), Against: rules.Default()}.Run(t.Context(), loaded)
	if err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _ = BacktestPage(w, results) }))
	defer server.Close()
	p := browser.Start(t)
	p.Visit(server.URL)
	p.See("Macro-F1", "S02.zip")
	if width := browser.Eval[float64](p, `document.querySelector(".plot .level").getBBox().width`); width < 0.8*plotWidth {
		t.Errorf("the level's line is %v wide", width)
	}
	p.Audit("backtest-report")
	p.Resize(390, 844)
	p.Audit("backtest-report-narrow")
}
