// Package chunk owns the binary form of raw readings: a packet as the samples topic carries it, and the chunks of
// such packets that ClickHouse keeps. Both outlive upgrades, so what was once written must stay readable.
package chunk

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/transsafe/transsafe/detection"
)

// Slot cuts time into spans, aligned to the epoch, that no chunk crosses. So a chunk expires whole, and all copies
// of a reading are found in one slot.
const Slot = detection.Hour

// SlotOf returns the start of a time's slot.
func SlotOf(t detection.Time) detection.Time { return t - t%Slot }

// Chunk is packets of one sender, in the order of their arrival.
type Chunk struct {
	Sender
	// First and Last are the lowest and the highest time of a packet.
	First, Last detection.Time
	Packets     int
	// Data holds for each packet its time less that of the one before, its length, and the packet.
	Data []byte

	encodedSender  string
	slot, previous detection.Time
	// other is the sender's chunk of another slot.
	other *Chunk
}

// ErrDamaged says that a chunk's data cannot be read.
var ErrDamaged = errors.New("a chunk of readings is damaged")

// Each calls visit with each packet. The packet is valid during the call.
func (c *Chunk) Each(visit func(*detection.Packet)) error {
	p := detection.Packet{Place: c.Place, Device: c.Device}
	var at detection.Time
	for data := c.Data; len(data) > 0; {
		later, n := binary.Varint(data)
		if n <= 0 {
			return ErrDamaged
		}
		packet, rest, ok := cutText(data[n:])
		if !ok || !ReadPacket(packet, &p) {
			return ErrDamaged
		}
		at += detection.Time(later)
		p.Time, data = at, rest
		visit(&p)
	}
	return nil
}

// Builder sorts packets into chunks. The zero value is empty, and it keeps its memory from one use to the next.
type Builder struct {
	chunks   []*Chunk
	bySender map[string]*Chunk
	// current is the chunk of the last packet.
	current       *Chunk
	size, packets int
}

const (
	// chunkOverhead is about the memory that a chunk takes beside its data.
	chunkOverhead = 300
	// slotsOpen bounds the search among a sender's chunks, whatever its clock does.
	slotsOpen = 4
)

// Add copies a packet that AppendPacket encoded. It returns false if the sender is damaged.
func (b *Builder) Add(sender []byte, at detection.Time, packet []byte) bool {
	c := b.current
	if c == nil || uint64(at-c.slot) >= uint64(Slot) || c.encodedSender != string(sender) {
		if c = b.find(sender, at); c == nil {
			return false
		}
		b.current = c
	}
	before := len(c.Data)
	c.Data = appendText(binary.AppendVarint(c.Data, int64(at-c.previous)), packet)
	c.First, c.Last, c.previous = min(c.First, at), max(c.Last, at), at
	c.Packets++
	b.size += len(c.Data) - before
	b.packets++
	return true
}

func (b *Builder) find(sender []byte, at detection.Time) *Chunk {
	slot, newest := SlotOf(at), b.bySender[string(sender)]
	for c, tries := newest, 0; c != nil && tries < slotsOpen; c, tries = c.other, tries+1 {
		if c.slot == slot {
			return c
		}
	}
	from, encoded, ok := ReadSender(sender)
	if !ok {
		return nil
	}
	n := len(b.chunks)
	if b.chunks = slices.Grow(b.chunks, 1)[:n+1]; b.chunks[n] == nil {
		b.chunks[n] = new(Chunk)
	}
	c := b.chunks[n]
	*c = Chunk{Sender: from, First: at, Last: at, Data: c.Data[:0], encodedSender: encoded, slot: slot, other: newest}
	if b.bySender == nil {
		b.bySender = map[string]*Chunk{}
	}
	b.bySender[encoded] = c
	b.size += chunkOverhead
	return c
}

// Chunks returns what was built. It is valid until the builder changes.
func (b *Builder) Chunks() []*Chunk { return b.chunks }

// Size is about the memory that the chunks need, in bytes.
func (b *Builder) Size() int { return b.size }

// Packets counts the packets.
func (b *Builder) Packets() int { return b.packets }

// Reset empties the builder. It keeps at most twice the memory that the last use needed.
func (b *Builder) Reset() {
	for _, c := range b.chunks {
		data := c.Data
		if cap(data) > 2*len(data)+chunkOverhead {
			data = nil
		}
		*c = Chunk{Data: data}
	}
	clear(b.chunks[len(b.chunks):cap(b.chunks)])
	clear(b.bySender)
	b.chunks, b.current, b.size, b.packets = b.chunks[:0], nil, 0, 0
}
