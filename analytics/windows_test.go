package analytics

import (
	"errors"
	"math"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// explained gives a window with every field set.
func explained(person string, end detection.Time) detection.Window {
	w := offering(window(person, end, 7.53), rules.Breathing)
	w.State, w.Reason, w.Version, w.RuleErrors = rules.Overload, awkward, 12, 2
	w.Features = []detection.Value{{Name: "hr", Value: 88.5}, {Name: "co2", Value: 1140}, {Name: "baseline.hr", Value: 0}}
	w.Terms = []detection.Value{{Name: "heart, fast", Value: -2.25}}
	w.LeftOut = []string{"sweat", "breath"}
	return w
}

func TestWindowsComeBackOnceAndWhole(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, s *Store) {
		blank := detection.Window{Person: awkward, Start: morning, End: morning + detection.Minute, State: rules.NotWorn}
		want := []detection.Window{window(awkward, morning-9*fullDay, 5), explained(awkward, morning), blank}
		storeWindows(t, s, want...)
		storeWindows(t, s, want[1], want[1], window("bob", morning+fullDay, 4))
		equal(t, "windows", storedWindows(t, s, awkward, math.MinInt64, math.MaxInt64), want)

		latest, err := s.LatestWindow(t.Context(), awkward)
		check(t, err)
		equal(t, "latest", latest, &blank)
		latest, err = s.LatestWindow(t.Context(), "nobody")
		check(t, err)
		equal(t, "nobody's latest", latest, nil)
		last, err := s.LastWindows(t.Context())
		check(t, err)
		equal(t, "last", last, map[string]detection.Time{awkward: blank.End, "bob": morning + fullDay})
	})
}

func TestEveryLevelIsKeptExactly(t *testing.T) {
	s := open(t)
	var want []detection.Window
	start := detection.TimeOf(time.Now()) - detection.Hour
	for hundredths := 100; hundredths <= 1000; hundredths++ {
		want = append(want, window("ann", start+detection.Time(hundredths), math.Round(float64(hundredths))/100))
	}
	storeWindows(t, s, want...)
	equal(t, "windows", storedWindows(t, s, "ann", 0, maxTime), want)
	latest, err := s.LatestWindow(t.Context(), "ann")
	check(t, err)
	equal(t, "latest", latest, &want[len(want)-1])
}

func TestLevelsMergeWindowsWithTheAppsResults(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, s *Store) {
		active := window("ann", morning+detection.Minute, 0)
		active.State = rules.Active
		for range 2 {
			storeWindows(t, s, window("ann", morning-5*fullDay, 4.5), explained("ann", morning), active, window("bob", morning, 3))
			check(t, s.RecordAppResult(t.Context(), "ann", AppResult{At: morning, Level: 2.125, DoIntervention: true}))
			check(t, s.RecordAppResult(t.Context(), "ann", AppResult{At: morning - fullDay, Level: 9}))
		}
		want := []Level{
			{End: morning - 5*fullDay, Level: 4.5, State: rules.Normal, Version: 1, Reason: "About your usual."},
			{End: morning - fullDay, Level: 9, FromApp: true},
			{End: morning, Level: 7.53, State: rules.Overload, Intervention: rules.Breathing, DoIntervention: true, Version: 12, Reason: awkward},
			{End: morning, Level: 2.125, DoIntervention: true, FromApp: true},
		}
		for _, c := range []struct {
			from, to detection.Time
			limit    int
			want     []Level
		}{
			{math.MinInt64, math.MaxInt64, 0, want},
			{0, maxTime, 2, want[:2]},
			{morning, morning, 10, want[2:]},
			{morning + 1, maxTime, 10, nil},
			{morning, 0, 10, nil},
		} {
			got, err := s.Levels(t.Context(), "ann", c.from, c.to, c.limit)
			check(t, err)
			equal(t, "levels", got, c.want)
		}
		for _, bad := range []AppResult{{At: -1, Level: 5}, {At: maxTime, Level: 5}, {At: morning, Level: math.NaN()}} {
			if err := s.RecordAppResult(t.Context(), "ann", bad); !errors.Is(err, ErrInvalid) {
				t.Errorf("%+v gave %v", bad, err)
			}
		}
	})
}

func TestAReplayDoesNotUndoWhatBecameOfAnIntervention(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, s *Store) {
		ctx, later := t.Context(), morning+2*detection.Hour
		windows := []detection.Window{explained("ann", morning), offering(window("ann", later, 5), rules.Quiz), explained("bob", morning)}
		storeWindows(t, s, windows...)
		id := detection.InterventionID("ann", morning)
		check(t, s.Acknowledge(ctx, "ann", id, morning+9))
		check(t, s.Acknowledge(ctx, "ann", id, morning+5))
		reports := []Taken{
			{At: morning + 20, Type: rules.Breathing, Reason: awkward, InterventionID: id},
			{At: later + 1, Type: rules.Moving},
			{At: later + 2, Type: rules.Quiz},
		}
		for _, taken := range append(reports, reports[0]) {
			check(t, s.RecordTaken(ctx, "ann", taken))
		}
		storeWindows(t, s, windows...)

		want := []Intervention{
			{ID: id, End: morning, Expires: morning + 5*detection.Minute, Type: rules.Breathing, Reason: "Take a moment.",
				State: rules.Overload, Level: 7.53, Acknowledged: morning + 5, Taken: morning + 20},
			{ID: detection.InterventionID("ann", later), End: later, Expires: later + 5*detection.Minute, Type: rules.Quiz,
				Reason: "Take a moment.", State: rules.Normal, Level: 5, Taken: later + 2},
		}
		for _, c := range []struct {
			after detection.Time
			limit int
			want  []Intervention
		}{{0, 0, want}, {0, 1, want[:1]}, {morning, 5, want[1:]}, {later, 5, nil}} {
			got, err := s.Interventions(ctx, "ann", c.after, c.limit)
			check(t, err)
			equal(t, "interventions", got, c.want)
		}
		var got []Taken
		check(t, s.EachTaken(ctx, "ann", func(taken Taken) error { got = append(got, taken); return nil }))
		equal(t, "taken", got, reports)

		for _, unknown := range []string{awkward, detection.InterventionID("bob", morning), detection.InterventionID("ann", morning+detection.Second)} {
			for _, err := range []error{s.Acknowledge(ctx, "ann", unknown, later), s.RecordTaken(ctx, "ann", Taken{At: later, InterventionID: unknown})} {
				if !errors.Is(err, ErrUnknownIntervention) {
					t.Errorf("the id %q gave %v", unknown, err)
				}
			}
		}
	})
}
