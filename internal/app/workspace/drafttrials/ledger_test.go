package drafttrials

import (
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/transsafe/transsafe/detection"
)

const normal, overload = 1, 2

var stays, moves = timeCell(normal, normal), timeCell(normal, overload)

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
	l.conclude(people)
	return l.Shown
}

func TestWhateverADraftDoesToFourPeopleLeavesNoTrace(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		people := make([]tally, rapid.IntRange(1, 12).Draw(t, "people"))
		for i := range people {
			for state := range states {
				people[i][timeCell(state, state)] = rapid.Int64Range(0, 50).Draw(t, "time")
			}
			kept, _, _ := offerCells(1)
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
				move(timeCell(state, state), timeCell(state, rapid.IntRange(0, len(states)-1).Draw(t, "to")))
			}
			kept, dropped, added := offerCells(1)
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

func TestAShadowsFiguresMoveOnlyByWhatFivePeopleAdd(t *testing.T) {
	var l ledger
	stored, passes := make([]tally, 6), make([]int64, 6)
	pass := func(want int64, who ...int) {
		t.Helper()
		for _, i := range who {
			stored[i], passes[i] = l.waiting(stored[i], passes[i]), l.Passes
			stored[i][moves] += 10
		}
		var people []tally
		for i := range stored {
			people = append(people, l.waiting(stored[i], passes[i]))
		}
		if l.settle(people); l.Shown[moves] != want {
			t.Errorf("pass %d shows %d, and not %d", l.Passes, l.Shown[moves], want)
		}
	}
	pass(0, 0, 1, 2, 3)
	pass(50, 4)
	pass(50, 0)
	pass(50, 0)
	pass(50, 1, 2, 3)
	pass(110, 5)
	pass(110)
}

func TestSidesWithDifferentStepsArePairedByTime(t *testing.T) {
	var (
		c   carried
		got tally
	)
	for end := detection.Time(10); end <= 70; end += 10 {
		c.Unpaired[0] = append(c.Unpaired[0], stretch{end - 10, end, normal})
	}
	c.Unpaired[1] = []stretch{{0, 25, overload}, {50, 75, normal}}
	if c.pair(&got); got[moves] != 25 || got[stays] != 20 || len(c.Unpaired[0]) != 0 || len(c.Unpaired[1]) != 1 {
		t.Errorf("%d moved, %d stayed, and %v wait", got[moves], got[stays], c.Unpaired)
	}
}
