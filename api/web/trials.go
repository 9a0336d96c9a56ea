package web

import (
	"fmt"
	"slices"

	"github.com/transsafe/transsafe/internal/app/workspace/drafttrials"
	"github.com/transsafe/transsafe/internal/store/registry"
)

func (s *site) trialRoutes() []route {
	return []route{
		{"/rules/backtest", getPost, staff, s.withRuleset(s.backtest)},
		{"/rules/shadow", post, staff, s.withRuleset(s.shadow)},
		{"/rules/stop", post, staff, s.withRuleset(s.stopTrial)},
		{"/rules/trials/part", get, staff, s.withRuleset(s.showTrials)},
	}
}

// trials is the part of a version's pages that shows its latest trial of each kind.
type trials struct {
	Version, Active int64
	// Back is "activate" on the page that activates, so that each form leads there again.
	Back  string
	Kinds []trialKind
	Open  bool
}

type trialKind struct {
	Shadow bool
	// Latest is nil if there is none.
	Latest *drafttrials.Trial
}

func (s *site) trialsOf(v *visit, version int64, back string) (*trials, error) {
	all, err := s.Trials.List(v.ctx, v.User, version)
	if err != nil {
		return nil, err
	}
	t := &trials{Version: version, Back: back}
	for _, kind := range []drafttrials.Kind{drafttrials.History, drafttrials.Shadow} {
		shown := trialKind{Shadow: kind == drafttrials.Shadow}
		if i := slices.IndexFunc(all, func(t drafttrials.Trial) bool { return t.Kind == kind }); i >= 0 {
			shown.Latest, t.Open = &all[i], t.Open || all[i].State.Open()
		}
		t.Kinds = append(t.Kinds, shown)
	}
	t.Active, err = s.Registry.ActiveVersion(v.ctx)
	return t, err
}

func (s *site) showTrials(v *visit, r *registry.Ruleset) error {
	t, err := s.trialsOf(v, r.Version, v.Query.Get("back"))
	if err != nil {
		return err
	}
	return v.render("ruleset", "trials", object{"Trials": t})
}

func (v *visit) trialsPage(r *registry.Ruleset) string {
	if v.Query.Get("back") == "activate" {
		return link("/rules/activate", "v", r.Version)
	}
	return rulesetPage(r.Version)
}

func (s *site) backtest(v *visit, r *registry.Ruleset) error {
	f := &form{
		Title: fmt.Sprintf("Backtest version %d", r.Version), Submit: "Start Backtest", Back: v.trialsPage(r),
		Intro: "Stored readings are scored again, by this version and by the active one. Nobody is offered anything.",
		Fields: []*field{
			{Name: "from", Label: "Date From", Type: "date", Optional: true},
			{Name: "to", Label: "Date To", Type: "date", Optional: true, Hint: "Only finished days count. Leave both empty for the last seven."},
		},
	}
	return v.submit(f, func() error {
		from, to, err := v.period(v.r.PostForm)
		if err == nil {
			_, err = s.Trials.History(v.ctx, v.User, r.Version, from, to)
		}
		if err != nil {
			return err
		}
		return v.done(v.trialsPage(r), "The backtest is started. It goes on if you leave this page.")
	})
}

func (s *site) shadow(v *visit, r *registry.Ruleset) error {
	if _, err := s.Trials.Shadow(v.ctx, v.User, r.Version); err != nil {
		return err
	}
	return v.done(v.trialsPage(r), "Version %d now runs in shadow, and triggers nothing.", r.Version)
}

func (s *site) stopTrial(v *visit, r *registry.Ruleset) error {
	if err := s.Trials.Stop(v.ctx, v.User, v.number("id")); err != nil {
		return err
	}
	return v.done(v.trialsPage(r), "The trial is stopped.")
}
