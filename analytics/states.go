package analytics

import (
	"context"

	"github.com/transsafe/transsafe/detection"
)

// stateRows are the rows for the table person_states.
type stateRows struct {
	block           block
	person, data    *stringColumn
	hour, watermark *timeColumn
	revision        *int64Column
}

func (r *stateRows) init() {
	b := &r.block
	b.table = "person_states"
	r.person = field[stringColumn](b, "person")
	r.hour = field[timeColumn](b, "time")
	r.watermark = field[timeColumn](b, "watermark")
	r.revision = field[int64Column](b, "revision")
	r.data = field[stringColumn](b, "data")
}

// AddState copies into the batch the snapshot of a person from before their readings of some hour. It replaces any
// of that hour with a lower revision.
func (ws *Windows) AddState(person string, hour, watermark detection.Time, revision int64, state []byte) {
	r := &ws.states
	r.block.rows++
	r.person.add(person)
	r.hour.add(hour)
	r.watermark.add(watermark)
	r.revision.add(revision)
	r.data.add(string(state))
}

// StateBefore returns a person's latest snapshot whose watermark is not after a time. If all are after it, it
// returns the earliest, and nil if there is none.
func (s *Store) StateBefore(ctx context.Context, person string, at detection.Time) ([]byte, error) {
	var state string
	if found, err := s.first(ctx, "state_before", params{"person": person, "at": at}, &state); !found || err != nil {
		return nil, err
	}
	return []byte(state), nil
}
