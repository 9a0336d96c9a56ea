package stream

import (
	"encoding/binary"
	"math"
)

// cursor reads binary fields. After it runs out of data it gives zeros and sets failed, so that a caller checks
// once, at the end.
type cursor struct {
	data   []byte
	failed bool
}

func (c *cursor) fail() { c.data, c.failed = nil, true }

func (c *cursor) take(n int64) []byte {
	if n < 0 || n > int64(len(c.data)) {
		c.fail()
		return nil
	}
	taken := c.data[:n]
	c.data = c.data[n:]
	return taken
}

func (c *cursor) varint() int64 {
	// Nearly all have one or two bytes.
	if data := c.data; len(data) > 2 && data[0]&data[1] < 0x80 {
		value, size := int64(data[0]), 1
		if value >= 0x80 {
			value, size = value&0x7F|int64(data[1])<<7, 2
		}
		c.data = data[size:]
		return value>>1 ^ -(value & 1)
	}
	value, size := binary.Varint(c.data)
	if size <= 0 {
		c.fail()
		return 0
	}
	c.data = c.data[size:]
	return value
}

// count reads the length of a list whose items take at least a byte each.
func (c *cursor) count() int {
	n := c.varint()
	if n < 0 || n > int64(len(c.data)) {
		c.fail()
		return 0
	}
	return int(n)
}

func (c *cursor) byte() byte {
	if b := c.take(1); b != nil {
		return b[0]
	}
	return 0
}

func (c *cursor) uint64() uint64 {
	if b := c.take(8); b != nil {
		return binary.LittleEndian.Uint64(b)
	}
	return 0
}

func (c *cursor) float64() float64 { return math.Float64frombits(c.uint64()) }

func (c *cursor) bytes() []byte { return c.take(c.varint()) }

// nullable reads bytes whose length is -1 when they are absent.
func (c *cursor) nullable() []byte {
	n := c.varint()
	if n < 0 {
		return nil
	}
	return c.take(n)
}

func (c *cursor) string() string { return string(c.bytes()) }

func appendInt[N ~int | ~int64](b []byte, n N) []byte { return binary.AppendVarint(b, int64(n)) }

func appendBytes[T string | []byte](b []byte, text T) []byte {
	return append(appendInt(b, len(text)), text...)
}

func appendFloat64(b []byte, value float64) []byte {
	return binary.LittleEndian.AppendUint64(b, math.Float64bits(value))
}
