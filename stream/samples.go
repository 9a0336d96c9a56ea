package stream

import (
	"fmt"
	"slices"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/store/chunk"
)

// A record of the samples topic is a header (magic, format version, number of partitions) and then entries, each
// led by its kind. The topic outlives upgrades: a change of layout needs a new version, and the old one stays readable.
const (
	samplesMagic   = 0xB5
	samplesVersion = 2
)

const (
	// entrySource names the readings partition of the packets, ticks and resumptions that follow.
	entrySource = iota + 1
	// entryPacket has the sender of the record's previous packet.
	entryPacket
	// entryTick gives the router's wall time at which it had read all of the source.
	entryTick
	// entryResume gives the source's end and the wall time when a router took it up. It shows if the topic was replaced.
	entryResume
	entryPreferences
	entryErasure
	entryActivation
	// entrySenderPacket names its sender.
	entrySenderPacket
	// entryArrival gives the router's wall time at which it read the record's packets that follow.
	entryArrival
)

// archiveRequest returns a record without entries, which asks the archive not to wait. A router never writes one.
// It has format 1, so that every release passes over it.
func archiveRequest(partitions int) []byte { return appendInt([]byte{samplesMagic, 1}, partitions) }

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

// encodeWearer returns the first half of a sender, and encodePlace the second. The router encodes each once.
func encodeWearer(person, device string) string {
	return string(chunk.AppendWearer(nil, person, device))
}

func encodePlace(place detection.Place) string { return string(chunk.AppendPlace(nil, place)) }

func (c *cursor) place() detection.Place {
	return detection.Place{Gateway: c.string(), Site: c.string(), Group: c.string()}
}

// samplesWriter builds the records that wait to be written to one samples partition.
type samplesWriter struct {
	partitions int
	data       []byte
	// starts holds where each record starts in data.
	starts []int
	// arrival is the time at which the packets now being added were read, and stated is the last in the record.
	arrival, stated detection.Time
	// What the current record's entries build on.
	source        int
	offset        int64
	time          detection.Time
	wearer, place string
	scratch       []byte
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
	w.source, w.time, w.stated, w.wearer, w.place = -1, 0, 0, "", ""
}

func (w *samplesWriter) begin(source int, kind byte) {
	w.makeRoom()
	if source != w.source {
		w.data = appendInt(append(w.data, entrySource), source)
		w.source, w.offset = source, 0
	}
	if w.arrival != w.stated {
		w.data, w.stated = appendInt(append(w.data, entryArrival), w.arrival), w.arrival
	}
	w.data = append(w.data, kind)
}

func (w *samplesWriter) packet(source int, at position, wearer, place string, p *detection.Packet) {
	w.begin(source, entryPacket)
	b := w.data
	if w.wearer != wearer || w.place != place {
		w.wearer, w.place, b[len(b)-1] = wearer, place, entrySenderPacket
		b = append(append(appendInt(b, len(wearer)+len(place)), wearer...), place...)
	}
	b = appendInt(appendInt(appendInt(b, at.offset-w.offset), at.index), p.Time-w.time)
	w.offset, w.time, w.scratch = at.offset, p.Time, chunk.AppendPacket(w.scratch[:0], p)
	w.data = appendBytes(b, w.scratch)
}

// packetEntry is a packet entry as it lies in its record.
type packetEntry struct {
	// sender is nil if it is the previous packet's.
	sender      []byte
	offsetDelta int64
	index       int
	timeDelta   detection.Time
	packet      []byte
}

func isPacket(kind byte) bool { return kind == entryPacket || kind == entrySenderPacket }

func (c *cursor) packet(kind byte, e *packetEntry) {
	if e.sender = nil; kind == entrySenderPacket {
		e.sender = c.bytes()
	}
	e.offsetDelta, e.index, e.timeDelta = c.varint(), int(c.varint()), detection.Time(c.varint())
	e.packet = c.bytes()
}

// header reads a record's header, and returns its format and its number of partitions.
func (c *cursor) header() (version byte, partitions int, err error) {
	if c.byte() != samplesMagic {
		return 0, 0, errForeignRecord
	}
	if version = c.byte(); version == 0 || version > samplesVersion {
		return 0, 0, fmt.Errorf("the record has format %d, and this worker reads up to %d; upgrade it", version, samplesVersion)
	}
	if partitions = int(c.varint()); c.failed {
		return 0, 0, errForeignRecord
	}
	return version, partitions, nil
}

// skip passes over an entry that is no packet.
func (c *cursor) skip(kind byte) {
	switch kind {
	case entrySource, entryTick, entryArrival:
		c.varint()
	case entryResume:
		c.varint()
		c.varint()
	default:
		c.event(kind)
	}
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
