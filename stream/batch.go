package stream

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/transsafe/transsafe/internal/base/kafkabatch"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// batch is one record batch, header included.
type batch []byte

// cutBatch splits off the first batch. It gives nil if that is not whole, as the last of an answer may be.
func cutBatch(data []byte) (first batch, rest []byte) {
	if len(data) <= kafkabatch.MagicAt {
		return nil, nil
	}
	size := kafkabatch.EpochAt + int(binary.BigEndian.Uint32(data[kafkabatch.LengthAt:]))
	if size <= kafkabatch.MagicAt || size > len(data) {
		return nil, nil
	}
	return data[:size], data[size:]
}

func (b batch) known() bool       { return b[kafkabatch.MagicAt] == 2 && len(b) >= kafkabatch.HeaderSize }
func (b batch) base() int64       { return int64(binary.BigEndian.Uint64(b)) }
func (b batch) attributes() int16 { return int16(binary.BigEndian.Uint16(b[kafkabatch.AttributesAt:])) }
func (b batch) producer() int64   { return int64(binary.BigEndian.Uint64(b[kafkabatch.ProducerAt:])) }

// end gives the offset after the batch, which holds for a batch that compaction has emptied too.
func (b batch) end() int64 {
	if !b.known() {
		return b.base() + 1
	}
	return b.base() + int64(binary.BigEndian.Uint32(b[kafkabatch.LastDeltaAt:])) + 1
}

// wholeBatches drops a batch that was cut short, and gives the offset after the others.
func wholeBatches(data []byte, offset int64) ([]byte, int64) {
	size := 0
	for b, rest := cutBatch(data); b != nil; b, rest = cutBatch(rest) {
		size += len(b)
		offset = max(offset, b.end())
	}
	return data[:size], offset
}

// record is a Kafka record. Its slices are valid while it is being visited.
type record struct {
	offset     int64
	key, value []byte
	// gateway is the value of gatewayHeader, or nil.
	gateway []byte
	// checksum is that of the record's batch.
	checksum uint32
}

// recordReader walks the records of answers, reusing its memory.
type recordReader struct {
	inflated bytes.Buffer
	record   record
}

// each visits the committed records from f.from on. It reports each batch that cannot be read, and goes on.
func (r *recordReader) each(f *fetched, visit func(*record), unreadable func(offsets logRange, err error)) {
	for b, rest := cutBatch(f.batches); b != nil; b, rest = cutBatch(rest) {
		if b.end() <= f.from {
			continue
		}
		if err := r.readBatch(f, b, visit); err != nil {
			unreadable(logRange{max(b.base(), f.from), b.end()}, err)
		}
	}
}

func (r *recordReader) readBatch(f *fetched, b batch, visit func(*record)) error {
	if !b.known() {
		return fmt.Errorf("Kafka record format %d is not supported", b[kafkabatch.MagicAt]) //nolint:staticcheck // Kafka is a name.
	}
	r.record.checksum = crc32.Checksum(b[kafkabatch.AttributesAt:], castagnoli)
	if r.record.checksum != binary.BigEndian.Uint32(b[kafkabatch.ChecksumAt:]) {
		return errors.New("the batch's checksum is wrong")
	}
	if b.attributes()&(kafkabatch.TransactionalBit|kafkabatch.ControlBit) != 0 && !f.committed(b) {
		return nil
	}
	data, err := kafkabatch.Records(b, &r.inflated)
	if err != nil {
		return err
	}
	records := cursor{data: data}
	for records.left() > 0 {
		fields := cursor{data: records.take(records.varint())}
		fields.byte()   // Attributes.
		fields.varint() // Timestamp.
		r.record.offset, r.record.gateway = b.base()+fields.varint(), nil
		r.record.key = fields.nullable()
		r.record.value = fields.nullable()
		for headers := fields.varint(); headers > 0 && !fields.failed; headers-- {
			if name, value := fields.nullable(), fields.nullable(); string(name) == gatewayHeader {
				r.record.gateway = value
			}
		}
		if records.failed || fields.failed {
			return errors.New("a record of the batch is cut short")
		}
		if r.record.offset >= f.from {
			visit(&r.record)
		}
	}
	return nil
}

// committed reports whether a batch of a transaction holds records to read. Batches must come in order.
func (f *fetched) committed(b batch) bool {
	control := b.attributes()&kafkabatch.ControlBit != 0
	for i := range f.aborted {
		if t := &f.aborted[i]; t.ProducerID == b.producer() && t.FirstOffset < b.end() {
			if control {
				t.ProducerID = -1 // The marker ends the aborted transaction.
			}
			return false
		}
	}
	return !control
}
