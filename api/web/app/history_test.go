//go:build full

package app_test

import (
	"fmt"
	"testing"

	"github.com/transsafe/transsafe/internal/dev/testenv/browser"
)

// browseHistory uses the demo's driver, who has two weeks of shifts and an offer today.
func browseHistory(p phone) {
	p.Click("History")
	p.check("history-day", "Today", "Shift, ", "Breathing was offered")
	p.Click("Wrong")
	p.Wait(`document.querySelector(".verdict [aria-pressed=true]")?.textContent === "Wrong"`)
	p.Click("Mark strain that was missed")
	p.Fill("When was it?", browser.Eval[string](p.Page, `new Date(Date.now() - 600_000).toTimeString().slice(0, 5)`))
	p.Click("Mark it")
	p.check("history-marked", "You marked this.")
	p.Wait(`document.querySelector(".verdict [aria-pressed=true]")?.textContent === "Wrong"`)
	p.Click("Remove the mark")
	p.miss("You marked this.")
	p.Click("Earlier")
	p.check("history-yesterday", "Yesterday")
	p.Click("Week")
	p.check("history-week", "episodes, ", "Your level fell after", "against strain", "Your level rose after", " recorded")
}

func checkLevelNames(t *testing.T, p phone) {
	t.Helper()
	for _, c := range []struct {
		state string
		level float64
		want  string
	}{
		{"normal", 1.3, "low: Below your usual"},
		{"underload", 1.3, "low: Alertness is low"},
		{"normal", 3.96, "usual: As usual"},
		{"overload", 5.2, "usual: As usual"},
		{"normal", 9.4, "high: Above your usual"},
		{"underload", 7, "high: Above your usual"},
		{"overload", 8, "high: Under strain"},
		{"active", 0, ": On the move"},
	} {
		got := browser.Eval[string](p.Page, fmt.Sprintf(
			`import("./kinds.js").then(m => m.describeLevel({State: %q, Level: %g})).then(({side, name}) => side + ": " + name)`, c.state, c.level))
		if got != c.want {
			t.Errorf("%g in the state %s is %q, want %q", c.level, c.state, got, c.want)
		}
	}
}
