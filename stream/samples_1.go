package stream

import (
	"encoding/binary"
	"math"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/store/chunk"
)

// Format 1 of the samples topic differs only in its packet entries, which start with these flags.
const (
	format1HasRate = 1 << iota
	format1HasSeq
	format1SameSender
	// The higher bits are an index in format1Types. If that is 0, the entry spells the type out.
	format1TypeShift = iota
)

var format1Types = [1 << (8 - format1TypeShift)]string{
	"", detection.TypeHR, detection.TypeRR, detection.TypeEDA, detection.TypeSkinTemp, detection.TypeAcc,
}

// upgradeEntries returns the remaining entries of a record of format 1 in today's format, or false if they are damaged.
func upgradeEntries(c *cursor) ([]byte, bool) {
	var b, packet []byte
	var p detection.Packet
	for c.left() > 0 {
		start := c.pos
		if kind := c.byte(); kind != entryPacket {
			c.skip(kind)
			b = append(b, c.data[start:c.pos]...)
			continue
		}
		flags, offsetDelta, index, previous := c.byte(), c.varint(), c.varint(), p.Time
		if flags&format1SameSender == 0 {
			b = appendBytes(append(b, entrySenderPacket), c.bytes())
		} else {
			b = append(b, entryPacket)
		}
		c.packet1(flags, &p)
		packet = chunk.AppendPacket(packet[:0], &p)
		b = appendBytes(appendInt(appendInt(appendInt(b, offsetDelta), index), p.Time-previous), packet)
	}
	return b, !c.failed
}

func (c *cursor) packet1(flags byte, p *detection.Packet) {
	if p.Type = format1Types[flags>>format1TypeShift]; p.Type == "" {
		p.Type = c.string()
	}
	p.Time, p.Rate, p.Seq, p.Values = detection.Time(c.uint64()), 0, detection.NoSeq, p.Values[:0]
	if flags&format1HasRate != 0 {
		p.Rate = c.float64()
	}
	if flags&format1HasSeq != 0 {
		p.Seq = c.varint()
	}
	for values := c.bytes(); len(values) >= 4; values = values[4:] {
		p.Values = append(p.Values, math.Float32frombits(binary.LittleEndian.Uint32(values)))
	}
}
