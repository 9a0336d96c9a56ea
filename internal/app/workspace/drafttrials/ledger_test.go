package drafttrials

import (
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/anonymity"
	"github.com/transsafe/transsafe/rules"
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

// A person's unit is nearly everyone's, and has a digit of their own, so any sum tells who is in it with how much.
const (
	largestCrew = 8
	digitBits   = 6
)

func unitOf(person int) int64 { return 1<<(largestCrew*digitBits+1) + 1<<(person*digitBits) }

// singlesOut reports whether a sum of units rests on somebody and on under five people, or mostly on one.
func singlesOut(sum int64) bool {
	var people, all, largest int64
	for person := range largestCrew {
		if units := sum >> (person * digitBits) & (1<<digitBits - 1); units > 0 {
			people, all, largest = people+1, all+units, max(largest, units)
		}
	}
	return people > 0 && (people < anonymity.MinPeople || 2*largest > all)
}

func TestNoFigureOfATrialNorWhatItLeavesOfATotalSinglesAnyoneOut(t *testing.T) {
	var times, offers []int
	for active := range statesWithLevel {
		times = append(times, timeRow(active)...)
	}
	for kind := rules.Light; kind <= rules.Assistance; kind++ {
		kept, dropped, _ := offerCounts(kind)
		offers = append(offers, kept, dropped)
	}
	var figures int
	rapid.Check(t, func(t *rapid.T) {
		// A crew shares a few counts, or none would have enough people to be shown.
		count := rapid.OneOf(rapid.SampledFrom(times), rapid.SampledFrom(offers), rapid.IntRange(0, counts-1))
		people := make([]tally, rapid.IntRange(4, largestCrew).Draw(t, "people"))
		for _, shared := range append(rapid.SliceOfN(count, 0, 4).Draw(t, "counts"), stays) {
			for i := range people {
				people[i][shared] += unitOf(i) * rapid.SampledFrom([]int64{2, 1, 3, 0, 12}).Draw(t, "units")
			}
		}
		shown := concluded(people)
		for count, sum := range shown {
			if singlesOut(sum) {
				t.Fatalf("count %d is %o", count, sum)
			} else if sum > 0 {
				figures++
			}
		}
		// The statistics give these two totals.
		for _, set := range [][]int{times, offers} {
			total := sharesOf(people, set...)
			if rest := total.Sum() - sharesOf([]tally{shown}, set...).Sum(); total.Enough() && singlesOut(rest) {
				t.Fatalf("the counts %v leave %o", set, rest)
			}
		}
	})
	if figures == 0 {
		t.Error("no crew had a figure to show")
	}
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
