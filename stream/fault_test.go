package stream

import (
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestCondensedRefusalsKeepTheirCounts(t *testing.T) {
	var rs refusals
	for offset, gateway := range []string{"a", "b", "a", "c", "d", "b", "a"} {
		rs.rows = append(rs.rows, Refusal{Offset: int64(offset), Gateway: gateway, Reason: "future", Count: 2})
	}
	rs.condense(2)
	want := []Refusal{
		{Offset: 0, Gateway: "a", Reason: "future", Count: 6},
		{Offset: 1, Gateway: "b", Reason: "future", Count: 4},
		{Offset: 3, Reason: "future", Count: 4},
	}
	if diff := cmp.Diff(want, rs.rows); diff != "" {
		t.Error(diff)
	}
}
