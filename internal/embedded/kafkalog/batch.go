package kafkalog

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"time"

	"github.com/segmentio/kafka-go/compress"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// A Batch is a record batch in Kafka's format 2, as it is on the wire and on disk.
type Batch []byte

// Positions in a batch's header.
const (
	lengthAt       = 8
	epochAt        = 12 // The length counts from here.
	magicAt        = 16
	checksumAt     = 17
	attributesAt   = 21 // The checksum covers from here.
	lastDeltaAt    = 23
	maxTimestampAt = 35
	producerAt     = 43
	prodEpochAt    = 51
	sequenceAt     = 53
	countAt        = 57
	headerSize     = 61
)

// Bits of a batch's attributes.
const (
	codecBits        = 0x07
	appendTimeBit    = 0x08
	transactionalBit = 0x10
	controlBit       = 0x20
)

// MaxUnpacked is the most that the records of one compressed batch may unpack to.
const MaxUnpacked = 64 << 20

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func (b Batch) int32At(at int) int32 { return int32(binary.BigEndian.Uint32(b[at:])) }
func (b Batch) int64At(at int) int64 { return int64(binary.BigEndian.Uint64(b[at:])) }

func (b Batch) offset() int64      { return b.int64At(0) }
func (b Batch) size() int64        { return epochAt + int64(b.int32At(lengthAt)) }
func (b Batch) count() int32       { return b.int32At(countAt) }
func (b Batch) next() int64        { return b.offset() + int64(b.count()) }
func (b Batch) attributes() uint16 { return binary.BigEndian.Uint16(b[attributesAt:]) }

// intact reports whether b is one whole batch with the right checksum.
func (b Batch) intact() bool {
	return len(b) >= headerSize && b.size() == int64(len(b)) && b[magicAt] == 2 &&
		uint32(b.int32At(checksumAt)) == crc32.Checksum(b[attributesAt:], castagnoli)
}

// Check says what is wrong with a producer's batch. It reads every record, because one that consumers
// cannot parse would stop its partition for everyone.
func (b Batch) Check() error {
	switch {
	case !b.intact():
		return errors.New("this is not one whole record batch in format 2 with a right checksum")
	case b.attributes()&(transactionalBit|controlBit) != 0:
		return errors.New("the embedded broker has no transactions")
	case b.count() < 1 || b.int32At(lastDeltaAt) != b.count()-1:
		return errors.New("the batch's count of records does not fit its offsets")
	}
	records, err := b.unpack()
	if err != nil {
		return err
	}
	var record kmsg.Record
	for i := range b.count() {
		length, n := binary.Varint(records)
		if n <= 0 || length < 0 || length > int64(len(records)-n) {
			return fmt.Errorf("record %d of the batch is cut short", i)
		}
		whole := records[:n+int(length)]
		if err := record.UnsafeReadFrom(whole); err != nil || record.OffsetDelta != i {
			return fmt.Errorf("record %d of the batch is malformed", i)
		}
		records = records[len(whole):]
	}
	if len(records) > 0 {
		return errors.New("the batch has bytes after its last record")
	}
	return nil
}

func (b Batch) unpack() ([]byte, error) {
	compression := compress.Compression(b.attributes() & codecBits)
	if compression == compress.None {
		return b[headerSize:], nil
	}
	codec := compression.Codec()
	if codec == nil {
		return nil, fmt.Errorf("compression %d is unknown", compression)
	}
	if compression == compress.Snappy {
		if err := checkSnappy(b[headerSize:]); err != nil {
			return nil, err
		}
	}
	reader := codec.NewReader(bytes.NewReader(b[headerSize:]))
	defer reader.Close()
	records, err := io.ReadAll(io.LimitReader(reader, MaxUnpacked+1))
	if err != nil {
		return nil, fmt.Errorf("the batch is not valid %s: %w", compression, err)
	}
	if len(records) > MaxUnpacked {
		return nil, fmt.Errorf("the batch unpacks to more than %d MiB", MaxUnpacked>>20)
	}
	return records, nil
}

// Stamp marks the batch with the broker's time, as a topic with message.timestamp.type=LogAppendTime wants.
func (b Batch) Stamp(now time.Time) {
	binary.BigEndian.PutUint16(b[attributesAt:], b.attributes()|appendTimeBit)
	binary.BigEndian.PutUint64(b[maxTimestampAt:], uint64(now.UnixMilli()))
	binary.BigEndian.PutUint32(b[checksumAt:], crc32.Checksum(b[attributesAt:], castagnoli))
}

// place gives the batch its offset, and the one leader epoch there is. The checksum covers neither.
func (b Batch) place(offset int64) {
	binary.BigEndian.PutUint64(b, uint64(offset))
	binary.BigEndian.PutUint32(b[epochAt:], 0)
}
