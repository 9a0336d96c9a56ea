package analytics

import (
	"encoding/binary"
	"math"

	"github.com/ClickHouse/ch-go/proto"

	"github.com/transsafe/transsafe/detection"
)

// The columns are those of ch-go, which the driver is built on, and keep their buffers from batch to batch. The
// driver's own LowCardinality and Array columns allocate for every string and every value.

var littleEndian = binary.LittleEndian

type column interface {
	proto.ColInput
	Reset()
}

type uint8Column struct{ proto.ColUInt8 }

func (c *uint8Column) add(v uint8) { c.Append(v) }

type uint16Column struct{ proto.ColUInt16 }

func (c *uint16Column) add(v uint16) { c.Append(v) }

type int64Column struct{ proto.ColInt64 }

func (c *int64Column) add(v int64) { c.Append(v) }

type float32Column struct{ proto.ColFloat32 }

func (c *float32Column) add(v float32) { c.Append(v) }

type float64Column struct{ proto.ColFloat64 }

func (c *float64Column) add(v float64) { c.Append(v) }

type stringColumn struct{ proto.ColStr }

func (c *stringColumn) add(v string) { c.Append(v) }

type timeColumn struct{ proto.ColInt64 }

func (*timeColumn) Type() proto.ColumnType { return "DateTime64(6, 'UTC')" }
func (c *timeColumn) add(t detection.Time) { c.Append(int64(clampTime(t))) }

type floatsColumn struct{ proto.ColArr[float32] }

func (c *floatsColumn) init()                { c.Data = new(proto.ColFloat32) }
func (c *floatsColumn) add(values []float32) { c.Append(values) }

// labelColumn is a LowCardinality(String).
type labelColumn struct {
	*proto.ColLowCardinality[string]
	// known has the labels that came as bytes.
	known map[string]string
}

func (c *labelColumn) init() {
	c.ColLowCardinality, c.known = new(proto.ColStr).LowCardinality(), map[string]string{}
}

func (c *labelColumn) add(label string) { c.Append(label) }

// addBytes allocates only for a label that is new to the batch.
func (c *labelColumn) addBytes(text []byte) {
	label, known := c.known[string(text)]
	if !known {
		label = string(text)
		c.known[label] = label
	}
	c.Append(label)
}

func (c *labelColumn) Reset() {
	c.ColLowCardinality.Reset()
	clear(c.known)
}

// blobColumn is a String column that refers to its values. ch-go's would hold two more copies of a checkpoint.
type blobColumn struct{ values [][]byte }

func (*blobColumn) Type() proto.ColumnType { return proto.ColumnTypeString }
func (c *blobColumn) Rows() int            { return len(c.values) }
func (c *blobColumn) Reset()               { c.values = nil }
func (c *blobColumn) add(v []byte)         { c.values = append(c.values, v) }

func (c *blobColumn) EncodeColumn(b *proto.Buffer) {
	for _, v := range c.values {
		b.PutLen(len(v))
		b.PutRaw(v)
	}
}

func (c *blobColumn) WriteColumn(w *proto.Writer) {
	for _, v := range c.values {
		w.ChainBuffer(func(b *proto.Buffer) { b.PutLen(len(v)) })
		w.ChainWrite(v)
	}
}

// elements returns the bytes of an array that a query packed with formatRow, without the varint of its length.
func elements(packed string) string {
	for i := range len(packed) {
		if packed[i] < 0x80 {
			return packed[i+1:]
		}
	}
	return ""
}

// appendFloats decodes an Array(Float32) that a query packed into a string, which spares the driver a
// reflective call and two allocations for each value.
func appendFloats(values []float32, packed string) []float32 {
	for packed = elements(packed); len(packed) >= 4; packed = packed[4:] {
		values = append(values, math.Float32frombits(littleEndian.Uint32([]byte(packed[:4]))))
	}
	return values
}
