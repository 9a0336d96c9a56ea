package stream

import (
	"encoding/binary"
	"math"
)

// cursor reads binary fields. After it runs out of data it gives zeros and sets failed, so that a caller checks
// once, at the end.
type cursor struct {
	data   []byte
	pos    int
	failed bool
}

func (c *cursor) fail() { c.pos, c.failed = len(c.data), true }

// left counts the bytes not yet read.
func (c *cursor) left() int { return len(c.data) - c.pos }

func (c *cursor) take(n int64) []byte {
	if uint64(n) > uint64(c.left()) {
		c.fail()
		return nil
	}
	c.pos += int(n)
	return c.data[c.pos-int(n) : c.pos]
}

// varint is binary.Varint in a form that the compiler inlines. It fails at a number of more than 64 bits.
func (c *cursor) varint() int64 {
	var x uint64
	for i, b := range c.data[c.pos:] {
		if i == 9 && b > 1 {
			break
		}
		if x |= uint64(b&0x7F) << (7 * uint(i) & 63); b < 0x80 {
			c.pos += i + 1
			return int64(x>>1 ^ -(x & 1))
		}
	}
	c.pos, c.failed = len(c.data), true
	return 0
}

// count reads the length of a list whose items take at least a byte each.
func (c *cursor) count() int {
	n := c.varint()
	if n < 0 || n > int64(c.left()) {
		c.fail()
		return 0
	}
	return int(n)
}

func (c *cursor) byte() byte {
	if c.left() == 0 {
		c.fail()
		return 0
	}
	c.pos++
	return c.data[c.pos-1]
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

func appendInt[N ~int | ~int64](b []byte, n N) []byte {
	if uint64(n) < 0x40 {
		return append(b, byte(n<<1))
	}
	return binary.AppendVarint(b, int64(n))
}

func appendBytes[T string | []byte](b []byte, text T) []byte {
	return append(appendInt(b, len(text)), text...)
}

func appendFloat64(b []byte, value float64) []byte {
	return binary.LittleEndian.AppendUint64(b, math.Float64bits(value))
}
