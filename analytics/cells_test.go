package analytics

import (
	"maps"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/rules"
)

func lasting(step detection.Time) func(*detection.Window) {
	return func(w *detection.Window) { w.Step = step }
}

func TestFourWhoBarelyWorkedDoNotShowTheFifth(t *testing.T) {
	s := open(t)
	storeCrews(t, s, crew("north", 0, 1, morning, lasting(4*detection.Hour)), crew("north", 1, 4, morning, lasting(140*detection.Second)))
	equal(t, "answer", ask(t, s, StatisticsQuery{}), &Statistics{Suppressed: true})
}

func TestACountedDayChangesOnlyByWhatFivePeopleAdd(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, s *Store) {
		storeCrews(t, s, crew("north", 0, 6, morning, offered(rules.Quiz)))
		first := ask(t, s, StatisticsQuery{})

		storeCrews(t, s, crew("north", 0, 1, morning+detection.Hour, in(rules.Overload, 9)))
		equal(t, "after one backlog", ask(t, s, StatisticsQuery{}), first)
		batch := s.NewWindows()
		batch.AddRevision(&crew("north", 1, 1, morning, in(rules.Overload, 9))[0], 1, false)
		check(t, batch.Flush(t.Context()))
		check(t, s.RecordTaken(t.Context(), "north2", Taken{At: morning, Type: rules.Quiz}))
		equal(t, "after a new score and a late report", ask(t, s, StatisticsQuery{}), first)
		equal(t, "after an erasure", ask(t, s, StatisticsQuery{Erased: []string{"north5"}}), first)

		storeCrews(t, s, crew("north", 1, 4, morning+detection.Hour, in(rules.Overload, 9)))
		equal(t, "after five backlogs", shownValues(ask(t, s, StatisticsQuery{}).States), map[string]float64{"normal": 6, "overload": 5})
		equal(t, "after an erasure that leaves four of those", ask(t, s, StatisticsQuery{Erased: []string{"north0"}}), first)
	})
}

func TestOnlyTheFirstProcessStoresAnEdition(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, s *Store) {
		date := dateOf(morning.UTC())
		var all sync.WaitGroup
		for i := range int64(4) {
			all.Go(func() {
				var people []*newcomer
				for _, w := range crew("north", 10*int(i), 5, morning) {
					people = append(people, &newcomer{person: w.Person, ledger: ledger{levelled: {sum: 1 + i}}})
				}
				if _, err := s.storeEdition(t.Context(), date, edition{number: 1, windowMark: i}, map[string][]*newcomer{"north": people}); err != nil {
					t.Error(err)
				}
			})
		}
		all.Wait()
		equal(t, "rows", count(t, s, "cells"), 1+5)
	})
}

func TestRollingUpRegularlyWaitsUntilADayHasSettled(t *testing.T) {
	s, ended := open(t), (morning + 16*detection.Hour).UTC()
	cellsAfter := func(wait time.Duration) int {
		check(t, s.RollUpSettled(t.Context(), time.UTC, ended.Add(wait)))
		return count(t, s, "cells WHERE person = ''")
	}
	storeCrews(t, s, crew("north", 0, 5, morning))
	equal(t, "early", []int{cellsAfter(0), cellsAfter(time.Hour), cellsAfter(SettlingTime)}, []int{0, 0, 0})
	storeCrews(t, s, crew("north", 5, 1, morning))
	equal(t, "after a backlog", []int{cellsAfter(SettlingTime + quietTime), cellsAfter(SettlingTime + 2*quietTime)}, []int{0, 1})
	equal(t, "hours", ask(t, s, StatisticsQuery{}).Total.MonitoredHours, figure(6))
}

func TestOnlyCellsThatAreAsTheyWereCanBeScoredAgain(t *testing.T) {
	s := openAt(t, testenv.ClickHouse(t), Options{RawRetention: 5 * 24 * time.Hour})
	storeCrews(t, s, crew("a", 0, 5, morning), crew("b", 0, 6, morning), crew("c", 0, 6, morning), crew("d", 0, 4, morning))
	people := func(daysLater detection.Time, erased ...string) []string {
		d, err := s.CountedDay(t.Context(), StatisticsQuery{Now: (morning + daysLater*fullDay).UTC(), Erased: erased}, morning.UTC(), detection.Hour)
		check(t, err)
		for person, places := range d.Members {
			equal(t, "what counts of "+person, []bool{places[0].Counts(morning), places[0].Counts(morning + detection.Hour)}, []bool{true, false})
		}
		return slices.Sorted(maps.Keys(d.Members))
	}
	equal(t, "before the day has ended", people(0), nil)
	equal(t, "people", len(people(1)), 17)
	batch := s.NewWindows()
	batch.AddRevision(&crew("b", 0, 1, morning, in(rules.Normal, 6))[0], 1, false)
	batch.Add(&crew("a", 0, 1, morning+detection.Hour)[0])
	check(t, batch.Flush(t.Context()))
	equal(t, "after a backlog, a new score and an erasure", people(4, "c0"), []string{"a0", "a1", "a2", "a3", "a4"})
	equal(t, "once the hour before the day has expired", people(5), nil)
}
