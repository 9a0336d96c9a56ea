package stream

import (
	"math"
	"slices"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// revisions is what a partition's state holds so that a person's past can be scored again.
type revisions struct {
	// saveAt is the time of readings before which the person's state is next saved. It is 0 until the first.
	saveAt detection.Time
	// late is nil unless late readings wait to be scored.
	late *lateness
	// origin is the earliest time that a saved state can take readings from.
	origin detection.Time
	// revision is that of the last rescoring. The person's windows carry it from then on.
	revision int64
}

// lateness is a person's past that must be scored again. A checkpoint keeps from alone.
type lateness struct {
	// from is the time of the earliest late reading, and packets counts those that the rescorer has not noticed.
	from    detection.Time
	packets int

	// The rescorer noticed the first and the last late reading at these times. It starts nothing before notBefore.
	first, last, notBefore time.Time
	failures               int
	// running is the rescoring under way, or nil.
	running *rescoring
}

const onTime = detection.Time(math.MaxInt64)

func (r *revisions) appendRevisions(b []byte) []byte {
	from := onTime
	if r.late != nil {
		from = r.late.from
	}
	return appendInt(appendInt(appendInt(appendInt(b, r.saveAt), r.origin), r.revision), from)
}

// readRevisions reports whether late readings wait.
func (r *revisions) readRevisions(c *cursor) bool {
	r.saveAt, r.origin, r.revision = detection.Time(c.varint()), detection.Time(c.varint()), c.varint()
	if from := detection.Time(c.varint()); from != onTime {
		r.late = &lateness{from: from}
	}
	return r.late != nil
}

// hourOf returns the start of the hour in which a time lies. Each person's hours start at another second, so that
// not all states are saved at once. Saved states depend on it.
func hourOf(pseudonym string, at detection.Time) detection.Time {
	phase := detection.Time(partitionOf(pseudonym, math.MaxInt32)%3600) * detection.Second
	return at - (at-phase)%detection.Hour
}

// prepareRescoring comes before s.packet is added. It saves the person's state if a new hour begins, and shows the
// packet to a rescoring that is under way.
func (s *partitionState) prepareRescoring(p *person, out sink) {
	if s.packet.Time >= p.saveAt {
		if p.saveAt == 0 {
			p.origin = max(p.Watermark(), p.floor)
		}
		hour := hourOf(p.Pseudonym(), s.packet.Time)
		if p.saveAt = hour + detection.Hour; s.rescores {
			out.keep(p, hour, s.engine.AppendPerson(nil, p.Person))
		}
	}
	if p.late != nil && p.late.running != nil {
		p.late.running.overhear(&s.packet)
	}
}

// markLate notes that s.packet must be scored afterwards. It returns false if that would not help.
func (s *partitionState) markLate(p *person) bool {
	if s.packet.Time >= p.Watermark() || !s.markPast(p, s.packet.Time) {
		return false
	}
	p.late.packets++
	return true
}

// markPast notes that the windows after a time must be scored again. It returns false if no saved state allows that.
func (s *partitionState) markPast(p *person, at detection.Time) bool {
	if !s.rescores || p.saveAt == 0 || at < p.origin {
		return false
	}
	if p.late == nil {
		p.late, s.overdue = &lateness{from: at}, append(s.overdue, p)
	}
	p.late.from = min(p.late.from, at)
	if r := p.late.running; r != nil {
		r.again = min(r.again, at)
	}
	return true
}

// noteOffer tells a rescoring under way of an offer that it will not find in the store.
func (p *person) noteOffer(w *detection.Window) {
	if w.Intervention.Type != rules.NoIntervention && p.late != nil && p.late.running != nil {
		r := p.late.running
		r.offered = append(r.offered, pastWindow{w.End, w.Intervention})
	}
}

// overhear keeps a packet that the rescoring may not find in the store, and needs in order to catch up.
func (r *rescoring) overhear(packet *detection.Packet) {
	if packet.Time < r.cut {
		return
	}
	if r.overheardSize += packetOverhead + 4*len(packet.Values); r.overheardSize <= maxOverheard {
		r.overheard = appendPacket(r.overheard, packet)
	}
}

const (
	// maxOverheard bounds the bytes that a rescoring keeps of new packets. Beyond it, the rescoring is done again.
	maxOverheard   = 2 << 20
	packetOverhead = 128
)

func appendPacket(list []detection.Packet, packet *detection.Packet) []detection.Packet {
	kept := *packet
	kept.Values = slices.Clone(packet.Values)
	return append(list, kept)
}

// uncounted is the sink for a router's repeats, which were counted the first time.
type uncounted struct{ sink }

func (uncounted) late(int, position, string, int) {}
