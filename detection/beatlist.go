package detection

import "slices"

// Beat is one heartbeat.
type Beat struct {
	// Device and Source are those of its signal, whose type is rr, ecg or ppg.
	Device, Source string
	// Time is that of an ECG's QRS complex, or of a PPG's steepest rise.
	Time Time
	// RR is the time since the beat before, in ms, or 0 after a gap in the signal.
	RR float32
	// Good is false for a beat of a waveform that windows do not use, and for a device's interval that is an artefact.
	Good bool
}

// BeatLister gives the beats that an Engine would find in one person's packets, which must come in the order of their
// times. Each signal's beats come in order, some seconds after their samples.
type BeatLister struct {
	emit    func(Beat)
	signals []*signal
	folded  Time
	scratch Engine
}

// NewBeatLister returns a lister that calls emit for each beat.
func NewBeatLister(emit func(Beat)) *BeatLister { return &BeatLister{emit: emit, folded: never} }

// Add takes a packet. Only beats, waveforms and acceleration matter.
func (l *BeatLister) Add(p *Packet) {
	last := p.lastAccepted()
	if p.Type != TypeRR && p.Type != TypeAcc && !isWaveform(p.Type) || last < p.Time || last-p.Time > 2*MaxSpan {
		return
	}
	l.advance(floor(p.Time, longestPane))
	at := slices.IndexFunc(l.signals, func(s *signal) bool { return s.typ == p.Type && s.device == p.Device })
	if at < 0 {
		if len(l.signals) == maxSignals {
			return
		}
		s := newSignal(p.Device, p.Type, isWaveform(p.Type))
		at, _ = slices.BinarySearchFunc(l.signals, s.form, func(s *signal, f form) int { return int(s.form) - int(f) })
		l.signals = slices.Insert(l.signals, at, s)
		linkWrists(l.signals)
	}
	l.signals[at].add(p, last, l.folded, 0)
}

// Close gives the last beats.
func (l *BeatLister) Close() {
	l.advance(-never / 2)
	for _, s := range l.signals {
		if s.wave != nil {
			s.wave.stop()
		}
		l.collect(s, 0)
	}
}

// advance folds the panes that end by limit and hold samples.
func (l *BeatLister) advance(limit Time) {
	for l.folded < limit {
		next := limit - 1
		for _, s := range l.signals {
			next = min(next, s.firstWaiting())
		}
		l.folded = min(floor(max(next, l.folded), longestPane)+longestPane, limit)
		for _, s := range l.signals {
			if s.wave != nil {
				s.wave.fold(l.folded, false)
			} else if s.fold(l.signals, l.folded); s.motion != nil {
				s.motion.trim(l.folded)
			}
			l.collect(s, usualBeats)
		}
	}
}

// collect emits a waveform's settled beats, or a device's own once there are more than enough to judge them by.
func (l *BeatLister) collect(s *signal, enough int) {
	switch {
	case s.wave != nil:
		for _, b := range s.wave.beats {
			l.emit(Beat{s.device, s.typ, b.at, b.length, b.good})
		}
		s.wave.beats = s.wave.beats[:0]
		if s.wave.pulse != nil {
			s.wave.pulse.sure = nil
		}
	case s.heart != nil && len(s.heart.beats) > enough:
		beats := s.heart.beats
		bad := l.scratch.artefacts(beats)
		// The last beats wait for those after them, and a good one starts the next batch.
		n := len(beats) - min(enough, neighbours)
		for n < len(beats) && n > 1 && (bad[n] || bad[n-1]) && len(beats)-n < enough/2 {
			n--
		}
		for i, b := range beats[:n] {
			l.emit(Beat{s.device, s.typ, b.at, b.length, !bad[i]})
		}
		s.heart.beats = dropFirst(beats, n)
	}
}
