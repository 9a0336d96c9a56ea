package web

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

// shownActivations is how many of the latest the rules page lists. The system log has all.
const shownActivations = 10

func (s *site) ruleRoutes() []route {
	return []route{
		{"/rules", get, staff, s.listRules},
		{"/rules/version", get, staff, s.withRuleset(s.showRuleset)},
		{"/rules/download", get, staff, s.withRuleset(downloadRuleset)},
		{"/rules/activate", getPost, admins, s.withRuleset(s.activate)},
		{"/rules/rollback", getPost, admins, s.rollBack},
	}
}

// ruleset gives the version that a parameter names or, without it, the active one.
func (s *site) ruleset(v *visit, parameter string) (*registry.Ruleset, error) {
	if !v.Query.Has(parameter) {
		return s.Registry.ActiveRuleset(v.ctx)
	}
	return s.Collaborators.Ruleset(v.ctx, v.User, v.number(parameter))
}

func (s *site) withRuleset(handle func(*visit, *registry.Ruleset) error) func(*visit) error {
	return func(v *visit) error {
		r, err := s.ruleset(v, "v")
		if err != nil {
			return err
		}
		return handle(v, r)
	}
}

func rulesetPage(version int64) string { return link("/rules/version", "v", version) }

// newerDefault returns the versions that the notice of newer default rules names, or nil if none is due.
func (s *site) newerDefault(v *visit) (object, error) {
	newer, err := s.Registry.NewerDefault(v.ctx)
	if err != nil || newer == 0 {
		return nil, err
	}
	active, err := s.Registry.ActiveVersion(v.ctx)
	return object{"Version": newer, "Active": active}, err
}

func (s *site) listRules(v *visit) error {
	rulesets, err1 := s.Collaborators.Rulesets(v.ctx, v.User)
	activations, err2 := s.Registry.Activations(v.ctx)
	current, err3 := s.Registry.CurrentActivations(v.ctx)
	newer, err4 := s.newerDefault(v)
	if err := cmp.Or(err1, err2, err3, err4); err != nil {
		return err
	}
	previous, err := s.Admin.Previous(v.ctx)
	if err != nil && !problem.Is(err, problem.Conflict) {
		return err
	}
	states := map[int64]string{}
	for _, a := range activations {
		states[a.Version] = "Earlier"
	}
	for _, a := range current {
		states[a.Version] = "Scheduled"
	}
	states[current[0].Version] = "Active"
	return v.show("rules", "Rules", object{
		"Active": current[0], "Scheduled": current[1:], "States": states, "NewerDefault": newer,
		"Activations": activations[:min(len(activations), shownActivations)],
		"CanRollBack": previous != 0,
		"List":        paged(v, rulesets, func(r *registry.Ruleset) []string { return []string{r.Name, r.Author, r.Note} }),
	})
}

// showRuleset compares a version with the one that the visitor chose, or else with the one before it.
func (s *site) showRuleset(v *visit, r *registry.Ruleset) error {
	versions, err1 := s.Collaborators.Rulesets(v.ctx, v.User)
	trials, err2 := s.trialsOf(v, r.Version, "")
	check, err3 := s.check(v, r.Source)
	if err := cmp.Or(err1, err2, err3); err != nil {
		return err
	}
	versions = slices.DeleteFunc(versions, func(other registry.Ruleset) bool { return other.Version == r.Version })
	against := v.number("against")
	if i := slices.IndexFunc(versions, func(other registry.Ruleset) bool { return other.Version < r.Version }); against == 0 && i >= 0 {
		against = versions[i].Version
	}
	var changes [][]line
	if against != 0 {
		other, err := s.Collaborators.Ruleset(v.ctx, v.User, against)
		if err != nil {
			return err
		}
		if changes, err = differences(other.Source, r.Source); err != nil {
			return err
		}
	}
	return v.show("ruleset", fmt.Sprintf("Version %d", r.Version), object{
		"Ruleset": r, "Active": trials.Active == r.Version, "Trials": trials, "Check": check, "Lines": numbered(r.Source),
		"Versions": versions, "Against": against, "Changes": changes,
	})
}

func downloadRuleset(v *visit, r *registry.Ruleset) error {
	return v.download(fmt.Sprintf("rules-%d.yaml", r.Version), "application/yaml", r.Source)
}

func (s *site) activate(v *visit, r *registry.Ruleset) error {
	active, err1 := s.Registry.ActiveRuleset(v.ctx)
	check, err2 := s.check(v, r.Source)
	trials, err3 := s.trialsOf(v, r.Version, "activate")
	if err := cmp.Or(err1, err2, err3); err != nil {
		return err
	}
	changes, err := differences(active.Source, r.Source)
	if err != nil {
		return err
	}
	f := &form{
		Title: fmt.Sprintf("Activate version %d", r.Version), template: "activate", Submit: "Activate", Back: rulesetPage(r.Version),
		More: object{"Ruleset": r, "Active": active.Version, "Check": check, "Changes": changes, "Trials": trials},
		Fields: []*field{{
			Name: "from", Label: "Start", Type: "datetime-local", Optional: true,
			Hint: "In the time zone " + v.Zone.String() + ". Leave it empty to start now. Baselines and cooldowns carry over.",
		}},
	}
	return v.submit(f, func() error {
		from, _, ok := rest.ParseTime(f.text("from"), v.Zone)
		if f.text("from") != "" && !ok {
			return problem.Field("from", "The start must be a time such as 2026-03-31 06:00.")
		}
		if _, err := s.Admin.Activate(v.ctx, v.User, r.Version, from); err != nil {
			return err
		}
		if from.After(time.Now()) {
			return v.done("/rules", "Version %d becomes active at %s.", r.Version, v.Time(from))
		}
		return v.done("/rules", "Version %d is active.", r.Version)
	})
}

func (s *site) rollBack(v *visit) error {
	previous, err := s.Admin.Previous(v.ctx)
	if err != nil {
		return err
	}
	f := &form{
		Title: fmt.Sprintf("Roll back to version %d?", previous), Submit: "Roll Back", Back: "/rules", Danger: true,
		Intro: "It was in force before the active one, and comes back at once. Activations that are set for later are cancelled.",
	}
	return v.submit(f, func() error {
		activation, err := s.Admin.RollBack(v.ctx, v.User)
		if err != nil {
			return err
		}
		return v.done("/rules", "Version %d is active again.", activation.Version)
	})
}
