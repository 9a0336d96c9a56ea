package chunk

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/transsafe/transsafe/detection"
)

// A packet is its flags, then those of type, rate and seq that the flags announce, and then its values up to the
// end. Its sender and its time stand outside, so that it passes from the samples topic into a chunk as it is.
const (
	hasRate = 1 << iota
	hasSeq
	// inSteps says that the values are written by appendSteps, and not as four bytes each.
	inSteps
	// The higher bits are the type's index in shortTypes. If that is 0, the packet spells the type out.
	typeShift = iota
)

// shortTypes belongs to the format. It may grow at its end only with a new version of the samples topic and the schema.
var shortTypes = [1 << (8 - typeShift)]string{
	"", detection.TypeHR, detection.TypeRR, detection.TypeEDA, detection.TypeSkinTemp, detection.TypeAcc,
}

func shortType(typ string) byte {
	switch typ {
	case detection.TypeHR:
		return 1
	case detection.TypeRR:
		return 2
	case detection.TypeEDA:
		return 3
	case detection.TypeSkinTemp:
		return 4
	case detection.TypeAcc:
		return 5
	}
	return 0
}

// AppendPacket encodes all of p but its sender and its time. Every value keeps its bits.
func AppendPacket(b []byte, p *detection.Packet) []byte {
	start, typ := len(b), shortType(p.Type)
	b = append(b, typ<<typeShift)
	if typ == 0 {
		b = appendText(b, p.Type)
	}
	if p.Rate != 0 {
		// A round number ends in zero bytes, which this order leaves out.
		b = binary.AppendUvarint(b, bits.ReverseBytes64(math.Float64bits(p.Rate)))
		b[start] |= hasRate
	}
	if p.Seq != detection.NoSeq {
		b = binary.AppendUvarint(b, uint64(p.Seq))
		b[start] |= hasSeq
	}
	if len(p.Values) >= fewestInSteps {
		if packed, ok := appendSteps(b, p.Values, p.Type == detection.TypeAcc); ok {
			packed[start] |= inSteps
			return packed
		}
	}
	for _, value := range p.Values {
		b = binary.LittleEndian.AppendUint32(b, math.Float32bits(value))
	}
	return b
}

// ReadPacket writes what AppendPacket encoded to p, reusing its Values. It returns false if data is damaged.
func ReadPacket(data []byte, p *detection.Packet) bool {
	if len(data) == 0 {
		return false
	}
	flags, data := data[0], data[1:]
	if typ := shortTypes[flags>>typeShift]; typ != "" {
		p.Type = typ
	} else if text, rest, ok := cutText(data); ok {
		if data = rest; p.Type != string(text) {
			p.Type = string(text)
		}
	} else {
		return false
	}
	p.Rate, p.Seq, p.Values = 0, detection.NoSeq, p.Values[:0]
	if flags&hasRate != 0 {
		rate, n := binary.Uvarint(data)
		if n <= 0 {
			return false
		}
		p.Rate, data = math.Float64frombits(bits.ReverseBytes64(rate)), data[n:]
	}
	if flags&hasSeq != 0 {
		seq, n := binary.Uvarint(data)
		if n <= 0 {
			return false
		}
		p.Seq, data = int64(seq), data[n:]
	}
	if flags&inSteps != 0 {
		var ok bool
		p.Values, ok = readSteps(p.Values, data, p.Type == detection.TypeAcc)
		return ok
	}
	for ; len(data) >= 4; data = data[4:] {
		p.Values = append(p.Values, math.Float32frombits(binary.LittleEndian.Uint32(data)))
	}
	return len(data) == 0
}

func appendText[T string | []byte](b []byte, text T) []byte {
	return append(binary.AppendVarint(b, int64(len(text))), text...)
}

func cutText(data []byte) (text, rest []byte, ok bool) {
	size, n := binary.Varint(data)
	if n <= 0 || uint64(size) > uint64(len(data)-n) {
		return nil, nil, false
	}
	return data[n : n+int(size)], data[n+int(size):], true
}
