package analytics

import (
	"fmt"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
)

func revise(t *testing.T, s *Store, revision int64, windows ...detection.Window) {
	t.Helper()
	batch := s.NewWindows()
	for i := range windows {
		batch.AddRevision(&windows[i], revision, false)
	}
	check(t, batch.Flush(t.Context()))
}

func TestALaterWriteOfAnOlderRevisionChangesNothing(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, s *Store) {
		old, gone, rescored := explained("p", morning), explained("p", morning-detection.Minute), explained("p", morning)
		rescored.Level = 4
		storeWindows(t, s, gone, old)
		revise(t, s, 2, rescored, detection.Window{Person: "p", End: gone.End})
		revise(t, s, 1, old)
		storeWindows(t, s, gone, old)
		equal(t, "windows", storedWindows(t, s, "p", 0, maxTime), []detection.Window{rescored})
		latest, err := s.LatestWindowsOf(t.Context(), []string{"p"})
		check(t, err)
		equal(t, "latest window", latest["p"], &rescored)
		offers, err := s.Interventions(t.Context(), "p", morning-1, 0)
		if err != nil || len(offers) != 1 || offers[0].Level != old.Level {
			t.Errorf("the offer became %v, %v", offers, err)
		}
	})
}

func TestTheStatisticsFollowARescoringUntilTheDayIsCounted(t *testing.T) {
	s := open(t)
	var windows []detection.Window
	for i := range MinPeople {
		windows = append(windows, explained(fmt.Sprint("p", i), morning))
	}
	storeWindows(t, s, windows...)
	check(t, s.RollUpSettled(t.Context(), time.UTC, (morning+fullDay).UTC()))
	for i := range windows {
		windows[i].Level = 4
	}
	revise(t, s, 1, windows...)
	equal(t, "mean level", ask(t, s, StatisticsQuery{}).Total.MeanLevel, figure(4))
}

func TestRescoringStartsFromTheLatestStateThatCanTakeAReading(t *testing.T) {
	s, hour := open(t), detection.Hour
	batch := s.NewWindows()
	batch.AddState("p", morning, morning-1, 0, []byte("first"))
	batch.AddState("p", morning+hour, morning+hour-1, 1, []byte("rescored"))
	batch.AddState("p", morning+5*hour, morning+2*hour, 0, []byte("before a break"))
	check(t, batch.Flush(t.Context()))
	batch.AddState("p", morning+hour, morning+hour-1, 0, []byte("replayed"))
	check(t, batch.Flush(t.Context()))
	for at, want := range map[detection.Time]string{morning - hour: "first", morning + 1: "first", morning + hour: "rescored", morning + 3*hour: "before a break"} {
		state, err := s.StateBefore(t.Context(), "p", at)
		check(t, err)
		equal(t, "state", string(state), want)
	}
	if state, err := s.StateBefore(t.Context(), "nobody", morning); state != nil || err != nil {
		t.Errorf("a stranger has the state %q, %v", state, err)
	}
}
