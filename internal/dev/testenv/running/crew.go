package running

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

// Crew is a simulated crew that is known to a registry, with the answer that its readings should give.
type Crew struct {
	*simulate.Crew
	// Users and Tokens are in the order of the wearers.
	Users  []*registry.User
	Tokens []string
	// Engine gives the offline answer. A test tells it of the activations that it makes.
	Engine *detection.Engine
	// Expected holds the offline windows so far, by pseudonym.
	Expected map[string][]detection.Window

	t        testing.TB
	byDevice map[string]*detection.Person
}

// NewCrew adds a crew's gateways, wearers and claims straight to the registry, which costs no password hashing.
// The claims reach back four weeks.
func NewCrew(t testing.TB, r *registry.Registry, config simulate.Config) *Crew {
	t.Helper()
	simulated, err := simulate.New(config)
	if err != nil {
		t.Fatal(err)
	}
	c := &Crew{
		Crew: simulated, t: t, byDevice: map[string]*detection.Person{}, Expected: map[string][]detection.Window{},
		Engine: detection.NewEngine(detection.Activation{Epoch: 1, Version: 1, Rules: rules.Default(), Zone: time.UTC}),
	}
	if err := r.Update(t.Context(), func(ctx context.Context) error { return c.register(ctx, r) }); err != nil {
		t.Fatal(err)
	}
	return c
}

func (c *Crew) register(ctx context.Context, r *registry.Registry) error {
	for _, g := range c.Gateways {
		kind := registry.KindWearable
		if g.Environmental {
			kind = registry.KindEnvironmental
		}
		if _, _, err := r.CreateGateway(ctx, registry.Gateway{Identifier: g.Gateway, Kind: kind, Site: g.Site, Group: g.Group}); err != nil {
			return err
		}
	}
	for _, w := range c.Wearers {
		user, err := r.CreateUser(ctx, registry.User{Name: w.Name, Role: registry.Proband})
		if err != nil {
			return err
		}
		if _, err := r.CreateDevice(ctx, registry.Device{Identifier: w.Device}); err != nil {
			return err
		}
		if err := r.ClaimDevice(ctx, user.ID, w.Device, 28*24*time.Hour); err != nil {
			return err
		}
		token, _, err := r.IssueToken(ctx, user.ID, "", time.Hour)
		if err != nil {
			return err
		}
		c.Users, c.Tokens = append(c.Users, user), append(c.Tokens, token)
		c.byDevice[w.Device] = c.Engine.NewPerson(user.Pseudonym)
	}
	return nil
}

// Person gives a wearer's offline state, counting from 0.
func (c *Crew) Person(wearer int) *detection.Person { return c.byDevice[c.Wearers[wearer].Device] }

func (c *Crew) expect(w *detection.Window) {
	var kept detection.Window
	w.CopyTo(&kept)
	c.Expected[w.Person] = append(c.Expected[w.Person], kept)
}

// Span gives the readings of a span of time, for Client.Publish, and scores them offline as they pass.
func (c *Crew) Span(from, to detection.Time) func(visit func(*detection.Packet) error) error {
	return func(visit func(*detection.Packet) error) error {
		return c.Generate(from, to, func(p *detection.Packet) error {
			if p.Device == "" {
				c.Engine.AddEnvironment(p)
			} else {
				c.Engine.Add(c.byDevice[p.Device], p, c.expect)
			}
			return visit(p)
		})
	}
}

// Finish closes the offline windows that the service closes once everyone has been silent.
func (c *Crew) Finish() {
	for _, person := range c.byDevice {
		c.Engine.Flush(person, c.expect)
	}
}

// Stored gives all of a person's stored windows.
func Stored(t testing.TB, store *analytics.Store, pseudonym string) (windows []detection.Window) {
	t.Helper()
	if err := store.EachWindow(t.Context(), pseudonym, 0, detection.TimeOf(time.Now().AddDate(1, 0, 0)), func(w *detection.Window) error {
		windows = append(windows, detection.Window{})
		w.CopyTo(&windows[len(windows)-1])
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return windows
}

// Features and terms are stored as 32-bit numbers.
var sameWindows = cmp.Options{
	cmpopts.EquateEmpty(),
	cmp.Comparer(func(a, b detection.Value) bool {
		return a.Name == b.Name && float32(a.Value) == float32(b.Value)
	}),
}

// Check waits until the store has as many windows as expected, and fails unless they and their interventions are
// the offline ones, each once. The offline answer must be complete: either call Finish first, or end the
// readings nine seconds past a window's end, so that no window waits for ticks.
func (c *Crew) Check(store *analytics.Store) {
	c.t.Helper()
	if len(c.Expected) == 0 {
		c.t.Fatal("no windows are expected")
	}
	for pseudonym, want := range c.Expected {
		var got []detection.Window
		testenv.Eventually(c.t, func() error {
			if got = Stored(c.t, store, pseudonym); len(got) < len(want) {
				return fmt.Errorf("%d of %d windows are stored", len(got), len(want))
			}
			return nil
		})
		var wantIDs []string
		for i := range got {
			if i >= len(want) {
				c.t.Fatalf("%d windows are stored, and %d expected", len(got), len(want))
			}
			if !cmp.Equal(want[i], got[i], sameWindows) {
				c.t.Fatalf("window %d of %d differs (-offline +stored):\n%s", i+1, len(want), cmp.Diff(want[i], got[i], sameWindows))
			}
			if want[i].Intervention.Type != rules.NoIntervention {
				wantIDs = append(wantIDs, detection.InterventionID(pseudonym, want[i].End))
			}
		}
		testenv.Eventually(c.t, func() error {
			interventions, err := store.Interventions(c.t.Context(), pseudonym, 0, 0)
			var gotIDs []string
			for _, i := range interventions {
				gotIDs = append(gotIDs, i.ID)
			}
			if err == nil && !cmp.Equal(wantIDs, gotIDs) {
				err = fmt.Errorf("interventions %v are stored, and %v expected", gotIDs, wantIDs)
			}
			return err
		})
	}
}
