package drafttrials

import (
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/transsafe/transsafe/detection"
)

const overload = 2

var stays, moves = timeCount(normal, normal), timeCount(normal, overload)

func crowd(size int, counts map[int]int64) []tally {
	people := make([]tally, size)
	for i := range people {
		for cell, count := range counts {
			people[i][cell] = count
		}
	}
	return people
}

func concluded(people []tally) tally {
	var l ledger
	l.add(slices.Clone(people))
	return l.Shown
}

func TestWhateverADraftDoesToFourPeopleLeavesNoTrace(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		people := make([]tally, rapid.IntRange(1, 12).Draw(t, "people"))
		for i := range people {
			for state := range states {
				people[i][timeCount(state, state)] = rapid.Int64Range(0, 50).Draw(t, "time")
			}
			kept, _, _ := offerCounts(1)
			people[i][kept] = rapid.Int64Range(0, 3).Draw(t, "offers")
		}
		want := concluded(people)
		for i := range min(4, len(people)) {
			move := func(from, to int) {
				moved := rapid.Int64Range(0, people[i][from]).Draw(t, "moved")
				people[i][from] -= moved
				people[i][to] += moved
			}
			for state := range states {
				move(timeCount(state, state), timeCount(state, rapid.IntRange(0, len(states)-1).Draw(t, "to")))
			}
			kept, dropped, added := offerCounts(1)
			move(kept, dropped)
			people[i][added] = rapid.Int64Range(0, 99).Draw(t, "added")
		}
		if diff := cmp.Diff(want, concluded(people)); diff != "" {
			t.Fatal(diff)
		}
	})
}

func TestPaddingOnePersonWithMomentsOfOthersShowsNothing(t *testing.T) {
	people := crowd(8, map[int]int64{stays: 999, moves: 1})
	if got := concluded(people); got[moves] != 8 || got[stays] != 8*999 {
		t.Errorf("a change that all share gave %d and %d", got[moves], got[stays])
	}
	people[0][stays], people[0][moves] = 900, 100
	if got := concluded(people); got[moves] != 0 || got[stays] != 8000 {
		t.Errorf("a padded change gave %d and %d", got[moves], got[stays])
	}
}

// The statistics give the time with a level, so a trial's normal time must not leave one person's overload as the rest.
func TestAStateThatFewWereInCountsAsNormal(t *testing.T) {
	people := crowd(7, map[int]int64{stays: 100})
	people[0][timeCount(overload, overload)] = 30
	if got := concluded(people); got != (tally{normal*len(states) + normal: 730}) {
		t.Errorf("got %v", got)
	}
}

func TestOnePersonBesideFourWhoBarelyWorkedShowsNothing(t *testing.T) {
	people := crowd(5, map[int]int64{stays: 140})
	people[0][stays] = 4 * 3600
	if got := concluded(people); got != (tally{}) {
		t.Errorf("got %v", got)
	}
}

func TestSidesWithDifferentStepsArePairedByTime(t *testing.T) {
	var c sides
	for end := detection.Time(10); end <= 70; end += 10 {
		c.pair(0, stretch{end - 10, end, normal})
	}
	c.pair(1, stretch{0, 25, overload})
	c.pair(1, stretch{50, 75, normal})
	if c.tally[moves] != 25 || c.tally[stays] != 20 || len(c.unpaired[0]) != 0 || len(c.unpaired[1]) != 1 {
		t.Errorf("%d moved, %d stayed, and %v wait", c.tally[moves], c.tally[stays], c.unpaired)
	}
}
