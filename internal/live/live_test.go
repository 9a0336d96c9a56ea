package live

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
	"github.com/transsafe/transsafe/internal/testenv"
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

func TestALoadThatAWindowOvertookIsNotKept(t *testing.T) {
	cache := New(nil)
	cache.Reset()
	for overtake, want := range map[bool]bool{true: false, false: true} {
		kept := false
		must(read(t.Context(), cache, Person{Pseudonym: "p"}, func(*entry) (int, bool) { return 0, false }, func(context.Context) (int, error) {
			if overtake {
				cache.Apply(window(1))
			}
			return 0, nil
		}, func(*entry, int) { kept = true }))
		if kept != want {
			t.Errorf("overtaken %t: kept %t, want %t", overtake, kept, want)
		}
	}
}

func TestALoadOutlivesTheRequestThatGaveUp(t *testing.T) {
	cache := New(nil)
	cache.Reset()
	request, giveUp := context.WithCancel(t.Context())
	answered, kept := make(chan struct{}), make(chan bool, 1)
	_, err := read(request, cache, Person{Pseudonym: "p"}, func(*entry) (bool, bool) { return false, false }, func(ctx context.Context) (bool, error) {
		giveUp()
		<-answered
		return ctx.Err() == nil, nil
	}, func(_ *entry, alive bool) { kept <- alive })
	close(answered)
	if alive := <-kept; !errors.Is(err, context.Canceled) || !alive {
		t.Errorf("the request ended with %v and the load went on: %t", err, alive)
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
