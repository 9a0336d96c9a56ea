package registry

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/transsafe/transsafe/detection"
)

// EventKind says which fields of an Event are set. The numbers are stored.
type EventKind int

// The kinds of event.
const (
	// EventPreferences has Pseudonym, Preferences and Alerts.
	EventPreferences EventKind = iota + 1
	// EventErasure has Pseudonym.
	EventErasure
	// EventActivation has Epoch, Version, From, Source and Zone.
	EventActivation
)

// Event is a change that the detector must learn of. It is written in the transaction that makes the change.
type Event struct {
	// ID rises in commit order, and is never reused.
	ID          int64
	Kind        EventKind
	Pseudonym   string
	Preferences detection.Preferences
	Alerts      detection.Alerts

	Epoch, Version int64
	// From is zero for each person's next window.
	From   time.Time
	Source []byte
	Zone   string
}

func (e *Event) columns() []any {
	return []any{&e.ID, &e.Kind, &e.Pseudonym, (*choices)(&e.Preferences), JSON(&e.Alerts), &e.Epoch}
}

// queue runs a statement that takes a new event's id, its kind and then the fields.
func (r *Registry) queue(ctx context.Context, statement string, kind EventKind, fields ...any) (int64, error) {
	id, err := r.NextID(ctx, "outbox")
	if err != nil {
		return 0, err
	}
	return id, r.reroute(ctx, statement, append([]any{id, int64(kind)}, fields...)...)
}

// Outbox gives up to limit events that are not sent yet, oldest first.
func (r *Registry) Outbox(ctx context.Context, limit int) ([]Event, error) {
	events, err := Select(ctx, r, (*Event).columns, query("outbox"), limit)
	if err != nil {
		return nil, err
	}
	for i, e := range events {
		if e.Kind != EventActivation {
			continue
		}
		activation, err := Get(ctx, r, "activation", (*Activation).columns, query("activation"), e.Epoch)
		if err != nil {
			return nil, err
		}
		if events[i], err = r.activationEvent(ctx, activation); err != nil {
			return nil, err
		}
	}
	return events, nil
}

func (r *Registry) activationEvent(ctx context.Context, a *Activation) (Event, error) {
	ruleset, err := r.Ruleset(ctx, a.Version)
	if err != nil {
		return Event{}, err
	}
	return Event{
		ID: a.eventID, Kind: EventActivation, Epoch: a.Epoch, Version: a.Version, From: a.From, Source: ruleset.Source, Zone: a.Zone,
	}, nil
}

// MarkSent deletes events from the outbox.
func (r *Registry) MarkSent(ctx context.Context, ids []int64) error {
	return r.execEach(ctx, query("deleteEvent"), len(ids), func(i int) []any { return []any{ids[i]} })
}

// Settings gives a detector that lost its state the events that still count, under the ids that they had: the
// activation in force, those set for later, and the preferences of everyone who has changed theirs.
func (r *Registry) Settings(ctx context.Context) ([]Event, error) {
	var events []Event
	err := r.View(ctx, func(ctx context.Context) (err error) {
		if events, err = Select(ctx, r, (*Event).columns, query("preferenceEvents")); err != nil {
			return err
		}
		activations, err := r.CurrentActivations(ctx)
		if err != nil {
			return err
		}
		for _, a := range activations {
			event, err := r.activationEvent(ctx, &a)
			if err != nil {
				return err
			}
			events = append(events, event)
		}
		return nil
	})
	slices.SortFunc(events, func(a, b Event) int { return cmp.Compare(a.ID, b.ID) })
	return events, err
}
