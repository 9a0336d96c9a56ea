package study

import (
	"context"
	"math"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/offline/recording"
)

// ExcerptLength is that of the stretch of a waveform that a report shows.
const ExcerptLength = 15 * detection.Second

// BeatSources lists the signals of a recording that give beats, in the order in which windows prefer them.
func BeatSources(rec *recording.Recording) (sources []recording.Signal) {
	for _, typ := range []string{detection.TypeRR, detection.TypeECG, detection.TypePPG} {
		for _, s := range rec.Signals {
			if s.Type == typ {
				sources = append(sources, s)
			}
		}
	}
	return sources
}

// Beats gives the beats of one of a recording's signals, in order.
func Beats(ctx context.Context, rec *recording.Recording, source recording.Signal, emit func(detection.Beat)) error {
	lister := detection.NewBeatLister(emit)
	err := rec.Each(func(p *detection.Packet) error {
		if p.Device == source.Device && (p.Type == source.Type || p.Type == detection.TypeAcc && source.Type == detection.TypePPG) {
			lister.Add(p)
		}
		return ctx.Err()
	})
	if err == nil {
		lister.Close()
	}
	return err
}

// Excerpt is a stretch of a waveform with its beats. Its times count from the recording's first sample.
type Excerpt struct {
	recording.Signal
	Start  detection.Time
	Times  []detection.Time
	Values []float32
	Beats  []detection.Beat
	// Count and Good count the beats of the whole recording.
	Count, Good int
}

// AddExcerpts gives the trace a stretch from the middle of each waveform that is among the kinds.
func (t *Trace) AddExcerpts(ctx context.Context, rec *recording.Recording, kinds detection.Kinds) error {
	for _, source := range BeatSources(rec) {
		if !kinds.Find(source.Type).Waveform() {
			continue
		}
		e := Excerpt{Signal: source}
		if err := rec.Each(func(p *detection.Packet) error {
			if p.Device == source.Device && p.Type == source.Type {
				e.add(p, rec.First, t.Length/2-ExcerptLength)
			}
			return ctx.Err()
		}); err != nil {
			return err
		}
		if err := Beats(ctx, rec, source, func(b detection.Beat) {
			if b.Time -= rec.First; b.Time >= e.Start && b.Time < e.Start+ExcerptLength {
				e.Beats = append(e.Beats, b)
			}
			if e.Count++; b.Good {
				e.Good++
			}
		}); err != nil {
			return err
		}
		t.Excerpts = append(t.Excerpts, e)
	}
	return nil
}

// add moves the excerpt on through the waveform until it starts at or after from, or the waveform ends.
func (e *Excerpt) add(p *detection.Packet, first, from detection.Time) {
	for i, value := range p.Values {
		at := p.SampleTime(i) - first
		if len(e.Times) == 0 || at >= e.Start+ExcerptLength && e.Start < from {
			e.Start, e.Times, e.Values = at-at%detection.Second, e.Times[:0], e.Values[:0]
		}
		if at < e.Start+ExcerptLength && !math.IsNaN(float64(value)) {
			e.Times, e.Values = append(e.Times, at), append(e.Values, value)
		}
	}
}
