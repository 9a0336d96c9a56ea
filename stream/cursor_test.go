package stream

import (
	"bytes"
	"encoding/binary"
	"math"
	"testing"
)

func TestAVarintIsReadWholeOrRefused(t *testing.T) {
	for _, want := range []int64{0, -1, 63, -64, 64, math.MaxInt64, math.MinInt64} {
		c := cursor{data: binary.AppendVarint(nil, want)}
		if got := c.varint(); got != want || c.failed || c.left() > 0 {
			t.Errorf("%d was read as %d", want, got)
		}
	}
	for name, data := range map[string][]byte{
		"65 bits":      append(bytes.Repeat([]byte{0xFF}, 9), 0x02),
		"eleven bytes": append(bytes.Repeat([]byte{0x80}, 10), 0x00),
		"cut short":    {0x80},
		"nothing":      nil,
	} {
		c := cursor{data: data}
		if got := c.varint(); got != 0 || !c.failed || c.left() > 0 {
			t.Errorf("%s gave %d", name, got)
		}
	}
}
