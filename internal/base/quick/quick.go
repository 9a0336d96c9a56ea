// Package quick owns short cuts for what the workers do several times for every reading. Each gives the same result
// as the plain code that it names.
package quick

import (
	"encoding/binary"
	"unsafe"
)

// Same is a == b, without a call where both are the very same text in memory.
func Same(a, b string) bool {
	return len(a) == len(b) && (unsafe.StringData(a) == unsafe.StringData(b) || a == b)
}

var littleEndian = binary.NativeEndian.Uint16([]byte{1, 0}) == 1

func bytesOf(values []float32) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 4*len(values))
}

// AppendFloats is binary.Append in little-endian order.
func AppendFloats(b []byte, values []float32) []byte {
	if littleEndian {
		return append(b, bytesOf(values)...)
	}
	b, _ = binary.Append(b, binary.LittleEndian, values) // It fails only for other types.
	return b
}

// ReadFloats is binary.Decode in little-endian order. There must be four bytes for each value.
func ReadFloats(values []float32, b []byte) {
	if littleEndian {
		copy(bytesOf(values), b)
		return
	}
	_, _ = binary.Decode(b, binary.LittleEndian, values)
}
