// Package study owns the researcher's work on recordings: scoring one, measuring a ruleset on a set of them with
// or without labels, and fitting its parameters. It uses the service's own engine for every decision.
package study

import (
	"context"
	"fmt"
	"io/fs"
	"maps"
	"slices"

	"github.com/transsafe/transsafe/internal/offline/recording"
)

// Study is a set of recordings. Either all of them have labels, or none.
type Study struct {
	Name    string
	Samples []Sample
	// Folder holds the samples under their names, if the study was loaded from one.
	Folder fs.FS
	// Group is empty unless Keep has left people out.
	Group Group
	// Notes say which files and rows were passed over.
	Notes []string
}

// Sample is one person's recording with what is known about it.
type Sample struct {
	Name, Person string
	// Spans are in the order of their starts, and those with different labels do not overlap.
	Spans []Span
	// Events are in the order of their starts.
	Events []Event
	// Open reads the recording.
	Open func(context.Context, recording.Options) (*recording.Recording, error)
}

// Labelled tells whether the recordings have labels.
func (s *Study) Labelled() bool {
	return slices.ContainsFunc(s.Samples, func(one Sample) bool { return len(one.Spans) > 0 })
}

// Group is a part of a study's people.
type Group string

// The groups. HeldOut is the 3rd, 6th, 9th… person in the byte order of their names, and Fitting is the others.
const (
	Everyone Group = "all"
	Fitting  Group = "fitting"
	HeldOut  Group = "held-out"
)

// Keep returns the study with only the people of a group. It fails if that leaves nobody.
func (s *Study) Keep(group Group) (*Study, error) {
	if group == Everyone {
		return s, nil
	}
	spellings := map[string]string{}
	for _, one := range s.Samples {
		if key := personKey(one.Person); spellings[key] == "" || one.Person < spellings[key] {
			spellings[key] = one.Person
		}
	}
	groups := map[string]Group{}
	for i, name := range slices.Sorted(maps.Values(spellings)) {
		groups[personKey(name)] = [...]Group{Fitting, Fitting, HeldOut}[i%3]
	}
	kept := *s
	kept.Group = group
	kept.Samples = slices.DeleteFunc(slices.Clone(s.Samples), func(one Sample) bool { return groups[personKey(one.Person)] != group })
	if len(kept.Samples) == 0 {
		return nil, fmt.Errorf("%s: nobody is in the group %s, since every third person is held out and there are only %d", s.Name, group, len(groups))
	}
	return &kept, nil
}
