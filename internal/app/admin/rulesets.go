package admin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

// maxLead is how far ahead an activation can be set.
const maxLead = 31 * 24 * time.Hour

// Check is the verdict on a rule file.
type Check struct {
	// Name is the ruleset's own.
	Name string
	// Errors keep the file from being stored, and failed Tests from being activated.
	Errors rules.Errors
	Tests  []detection.TestResult
	// Warnings prevent neither.
	Warnings rules.Errors

	// text is the file as UTF-8, however it was encoded.
	text []byte
}

// CheckRules parses a rule file and runs its tests.
func CheckRules(source []byte) *Check {
	ruleset, err := rules.Parse(source)
	if err == nil {
		return &Check{Name: ruleset.Name, Tests: detection.RunTests(ruleset), Warnings: ruleset.Warnings, text: ruleset.Source()}
	}
	list, ok := errors.AsType[rules.Errors](err)
	if !ok {
		list = rules.Errors{{Line: 1, Column: 1, Message: err.Error()}}
	}
	return &Check{Errors: list}
}

func (c *Check) parseProblem() error {
	if len(c.Errors) == 0 {
		return nil
	}
	first := c.Errors[0]
	return problem.Field("source", "The rules have errors, %d in all. Line %d, column %d: %s", len(c.Errors), first.Line, first.Column, first.Message)
}

// Problem says why the rules cannot be activated, or gives nil.
func (c *Check) Problem() error {
	for _, test := range c.Tests {
		if test.Failure != "" {
			return problem.New(problem.Conflict, "The rules fail their own test %q in line %d: %s", test.Name, test.Line, test.Failure)
		}
	}
	return c.parseProblem()
}

// AddRuleset stores a rule file as a new version, which is a draft until it is activated. If the file has errors, the
// check comes with the refusal.
func (s *Service) AddRuleset(ctx context.Context, by *registry.User, source []byte, note string) (*registry.Ruleset, *Check, error) {
	if err := needStaff(by); err != nil {
		return nil, nil, err
	}
	check := CheckRules(source)
	if err := check.parseProblem(); err != nil {
		return nil, check, err
	}
	var added *registry.Ruleset
	err := s.Audited(ctx, by, func(ctx context.Context) (_ Change, err error) {
		limit := registry.Limit{Key: fmt.Sprint("rulesets ", by.ID), Burst: 200, Every: time.Minute}
		if err := s.Registry.Take(ctx, limit); err != nil {
			return Change{}, err
		}
		added, err = s.Registry.AddRuleset(ctx, registry.Ruleset{Name: check.Name, Source: check.text, Author: by.Name, AuthorID: by.ID, Note: note})
		if err != nil {
			return Change{}, err
		}
		return did("added version %d of the rules", added.Version), nil
	})
	return added, check, err
}

// Activate puts a version into force, if it passes its own tests: for windows that end at from or later or, if from is
// zero, from each person's next window.
func (s *Service) Activate(ctx context.Context, by *registry.User, version int64, from time.Time) (*registry.Activation, error) {
	return s.activate(ctx, by, version, from, "activated")
}

func (s *Service) activate(ctx context.Context, by *registry.User, version int64, from time.Time, verb string) (*registry.Activation, error) {
	if err := needAdmin(by); err != nil {
		return nil, err
	}
	if time.Until(from) > maxLead {
		return nil, problem.Field("from", "An activation can be set 31 days ahead at most.")
	}
	ruleset, err := s.Registry.Ruleset(ctx, version)
	if err != nil {
		return nil, err
	}
	if err := CheckRules(ruleset.Source).Problem(); err != nil {
		return nil, err
	}
	return administer(ctx, s, by, func(ctx context.Context) (*registry.Activation, Change, error) {
		change := did("%s version %d of the rules", verb, version)
		if !from.IsZero() {
			change.Text += " from " + from.UTC().Format(time.RFC3339)
		}
		activation, err := s.Registry.Activate(ctx, version, from, by.Name)
		return activation, change, err
	})
}

// RollBack activates the Previous version. Like any activation, it cancels those that are set for later.
func (s *Service) RollBack(ctx context.Context, by *registry.User) (*registry.Activation, error) {
	version, err := s.Previous(ctx)
	if err := cmp.Or(needAdmin(by), err); err != nil {
		return nil, err
	}
	return s.activate(ctx, by, version, time.Time{}, "rolled back to")
}

// Previous gives the version that was in force before the current one.
func (s *Service) Previous(ctx context.Context) (version int64, err error) {
	activations, err := s.Registry.Activations(ctx)
	if err != nil {
		return 0, err
	}
	// Going back in time, an activation was in force only if it started before the next one in force did.
	var current int64
	until := time.Now()
	for _, a := range activations {
		if a.From.After(until) {
			continue
		}
		if current = cmp.Or(current, a.Version); a.Version != current {
			return a.Version, nil
		}
		if until = a.Created; a.From.After(until) {
			until = a.From
		}
	}
	return 0, problem.New(problem.Conflict, "No other version has been in force.")
}

// Drafts returns the versions that staff have saved since the newest one that was ever activated, newest first.
func (s *Service) Drafts(ctx context.Context, by *registry.User) ([]registry.Ruleset, error) {
	versions, err1 := s.Registry.Rulesets(ctx)
	activations, err2 := s.Registry.Activations(ctx)
	if err := cmp.Or(needAdmin(by), err1, err2); err != nil {
		return nil, err
	}
	var newest int64
	for _, a := range activations {
		newest = max(newest, a.Version)
	}
	return slices.DeleteFunc(versions, func(r registry.Ruleset) bool { return r.BuiltIn || r.Version <= newest }), nil
}
