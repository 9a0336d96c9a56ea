package service

import (
	"context"
	"errors"
	"time"

	"github.com/rs/zerolog"

	"github.com/transsafe/transsafe/internal/store/registry"
)

const (
	purgeInterval = time.Second
	tidyInterval  = time.Minute
	// An erased person is swept for at once, and then at gaps that double from the first to the last.
	firstSweepGap = 3 * time.Second
	lastSweepGap  = time.Hour
	// settleTime lets a worker that was long away or stuck apply the open erasures to its checkpoints before it
	// closes them.
	settleTime = 10 * time.Minute
)

// every runs a job now and then at an interval, until ctx ends. It reports the first of a run of failures.
func (s *Service) every(ctx context.Context, interval time.Duration, task string, job func(context.Context, time.Time) error) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	failing := false
	for {
		err := job(ctx, time.Now())
		if err != nil && !failing && ctx.Err() == nil {
			s.workerLog.Warn().Err(err).Msgf("cannot %s; will try again", task)
		}
		failing = err != nil
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

// tidy applies retention, and sums up finished days for the statistics.
func (s *Service) tidy(ctx context.Context, now time.Time) error {
	zone, err := s.Registry.Zone(ctx)
	if err == nil {
		err = s.Store.RollUpSettled(ctx, zone, now)
	}
	return errors.Join(err, s.Store.Expire(ctx, now), s.Registry.Tidy(ctx))
}

// purge removes erased people's rows. Rows that were on their way, or that a stale worker writes, can appear
// for as long as Kafka holds the readings, so a job is swept again until then.
func (s *Service) purge(ctx context.Context, now time.Time) (err error) {
	if s.worker.Stalled() != nil {
		s.workingSince = now
	}
	defer func() {
		if err != nil {
			s.workingSince = time.Now()
		}
	}()
	jobs, err := s.Registry.Purges(ctx)
	if err != nil {
		return err
	}
	var due, over []string
	for _, job := range jobs {
		if sweepDue(job, now) {
			due = append(due, job.Pseudonym)
			noted := s.ledger == nil || s.ledger.Holds(job.Pseudonym)
			if noted && now.Sub(job.Requested) > s.logLifetime && now.Sub(s.workingSince) > min(settleTime, s.logLifetime) {
				over = append(over, job.Pseudonym)
			}
		}
	}
	if due == nil {
		return nil
	}
	if err := s.Store.Purge(ctx, due); err != nil {
		return err
	}
	err = s.Registry.MarkSwept(ctx, due, now)
	for _, pseudonym := range over {
		err = errors.Join(err, s.Registry.FinishPurge(ctx, pseudonym))
	}
	return err
}

func sweepDue(job registry.Purge, now time.Time) bool {
	gap := min(max(job.LastSwept.Sub(job.Requested), firstSweepGap), lastSweepGap)
	return job.LastSwept.IsZero() || now.Sub(job.LastSwept) >= gap
}

// systemLog returns a log that also copies the warnings and errors of a part to the system log, where administrators look.
func (s *Service) systemLog(ctx context.Context, part string) zerolog.Logger {
	hook := systemLogHook{part, make(chan registry.Entry, 64)}
	s.background(func() { hook.drain(ctx, s.Registry) })
	return s.log.Hook(hook)
}

// systemLogHook never waits, as the registry may be what the warning is about.
type systemLogHook struct {
	part    string
	entries chan registry.Entry
}

func (h systemLogHook) Run(_ *zerolog.Event, level zerolog.Level, message string) {
	if level < zerolog.WarnLevel {
		return
	}
	entry := registry.Entry{Time: time.Now(), Level: registry.LevelWarn, Message: h.part + ": " + message}
	if level > zerolog.WarnLevel {
		entry.Level = registry.LevelError
	}
	select {
	case h.entries <- entry:
	default:
	}
}

func (h systemLogHook) drain(ctx context.Context, r *registry.Registry) {
	for {
		select {
		case entry := <-h.entries:
			_, _ = r.AddEntry(ctx, entry) // The process's own log has the message too.
		case <-ctx.Done():
			return
		}
	}
}
