package analytics

import "math/bits"

// MinPeople is the fewest people that a figure may rest on.
const MinPeople = 5

// A cell is all that one group did on one day. What may be shown is decided for each cell from that cell alone,
// and an answer is a sum over cells. So the difference of two answers is again a sum of figures that were shown.
type cell struct {
	date         int // The place of the day in the period.
	group        string
	time, offers ledger
}

// ledger is a quantity by bucket: milliseconds, or a number of interventions.
type ledger struct {
	// people holds the buckets that each person has a share in.
	people []bucketSet
	sums   [maxBuckets]int64
	// levelSums holds the time in each bucket multiplied by its level in hundredths.
	levelSums [maxBuckets]int64
}

// peopleIn counts the people with a share in any of the buckets.
func (l *ledger) peopleIn(set bucketSet) int {
	count := 0
	for _, own := range l.people {
		if own&set != 0 {
			count++
		}
	}
	return count
}

// tooFew reports whether the sum of the buckets rests on some people, but fewer than five.
func (l *ledger) tooFew(set bucketSet) bool {
	people := l.peopleIn(set)
	return people > 0 && people < MinPeople
}

// shown gives the buckets of a breakdown that may be shown beside its total, which must rest on five people or
// on nobody. Each needs five people, and so does the rest, which anyone can work out from the total: if the
// rest has too few, the smallest bucket joins it.
func (l *ledger) shown(breakdown bucketSet) bucketSet {
	var shown bucketSet
	smallest := -1
	for rest := breakdown; rest != 0; rest &= rest - 1 {
		if bucket := bits.TrailingZeros64(uint64(rest)); l.peopleIn(1<<bucket) >= MinPeople {
			shown |= 1 << bucket
			if smallest < 0 || l.sums[bucket] < l.sums[smallest] {
				smallest = bucket
			}
		}
	}
	switch rest := l.peopleIn(breakdown &^ shown); {
	case rest == 0:
		// The shown buckets add up to the total, so the others are known to be empty.
		return breakdown
	case rest < MinPeople && smallest >= 0:
		return shown &^ (1 << smallest)
	}
	return shown
}

// disclosure says which figures of a cell may be shown.
type disclosure struct {
	// levels and interventions say whether the total time with a level, and the number of interventions, may be.
	levels, interventions bool
	// verdicts says so of the number of interventions that were called right or wrong.
	verdicts bool
	// factors says for which of them a breakdown may be given at all.
	factors      [len(factors)]bool
	time, offers bucketSet
}

func (d disclosure) nothing() bool { return !d.levels && d.time == 0 }

func (c *cell) disclose() disclosure {
	var d disclosure
	// The states without a level are part of no total, so each stands alone. Otherwise one person who is still
	// calibrating would hide everyone's levels.
	for bucket := statesWithLevel; bucket < len(states); bucket++ {
		if c.time.peopleIn(1<<bucket) >= MinPeople {
			d.time |= 1 << bucket
		}
	}
	if c.time.peopleIn(withLevel) < MinPeople {
		return d
	}
	d.levels = true
	d.time |= c.time.shown(withLevel) | c.time.shown(allLevels)
	for factor := range factors {
		d.factors[factor] = true
		// Where one cab has a sensor that the others lack, two factors' measured time differs by that cab's driver.
		for earlier := range factor {
			if d.factors[earlier] && (c.time.tooFew(measuredApart(factor, earlier)) || c.time.tooFew(measuredApart(earlier, factor))) {
				d.factors[factor] = false
			}
		}
		if d.factors[factor] {
			d.time |= c.time.shown(bandsOf(factor))
		}
	}
	if !c.offers.tooFew(allTypes) {
		d.interventions = true
		d.offers = c.offers.shown(allTypes) | c.offers.shown(allHours) | c.offers.shown(allFates)
		if d.verdicts = !c.offers.tooFew(allJudged) && !c.offers.tooFew(1<<unjudged); d.verdicts {
			d.offers |= c.offers.shown(allJudged)
		}
	}
	return d
}
