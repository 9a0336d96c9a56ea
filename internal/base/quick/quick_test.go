package quick

import (
	"slices"
	"strings"
	"testing"
)

func TestTextsAreComparedByTheirContent(t *testing.T) {
	const text = "band-17"
	for _, other := range []string{text, strings.Clone(text), text[:6], "band-18", ""} {
		if Same(text, other) != (text == other) {
			t.Errorf("%q and %q", text, other)
		}
	}
}

func TestFloatsAreLittleEndianEitherWay(t *testing.T) {
	native := littleEndian
	defer func() { littleEndian = native }()
	for _, littleEndian = range []bool{native, false} {
		values, read := []float32{1, -2.5}, make([]float32, 2)
		b := AppendFloats([]byte{9}, values)
		ReadFloats(read, b[1:])
		if !slices.Equal(b, []byte{9, 0, 0, 0x80, 0x3F, 0, 0, 0x20, 0xC0}) || !slices.Equal(read, values) {
			t.Errorf("wrote %x and read %v", b, read)
		}
	}
}
