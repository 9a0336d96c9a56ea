package detection

import (
	"cmp"
	"slices"
)

// maxWaiting bounds the samples of one signal that wait for the watermark: 500 a second for the longest wait.
const maxWaiting = 1 << 16

// form is the way in which a signal is folded.
type form uint8

const (
	formBeats form = iota
	formPulse
	formSkin
	formTemperature
	formBreathing
	formDeclared
	formMotion
	formECG
	formPPG
)

// sample is one value of any type but acceleration. A refused beat is NaN, and parts its neighbours.
type sample struct {
	at    Time
	value float32
	// seq is the low bits of the packet's counter, if counted.
	seq     uint16
	counted bool
	place   uint8
}

// signal is one type of reading from one device.
type signal struct {
	device, typ string
	form        form
	newest      Time
	// seen has the ids of the last packets, to tell a repeat from a late packet.
	seen     [16]uint32
	nextSeen uint8

	// waiting is in order and has no repeats.
	waiting []sample
	panes   []pane
	cadence cadence
	stuck   stuckWatch

	// Each of these is set for its form alone.
	heart  *heart
	skin   *skin
	motion *motion
	// A wave has a heart too, for the beats that it finds.
	wave *wave
}

// newSignal starts a signal. Without asWave, a waveform's name is that of a declared type.
func newSignal(device, typ string, asWave bool) *signal {
	s := &signal{device: device, typ: typ, form: formDeclared, newest: never}
	s.cadence.second, s.stuck.until = never, never
	switch typ {
	case TypeRR:
		s.form, s.heart = formBeats, &heart{last: sample{at: never}, unevenAt: never}
	case TypeHR:
		s.form = formPulse
	case TypeEDA:
		s.form, s.skin = formSkin, &skin{at: never}
	case TypeSkinTemp:
		s.form = formTemperature
	case TypeRespRate:
		s.form = formBreathing
	case TypeECG, TypePPG:
		if asWave {
			s.form, s.wave, s.heart = formECG, newWave(typ), &heart{last: sample{at: never}, unevenAt: never}
		}
		if asWave && typ == TypePPG {
			s.form = formPPG
		}
	case TypeAcc:
		s.form, s.motion = formMotion, &motion{folded: never}
	}
	return s
}

// packetID hashes what identifies a packet within its signal. It is never 0.
func packetID(p *Packet) uint32 {
	const odd = 0x9e3779b97f4a7c15
	return uint32((uint64(p.Time)*odd+uint64(p.Seq)<<20+uint64(len(p.Values)))*odd>>32) | 1
}

// add takes the samples, up to last, that are not before the watermark. It gives the time of the first that it took.
func (s *signal) add(p *Packet, last, watermark Time, place uint8) (first Time, late int) {
	if s.motion != nil {
		return s.motion.add(p, last, watermark, place)
	}
	if s.wave != nil {
		return s.wave.add(p, last, watermark, place)
	}
	first = -never
	next := sample{at: p.Time, seq: uint16(p.Seq), counted: p.Seq != NoSeq, place: place}
	s.waiting = grown(s.waiting, min(len(p.Values), maxWaiting-len(s.waiting)), int(usualWait*min(max(p.Rate, 1.25), 8)))
	for i, v := range p.Values {
		if s.form != formBeats {
			next.at = p.SampleTime(i)
		} else if i > 0 {
			next.at += BeatLength(v)
		}
		next.value = v
		n := len(s.waiting)
		switch fits := next.at >= watermark && n < maxWaiting; {
		case !p.accepted(i):
			// Without a counter, the length of a refused beat parts its neighbours by itself.
			if !fits || s.form != formBeats || !next.counted && v < 0 {
				continue
			}
			next.value = float32(missing)
		case !fits:
			late++
			continue
		default:
			first = min(first, next.at)
		}
		if n == 0 || s.form != formBeats && s.waiting[n-1].at < next.at || s.order(s.waiting[n-1], next) < 0 {
			s.waiting = append(s.waiting, next)
		} else if at, repeat := slices.BinarySearchFunc(s.waiting, next, s.order); !repeat {
			s.waiting = slices.Insert(s.waiting, at, next)
		}
	}
	return first, late
}

// order compares two samples, and gives 0 if one repeats the other.
func (s *signal) order(a, b sample) int {
	turn := int(int16(a.seq - b.seq))
	if s.form != formBeats {
		return cmp.Or(cmp.Compare(a.at, b.at), turn)
	}
	// Packets of beats are stamped roughly, so that neighbours may overlap. Their counter knows better.
	if a.counted && b.counted && turn != 0 && max(turn, -turn) <= 8 && max(a.at-b.at, b.at-a.at) <= stampError {
		return turn
	}
	if c := cmp.Or(cmp.Compare(a.at, b.at), turn); c != 0 || isNaN(a.value) == isNaN(b.value) {
		return c
	}
	// A beat of unknown length has the time of the beat before it.
	if isNaN(a.value) {
		return 1
	}
	return -1
}

// holdsPulse reports whether the signal is a slow pulse whose last value stands for a window that ends at a time.
func (s *signal) holdsPulse(end Time) bool { return s.form == formPulse && s.cadence.lasts(end) }

func (s *signal) firstWaiting() Time {
	if s.motion != nil {
		return s.motion.firstWaiting()
	}
	if s.wave != nil {
		return s.wave.firstWaiting()
	}
	if len(s.waiting) == 0 {
		return -never
	}
	return s.waiting[0].at
}

// fold takes the samples before end out of waiting. If there are any, it gives the place of the last.
func (s *signal) fold(signals []*signal, end Time) (place uint8, ok bool) {
	if s.wave != nil {
		return s.foldWave(signals, end)
	}
	if s.motion != nil {
		return s.motion.fold(end)
	}
	n := 0
	for n < len(s.waiting) && s.waiting[n].at < end {
		n++
	}
	if n == 0 {
		return 0, false
	}
	due := s.waiting[:n]
	if s.heart != nil {
		s.watch(due, s.heart.fold(due), end)
	} else {
		s.panes = append(grown(s.panes, 1, usualPanes), foldPane(due, end, &s.cadence))
		folded := &s.panes[len(s.panes)-1]
		s.watch(due, float32(folded.covered), end)
		if s.skin != nil {
			s.skin.fold(due, folded)
		}
	}
	for i := n - 1; i >= 0 && !ok; i-- {
		place, ok = due[i].place, !isNaN(due[i].value)
	}
	s.waiting = dropFirst(s.waiting, n)
	return place, ok
}

// trim drops what was folded before keep. It gives the time from which nothing was dropped.
func (s *signal) trim(keep, now Time) Time {
	n, kept := 0, never
	switch {
	case s.motion != nil:
		return s.motion.trim(keep)
	case s.heart != nil:
		kept = s.heart.trim(min(keep, now-segmentSpan))
	}
	for ; n < len(s.panes) && s.panes[n].end <= keep; n++ {
		kept = max(kept, s.panes[n].end)
	}
	s.panes = dropFirst(s.panes, n)
	return kept
}
