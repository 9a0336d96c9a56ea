package stream

import (
	"encoding/binary"
	"slices"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/quick"
)

// A record of the samples topic is a header (magic, format version, number of partitions) and then entries, each
// led by its kind. The topic outlives upgrades: a change of layout needs a new version, and the old one stays readable.
const (
	samplesMagic   = 0xB5
	samplesVersion = 1
)

const (
	// entrySource names the readings partition of the packets, ticks and resumptions that follow.
	entrySource = iota + 1
	entryPacket
	// entryTick gives the router's wall time at which it had read all of the source.
	entryTick
	// entryResume gives the source's end and the wall time when a router took it up. It shows if the topic was replaced.
	entryResume
	entryPreferences
	entryErasure
	entryActivation
)

// Flags of a packet entry.
const (
	packetHasRate = 1 << iota
	packetHasSeq
	// packetSameSender leaves out the sender, which is that of the record's previous packet.
	packetSameSender
	// The flags' higher bits are the type's index in shortTypes. If that is 0, the entry spells the type out.
	packetTypeShift = iota
)

// shortTypes belongs to the format. It may grow at its end only with a new version.
var shortTypes = [1 << (8 - packetTypeShift)]string{
	"", detection.TypeHR, detection.TypeRR, detection.TypeEDA, detection.TypeSkinTemp, detection.TypeAcc,
}

func shortType(typ string) byte {
	for i := byte(1); shortTypes[i] != ""; i++ {
		if quick.Same(shortTypes[i], typ) {
			return i
		}
	}
	return 0
}

// samplesRecordSize is where a new record starts. With the largest packet or ruleset it stays under Kafka's default limit.
const samplesRecordSize = 256 << 10

// partitionOf gives the samples partition of a pseudonym, by FNV-1a. Checkpoints depend on it, so it must never change.
func partitionOf(person string, partitions int) int {
	hash := uint32(2166136261)
	for i := range len(person) {
		hash = (hash ^ uint32(person[i])) * 16777619
	}
	return int(uint64(hash) * uint64(partitions) >> 32)
}

// position is a reading's place in its partition of the readings topic.
type position struct {
	offset int64
	index  int
}

func (p position) after(other position) bool {
	return p.offset > other.offset || (p.offset == other.offset && p.index > other.index)
}

// A sender is a wearer's encoding followed by a place's. The router encodes each once, and the detector looks
// the whole up as one key.
func encodeWearer(person, device string) string {
	return string(appendBytes(appendBytes(nil, person), device))
}

func appendPlace(b []byte, place detection.Place) []byte {
	return appendBytes(appendBytes(appendBytes(b, place.Gateway), place.Site), place.Group)
}

func (c *cursor) place() detection.Place {
	return detection.Place{Gateway: c.string(), Site: c.string(), Group: c.string()}
}

// samplesWriter builds the records that wait to be written to one samples partition.
type samplesWriter struct {
	partitions int
	data       []byte
	// starts holds where each record starts in data.
	starts []int
	// What the current record's entries build on.
	source        int
	offset        int64
	wearer, place string
}

func (w *samplesWriter) reset() { w.data, w.starts = w.data[:0], w.starts[:0] }

func (w *samplesWriter) records() [][]byte {
	records := make([][]byte, len(w.starts))
	end := len(w.data)
	for i, start := range slices.Backward(w.starts) {
		records[i], end = w.data[start:end], start
	}
	return records
}

func (w *samplesWriter) makeRoom() {
	if len(w.starts) > 0 && len(w.data)-w.starts[len(w.starts)-1] < samplesRecordSize {
		return
	}
	w.starts = append(w.starts, len(w.data))
	w.data = appendInt(append(w.data, samplesMagic, samplesVersion), w.partitions)
	w.source, w.wearer, w.place = -1, "", ""
}

func (w *samplesWriter) begin(source int, kind byte) {
	w.makeRoom()
	if source != w.source {
		w.data = appendInt(append(w.data, entrySource), source)
		w.source, w.offset = source, 0
	}
	w.data = append(w.data, kind)
}

func (w *samplesWriter) packet(source int, at position, wearer, place string, p *detection.Packet) {
	w.begin(source, entryPacket)
	typ := shortType(p.Type)
	flags := typ << packetTypeShift
	if p.Rate != 0 {
		flags |= packetHasRate
	}
	if p.Seq != detection.NoSeq {
		flags |= packetHasSeq
	}
	if quick.Same(w.wearer, wearer) && quick.Same(w.place, place) {
		flags |= packetSameSender
	}
	b := appendInt(appendInt(append(w.data, flags), at.offset-w.offset), at.index)
	w.offset = at.offset
	if flags&packetSameSender == 0 {
		w.wearer, w.place = wearer, place
		b = append(append(appendInt(b, len(wearer)+len(place)), wearer...), place...)
	}
	if typ == 0 {
		b = appendBytes(b, p.Type)
	}
	b = binary.LittleEndian.AppendUint64(b, uint64(p.Time))
	if flags&packetHasRate != 0 {
		b = appendFloat64(b, p.Rate)
	}
	if flags&packetHasSeq != 0 {
		b = appendInt(b, p.Seq)
	}
	w.data = quick.AppendFloats(appendInt(b, 4*len(p.Values)), p.Values)
}

// packetEntry is a packet entry as it lies in its record.
type packetEntry struct {
	offsetDelta int64
	index       int
	// sender is nil if it is the previous packet's.
	sender, values []byte
	typ            string
	time           detection.Time
	rate           float64
	seq            int64
}

// packet reads an entry. It keeps the names of rare types in types.
func (c *cursor) packet(e *packetEntry, types map[string]string) {
	flags := c.byte()
	e.offsetDelta, e.index, e.sender = c.varint(), int(c.varint()), nil
	if flags&packetSameSender == 0 {
		e.sender = c.bytes()
	}
	if e.typ = shortTypes[flags>>packetTypeShift]; e.typ == "" {
		e.typ = intern(types, c.bytes())
	}
	e.time, e.rate, e.seq = detection.Time(c.uint64()), 0, detection.NoSeq
	if flags&packetHasRate != 0 {
		e.rate = c.float64()
	}
	if flags&packetHasSeq != 0 {
		e.seq = c.varint()
	}
	e.values = c.bytes()
}

// fill writes the entry to p, but for its sender.
func (e *packetEntry) fill(p *detection.Packet) {
	p.Type, p.Time, p.Rate, p.Seq = e.typ, e.time, e.rate, e.seq
	p.Values = slices.Grow(p.Values[:0], len(e.values)/4)[:len(e.values)/4]
	quick.ReadFloats(p.Values, e.values)
}

func (w *samplesWriter) tick(source int, now detection.Time) {
	w.begin(source, entryTick)
	w.data = appendInt(w.data, now)
}

func (w *samplesWriter) resume(source int, end int64, now detection.Time) {
	w.begin(source, entryResume)
	w.data = appendInt(appendInt(w.data, end), now)
}

func (w *samplesWriter) event(e *Event) {
	w.makeRoom()
	switch e.Kind {
	case EventPreferences:
		w.data = appendBytes(appendInt(append(w.data, entryPreferences), e.ID), e.Pseudonym)
		var choices []byte
		for _, pref := range e.Preferences {
			packed := pref.Rating << 1
			if pref.Selected {
				packed |= 1
			}
			choices = append(choices, packed)
		}
		if a := e.Alerts; a != (detection.Alerts{}) { // Release 1 passes over what follows the six choices.
			choices = appendInt(appendInt(append(choices, byte(a.Amount), a.Declines), a.PausedUntil), a.DeclinedAt)
		}
		w.data = appendBytes(w.data, choices)
	case EventErasure:
		w.data = appendBytes(append(w.data, entryErasure), e.Pseudonym)
	case EventActivation:
		w.data = appendInt(appendInt(appendInt(append(w.data, entryActivation), e.Epoch), e.Version), e.From)
		w.data = appendBytes(appendBytes(w.data, e.Zone), e.Source)
	}
}

// event reads an entry that samplesWriter.event wrote. Any other kind fails the cursor.
func (c *cursor) event(kind byte) Event {
	switch kind {
	case entryPreferences:
		e := Event{Kind: EventPreferences, ID: c.varint(), Pseudonym: c.string()}
		choices := cursor{data: c.bytes()}
		for i := 0; i < len(e.Preferences) && choices.left() > 0; i++ {
			packed := choices.byte()
			e.Preferences[i] = detection.Preference{Selected: packed&1 != 0, Rating: packed >> 1}
		}
		if choices.left() > 0 {
			e.Alerts = detection.Alerts{
				Amount: int8(choices.byte()), Declines: choices.byte(), PausedUntil: choices.varint(), DeclinedAt: choices.varint(),
			}
		}
		if choices.failed {
			c.fail()
		}
		return e
	case entryErasure:
		return Event{Kind: EventErasure, Pseudonym: c.string()}
	case entryActivation:
		return Event{
			Kind: EventActivation, Epoch: c.varint(), Version: c.varint(), From: detection.Time(c.varint()),
			Zone: c.string(), Source: c.bytes(),
		}
	}
	c.fail()
	return Event{}
}
