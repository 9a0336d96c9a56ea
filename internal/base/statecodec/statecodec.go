// Package statecodec owns the binary form of detector state. One function describes a type's fields to a Codec and
// so serves for both writing and reading, which keeps the two from drifting apart.
package statecodec

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
)

// ErrDamaged is the cause of every failure to read a snapshot of a known version.
var ErrDamaged = errors.New("the snapshot is damaged")

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Codec writes or reads fields in turn. After a fault it reads zeros, so callers need not check each field.
type Codec struct {
	b       []byte
	version byte
	reading bool
	damaged bool
}

// Append appends the version, the fields and a checksum to b.
func Append(b []byte, version byte, fields func(*Codec)) []byte {
	c := Codec{b: append(b, version), version: version}
	fields(&c)
	return binary.LittleEndian.AppendUint32(c.b, crc32.Checksum(c.b[len(b):], castagnoli))
}

// Read reads what Append wrote, in this version or an earlier one. It keeps nothing of b.
func Read(b []byte, version byte, fields func(*Codec)) error {
	n := len(b) - crc32.Size
	if n < 1 || crc32.Checksum(b[:n], castagnoli) != binary.LittleEndian.Uint32(b[n:]) {
		return fmt.Errorf("%w: its checksum is wrong", ErrDamaged)
	}
	if b[0] == 0 || b[0] > version {
		return fmt.Errorf("the snapshot has format %d, and this release reads formats up to %d", b[0], version)
	}
	c := Codec{b: b[1:n], version: b[0], reading: true}
	fields(&c)
	c.Require(len(c.b) == 0)
	if c.damaged {
		return fmt.Errorf("%w: a field is out of range", ErrDamaged)
	}
	return nil
}

// Since reports whether the snapshot has the fields that a version added.
func (c *Codec) Since(version byte) bool { return c.version >= version }

// Reading reports whether fields are being read.
func (c *Codec) Reading() bool { return c.reading }

// Require marks a snapshot that is being read as damaged, unless ok.
func (c *Codec) Require(ok bool) {
	if c.reading && !ok {
		c.b, c.damaged = nil, true
	}
}

func (c *Codec) take(n int) []byte {
	if n < 0 || n > len(c.b) {
		c.Require(false)
		return nil
	}
	taken := c.b[:n]
	c.b = c.b[n:]
	return taken
}

// Int codes an integer.
func Int[T ~int | ~int8 | ~int32 | ~int64 | ~uint8 | ~uint16 | ~uint32](c *Codec, v *T) {
	if !c.reading {
		c.b = binary.AppendVarint(c.b, int64(*v))
		return
	}
	x, n := binary.Varint(c.b)
	c.Require(n > 0 && int64(T(x)) == x)
	c.take(n)
	*v = T(x)
}

// Bool codes a flag.
func (c *Codec) Bool(v *bool) {
	var x uint8
	if *v {
		x = 1
	}
	Int(c, &x)
	if c.reading {
		*v = x != 0
	}
}

// Float64 codes a number bit for bit.
func (c *Codec) Float64(v *float64) {
	if !c.reading {
		c.b = binary.LittleEndian.AppendUint64(c.b, math.Float64bits(*v))
	} else if b := c.take(8); b != nil {
		*v = math.Float64frombits(binary.LittleEndian.Uint64(b))
	}
}

// Float32 codes a number bit for bit.
func (c *Codec) Float32(v *float32) {
	if !c.reading {
		c.b = binary.LittleEndian.AppendUint32(c.b, math.Float32bits(*v))
	} else if b := c.take(4); b != nil {
		*v = math.Float32frombits(binary.LittleEndian.Uint32(b))
	}
}

// Text codes a string.
func Text[T ~string](c *Codec, v *T) {
	n := len(*v)
	Int(c, &n)
	if c.reading {
		*v = T(c.take(n))
	} else {
		c.b = append(c.b, *v...)
	}
}

// Nested codes a value that has a binary form of its own.
func (c *Codec) Nested(write func([]byte) ([]byte, error), read func([]byte) error) {
	if c.reading {
		if size := c.take(4); size != nil {
			c.Require(read(c.take(int(binary.LittleEndian.Uint32(size)))) == nil)
		}
		return
	}
	at := len(c.b)
	c.b, _ = write(append(c.b, 0, 0, 0, 0)) // Appending to memory does not fail.
	binary.LittleEndian.PutUint32(c.b[at:], uint32(len(c.b)-at-4))
}

// Slice codes a slice's length and then each element, which must take a byte at least.
func Slice[T any](c *Codec, s *[]T, element func(*T, *Codec)) {
	n := len(*s)
	Int(c, &n)
	if c.reading {
		c.Require(n >= 0 && n <= len(c.b))
		if c.damaged {
			n = 0
		}
		*s = make([]T, n)
	}
	for i := range *s {
		element(&(*s)[i], c)
	}
}
