package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/transsafe/transsafe/detection"
)

// pastStore is a Store from which a person's past can be scored again. With any other, late readings are refused.
type pastStore interface {
	StateBefore(ctx context.Context, person string, at detection.Time) ([]byte, error)
	EachReading(ctx context.Context, person string, from, to detection.Time, visit func(*detection.Packet) error) error
	EachEnvironmentReading(ctx context.Context, site string, from, to detection.Time, visit func(*detection.Packet) error) error
	EachWindow(ctx context.Context, person string, from, to detection.Time, visit func(*detection.Window) error) error
}

// revisedBatch is the WindowBatch of a pastStore. Of two rows with one identity, the higher revision counts.
type revisedBatch interface {
	WindowBatch
	// AddRevision withdraws a window if w has no state. It stores w's intervention as an offer if offer is set.
	AddRevision(w *detection.Window, revision int64, offer bool)
	AddState(person string, hour, watermark detection.Time, revision int64, state []byte)
}

// plainBatch is the batch of any other store, which is given neither revisions nor states.
type plainBatch struct{ WindowBatch }

func (b plainBatch) AddRevision(w *detection.Window, _ int64, _ bool)             { b.Add(w) }
func (plainBatch) AddState(string, detection.Time, detection.Time, int64, []byte) {}

func (w *Worker) newWindows() revisedBatch {
	batch := w.config.Store.NewWindows()
	if revised, ok := batch.(revisedBatch); ok {
		return revised
	}
	return plainBatch{batch}
}

// rescoring scores one person's past again. It goes up to cut in the background, from the stored readings, and then
// catches up with the live person in the detector's goroutine.
type rescoring struct {
	pseudonym string
	revision  int64
	// The windows that end after from are replaced. cut is the live watermark at the start, and latest the newest sample.
	from, cut, latest detection.Time

	// These belong to the background, until it hands the rescoring back.
	engine    *detection.Engine
	successor *detection.Person
	saveAt    detection.Time
	batch     revisedBatch
	// stored has the windows that were not replaced yet, and rest the stored packets from cut on.
	stored []pastWindow
	rest   []detection.Packet
	took   time.Duration
	err    error

	// These belong to the detector. again is the earliest late reading since the start.
	partition     *partition
	person        *person
	again         detection.Time
	overheard     []detection.Packet
	overheardSize int
	offered       []pastWindow
}

type pastWindow struct {
	end   detection.Time
	offer detection.Intervention
}

var errNoState = errors.New("no state was saved")

// scorePast adds the windows up to about cut to the batch. It calls flush after each packet.
func (r *rescoring) scorePast(ctx context.Context, store pastStore, flush func() error) error {
	state, err := store.StateBefore(ctx, r.pseudonym, r.from)
	if err != nil || state == nil {
		return cmp.Or(err, errNoState)
	}
	if r.successor, err = r.engine.RestorePerson(state); err != nil {
		return fmt.Errorf("%w that can be read: %w", errNoState, err)
	}
	start := max(r.successor.Watermark(), 0)
	r.from, r.saveAt = max(r.from, start), hourOf(r.pseudonym, start)+detection.Hour
	if err := store.EachWindow(ctx, r.pseudonym, r.from+1, r.latest, func(w *detection.Window) error {
		r.stored = append(r.stored, pastWindow{w.End, w.Intervention})
		return nil
	}); err != nil {
		return err
	}
	environment, emit := environmentLoader{store, r.engine, map[string]detection.Time{}}, r.replace
	return store.EachReading(ctx, r.pseudonym, start-2*detection.MaxSpan, r.latest, func(p *detection.Packet) error {
		switch {
		case p.Time >= r.cut:
			r.rest = appendPacket(r.rest, p)
		case p.Time >= start || p.Last() >= start:
			r.add(r.engine, p, emit)
		}
		// After the packet, because it may close windows from before a long break.
		return cmp.Or(environment.reach(ctx, p), flush())
	})
}

func (r *rescoring) add(engine *detection.Engine, p *detection.Packet, emit func(*detection.Window)) {
	if p.Time >= r.saveAt {
		hour := hourOf(r.pseudonym, p.Time)
		r.batch.AddState(r.pseudonym, hour, r.successor.Watermark(), r.revision, engine.AppendPerson(nil, r.successor))
		r.saveAt = hour + detection.Hour
	}
	engine.Add(r.successor, p, emit)
}

// replace writes a window with the offer that was really made, and withdraws those before it that no longer exist.
func (r *rescoring) replace(w *detection.Window) {
	if w.End <= r.from {
		return
	}
	w.Intervention = detection.Intervention{}
	for ; len(r.stored) > 0 && r.stored[0].end <= w.End; r.stored = r.stored[1:] {
		if old := r.stored[0]; old.end < w.End {
			r.batch.AddRevision(&detection.Window{Person: w.Person, Start: old.end, End: old.end}, r.revision, false)
		} else {
			w.Intervention = old.offer
		}
	}
	r.batch.AddRevision(w, r.revision, false)
}

// succeed makes the rescored state the live one, and adds the windows since cut to a batch.
func (r *rescoring) succeed(batch revisedBatch) {
	p, engine, emit := r.person, r.partition.engine, r.replace
	r.batch, r.stored = batch, append(r.stored, r.offered...)
	slices.SortStableFunc(r.stored, func(a, b pastWindow) int { return cmp.Compare(a.end, b.end) })
	r.stored = slices.CompactFunc(r.stored, func(a, b pastWindow) bool { return a.end == b.end })
	packets := append(r.rest, r.overheard...)
	slices.SortStableFunc(packets, func(a, b detection.Packet) int { return cmp.Compare(a.Time, b.Time) })
	engine.Succeed(p.Person, r.successor, func() {
		for i := range packets {
			r.add(engine, &packets[i], emit)
		}
	}, emit)
	p.Person, p.revision = r.successor, r.revision
}

// environmentLoader gives an engine the stored values of each site that a person passes, a little ahead of them.
type environmentLoader struct {
	store  pastStore
	engine *detection.Engine
	until  map[string]detection.Time
}

func (l environmentLoader) reach(ctx context.Context, p *detection.Packet) error {
	// A window takes values from up to half an hour before its end, and an engine holds two hours.
	const before, margin, ahead = 30 * detection.Minute, 5 * detection.Minute, detection.Hour
	until := l.until[p.Site]
	if p.Time+margin < until {
		return nil
	}
	l.until[p.Site] = p.Time + ahead
	return l.store.EachEnvironmentReading(ctx, p.Site, max(until+1, p.Time-before), p.Time+ahead, func(value *detection.Packet) error {
		l.engine.AddEnvironment(value)
		return nil
	})
}
