package analytics

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/quick"
)

// The columns here hold their values in ClickHouse's Native format, ready to send, and keep their buffers from
// batch to batch. The driver's own LowCardinality and Array columns box each value in an interface, which costs
// an allocation for every string and every sample.

var littleEndian = binary.LittleEndian

type column interface {
	typeName() string
	// appendWire appends the pieces of the column's encoding. They are valid until the column changes.
	appendWire(pieces [][]byte) [][]byte
	reset()
}

// plain is the part that all columns of a single buffer share.
type plain struct{ data []byte }

func (c *plain) appendWire(pieces [][]byte) [][]byte { return append(pieces, c.data) }
func (c *plain) reset()                              { c.data = c.data[:0] }

type uint8Column struct{ plain }

func (*uint8Column) typeName() string { return "UInt8" }
func (c *uint8Column) add(v uint8)    { c.data = append(c.data, v) }

type uint16Column struct{ plain }

func (*uint16Column) typeName() string { return "UInt16" }
func (c *uint16Column) add(v uint16)   { c.data = littleEndian.AppendUint16(c.data, v) }

type int64Column struct{ plain }

func (*int64Column) typeName() string { return "Int64" }
func (c *int64Column) add(v int64)    { c.data = littleEndian.AppendUint64(c.data, uint64(v)) }

type float32Column struct{ plain }

func (*float32Column) typeName() string { return "Float32" }
func (c *float32Column) add(v float32) {
	c.data = littleEndian.AppendUint32(c.data, math.Float32bits(v))
}

type float64Column struct{ plain }

func (*float64Column) typeName() string { return "Float64" }
func (c *float64Column) add(v float64) {
	c.data = littleEndian.AppendUint64(c.data, math.Float64bits(v))
}

type timeColumn struct{ plain }

func (*timeColumn) typeName() string { return "DateTime64(6, 'UTC')" }
func (c *timeColumn) add(t detection.Time) {
	c.data = littleEndian.AppendUint64(c.data, uint64(clampTime(t)))
}

type stringColumn struct{ plain }

func (*stringColumn) typeName() string { return "String" }
func (c *stringColumn) add(v string)   { c.data = appendString(c.data, v) }

func appendString(b []byte, s string) []byte {
	return append(binary.AppendUvarint(b, uint64(len(s))), s...)
}

// blobColumn is a String column that refers to its values and does not copy them.
type blobColumn struct{ pieces [][]byte }

func (*blobColumn) typeName() string                      { return "String" }
func (c *blobColumn) appendWire(pieces [][]byte) [][]byte { return append(pieces, c.pieces...) }
func (c *blobColumn) reset()                              { c.pieces = nil }
func (c *blobColumn) add(v []byte) {
	c.pieces = append(c.pieces, binary.AppendUvarint(nil, uint64(len(v))), v)
}

// floatsColumn is an Array(Float32): where each row ends, and then all values.
type floatsColumn struct{ ends, values []byte }

func (*floatsColumn) typeName() string                      { return "Array(Float32)" }
func (c *floatsColumn) appendWire(pieces [][]byte) [][]byte { return append(pieces, c.ends, c.values) }
func (c *floatsColumn) reset()                              { c.ends, c.values = c.ends[:0], c.values[:0] }

func (c *floatsColumn) add(values []float32) {
	c.values = quick.AppendFloats(c.values, values)
	c.ends = littleEndian.AppendUint64(c.ends, uint64(len(c.values)/4))
}

// labelColumn is a LowCardinality(String): a dictionary, and for each row a key of 1, 2 or 4 bytes.
type labelColumn struct {
	index      map[string]uint32
	dictionary []byte
	entries    uint32
	// recent has the key of a label that was lately added, by its length. It serves columns of a few labels.
	recent [16]struct {
		label string
		key   uint32
	}
	keys []byte
	// shift is the binary logarithm of a key's width.
	shift uint8
	// last and lastKey spare the lookup where a label repeats.
	last    string
	lastKey uint32
	header  [32]byte
}

// labelPrefix is the length of the version number that comes before a labelColumn's data.
const labelPrefix = 8

func (*labelColumn) typeName() string { return "LowCardinality(String)" }

func (c *labelColumn) add(label string) { c.repeat(label, 1) }

// addBytes allocates only for a label that is new to the batch.
func (c *labelColumn) addBytes(label []byte) {
	if key, known := c.index[string(label)]; known {
		c.appendKeys(key, 1)
		return
	}
	c.add(string(label))
}

func (c *labelColumn) repeat(label string, rows int) {
	if label != c.last || c.entries == 0 {
		slot := &c.recent[len(label)%len(c.recent)]
		if slot.label != label || label == "" {
			slot.label, slot.key = label, c.keyOf(label)
		}
		c.last, c.lastKey = label, slot.key
	}
	c.appendKeys(c.lastKey, rows)
}

// repeatRare is repeat for a label that seldom comes again in the batch, such as a person's. It adds the label to
// the dictionary without looking for it there, and ClickHouse merges equal entries.
func (c *labelColumn) repeatRare(label string, rows int) {
	if label != c.last || c.entries == 0 {
		c.last, c.lastKey = label, c.newKey(label)
	}
	c.appendKeys(c.lastKey, rows)
}

func (c *labelColumn) keyOf(label string) uint32 {
	key, known := c.index[label]
	if known {
		return key
	}
	if c.index == nil {
		c.index = map[string]uint32{}
	}
	key = c.newKey(label)
	c.index[label] = key
	return key
}

func (c *labelColumn) newKey(label string) uint32 {
	key := c.entries
	c.entries++
	c.dictionary = appendString(c.dictionary, label)
	if key == math.MaxUint8 || key == math.MaxUint16 {
		c.widenKeys()
	}
	return key
}

func (c *labelColumn) appendKeys(key uint32, rows int) {
	// Whole words are written, and what they add beyond the last key is cut off again.
	word := uint64(key) * [...]uint64{0x0101010101010101, 0x0001000100010001, 0x0000000100000001}[c.shift]
	keys, size := c.keys, len(c.keys)+rows<<c.shift
	for len(keys) < size {
		keys = littleEndian.AppendUint64(keys, word)
	}
	c.keys = keys[:size]
}

// widenKeys doubles the width of all keys in place, from the last to the first.
func (c *labelColumn) widenKeys() {
	width, size := 1<<c.shift, len(c.keys)
	c.keys = slices.Grow(c.keys, size)[:2*size]
	for at := size - width; at >= 0; at -= width {
		copy(c.keys[2*at:], c.keys[at:at+width])
		clear(c.keys[2*at+width : 2*at+2*width])
	}
	c.shift++
}

func (c *labelColumn) appendWire(pieces [][]byte) [][]byte {
	const version, hasOwnDictionary = 1, 1<<9 | 1<<10
	littleEndian.PutUint64(c.header[0:], version)
	littleEndian.PutUint64(c.header[8:], hasOwnDictionary|uint64(c.shift))
	littleEndian.PutUint64(c.header[16:], uint64(c.entries))
	littleEndian.PutUint64(c.header[24:], uint64(len(c.keys)>>c.shift))
	return append(pieces, c.header[:24], c.dictionary, c.header[24:], c.keys)
}

func (c *labelColumn) reset() {
	clear(c.index)
	clear(c.recent[:])
	c.dictionary, c.keys, c.entries, c.shift, c.last = c.dictionary[:0], c.keys[:0], 0, 0, ""
}

// appendFloats decodes an Array(Float32) that a query packed into a string, which spares the driver a
// reflective call and two allocations for each value. The last value only closes the string.
func appendFloats(values []float32, packed string) []float32 {
	for ; len(packed) > 4; packed = packed[4:] {
		values = append(values, math.Float32frombits(littleEndian.Uint32([]byte(packed[:4]))))
	}
	return values
}
