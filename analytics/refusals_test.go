package analytics

import (
	"testing"
	"time"
)

func TestRefusalsAreCountedOnceByGatewayAndReason(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, s *Store) {
		at := morning.UTC()
		refusals := []Refusal{
			{Partition: 1, Offset: 10, Time: at, Gateway: awkward, Reason: "future", Count: 2},
			{Partition: 1, Offset: 11, Index: 3, Time: at.Add(time.Hour), Gateway: awkward, Reason: "future", Count: 3, Detail: awkward},
			{Partition: 1, Offset: 11, Index: 3, Time: at, Gateway: awkward, Reason: "range", Count: 4},
			{Partition: 2, Offset: 10, Index: -1, Time: at, Reason: "junk", Count: 1},
		}
		check(t, s.WriteRefusals(t.Context(), nil))
		check(t, s.WriteRefusals(t.Context(), refusals))
		refusals[3].Time = at.AddDate(0, 1, 0) // A replay, much later.
		check(t, s.WriteRefusals(t.Context(), refusals))

		all := []RefusalCount{{awkward, "future", 5, refusals[1]}, {awkward, "range", 4, refusals[2]}, {"", "junk", 1, refusals[3]}}
		for _, c := range []struct {
			gateway string
			since   time.Time
			want    []RefusalCount
		}{
			{"", time.Time{}, all},
			{awkward, at, all[:2]},
			{awkward, at.Add(time.Hour), []RefusalCount{{awkward, "future", 3, refusals[1]}}},
		} {
			got, err := s.Refusals(t.Context(), c.gateway, c.since)
			check(t, err)
			equal(t, "refusals", got, c.want)
		}
	})
}
