package kafkalog

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"time"

	"github.com/twmb/franz-go/pkg/kbin"

	"github.com/transsafe/transsafe/internal/base/kafkabatch"
)

// A Batch is a record batch in Kafka's format 2, as it is on the wire and on disk.
type Batch []byte

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func (b Batch) int32At(at int) int32 { return int32(binary.BigEndian.Uint32(b[at:])) }
func (b Batch) int64At(at int) int64 { return int64(binary.BigEndian.Uint64(b[at:])) }

func (b Batch) offset() int64      { return b.int64At(0) }
func (b Batch) size() int64        { return kafkabatch.EpochAt + int64(b.int32At(kafkabatch.LengthAt)) }
func (b Batch) count() int32       { return b.int32At(kafkabatch.CountAt) }
func (b Batch) next() int64        { return b.offset() + int64(b.count()) }
func (b Batch) attributes() uint16 { return binary.BigEndian.Uint16(b[kafkabatch.AttributesAt:]) }

// intact reports whether b is one whole batch with the right checksum.
func (b Batch) intact() bool {
	return len(b) >= kafkabatch.HeaderSize && b.size() == int64(len(b)) && b[kafkabatch.MagicAt] == 2 &&
		uint32(b.int32At(kafkabatch.ChecksumAt)) == crc32.Checksum(b[kafkabatch.AttributesAt:], castagnoli)
}

// Check says what is wrong with a producer's batch. It reads every record, because one that consumers
// cannot parse would stop its partition for everyone.
func (b Batch) Check() error {
	return b.each(func([]byte) error { return nil })
}

// each checks the batch, and visits each record's fields before its headers.
func (b Batch) each(visit func(fields []byte) error) error {
	switch {
	case !b.intact():
		return errors.New("this is not one whole record batch in format 2 with a right checksum")
	case b.attributes()&(kafkabatch.TransactionalBit|kafkabatch.ControlBit) != 0:
		return errors.New("the embedded broker has no transactions")
	case b.count() < 1 || b.int32At(kafkabatch.LastDeltaAt) != b.count()-1:
		return errors.New("the batch's count of records does not fit its offsets")
	}
	records, err := kafkabatch.Records(b, new(bytes.Buffer))
	if err != nil {
		return err
	}
	for i := range b.count() {
		length, n := binary.Varint(records)
		if n <= 0 || length < 0 || length > int64(len(records)-n) {
			return fmt.Errorf("record %d of the batch is cut short", i)
		}
		whole := records[n : n+int(length)]
		record := kbin.Reader{Src: whole}
		record.Int8()    // Attributes.
		record.Varlong() // Timestamp.
		delta := record.Varint()
		record.VarintBytes() // Key.
		record.VarintBytes() // Value.
		fields := whole[:len(whole)-len(record.Src)]
		for headers := record.Varint(); headers > 0 && record.Ok(); headers-- {
			record.VarintBytes()
			record.VarintBytes()
		}
		if !record.Ok() || delta != i {
			return fmt.Errorf("record %d of the batch is malformed", i)
		}
		if err := visit(fields); err != nil {
			return err
		}
		records = records[n+len(whole):]
	}
	if len(records) > 0 {
		return errors.New("the batch has bytes after its last record")
	}
	return nil
}

// WithHeader checks the batch, and returns a copy in which each record has this header and no other.
func (b Batch) WithHeader(name, value string) (Batch, error) {
	header := kbin.AppendVarintString(kbin.AppendVarintString(kbin.AppendVarint(nil, 1), name), value)
	var records []byte
	err := b.each(func(fields []byte) error {
		records = append(append(binary.AppendVarint(records, int64(len(fields)+len(header))), fields...), header...)
		if len(records) > kafkabatch.MaxUnpacked {
			return kafkabatch.ErrTooLarge
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	out := bytes.NewBuffer(bytes.Clone(b[:kafkabatch.HeaderSize]))
	if codec := kafkabatch.Compression(b).Codec(); codec == nil {
		out.Write(records)
	} else {
		packer := codec.NewWriter(out)
		_, err = packer.Write(records)
		err = errors.Join(err, packer.Close())
	}
	b = out.Bytes()
	binary.BigEndian.PutUint32(b[kafkabatch.LengthAt:], uint32(len(b)-kafkabatch.EpochAt))
	b.seal()
	return b, err
}

// Stamp marks the batch with the broker's time, as a topic with message.timestamp.type=LogAppendTime wants.
func (b Batch) Stamp(now time.Time) {
	binary.BigEndian.PutUint16(b[kafkabatch.AttributesAt:], b.attributes()|kafkabatch.AppendTimeBit)
	binary.BigEndian.PutUint64(b[kafkabatch.MaxTimestampAt:], uint64(now.UnixMilli()))
	b.seal()
}

func (b Batch) seal() {
	binary.BigEndian.PutUint32(b[kafkabatch.ChecksumAt:], crc32.Checksum(b[kafkabatch.AttributesAt:], castagnoli))
}

// place gives the batch its offset, and the one leader epoch there is. The checksum covers neither.
func (b Batch) place(offset int64) {
	binary.BigEndian.PutUint64(b, uint64(offset))
	binary.BigEndian.PutUint32(b[kafkabatch.EpochAt:], 0)
}
