package stream

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/transsafe/transsafe/detection"
)

const (
	// A person is scored again once their late readings have paused for lateQuiet, or have gone on for lateWait.
	lateQuiet = 2 * time.Second
	lateWait  = 30 * time.Second
	// Each round makes the archive store what it has, so rounds that are not full keep roundGap apart.
	roundPeople = 32
	roundGap    = 5 * time.Second
	// reachBack covers the windows that were still open when a gateway went offline. They closed on its return, when
	// the environment of their time may have left the memory.
	reachBack = 2 * detection.Minute
	// longestBackoff is the wait after a rescoring has failed many times.
	longestBackoff = 10 * time.Minute
)

// rescorer scores the past of the people who have late readings, during one generation. Its methods are for the
// detector's goroutine, which never waits for it: the work is done in one other, a round of people at a time.
type rescorer struct {
	*detector
	// behind says that the detector has had a backlog of its own since the last look. That comes first.
	behind bool
	// running counts the round's rescorings that have not come back through done.
	running   int
	done      chan *rescoring
	nextRound time.Time
	rounds    sync.WaitGroup
	cancel    context.CancelFunc
}

func newRescorer(d *detector) *rescorer {
	return &rescorer{detector: d, done: make(chan *rescoring, roundPeople), cancel: func() {}}
}

// stop gives up the round. Its people stay marked.
func (r *rescorer) stop() {
	r.cancel()
	r.rounds.Wait()
	for _, p := range r.partitions {
		for _, person := range p.overdue {
			person.late.running = nil
		}
	}
}

func (r *rescorer) wanted() bool {
	for _, p := range r.partitions {
		if len(p.overdue) > 0 {
			return true
		}
	}
	return r.running > 0
}

// due returns the people whose turn it is, those who have waited longest first.
func (r *rescorer) due(now time.Time) (due []*person) {
	waiting := 0
	for _, p := range r.partitions {
		waiting += len(p.overdue)
		for _, person := range p.overdue {
			l := person.late
			if l.first.IsZero() {
				l.first = now
			}
			if l.packets > 0 {
				r.metrics.late.Add(float64(l.packets))
				l.last, l.packets = now, 0
			}
			_, erased := r.output.erased[person.Pseudonym()]
			if !erased && now.After(l.notBefore) && (now.Sub(l.last) >= lateQuiet || now.Sub(l.first) >= lateWait) {
				due = append(due, person)
			}
		}
	}
	r.metrics.overdue.Set(float64(waiting))
	slices.SortFunc(due, func(a, b *person) int { return a.late.first.Compare(b.late.first) })
	return due
}

// start begins a round if one is due, and the store has the offers that a rescoring must keep.
func (r *rescorer) start(ctx context.Context) {
	now, behind := time.Now(), r.behind || !r.output.stored()
	due := r.due(now)
	if r.behind = false; behind || r.running > 0 || len(due) == 0 || (now.Before(r.nextRound) && len(due) < roundPeople) {
		return
	}
	round := make([]*rescoring, min(len(due), roundPeople))
	for i := range round {
		person := due[i]
		p := r.partitions[partitionOf(person.Pseudonym(), r.partitionCount)]
		round[i] = &rescoring{
			// Whoever starts later finds more readings in the store, so the time ranks the results of all workers.
			pseudonym: person.Pseudonym(), revision: max(int64(detection.TimeOf(now)), person.revision+1),
			from: max(person.late.from-reachBack, person.origin), cut: person.Watermark(), latest: person.Latest(),
			engine: p.engine.Fork(person.Person), partition: p, person: person, again: onTime,
		}
		person.late.running = round[i]
	}
	r.cancel()
	ctx, r.cancel = context.WithCancel(ctx)
	r.running, r.nextRound = len(round), now.Add(roundGap)
	r.rounds.Go(func() { r.scoreRound(ctx, round, r.done) })
}

var errErased = errors.New("somebody was erased meanwhile")

// scoreRound hands each rescoring back once its windows are stored, or it has failed.
func (w *Worker) scoreRound(ctx context.Context, round []*rescoring, done chan<- *rescoring) {
	archiving, cancel := context.WithTimeout(ctx, attemptTimeout)
	err := w.config.Client.Archive(archiving)
	cancel()
	// The batch holds rows of round[handed:scored].
	batch, handed, scored := w.newWindows(), 0, 0
	for err == nil && scored < len(round) {
		r, began := round[scored], time.Now()
		r.batch = batch
		r.err = r.scorePast(ctx, w.config.Store.(pastStore), func() error {
			if batch.Len() < outputRows {
				return nil
			}
			if err = w.storeRescored(ctx, batch, round[handed:scored+1]); err != nil {
				return err
			}
			for ; handed < scored; handed++ {
				done <- round[handed]
			}
			return nil
		})
		r.took = time.Since(began)
		scored++
	}
	if err == nil {
		err = w.storeRescored(ctx, batch, round[handed:])
	}
	for _, r := range round[handed:] {
		r.err = errors.Join(r.err, err)
		done <- r
	}
}

// storeRescored stores nothing if one of the batch's people was erased. The others are then scored in a later round.
func (w *Worker) storeRescored(ctx context.Context, batch revisedBatch, of []*rescoring) error {
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	erased, err := w.erasedPeople(ctx)
	if err != nil {
		return err
	}
	for _, r := range of {
		if _, gone := erased[r.pseudonym]; gone {
			return errErased
		}
	}
	return batch.Flush(ctx)
}

// adopt takes back the rescorings that are done.
func (r *rescorer) adopt() {
	for len(r.done) > 0 {
		done := <-r.done
		r.running--
		if done.partition.people[done.pseudonym] == done.person {
			r.finish(done)
		}
	}
}

func (r *rescorer) finish(done *rescoring) {
	p, l, now := done.person, done.person.late, time.Now()
	l.running = nil
	switch {
	case errors.Is(done.err, errNoState):
		r.config.Log.Error().Err(done.err).Msg("a wearer's late readings are stored, but cannot be scored")
	case done.err != nil || done.overheardSize > maxOverheard:
		if l.failures++; l.failures == 3 && done.err != nil {
			r.config.Log.Warn().Err(done.err).Msg("cannot score late readings; still trying")
		}
		l.notBefore = now.Add(min(time.Second<<min(l.failures, 10), longestBackoff))
		return
	default:
		f := r.output.filling
		before := f.windows.Len()
		done.succeed(f.windows)
		f.changed[done.pseudonym] = struct{}{}
		f.others += 1 + f.windows.Len() - before
		r.metrics.rescored.Inc()
	}
	if done.again != onTime {
		// A wearable whose readings are always weeks late must leave time for the others.
		*l = lateness{from: done.again, packets: l.packets, last: l.last, notBefore: now.Add(2 * done.took)}
		return
	}
	p.late = nil
	done.partition.overdue = slices.DeleteFunc(done.partition.overdue, func(other *person) bool { return other == p })
}
