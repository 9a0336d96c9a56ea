package main

import "testing"

func TestAWorkersHeapGrowsByAShareOrByTheLeastRoom(t *testing.T) {
	for live, want := range map[uint64]int{0: 500, 40 << 20: 50, 1 << 30: 15} {
		if got := gcPercent(live); got != want {
			t.Errorf("a heap of %d bytes may grow by %d %%, want %d", live, got, want)
		}
	}
}
