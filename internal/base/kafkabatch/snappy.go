package kafkabatch

import (
	"bytes"
	"encoding/binary"
	"errors"
)

// Java's producers put snappy blocks in frames, after a header that begins with xerialMagic.
const (
	xerialMagic      = "\x82SNAPPY\x00"
	xerialHeaderSize = 16
)

// checkSnappy looks at the sizes that snappy data announces. The decoder takes that much memory, up to 4 GiB,
// before it gives the first byte.
func checkSnappy(data []byte) error {
	framed := len(data) >= xerialHeaderSize && bytes.HasPrefix(data, []byte(xerialMagic))
	if framed {
		data = data[xerialHeaderSize:]
	}
	for room := uint64(MaxUnpacked); len(data) > 0; {
		block := data
		if framed {
			if len(data) < 4 || int64(binary.BigEndian.Uint32(data)) > int64(len(data)-4) {
				return errors.New("the batch is not valid snappy: a frame is longer than the batch")
			}
			data = data[4:]
			block = data[:binary.BigEndian.Uint32(block)]
		}
		size, _ := binary.Uvarint(block) // The decoder refuses a block without a size.
		if size > room {
			return ErrTooLarge
		}
		room, data = room-size, data[len(block):]
	}
	return nil
}
