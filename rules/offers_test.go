package rules_test

import (
	"slices"
	"testing"
	"time"

	"github.com/transsafe/transsafe/rules"
)

const offering = `
level: {terms: {x: hr / 10}}
interventions:
  - {when: level > 9, offer: Assistance, cooldown: 50m}
  - {when: level > 6, offer: Breathing, cooldown: 10m, budget: {offers: 4, per: 2h}, backoff: 15m}
`

// offerMinutes returns the minutes at which a type is offered in three hours, with a restart after each offer.
func offerMinutes(t *testing.T, typ rules.InterventionType, alerts rules.Alerts, declines bool) (minutes []int) {
	t.Helper()
	s := newSubject(parse(t, offering))
	start := s.now
	if alerts.PausedUntil != 0 {
		alerts.PausedUntil += start.Unix()
	}
	s.memory.SetAlerts(alerts)
	for s.now.Sub(start) < 3*time.Hour {
		d := s.decide(1, given{"hr": 70})
		if d.Offer == typ {
			minutes = append(minutes, int(s.now.Sub(start)/time.Minute))
		}
		if d.Offer == rules.Breathing && declines {
			alerts.Declines, alerts.DeclinedAt = alerts.Declines+1, s.now.Unix()
			s.memory.SetAlerts(alerts)
		}
		if d.Offer != rules.NoIntervention {
			saved, _ := s.memory.AppendBinary(nil)
			if err := s.memory.UnmarshalBinary(saved); err != nil {
				t.Fatal(err)
			}
		}
	}
	return minutes
}

func TestBudgetsDeclinesAndTheWearersChoiceSpaceOffersButNotAssistance(t *testing.T) {
	for name, c := range map[string]struct {
		alerts   rules.Alerts
		declines bool
		want     []int
	}{
		"budget":   {want: []int{0, 10, 20, 30, 120, 130, 140, 150}},
		"declined": {declines: true, want: []int{0, 15, 45, 105}},
		"fewer":    {alerts: rules.Alerts{Amount: rules.FewerAlerts}, want: []int{0, 20, 120, 140}},
		"more": {
			alerts: rules.Alerts{Amount: rules.MoreAlerts},
			want:   []int{0, 5, 10, 15, 20, 25, 30, 35, 120, 125, 130, 135, 140, 145, 150, 155},
		},
		"paused": {alerts: rules.Alerts{PausedUntil: 90 * 60}, want: []int{90, 100, 110, 120}},
	} {
		if got := offerMinutes(t, rules.Breathing, c.alerts, c.declines); !slices.Equal(got, c.want) {
			t.Errorf("%s: Breathing comes at %v, want %v", name, got, c.want)
		}
		if got := offerMinutes(t, rules.Assistance, c.alerts, c.declines); !slices.Equal(got, []int{0, 50, 100, 150}) {
			t.Errorf("%s: Assistance comes at %v", name, got)
		}
	}
}

func TestAPauseDoesNotTurnAnotherOfferIntoAssistance(t *testing.T) {
	s := newSubject(parse(t, termOf("hr")+"\ninterventions: [{when: level > 6, offer: [Breathing, Assistance]}]"))
	s.memory.SetAlerts(rules.Alerts{PausedUntil: s.now.Unix() + 15})
	for _, want := range []rules.InterventionType{rules.NoIntervention, rules.Breathing} {
		if got := s.decide(1, given{"hr": 70}).Offer; got != want {
			t.Errorf("the offer is %q, want %q", got, want)
		}
	}
}
