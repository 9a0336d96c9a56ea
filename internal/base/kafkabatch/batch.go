// Package kafkabatch owns what the workers and the embedded broker both know of Kafka's record batches in format 2:
// the layout of the header, and how to unpack the records within a limit.
package kafkabatch

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/segmentio/kafka-go/compress"
)

// Positions in a batch's header.
const (
	LengthAt       = 8
	EpochAt        = 12 // The length counts from here.
	MagicAt        = 16
	ChecksumAt     = 17
	AttributesAt   = 21 // The checksum covers from here.
	LastDeltaAt    = 23
	MaxTimestampAt = 35
	ProducerAt     = 43
	ProdEpochAt    = 51
	SequenceAt     = 53
	CountAt        = 57
	HeaderSize     = 61
)

// Bits of a batch's attributes.
const (
	codecBits        = 0x07
	AppendTimeBit    = 0x08
	TransactionalBit = 0x10
	ControlBit       = 0x20
)

// GatewayHeader is the header of a record that names the gateway which it is known to come from.
const GatewayHeader = "transsafe-gateway"

// MaxUnpacked is the most bytes that a batch's records may have.
const MaxUnpacked = 64 << 20

// ErrTooLarge says that they have more.
var ErrTooLarge = fmt.Errorf("the batch unpacks to more than %d MiB", MaxUnpacked>>20)

// Compression returns how a batch's records are packed.
func Compression(batch []byte) compress.Compression {
	return compress.Compression(binary.BigEndian.Uint16(batch[AttributesAt:]) & codecBits)
}

// Records gives the records of a batch that has a whole header. They lie in the batch, or else in buffer.
func Records(batch []byte, buffer *bytes.Buffer) ([]byte, error) {
	compression, packed := Compression(batch), batch[HeaderSize:]
	if compression == compress.None {
		return packed, nil
	}
	codec := compression.Codec()
	if codec == nil {
		return nil, fmt.Errorf("compression %d is unknown", compression)
	}
	if compression == compress.Snappy {
		if err := checkSnappy(packed); err != nil {
			return nil, err
		}
	}
	reader := codec.NewReader(bytes.NewReader(packed))
	defer reader.Close()
	buffer.Reset()
	if _, err := buffer.ReadFrom(io.LimitReader(reader, MaxUnpacked+1)); err != nil {
		return nil, fmt.Errorf("the batch is not valid %s: %w", compression, err)
	}
	if buffer.Len() > MaxUnpacked {
		return nil, ErrTooLarge
	}
	return buffer.Bytes(), nil
}
