package chunk

import (
	"encoding/binary"
	"math"
	"slices"
)

// A sensor counts in steps of its resolution, and neighbouring samples lie few steps apart. So a long packet is the
// index of its resolution, and then for each value the steps from the one before it on the same axis, mostly in one byte.

// resolutions belongs to the format. It has the decimal ones and those of common accelerometers, coarse before fine.
var resolutions = [...]float64{1, 1e-1, 1.0 / 64, 1e-2, 1.0 / 256, 1e-3, 1e-4, 1.0 / 16384, 1e-5, 1e-6}

const (
	// fewestInSteps is the number of values from which finding their resolution pays.
	fewestInSteps = 8
	// A byte below farStep is a zigzag difference. farStep leads a varint, and noStep the four bytes of a value
	// that is no multiple of the resolution, such as NaN.
	farStep = 0xFE
	noStep  = 0xFF
	// mostStepBytes is what one value can take.
	mostStepBytes = 1 + binary.MaxVarintLen32
	// Adding rounder leaves a number's nearest integer in the low bits.
	rounder = 3 << 51
)

// appendSteps returns false if no resolution fits most values.
func appendSteps(b []byte, values []float32, triples bool) ([]byte, bool) {
	b = slices.Grow(b, 1+mostStepBytes*len(values))
	room := b[len(b):cap(b)]
	for i, resolution := range &resolutions {
		if n := putSteps(room[1:], values, resolution, triples); n > 0 {
			room[0] = byte(i)
			return b[:len(b)+1+n], true
		}
	}
	return b, false
}

// putSteps returns the number of bytes written, or 0 as soon as too many values miss the resolution.
func putSteps(room []byte, values []float32, resolution float64, triples bool) int {
	perUnit := 1 / resolution
	// before is what the next value is compared with. With triples, the other two axes queue behind it.
	var before, second, third int32
	n, misses := 0, 0
	for i, value := range values {
		steps := int32(math.Float64bits(float64(value)*perUnit + rounder))
		difference := steps - before
		switch zigzag := uint32(difference<<1 ^ difference>>31); {
		case math.Float32bits(float32(float64(steps)*resolution)) != math.Float32bits(value):
			if misses++; misses > 1+i/4 {
				return 0
			}
			room[n] = noStep
			binary.LittleEndian.PutUint32(room[n+1:], math.Float32bits(value))
			n, steps = n+5, before
		case zigzag < farStep:
			room[n] = byte(zigzag)
			n++
		default:
			room[n] = farStep
			n += 1 + binary.PutUvarint(room[n+1:], uint64(zigzag))
		}
		if before = steps; triples {
			before, second, third = second, third, steps
		}
	}
	return n
}

func readSteps(values []float32, data []byte, triples bool) ([]float32, bool) {
	if len(data) == 0 || int(data[0]) >= len(resolutions) {
		return values, false
	}
	resolution := resolutions[data[0]]
	var steps, second, third int32
	for i := 1; i < len(data); i++ {
		zigzag := uint32(data[i])
		if zigzag == noStep {
			if len(data)-i < 5 {
				return values, false
			}
			values = append(values, math.Float32frombits(binary.LittleEndian.Uint32(data[i+1:])))
			i += 4
		} else {
			if zigzag == farStep {
				far, n := binary.Uvarint(data[i+1:])
				if n <= 0 || far > math.MaxUint32 {
					return values, false
				}
				zigzag, i = uint32(far), i+n
			}
			steps += int32(zigzag>>1 ^ -(zigzag & 1))
			values = append(values, float32(float64(steps)*resolution))
		}
		if triples {
			steps, second, third = second, third, steps
		}
	}
	return values, true
}
