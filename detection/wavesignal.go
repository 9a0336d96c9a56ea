package detection

import (
	"slices"

	"github.com/transsafe/transsafe/internal/base/feature"
)

const (
	// A PPG gives a window its beats if they cover leastPPGBeats of it, and else the pulse of a moving wrist if that
	// covers leastPPGPulse.
	leastPPGBeats, leastPPGPulse = 0.25, 0.5
	// ownPulseLasts is how long after a device's own pulse its PPG is passed over.
	ownPulseLasts = Minute
)

func isWaveform(typ string) bool { return typ == TypeECG || typ == TypePPG }

// asWave reports whether beats are to be found in a packet. They are not if its rules declare its type, or later
// ones whose first window may need it.
func (e *Engine) asWave(p *Packet) bool {
	if !isWaveform(p.Type) {
		return false
	}
	present := e.planAt(p.Time)
	return !slices.ContainsFunc(e.plans, func(q *plan) bool {
		return (q == present || q.Epoch > present.Epoch && q.From-q.window-MaxSpan <= p.Time) && declares(q.Rules.Types, p.Type)
	})
}

// gives returns the type that the signal stands for in a window.
func (s *signal) gives() string {
	if s.wave != nil {
		return TypeRR
	}
	return s.typ
}

// linkWrists has each device's acceleration kept for its PPG.
func linkWrists(signals []*signal) {
	for _, light := range signals {
		for _, s := range signals {
			if light.form == formPPG && s.motion != nil && s.device == light.device {
				s.motion.wrist = light.wave.pulse
			}
		}
	}
}

// hasOwnPulse reports whether a PPG's device gives a pulse that is not stuck. Its maker knows the sensor better, and has
// its other channels.
func (s *signal) hasOwnPulse(signals []*signal, end Time) bool {
	for _, own := range signals {
		if own.form == formPulse && own.device == s.device {
			return own.cadence.second >= end-ownPulseLasts && own.stuck.until < end-ownPulseLasts
		}
	}
	return false
}

// foldWave is fold for a waveform. The signals before it have been folded.
func (s *signal) foldWave(signals []*signal, end Time) (place uint8, ok bool) {
	w, h := s.wave, s.heart
	idle := s.form == formPPG && s.hasOwnPulse(signals, end)
	place, ok = w.fold(end, idle)
	for _, b := range w.beats {
		if n := len(h.beats); n > 0 {
			b.at = max(b.at, h.beats[n-1].at)
		}
		if b.whole {
			h.beats = append(grown(h.beats, 1, usualBeats), beat{b.at, b.length, b.adjacent})
		}
	}
	w.beats = w.beats[:0]
	if w.pulse != nil && len(w.pulse.sure) > 0 {
		s.panes = append(s.panes, foldPane(w.pulse.sure, end, &s.cadence))
		w.pulse.sure = w.pulse.sure[:0]
	}
	if idle {
		h.beats, h.segments, s.panes = nil, nil, nil
	}
	return place, ok
}

// sparse reports whether a signal is a PPG whose beats are so few that they may be chance.
func (w *view) sparse(s *signal) bool {
	return s.form == formPPG && w.covered(s) < leastPPGBeats*float64((w.end-w.start)/Second)
}

// measureMovingPulse fills in the pulse of a moving wrist, unless there is one that covers about as much.
func (w *view) measureMovingPulse(f []float64) {
	for i, s := range w.person.signals {
		if s.form != formPPG || w.ignored&(1<<i) != 0 {
			continue
		}
		sum := s.summarize(w.start, w.end)
		coverage := min(1, sum.count*float64(pulseStep)/float64(w.end-w.start))
		if coverage >= leastPPGPulse && !(coverage-sourceMargin < f[feature.HRCoverage]) {
			f[feature.HR], f[feature.HRSlope], f[feature.HRCoverage] = sum.mean(), sum.slope(), coverage
		}
	}
}
