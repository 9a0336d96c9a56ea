package resultcache

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/rules"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func open(t *testing.T) (*Cache, *analytics.Store) {
	store := must(analytics.Open(t.Context(), testenv.ClickHouse(t), analytics.Options{}))
	t.Cleanup(func() { store.Close() })
	cache := New(store)
	cache.Reset()
	return cache, store
}

var start = detection.TimeOf(time.Now().Truncate(time.Second))

func at(i int) detection.Time { return start + detection.Time(i)*10*detection.Second }

// window gives a person's window i. Every third has an intervention, and every fifth no level.
func window(i int) *detection.Window {
	w := &detection.Window{Person: "p", Start: at(i) - detection.Minute, End: at(i), Step: 10 * detection.Second, State: rules.Active, Version: 1}
	if i%5 != 4 {
		w.State, w.Level, w.Reason = rules.Normal, 4+float64(i%8)/4, fmt.Sprint("reason ", i%2)
	}
	if i%3 == 0 {
		w.Intervention = detection.Intervention{Type: rules.Quiz, Reason: "why", Expires: w.End + detection.Minute}
	}
	return w
}

func save(t *testing.T, store *analytics.Store, w *detection.Window) {
	batch := store.NewWindows()
	batch.Add(w)
	if err := batch.Flush(t.Context()); err != nil {
		t.Fatal(err)
	}
}

func TestTheCacheAnswersAsTheStoreDoes(t *testing.T) {
	cache, store := open(t)
	ctx, random, p := t.Context(), rand.New(rand.NewPCG(4, 2)), Person{Pseudonym: "p"}
	for i := range 30 {
		save(t, store, window(i))
		if random.IntN(4) == 0 {
			// A load sees the window before it is applied.
			cache.Reset()
			must(cache.Levels(ctx, p, 0, Never, 100))
		}
		for again := max(i-random.IntN(3), 0); again <= i; again++ {
			cache.Apply(window(again))
		}
		if random.IntN(5) == 0 {
			if err := store.RecordAppResult(ctx, "p", analytics.AppResult{At: at(i + random.IntN(2)), Level: 2}); err != nil {
				t.Fatal(err)
			}
			p.Reports++
		}
		from, to, limit := at(random.IntN(i+1)), at(random.IntN(40)), 1+random.IntN(40)
		for name, pair := range map[string][2]any{
			"levels":        {must(store.Levels(ctx, "p", from, to, limit)), must(cache.Levels(ctx, p, from, to, limit))},
			"interventions": {must(store.Interventions(ctx, "p", from, limit)), must(cache.Interventions(ctx, p, from, limit))},
			"latest":        {window(i), must(cache.Latest(ctx, p))},
		} {
			if diff := cmp.Diff(pair[0], pair[1], cmpopts.EquateEmpty()); diff != "" {
				t.Fatalf("%s after window %d: %s", name, i, diff)
			}
		}
	}
}

func TestAPollNeedsNoStoreUntilThereIsDoubt(t *testing.T) {
	cache, store := open(t)
	ctx := t.Context()
	poll := func(p Person) error {
		_, err := cache.Levels(ctx, p, start, Never, 100)
		return err
	}
	for _, name := range []string{"p", "invalidated", "reported", "idle"} {
		must(0, poll(Person{Pseudonym: name}))
	}
	store.Close()
	cache.Apply(window(1))
	cache.Invalidate("invalidated")
	cache.people["idle"].asked = time.Now().Add(-time.Hour)
	cache.sweep()
	if levels, err := cache.Levels(ctx, Person{Pseudonym: "p"}, start, Never, 100); err != nil || len(levels) != 1 {
		t.Errorf("from memory: %v, %v; want one level", levels, err)
	}
	for _, p := range []Person{{"invalidated", 0}, {"reported", 1}, {"idle", 0}} {
		if poll(p) == nil {
			t.Errorf("%s was answered from memory", p.Pseudonym)
		}
	}
	if cache.Suspend(); poll(Person{Pseudonym: "p"}) == nil {
		t.Error("a suspended cache answered from memory")
	}
}

func TestABatchAnswersForEachPersonAsTheStoreDoes(t *testing.T) {
	_, store := open(t)
	ctx, persons := t.Context(), []string{"never seen", "long gone", "few", "it's \\ many"}
	batch := store.NewWindows()
	for person, span := range map[string][2]int{persons[1]: {-90_000, -89_995}, persons[2]: {-3, 5}, persons[3]: {0, 30}, "not asked": {0, 9}} {
		for i := span[0]; i < span[1]; i++ {
			w := window(i)
			w.Person = person
			batch.Add(w)
		}
	}
	must(0, batch.Flush(ctx))
	must(0, store.RecordAppResult(ctx, "few", analytics.AppResult{At: at(1), Level: 2, DoIntervention: true}))
	must(0, store.Acknowledge(ctx, "few", detection.InterventionID("few", at(3)), at(4)))
	must(0, store.RecordTaken(ctx, "few", analytics.Taken{At: at(1), Type: rules.Quiz}))

	latest, levels, offered := map[string]*detection.Window{}, map[string][]analytics.Level{}, map[string][]analytics.Intervention{}
	for _, person := range persons {
		if latest[person] = must(store.LatestWindow(ctx, person)); person != persons[3] {
			levels[person], offered[person] = must(store.Levels(ctx, person, at(0), Never, 0)), must(store.Interventions(ctx, person, at(0)-1, 0))
		}
	}
	diff := cmp.Diff([]any{latest, levels, offered}, []any{
		must(store.LatestWindowsOf(ctx, persons)), must(store.LevelsOf(ctx, persons, at(0), 8)), must(store.InterventionsOf(ctx, persons, at(0), 8)),
	})
	if diff != "" {
		t.Error(diff)
	}
}

func TestThoseWhoWaitShareABatchWhichOutlivesThem(t *testing.T) {
	cache := New(nil)
	cache.Reset()
	var sizes []int
	busy, proceed := make(chan struct{}), make(chan struct{})
	cache.latest.loadMany = func(ctx context.Context, persons []string, _ detection.Time) (map[string]*detection.Window, error) {
		if sizes = append(sizes, len(persons)); len(sizes) == 1 {
			close(busy)
			<-proceed
		}
		latest := map[string]*detection.Window{}
		for _, person := range persons {
			latest[person] = window(1)
		}
		return latest, ctx.Err()
	}
	impatient, giveUp := context.WithCancel(t.Context())
	giveUp()
	for i := range 50 {
		if _, err := cache.Latest(impatient, Person{Pseudonym: fmt.Sprint(i)}); !errors.Is(err, context.Canceled) {
			t.Fatalf("got %v, want the request cancelled", err)
		}
		<-busy
	}
	close(proceed)
	for i := range 50 {
		must(cache.Latest(t.Context(), Person{Pseudonym: fmt.Sprint(i)}))
	}
	if fmt.Sprint(sizes) != "[1 49]" {
		t.Errorf("batches of %v people, want 1 and 49", sizes)
	}
}

func TestALoadThatAWindowOvertookIsNotKept(t *testing.T) {
	cache := New(nil)
	cache.Reset()
	stored := 0
	cache.latest.loadMany = func(context.Context, []string, detection.Time) (map[string]*detection.Window, error) {
		seen := window(stored)
		if stored == 0 {
			stored++
			cache.Apply(window(stored))
		}
		return map[string]*detection.Window{"p": seen}, nil
	}
	if latest := must(cache.Latest(t.Context(), Person{Pseudonym: "p"})); latest.End != at(1) {
		t.Errorf("the latest window ends at %v, want %v", latest.End, at(1))
	}
}

func TestLevelsThatNobodyAsksForAreDropped(t *testing.T) {
	var s series[analytics.Level]
	levelRows.fill(&s, at(0), []analytics.Level{{End: at(0)}, {End: at(1)}, {End: at(2)}})
	for i, want := range []int{3, 2, 1} {
		if i == 1 {
			levelRows.cached(&s, at(1), Never, 1)
		}
		if levelRows.trim(&s, at(2)); len(s.rows) != want || s.from != s.rows[0].End {
			t.Errorf("after trim %d: %d rows from %v, want %d", i, len(s.rows), s.from, want)
		}
	}
}

func TestAPersonsRowsAreBounded(t *testing.T) {
	s := series[analytics.Level]{loaded: true}
	for i := range maxSeries + 10 {
		levelRows.insert(&s, true, analytics.Level{End: at(i)})
	}
	_, tooEarly := levelRows.cached(&s, at(9), Never, 1)
	if rows, ok := levelRows.cached(&s, at(10), Never, 2*maxSeries); tooEarly || !ok || len(rows) != maxSeries {
		t.Errorf("%d rows, %t; a range with a dropped row was answered: %t", len(rows), ok, tooEarly)
	}
}

func TestWhatWasLoadedWhileTheStoreLackedWindowsIsLoadedAgain(t *testing.T) {
	cache, store := open(t)
	ctx, p := t.Context(), Person{Pseudonym: "p"}
	save(t, store, window(0))
	for i := 1; i <= 3; i++ {
		cache.ApplyUnstored(window(i))
	}
	testenv.Eventually(t, func() error {
		offers, levels := must(cache.Interventions(ctx, p, 0, 10)), must(cache.Levels(ctx, p, 0, Never, 10))
		if latest := must(cache.Latest(ctx, p)); len(offers) != 2 || len(levels) != 1 || latest.End != at(3) {
			return fmt.Errorf("got the offers %v, the levels %v and the window %v", offers, levels, latest)
		}
		return nil
	})
	for i := 1; i <= 3; i++ {
		save(t, store, window(i))
	}
	cache.Confirm("p")
	if offers, levels := must(cache.Interventions(ctx, p, 0, 10)), must(cache.Levels(ctx, p, 0, Never, 10)); len(offers) != 2 || len(levels) != 4 {
		t.Errorf("afterwards, got the offers %v and the levels %v", offers, levels)
	}
}
