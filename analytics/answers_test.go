package analytics

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

func points(a *Answer, series int) map[string]float64 {
	values := map[string]float64{}
	for _, e := range a.Series[series].Points {
		if e.Value != nil {
			values[e.Name] = *e.Value
		}
	}
	return values
}

func TestAnswersAboutAKnownCrew(t *testing.T) {
	s := open(t)
	var crews [][]detection.Window
	for day := range detection.Time(14) {
		at, wobble := morning+day*fullDay, float64(day%2)/10
		// The night shift has an hour's gap, and goes on past midnight. In the second week, its overload is gone.
		last := in(rules.Overload, 9)
		if day >= 7 {
			last = in(rules.Normal, 7)
		}
		crews = append(crews,
			crew("day", 0, 5, at, in(rules.Normal, 4+wobble)), crew("day", 0, 5, at+detection.Hour, offered(rules.Quiz)),
			crew("night", 0, 5, at-9*detection.Hour), crew("night", 0, 5, at-7*detection.Hour, last))
	}
	storeCrews(t, s, crews...)
	q := StatisticsQuery{From: morning.UTC(), To: (morning + 12*fullDay).UTC(), Change: (morning + 7*fullDay).UTC(), Now: (morning + 20*fullDay).UTC()}
	got := ask(t, s, q)

	equal(t, "hours", points(got.Answer("hour_of_day"), 0), map[string]float64{"01:00": 8.08, "08:00": 4.05, "09:00": 5, "23:00": 5})
	equal(t, "hours into the shift", points(got.Answer("hours_into_shift"), 0), map[string]float64{"hour 1": 4.52, "hour 2": 5, "hour 3": 8.08})
	equal(t, "Sunday", got.Answer("weekday").Series[0].Points[6], Estimate{Name: "Sunday", Figure: figure(5.75), Days: 1})
	equal(t, "coverage", points(got.Answer("monitoring"), 0), map[string]float64{"Together": 80, "day": 100, "night": 66.7})
	equal(t, "offers", points(got.Answer("monitoring"), 1), map[string]float64{"Together": 0.5, "day": 1, "night": 0})
	for name, want := range map[string]string{
		"hour_of_day":      "The mean level is highest at 01:00 (8.08) and lowest at 08:00 (4.05), which is more than chance explains.",
		"weekday":          "The mean level is 5.51 throughout.",
		"groups":           "overload or underload is highest in “night” (26.9 %) and lowest in “day” (0.0 %)",
		"change":           "Better. The time in overload or underload fell from 25.0 % to 0.0 %, which is more than chance explains.",
		"hours_into_shift": "highest in hour 3 (8.08) and lowest in hour 1 (4.52)",
		"period":           "but there are too few days to tell that from chance.",
		"monitoring":       "80.0 % of the working time has a level. A shift brings 0.50 offers on average.",
	} {
		if sentence := got.Answer(name).Sentence; !strings.Contains(sentence, want) {
			t.Errorf("%s: %q lacks %q", name, sentence, want)
		}
	}
	equal(t, "advice", []bool{got.Answer("hour_of_day").Advice != "", got.Answer("groups").Advice != ""}, []bool{true, false})

	q.From, q.Groups = (morning + 7*fullDay).UTC(), []string{"night"}
	got = ask(t, s, q)
	equal(t, "periods", points(got.Answer("period"), 1), map[string]float64{"3 Mar 2026 to 8 Mar 2026": 7, "9 Mar 2026 to 14 Mar 2026": 6})
	equal(t, "a change on the first day", got.Answer("change").Sentence, "Choose a period that has days both before and after 9 Mar 2026.")
	var csv strings.Builder
	check(t, got.Answer("period").WriteCSV(&csv))
	if !strings.HasSuffix(csv.String(), "\nMean level,level,Later less earlier,-1,-1,-1,6,false\n") {
		t.Errorf("the CSV is\n%s", &csv)
	}
}

func TestTheLevelAfterAnOfferIsGivenForThoseTakenAndTheOthers(t *testing.T) {
	s := open(t)
	var crews [][]detection.Window
	for _, at := range []detection.Time{morning, morning + fullDay} {
		brief := lasting(5 * detection.Minute)
		crews = append(crews, crew("north", 0, 10, at, brief, in(rules.Overload, 9), offered(rules.Breathing)),
			crew("north", 0, 5, at+5*detection.Minute, brief, in(rules.Normal, 6)), crew("north", 5, 5, at+10*detection.Minute, brief, in(rules.Overload, 8)),
			crew("north", 0, 10, at+15*detection.Minute, brief))
	}
	storeCrews(t, s, crews...)
	for _, w := range append(crews[0][:5:5], crews[4][:5]...) {
		check(t, s.RecordTaken(t.Context(), w.Person, Taken{At: w.End, InterventionID: detection.InterventionID(w.Person, w.End)}))
	}
	got := ask(t, s, StatisticsQuery{}).Answer("interventions")
	equal(t, "levels", points(got, 0), map[string]float64{"Any offer, taken": 6, "Any offer, not taken": 8, "Breathing, taken": 6, "Breathing, not taken": 8})
	equal(t, "sentence", got.Sentence, "After an offer at a high level, the level is 6.00 if it was taken and 8.00 if not, which is more than chance explains. "+
		"It is clearly better after taking Breathing. Offers at a low level cannot be compared.")
}

// Days are drawn around one true level, with unequal hours.
func TestIntervalsHoldTheTruthAndChanceIsSeldomCalledClear(t *testing.T) {
	const draws = 1000
	random := rand.New(rand.NewPCG(3, 4))
	draw := func() (s sample) {
		for day := range 7 {
			time := 10_000 + random.Int64N(10_000)
			s.add(day, fraction{int64(float64(time) * (5 + random.NormFloat64()/2)), time})
		}
		return s
	}
	missed, alarms := 0, 0
	for range draws {
		if e := meanLevel.estimate("", draw()); *e.Low > 5 || *e.High < 5 {
			missed++
		}
		series, _ := meanLevel.rank(make([]string, 5), []sample{draw(), draw(), draw(), draw(), draw()}, strings.ToLower)
		if series.Differences[0].clear() {
			alarms++
		}
	}
	if missed < 30 || missed > 70 || alarms > 70 {
		t.Errorf("of %d draws, %d intervals missed and %d rankings were called clear", draws, missed, alarms)
	}
}
