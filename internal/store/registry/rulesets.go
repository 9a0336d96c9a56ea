package registry

import (
	"context"
	"time"
)

// Ruleset is one version of the rules. It never changes.
type Ruleset struct {
	Version int64
	Name    string
	// Author outlives the author's account, and AuthorID is then 0.
	Author   string
	AuthorID int64
	Note     string
	Created  time.Time
	Source   []byte
	// BuiltIn marks the default rules of a release, as the service itself stored them.
	BuiltIn bool
}

func (s *Ruleset) columns() []any {
	return []any{&s.Version, &s.Name, &s.Author, &s.AuthorID, &s.Note, &s.Created, &s.BuiltIn}
}

// Rulesets lists all versions, newest first, without their sources.
func (r *Registry) Rulesets(ctx context.Context) ([]Ruleset, error) {
	return Select(ctx, r, (*Ruleset).columns, query("rulesets"))
}

// Ruleset gives one version with its source.
func (r *Registry) Ruleset(ctx context.Context, version int64) (*Ruleset, error) {
	return Get(ctx, r, "ruleset", func(s *Ruleset) []any { return append(s.columns(), &s.Source) }, query("ruleset"), version)
}

// AddRuleset stores s as the next version. The caller has checked its source.
func (r *Registry) AddRuleset(ctx context.Context, s Ruleset) (*Ruleset, error) {
	if err := CheckText("note", s.Note, MaxDescription); err != nil {
		return nil, err
	}
	return Updated(ctx, r, func(ctx context.Context) (*Ruleset, error) {
		version, err := r.NextID(ctx, "rulesets")
		if err != nil {
			return nil, err
		}
		err = r.Exec(ctx, query("insertRuleset"), version, s.Name, s.Source, s.Author, reference(s.AuthorID), s.Note, r.now(), s.BuiltIn)
		if err != nil {
			return nil, err
		}
		return r.Ruleset(ctx, version)
	})
}

// Activation puts a version into force. A window uses the highest epoch whose From is not after the window's end.
type Activation struct {
	Epoch, Version int64
	// From is zero for each person's next window.
	From time.Time
	// Zone is the installation's time zone, which rules can read the time of day in.
	Zone    string
	Author  string
	Created time.Time

	eventID int64
}

func (a *Activation) columns() []any {
	return []any{&a.Epoch, &a.eventID, &a.Version, &a.From, &a.Zone, &a.Author, &a.Created}
}

// Activations lists all activations, newest first.
func (r *Registry) Activations(ctx context.Context) ([]Activation, error) {
	return Select(ctx, r, (*Activation).columns, query("activations"))
}

// CurrentActivations gives the activation in force, followed by those that are set for later.
func (r *Registry) CurrentActivations(ctx context.Context) ([]Activation, error) {
	return Select(ctx, r, (*Activation).columns, query("activationsSince"), r.now())
}

// ActiveVersion gives the version in force.
func (r *Registry) ActiveVersion(ctx context.Context) (int64, error) {
	activation, err := Get(ctx, r, "active ruleset", (*Activation).columns, query("activationAt"), r.now())
	if err != nil {
		return 0, err
	}
	return activation.Version, nil
}

// ActiveRuleset gives the version in force with its source.
func (r *Registry) ActiveRuleset(ctx context.Context) (*Ruleset, error) {
	version, err := r.ActiveVersion(ctx)
	if err != nil {
		return nil, err
	}
	return r.Ruleset(ctx, version)
}

// Activate puts a version into force under a new epoch, and queues that for the detector.
func (r *Registry) Activate(ctx context.Context, version int64, from time.Time, author string) (*Activation, error) {
	return Updated(ctx, r, func(ctx context.Context) (*Activation, error) {
		if _, err := r.Ruleset(ctx, version); err != nil {
			return nil, err
		}
		installation, err := r.Installation(ctx)
		if err != nil {
			return nil, err
		}
		a := &Activation{Version: version, From: from, Zone: installation.TimeZone, Author: author, Created: r.now()}
		if a.Epoch, err = r.NextID(ctx, "activations"); err != nil {
			return nil, err
		}
		if a.eventID, err = r.queue(ctx, "insertEvent", EventActivation, "", a.Epoch); err != nil {
			return nil, err
		}
		return a, r.Exec(ctx, query("insertActivation"), a.Epoch, a.eventID, version, from, a.Zone, author, a.Created, from.After(a.Created))
	})
}
