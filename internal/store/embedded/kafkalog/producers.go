package kafkalog

import (
	"encoding/binary"
	"errors"
	"maps"
	"math"
	"time"

	"github.com/transsafe/transsafe/internal/base/kafkabatch"
)

// The reasons for which an idempotent producer's batch is refused.
var (
	ErrOutOfOrder = errors.New("the producer's previous batch is missing")
	ErrOldEpoch   = errors.New("the producer's epoch is out of date")
)

const (
	producerMemory = time.Hour
	maxProducers   = 50_000
)

// producers are the idempotent producers of a partition, by id. They are forgotten at a restart, after which a
// retried batch can be written twice; that is harmless, because a reading has an identity of its own.
type producers map[int64]producer

type producer struct {
	epoch  int16
	seen   time.Time
	recent [5]sent // Newest first. Producers keep no more in flight.
}

type sent struct {
	sequence, count int32
	offset          int64
}

// admit gives a batch's offset: next, or an earlier one if the batch is a repeat. What it learns goes to changed,
// which counts only once the batch is on disk: else the retry of a failed write would pass for a repeat.
func (p producers) admit(b Batch, next int64, now time.Time, changed producers) (int64, error) {
	id := b.int64At(kafkabatch.ProducerAt)
	if id < 0 {
		return next, nil
	}
	epoch, sequence := int16(binary.BigEndian.Uint16(b[kafkabatch.ProdEpochAt:])), b.int32At(kafkabatch.SequenceAt)
	state, known := changed[id]
	if !known {
		state, known = p[id]
	}
	switch {
	case !known && len(p) >= maxProducers:
		return next, nil
	case !known || epoch > state.epoch:
		state = producer{epoch: epoch}
	case epoch < state.epoch:
		return 0, ErrOldEpoch
	default:
		for _, earlier := range state.recent {
			if earlier.sequence == sequence && earlier.count == b.count() {
				return earlier.offset, nil
			}
		}
		if last := state.recent[0]; sequence != (last.sequence+last.count)&math.MaxInt32 {
			return 0, ErrOutOfOrder
		}
	}
	copy(state.recent[1:], state.recent[:])
	state.recent[0], state.seen = sent{sequence, b.count(), next}, now
	changed[id] = state
	return next, nil
}

func (p producers) take(changed producers) { maps.Copy(p, changed) }

func (p producers) forgetIdle(now time.Time) {
	maps.DeleteFunc(p, func(_ int64, state producer) bool { return now.Sub(state.seen) > producerMemory })
}
