package analytics

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// crew gives one window of an hour's step for each of the people numbered from first, after edit has changed it.
func crew(group string, first, people int, end detection.Time, edit ...func(*detection.Window)) []detection.Window {
	var windows []detection.Window
	for i := range people {
		w := window(fmt.Sprint(group, first+i), end, 5)
		w.Group, w.Step = group, detection.Hour
		for _, change := range edit {
			change(&w)
		}
		windows = append(windows, w)
	}
	return windows
}

func in(state rules.State, level float64) func(*detection.Window) {
	return func(w *detection.Window) { w.State, w.Level = state, level }
}

func offered(typ rules.InterventionType) func(*detection.Window) {
	return func(w *detection.Window) { *w = offering(*w, typ) }
}

func measuring(name string, value float64) func(*detection.Window) {
	return func(w *detection.Window) { w.Features = append(w.Features, detection.Value{Name: name, Value: value}) }
}

func storeCrews(t *testing.T, s *Store, crews ...[]detection.Window) {
	t.Helper()
	var all []detection.Window
	for _, windows := range crews {
		all = append(all, windows...)
	}
	storeWindows(t, s, all...)
}

// ask answers a query ten days after morning, unless it names another time.
func ask(t *testing.T, s *Store, q StatisticsQuery) *Statistics {
	t.Helper()
	if q.Now.IsZero() {
		q.Now = (morning + 10*fullDay).UTC()
	}
	answer, err := s.Statistics(t.Context(), q)
	check(t, err)
	return answer
}

func figure(value float64) Figure { return Figure{Value: &value} }

var suppressed = Figure{Suppressed: true}

// nonZero gives a breakdown's values by name, with -1 for those that are suppressed.
func nonZero(b *Breakdown) map[string]float64 {
	values := map[string]float64{}
	for _, bucket := range b.Buckets {
		if bucket.Suppressed {
			values[bucket.Name] = -1
		} else if *bucket.Value != 0 {
			values[bucket.Name] = *bucket.Value
		}
	}
	return values
}

// shownValues is nonZero without the suppressed buckets.
func shownValues(b *Breakdown) map[string]float64 {
	values := nonZero(b)
	for name, value := range values {
		if value < 0 {
			delete(values, name)
		}
	}
	return values
}

func TestStatisticsOfAKnownCrew(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, s *Store) {
		noon := morning + 4*detection.Hour
		stressed := crew(awkward, 0, 10, noon, in(rules.Overload, 10), offered(rules.Breathing), measuring("co2", 2000), measuring("light", 99))
		for range 2 {
			storeCrews(t, s,
				crew(awkward, 0, 10, morning, measuring("co2", 999), measuring("air_temp", 36), measuring("noise", 55)),
				stressed,
				crew(awkward, 0, 5, noon+detection.Hour, in(rules.Active, 0)),
				crew("south", 0, 5, morning+fullDay, in(rules.Underload, 2.5)))
			for _, w := range stressed[:5] {
				check(t, s.RecordTaken(t.Context(), w.Person, Taken{At: noon + fullDay, InterventionID: detection.InterventionID(w.Person, noon)}))
			}
		}
		check(t, s.RecordAppResult(t.Context(), "south0", AppResult{At: morning + fullDay, Level: 10, DoIntervention: true}))

		got := ask(t, s, StatisticsQuery{From: (morning - fullDay).UTC(), To: (morning + fullDay).UTC()})

		equal(t, "period", got.From+" "+got.To+" "+got.Zone, "2026-03-01 2026-03-03 UTC")
		equal(t, "total", got.Total, &Summary{"", false, figure(30), figure(6.5), figure(10), figure(5), figure(0.3333)})
		first := Summary{"2026-03-02", false, figure(25), figure(7.5), figure(10), figure(10), figure(0.4)}
		second := Summary{"2026-03-03", false, figure(5), figure(2.5), figure(0), figure(0), figure(0)}
		equal(t, "days", got.Days, []Summary{{"2026-03-01", true, suppressed, suppressed, suppressed, suppressed, suppressed}, first, second})
		first.Name, second.Name = awkward, "south"
		equal(t, "groups", got.Groups, []Summary{first, second})
		equal(t, "types", nonZero(got.InterventionsByType), map[string]float64{"Breathing": 10})
		equal(t, "hours", nonZero(got.InterventionsByHour), map[string]float64{"12:00": 10})
		equal(t, "taken", nonZero(got.InterventionsTaken), map[string]float64{"taken": 5, "not_taken": 5})
		equal(t, "states", nonZero(got.States), map[string]float64{
			"underload": 5, "normal": 10, "overload": 10, "active": 5, "calibrating": -1, "not_worn": -1, "no_data": -1,
		})
		equal(t, "levels", nonZero(got.Levels), map[string]float64{"2 to 3": 5, "5 to 6": 10, "9 to 10": 10})
		equal(t, "co2", got.Environment[0], Breakdown{Name: "co2", Unit: "hours", Buckets: []Bucket{
			{"not measured", figure(5), new(0.2), new(2.5)},
			{"under 1000 ppm", figure(10), new(0.4), new(5.0)},
			{"1000 to 2000 ppm", figure(0), new(0.0), nil},
			{"2000 ppm and over", figure(10), new(0.4), new(10.0)},
		}})
		for i, band := range []string{"35 °C and over", "55 to 70 dB(A)", "under 100 lx"} {
			equal(t, "bands", nonZero(&got.Environment[i+1]), map[string]float64{"not measured": 15, band: 10})
		}
	})
}

func TestFewerThanFivePeopleShowNothing(t *testing.T) {
	s := open(t)
	nothing := func(when string, q StatisticsQuery) {
		t.Helper()
		text, err := json.Marshal(ask(t, s, q))
		check(t, err)
		equal(t, when, string(text), `{"suppressed":true}`)
	}
	nothing("with no data", StatisticsQuery{})
	storeCrews(t, s, crew("north", 0, 4, morning), crew("north", 4, 4, morning+fullDay), crew("south", 0, 4, morning))
	nothing("with four in each cell", StatisticsQuery{})

	storeCrews(t, s, crew("north", 9, 1, morning))
	equal(t, "after a fifth person's backlog", ask(t, s, StatisticsQuery{}).Total.MonitoredHours, figure(5))
	nothing("before the day has ended", StatisticsQuery{To: morning.UTC(), Now: (morning + 16*detection.Hour - 1).UTC()})
	nothing("for days to come", StatisticsQuery{From: (morning + 50*fullDay).UTC()})
	nothing("for the other group", StatisticsQuery{Groups: []string{"south", awkward}})

	erased := []string{"north0", awkward}
	for i := range 10_000 {
		erased = append(erased, fmt.Sprintf("%032x", i))
	}
	nothing("once one is erased", StatisticsQuery{Erased: erased})
	check(t, s.Purge(t.Context(), erased[:1]))
	nothing("once one is purged", StatisticsQuery{})
}

func TestErasedPeoplesInterventionsDropOut(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, s *Store) {
		storeCrews(t, s, crew("north", 0, 6, morning, offered(rules.Quiz)))
		got := ask(t, s, StatisticsQuery{Erased: []string{"north3"}}).Total
		equal(t, "hours and interventions", []Figure{got.MonitoredHours, got.Interventions}, []Figure{figure(5), figure(5)})
	})
}

func TestSubtractingAnswersGivesNothingBack(t *testing.T) {
	s := open(t)
	var crews [][]detection.Window
	for day := range detection.Time(6) {
		crews = append(crews, crew("north", 0, 6, morning+day*fullDay), crew("south", 0, 5, morning+day*fullDay, offered(rules.Quiz)))
	}
	storeCrews(t, s, crews...)
	week := StatisticsQuery{From: morning.UTC(), To: (morning + 6*fullDay).UTC()}
	without := ask(t, s, week)

	// A lone wearer at a third depot, and two who work on the Sunday.
	telling := []func(*detection.Window){in(rules.Overload, 9), offered(rules.Assistance), measuring("co2", 3000)}
	storeCrews(t, s, crew("west", 0, 1, morning, telling...), crew("north", 0, 2, morning+6*fullDay, telling...))
	all := ask(t, s, week)
	equal(t, "the week, against the week without the three", all, without)
	equal(t, "all groups, against the other groups", all, ask(t, s, StatisticsQuery{From: week.From, To: week.To, Groups: []string{"north", "south"}}))
	six := ask(t, s, StatisticsQuery{From: week.From, To: week.To.AddDate(0, 0, -1)})
	six.To, six.Days = all.To, append(six.Days, all.Days[6])
	// This answer names the dates.
	*six.Answer("period") = *all.Answer("period")
	equal(t, "the week, against six days", all, six)
	equal(t, "the Sunday", all.Days[6].Suppressed, true)
}

func TestATotalLessItsShownPartsRestsOnFivePeople(t *testing.T) {
	s := open(t)
	storeCrews(t, s,
		crew("north", 0, 10, morning, offered(rules.Quiz), measuring("co2", 500)),
		crew("north", 0, 5, morning+detection.Hour, in(rules.Underload, 2), measuring("co2", 500)),
		crew("north", 0, 1, morning+2*detection.Hour, in(rules.Overload, 9), offered(rules.Assistance), measuring("co2", 500)),
		crew("north", 0, 1, morning+3*detection.Hour, in(rules.Calibrating, 0)),
		crew("south", 0, 5, morning), crew("south", 0, 2, morning+detection.Hour, offered(rules.Quiz)))

	got := ask(t, s, StatisticsQuery{Groups: []string{"north"}})
	equal(t, "hours", got.Total.MonitoredHours, figure(16))
	equal(t, "states", shownValues(got.States), map[string]float64{"normal": 10, Withheld: 6})
	equal(t, "levels", shownValues(got.Levels), map[string]float64{"5 to 6": 10, Withheld: 6})
	equal(t, "types", shownValues(got.InterventionsByType), map[string]float64{Withheld: 11})
	equal(t, "hours of the day", shownValues(got.InterventionsByHour), map[string]float64{Withheld: 11})

	got = ask(t, s, StatisticsQuery{Groups: []string{"south"}})
	equal(t, "two people's interventions", got.Total, &Summary{"", false, figure(7), figure(5), suppressed, suppressed, suppressed})
	equal(t, "their types", got.InterventionsByType, &Breakdown{Name: "interventions_by_type", Unit: "interventions", Suppressed: true})
	equal(t, "interventions of both groups", ask(t, s, StatisticsQuery{}).Total.InterventionsPerHour, figure(0.6875))
}

func TestASensorInOneCabDoesNotSingleOutItsDriver(t *testing.T) {
	s := open(t)
	storeCrews(t, s,
		crew("north", 0, 5, morning, measuring("co2", 500), measuring("noise", 60)),
		crew("north", 5, 1, morning, measuring("noise", 60), in(rules.Normal, 6.5)),
		crew("north", 6, 5, morning))
	got := ask(t, s, StatisticsQuery{}).Environment
	equal(t, "co2", shownValues(&got[0]), map[string]float64{"under 1000 ppm": 5, "not measured": 6})
	equal(t, "noise", shownValues(&got[2]), map[string]float64{Withheld: 11})
}

func TestDaysAndHoursFollowTheZoneThroughClockChanges(t *testing.T) {
	s := open(t)
	berlin, err := time.LoadLocation("Europe/Berlin")
	check(t, err)
	first := time.Date(2026, 10, 24, 0, 0, 0, 0, berlin)
	var crews [][]detection.Window
	for hour := range detection.Time(24 + 25 + 24) {
		crews = append(crews, crew("north", 0, 5, detection.TimeOf(first)+hour*detection.Hour, offered(rules.Quiz)))
	}
	storeCrews(t, s, crews...)
	q := StatisticsQuery{From: first, To: first.AddDate(0, 0, 2), Now: first.AddDate(0, 0, 9)}
	hoursByDay := func(zone *time.Location) (hours []float64) {
		q.Zone = zone
		for _, d := range ask(t, s, q).Days {
			equal(t, "interventions on "+d.Name, d.Interventions, d.MonitoredHours)
			hours = append(hours, *d.MonitoredHours.Value/5)
		}
		return hours
	}
	equal(t, "in Berlin", hoursByDay(berlin), []float64{24, 25, 24})
	byHour := nonZero(ask(t, s, q).InterventionsByHour)
	equal(t, "the hour that came twice, and its neighbours", []float64{byHour["01:00"], byHour["02:00"], byHour["03:00"]}, []float64{15, 20, 15})

	crews = nil
	for hour := range detection.Time(48) {
		crews = append(crews, crew("north", 0, 5, detection.TimeOf(first)+(73+hour)*detection.Hour, offered(rules.Quiz)))
	}
	storeCrews(t, s, crews...)
	q.To = q.To.AddDate(0, 0, 2)
	equal(t, "after a change to UTC, which makes the next day longer", hoursByDay(time.UTC), []float64{24, 25, 24, 25, 23})
	equal(t, "in a zone without a name", hoursByDay(time.FixedZone("", -(3*60+30)*60)), []float64{24, 25, 24, 25, 23})
}

func TestALongPeriodKeepsEachDayInItsPlace(t *testing.T) {
	s := open(t)
	want := map[string]float64{}
	var crews [][]detection.Window
	for i, day := range []detection.Time{0, 39, 40, 85} {
		at := morning + day*fullDay + 16*detection.Hour - 1
		crews = append(crews, crew("north", 0, 5+i, at, offered(rules.Quiz)))
		want[at.UTC().Format(time.DateOnly)] = float64(5 + i)
	}
	storeCrews(t, s, crews...)
	answer, got := ask(t, s, StatisticsQuery{From: morning.UTC(), Now: (morning + 200*fullDay).UTC()}), map[string]float64{}
	for _, d := range answer.Days {
		if !d.Suppressed {
			got[d.Name] = *d.Interventions.Value
		}
	}
	equal(t, "interventions by day", got, want)
	equal(t, "hours of the day", nonZero(answer.InterventionsByHour), map[string]float64{"23:00": 26})
}

func TestDaysBeginWhereClocksChangeAtMidnight(t *testing.T) {
	for _, c := range []struct {
		zone, date, start string
		hours             detection.Time
	}{
		{"America/Havana", "2026-03-08", "2026-03-08T05:00:00Z", 23},
		{"America/Havana", "2026-11-01", "2026-11-01T04:00:00Z", 25},
		{"Asia/Beirut", "2026-03-29", "2026-03-28T22:00:00Z", 23},
		{"Asia/Kathmandu", "2026-03-08", "2026-03-07T18:15:00Z", 24},
	} {
		zone, err := time.LoadLocation(c.zone)
		check(t, err)
		date, err := time.Parse(time.DateOnly, c.date)
		check(t, err)
		d := dayOf(date, zone)
		equal(t, c.zone+" start", d.start.UTC().Format(time.RFC3339), c.start)
		equal(t, c.zone+" length", d.end-d.start, c.hours*detection.Hour)
	}
}

func TestRollUpRedoesOnlyTheDaysThatChanged(t *testing.T) {
	s := open(t)
	// Five hours west of UTC, a day shares a partition with the next.
	zone, now := time.FixedZone("west", -5*3600), (morning + 2*fullDay + detection.Hour).UTC()
	rollUp := func() []int64 {
		var all sync.WaitGroup
		for range 3 {
			all.Go(func() {
				if err := s.RollUp(t.Context(), zone, now); err != nil {
					t.Error(err)
				}
			})
		}
		all.Wait()
		return selectAll[int64](t, s, "SELECT max(edition) FROM cells GROUP BY time ORDER BY time")
	}
	storeCrews(t, s, crew("north", 0, 5, morning), crew("north", 0, 5, morning+fullDay))
	first := rollUp()
	equal(t, "days", len(first), 2)
	storeCrews(t, s, crew("north", 0, 5, morning+2*fullDay))
	equal(t, "after windows of today", rollUp(), first)
	storeCrews(t, s, crew("north", 5, 5, morning+fullDay))
	if second := rollUp(); second[0] != first[0] || second[1] <= first[1] {
		t.Errorf("after a backlog for the second day, the editions went from %v to %v", first, second)
	}
	equal(t, "hours", ask(t, s, StatisticsQuery{Zone: zone, Now: now}).Total.MonitoredHours, figure(15))
}

func TestAnImpossiblePeriodIsRefusedByName(t *testing.T) {
	s, at := new(Store), morning.UTC()
	for want, q := range map[string]StatisticsQuery{
		"before it begins on 2026-03-02": {From: at, To: at.AddDate(0, 0, -1)},
		"longer than 3660 days":          {From: at.AddDate(-500, 0, 0), To: at, Now: at},
	} {
		if _, err := s.Statistics(t.Context(), q); !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestCSVHasTheFiguresAndKeepsFormulasAsText(t *testing.T) {
	s := open(t)
	names := map[string]string{"=1+1": "'=1+1", " @SUM(A1)": " '@SUM(A1)", "a;-2": "a;'-2", "north-east, \"2\"": "north-east, \"2\""}
	var crews [][]detection.Window
	for name := range names {
		crews = append(crews, crew(name, 0, 5, morning))
	}
	storeCrews(t, s, crews...)
	var text strings.Builder
	check(t, ask(t, s, StatisticsQuery{}).WriteCSV(&text))
	rows, err := csv.NewReader(strings.NewReader(text.String())).ReadAll()
	check(t, err)
	found := map[string]bool{}
	for _, row := range rows {
		found[strings.Join(row, "|")] = true
	}
	want := []string{"total||monitored_hours|20|false", "states|normal|share|1|false", "day|2026-03-03|interventions||true"}
	for _, safe := range names {
		want = append(want, "group|"+safe+"|monitored_hours|5|false")
	}
	for _, row := range want {
		equal(t, row, found[row], true)
	}

	text.Reset()
	check(t, (&Statistics{Suppressed: true}).WriteCSV(&text))
	equal(t, "suppressed", text.String(), "section,name,figure,value,suppressed\ntotal,,,,true\n")
}
