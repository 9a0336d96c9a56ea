package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
	"github.com/transsafe/transsafe/stream"
)

func activate(t *testing.T, s *running.Service, source string) *registry.Activation {
	t.Helper()
	activation, err := registry.Updated(t.Context(), s.Registry, func(ctx context.Context) (*registry.Activation, error) {
		added, err := s.Registry.AddRuleset(ctx, registry.Ruleset{Name: "test", Source: []byte(source), Author: "admin"})
		if err != nil {
			return nil, err
		}
		return s.Registry.Activate(ctx, added.Version, time.Time{}, "admin")
	})
	if err != nil {
		t.Fatal(err)
	}
	return activation
}

func TestOnlyThoseWhoOptedInReachTheSitesEquipment(t *testing.T) {
	t.Parallel()
	s, start := running.Start(t), ago(40*time.Minute)
	activate(t, s, "name: eager\nlevel: {start: 5, terms: {heart: 0 * hr}}\n"+
		"interventions:\n  - {when: level > 0, offer: [Light, Quiz], reason: Always., cooldown: 1m}\n")
	for _, name := range []string{"in", "out"} {
		s.AddGateway(detection.Place{Gateway: "cab-" + name, Site: "tram-" + name})
		s.AddWearer("opted-"+name, name)
	}
	willing := user(t, s, "opted-in")
	if _, err := s.Registry.EditPreferences(t.Context(), willing.ID, func(p *detection.Preferences) {
		p[rules.Light-1] = detection.Preference{Selected: true, Rating: 5}
	}); err != nil {
		t.Fatal(err)
	}
	now := detection.TimeOf(time.Now())
	for _, name := range []string{"in", "out"} {
		s.Publish(pulse("cab-"+name, name, start, now, 70))
	}
	s.Drain()

	offered, err := s.Store.Interventions(t.Context(), willing.Pseudonym, 0, 0)
	if err != nil {
		t.Fatal(err)
	}
	expiry := map[string]detection.Time{}
	for _, i := range offered {
		expiry[i.ID] = i.Expires
	}
	records := readPartition(t, s, stream.TopicInterventions, 0)
	if len(records) == 0 || len(records) >= len(offered) {
		t.Fatalf("%d of %d interventions were pushed; the expired ones should not be", len(records), len(offered))
	}
	for _, record := range records {
		var command stream.Command
		if err := json.Unmarshal([]byte(record), &command); err != nil || expiry[command.ID] <= now {
			t.Fatalf("%s is not a current intervention of the person: %v", record, err)
		}
		want := fmt.Sprintf(`{"id":%q,"type":"Light","expires":%q,"site":"tram-in","gateway":"cab-in"}`,
			command.ID, expiry[command.ID].UTC().Format(time.RFC3339))
		if record != want {
			t.Fatalf("got %s, want %s", record, want)
		}
	}
}

func TestAnActivationAppliesToTheNextReadingsAndKeepsBaselinesAndCooldowns(t *testing.T) {
	t.Parallel()
	s, start := running.Start(t), ago(time.Hour)
	crew := running.NewCrew(t, s.Registry, mixedCrew(3, start))
	s.Publish(crew.Span(start, start+19*minute+settled))
	s.Drain()

	source := strings.Replace(string(rules.DefaultSource()), "start: 5", "start: 5.25", 1)
	changed, err := rules.Parse([]byte(source))
	if err != nil {
		t.Fatal(err)
	}
	activation := activate(t, s, source)
	crew.Engine.Activate(detection.Activation{Epoch: activation.Epoch, Version: activation.Version, Rules: changed, Zone: time.UTC})
	s.Publish(crew.Span(start+19*minute+settled, start+21*minute+settled))
	crew.Check(s.Store)

	offered := 0
	for _, w := range running.Stored(t, s.Store, crew.Users[0].Pseudonym) {
		offered += min(1, int(w.Intervention.Type))
		if changed := w.End > start+19*minute; changed != (w.Version == 2) || (changed && (w.State != rules.Overload || offered != 1)) {
			t.Fatalf("after %d interventions: %+v", offered, w)
		}
	}
}
