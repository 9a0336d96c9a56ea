package analytics

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
)

// ErrBadCheckpoint is matched by errors.Is when a checkpoint is missing or damaged. An older one may be good.
var ErrBadCheckpoint = errors.New("the checkpoint is missing or damaged")

const (
	chunkSize = 1 << 20
	// maxCheckpoint bounds what a save puts in the server's memory, and what a damaged size can make a load allocate.
	maxCheckpoint = 1<<31 - 1
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// SaveCheckpoint stores the state of a Kafka partition's detector, of up to 2 GiB, wholly or not at all.
func (s *Store) SaveCheckpoint(ctx context.Context, partition int, id int64, data []byte) error {
	if partition < 0 || id < 0 || len(data) > maxCheckpoint {
		return fmt.Errorf("%w: checkpoint %d of partition %d has %d bytes; neither number may be negative, and the limit is 2 GiB",
			ErrInvalid, id, partition, len(data))
	}
	// One block for one partition of the table becomes one part, which makes the insert atomic.
	b := &block{table: "checkpoints", rows: max(1, (len(data)+chunkSize-1)/chunkSize)}
	partitions := field[int64Column](b, "kafka_partition")
	ids := field[int64Column](b, "id")
	checksums := field[int64Column](b, "checksum")
	sizes := field[int64Column](b, "size")
	numbers := field[int64Column](b, "chunk")
	chunks := field[blobColumn](b, "data")
	checksum := crc32.Checksum(data, castagnoli)
	for i := range b.rows {
		partitions.add(int64(partition))
		ids.add(id)
		checksums.add(int64(checksum))
		sizes.add(int64(len(data)))
		numbers.add(int64(i))
		rest := data[i*chunkSize:]
		chunks.add(rest[:min(len(rest), chunkSize)])
	}
	return s.insert(ctx, b)
}

// Checkpoints lists the ids of a partition's checkpoints, newest first.
func (s *Store) Checkpoints(ctx context.Context, partition int) ([]int64, error) {
	return list[int64](ctx, s, "checkpoint_ids", params{"partition": partition})
}

// LoadCheckpoint gives the bytes that were saved, or ErrBadCheckpoint.
func (s *Store) LoadCheckpoint(ctx context.Context, partition int, id int64) ([]byte, error) {
	var (
		data                   []byte
		checksum, size, number int64
		chunk                  string
	)
	err := s.each(ctx, "checkpoint_chunks", params{"partition": partition, "id": id}, []any{&checksum, &size, &number, &chunk}, func() {
		if data == nil && size >= 0 && size <= maxCheckpoint {
			data = make([]byte, size)
		}
		if number >= 0 && number <= int64(len(data)/chunkSize) {
			copy(data[number*chunkSize:], chunk)
		}
	})
	bad := fmt.Errorf("%w: partition %d, id %d", ErrBadCheckpoint, partition, id)
	if refusal, ok := errors.AsType[*serverError](err); ok && serverErrors[refusal.code].meaning == "" || hasCode(err, codeBadChecksum) {
		// Damaged files show under many codes. Those with another known meaning are not about this checkpoint.
		return nil, fmt.Errorf("%w: %w", bad, err)
	}
	if err != nil {
		return nil, err
	}
	if data == nil || int64(crc32.Checksum(data, castagnoli)) != checksum {
		return nil, bad
	}
	return data, nil
}

// DropCheckpoint removes a checkpoint, if it exists. Its files leave the disk within seconds.
func (s *Store) DropCheckpoint(ctx context.Context, partition int, id int64) error {
	return s.exec(ctx, "drop_partition", params{"table": "checkpoints", "partition": fmt.Sprintf("%d-%d", partition, id)})
}

// dropDetachedCheckpoints removes the checkpoints that the server found broken and set aside. Nothing lists
// them any more, and they hold people's baselines.
func (s *Store) dropDetachedCheckpoints(ctx context.Context) error {
	parts, err := list[string](ctx, s, "detached_checkpoints", nil)
	for _, part := range parts {
		err = errors.Join(err, s.exec(ctx, "drop_detached_checkpoint", params{"part": part}))
	}
	return err
}
