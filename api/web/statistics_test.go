package web_test

import (
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/internal/store/registry"
)

func TestStatisticsFollowPeriodAndGroupAndMarkWhatIsSuppressed(t *testing.T) {
	f := start(t)
	const formula = "=1+1"
	f.monitor("north", 6, 1, 2)
	f.monitor(formula, 5, 2)
	f.monitor("few", 4, 1, 2, 3)
	v := f.as(f.user("ana", registry.Analyzer))
	day := func(n int) string { return daysAgo(n).Format("Mon 2 Jan 2006") }
	since := func(n int) string { return "/statistics?from=" + daysAgo(n).Format(time.DateOnly) }

	p := v.get(since(3)).links("Back to Home", "/").lacks("few Suppressed", "Not shown").shows(200,
		"Interventions per day 17.0 On average, 34 in all", "Per monitored hour 2.00", "Mean level 6.50", "Monitored hours 17",
		day(3)+" Suppressed "+day(2)+" 22 "+day(1)+" 12",
		"north 2.00 12.0 24 6.50 12", "Breathing 34 100.0 %", "Not taken 34", "08:00 34", "Overload 8.5 50.0 %", "8 to 9 50.0 %",
		"Under 1000 ppm 5.00 8.5 1000 to 2000 ppm 8.00 8.5")
	// The axis of the days ends at 25.
	p.find(`height="88%" rx="2"><title>` + day(2) + `: 22<`)
	p.find(`class="hatched"><title>` + day(3) + `: suppressed<`)

	v.get(since(1)).shows(200, "Interventions per day 12.0")
	v.get(since(3)+"&group=north&group=few").shows(200, "24 in all", "few Suppressed Suppressed", "Not shown: few.", "a wider group")
	v.get(since(3)+"&group=few").shows(200, "All figures are suppressed", "a wider group").lacks("Download CSV", "Mean level")
	v.get(since(4000)).shows(400, "longer than 3660 days")
	v.get(since(3000)).shows(200, "34 in all")

	csv := v.get(v.get(since(3) + "&group=" + url.QueryEscape(formula)).find(`href="([^"]+)">Download CSV`))
	if !strings.Contains(csv.html, "group,'=1+1,interventions,10,false") || strings.Contains(csv.html, "north") ||
		!strings.HasPrefix(csv.header.Get("Content-Disposition"), "attachment") {
		t.Errorf("the download has %v and\n%s", csv.header, csv.html)
	}
}

func TestEachQuestionHasASentenceAChartAndACSV(t *testing.T) {
	f := start(t)
	f.monitor("north", 6, 1, 2, 3, 4, 5)
	v := f.as(f.user("ana", registry.Analyzer))
	period := "/statistics?from=" + daysAgo(5).Format(time.DateOnly)
	v.get(period).shows(200, "Name the date on which", "This is no trial.", "A shift brings 2.00 offers", "08:00 6.50 6.50 to 6.50")
	v.get(period+"&change=soon").shows(400, "The date of the change must be")

	p := v.get(period+"&change="+daysAgo(3).Format(time.DateOnly)).shows(200, "The mean level stayed at 6.50.")
	for _, question := range []string{"hour_of_day", "weekday", "hours_into_shift", "groups", "change", "interventions", "monitoring"} {
		section := p.find(`(?s)id="` + question + `">(.*?)</section>`)
		csv := v.get(p.find(`href="([^"]+question=` + question + `)"`))
		if !strings.Contains(section, "<circle") || !strings.Contains(csv.html, ",false\n") {
			t.Errorf("%s has the chart %s\nand the CSV %s", question, section, csv.html)
		}
	}
	v.get("/statistics/csv?question=who").shows(404, "no such question")
}
