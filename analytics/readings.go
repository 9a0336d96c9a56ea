package analytics

import (
	"context"
	"hash/crc32"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/store/chunk"
)

// Readings is a reusable batch of raw readings, for one goroutine. It stores a row for each sender and hour, so a
// large batch costs far less than many small ones. Once its buffers have grown, it allocates nothing for a reading.
type Readings struct {
	store          *Store
	chunks         chunk.Builder
	sender, packet []byte
}

// NewReadings gives an empty batch.
func (s *Store) NewReadings() *Readings { return &Readings{store: s} }

// Add copies a packet into the batch. An environmental reading, which has no device, is nobody's. A device's
// reading with no person is not kept, since it could never be erased.
func (r *Readings) Add(person string, p *detection.Packet) {
	if p.Device == "" {
		person = ""
	} else if person == "" {
		return
	}
	r.sender = chunk.AppendPlace(chunk.AppendWearer(r.sender[:0], person, p.Device), p.Place)
	r.packet = chunk.AppendPacket(r.packet[:0], p)
	r.chunks.Add(r.sender, clampTime(p.Time), r.packet)
}

// Len counts the readings that wait for Flush.
func (r *Readings) Len() int { return r.chunks.Packets() }

// Flush stores the batch and empties it. After an error the batch is as it was, to be flushed again.
func (r *Readings) Flush(ctx context.Context) error {
	err := r.store.WriteChunks(ctx, r.chunks.Chunks())
	if err == nil {
		r.chunks.Reset()
	}
	return err
}

// WriteChunks stores readings that a worker has already put into chunks. Other programs use NewReadings.
func (s *Store) WriteChunks(ctx context.Context, chunks []*chunk.Chunk) error {
	b := &block{table: "reading_chunks", rows: len(chunks)}
	person := field[stringColumn](b, "person")
	first := field[timeColumn](b, "time")
	last := field[timeColumn](b, "last")
	source := field[stringColumn](b, "source")
	checksum := field[int64Column](b, "checksum")
	gateway := field[stringColumn](b, "gateway")
	site := field[stringColumn](b, "site")
	group := field[stringColumn](b, "group_name")
	packets := field[int64Column](b, "packets")
	stored := field[timeColumn](b, "stored")
	data := field[blobColumn](b, "data")
	now := detection.TimeOf(time.Now())
	for i, c := range chunks {
		person.add(c.Person)
		first.add(c.First)
		last.add(c.Last)
		source.add(sourceOf(c.Device, c.Gateway))
		checksum.add(int64(crc32.Checksum(c.Data, castagnoli)))
		gateway.add(c.Gateway)
		site.add(c.Site)
		group.add(c.Group)
		packets.add(int64(c.Packets))
		stored.add(now + detection.Time(i))
		data.add(c.Data)
	}
	return s.insert(ctx, b)
}

func sourceOf(device, gateway string) string {
	if device == "" {
		return gateway
	}
	return device
}
