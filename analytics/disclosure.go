package analytics

import (
	"slices"

	"github.com/transsafe/transsafe/internal/base/anonymity"
	"github.com/transsafe/transsafe/rules"
)

// MinPeople is the fewest people that a figure may rest on.
const MinPeople = anonymity.MinPeople

// What may be shown is decided for each cell from that cell alone, once, and an answer is a sum over cells. So the
// difference of any two answers is again a sum of figures that were shown.

// disclosure decides on one cell.
type disclosure struct {
	people []*ledger
	figures
	// known has the level sums of each shown part of the time with a level, and of all that time without the part.
	known []anonymity.Shares
}

// disclose returns what may be shown of a cell that holds these people.
func disclose(people []*ledger) *figures {
	d := &disclosure{people: people}
	// The states without a level are part of no total, so each stands alone. Otherwise one person who is still
	// calibrating would hide everyone's levels.
	for bucket := calibrating; bucket < firstLevel; bucket++ {
		d.showIfEnough(bucket)
	}
	if d.showIfEnough(levelled) {
		d.discloseLevels()
		d.discloseShifts()
		d.discloseOffers()
	}
	return &d.figures
}

func (d *disclosure) shares(bucket int) anonymity.Shares {
	shares := make(anonymity.Shares, len(d.people))
	for i, own := range d.people {
		shares[i] = own[bucket].sum
	}
	return shares
}

func (d *disclosure) parts(first, count int) (parts []anonymity.Shares) {
	for i := range count {
		parts = append(parts, d.shares(first+i))
	}
	return parts
}

func (d *disclosure) total(bucket int) (total amount) {
	for _, own := range d.people {
		total.add(own[bucket])
	}
	return total
}

func (d *disclosure) showIfEnough(bucket int) bool {
	if d.shares(bucket).Enough() {
		d.show(bucket, d.total(bucket))
	}
	return d.shown[bucket]
}

// showUnlessTooFew also shows a bucket that is empty.
func (d *disclosure) showUnlessTooFew(bucket int) bool {
	if !d.shares(bucket).TooFew() {
		d.show(bucket, d.total(bucket))
	}
	return d.shown[bucket]
}

// split shows what it may of the parts of a total that is shown.
func (d *disclosure) split(first, count int) {
	shown, _ := anonymity.Split(d.parts(first, count), nil)
	for i := range shown {
		if shown[i] {
			d.show(first+i, d.total(first+i))
		}
	}
}

func (d *disclosure) discloseOffers() {
	if !d.showUnlessTooFew(offers) {
		return
	}
	d.split(firstType, rules.InterventionTypes)
	d.split(firstOfferHour, hourCount)
	d.split(notTaken, 2)
	if !d.shares(unjudged).TooFew() && d.showUnlessTooFew(judged) {
		d.split(judged+1, 2)
	}
	for bucket := firstAfter; bucket < shifts; bucket += 1 + rules.InterventionTypes {
		if d.showIfEnough(bucket) {
			d.split(bucket+1, rules.InterventionTypes)
		}
	}
}

func (d *disclosure) discloseShifts() {
	d.showUnlessTooFew(shifts)
	// The unworn time includes some or all of the states that follow notWorn.
	own, together := d.shares(unworn), make(anonymity.Shares, len(d.people))
	for bucket := notWorn; bucket < firstLevel; bucket++ {
		if state := d.shares(bucket); d.shown[bucket] {
			if together.Add(state); anonymity.Telling(own, state) || anonymity.Telling(own, together) {
				return
			}
		}
	}
	d.showUnlessTooFew(unworn)
}

// view is a bucket that is shown, and the parts of a breakdown that it sums.
type view struct {
	bucket int
	parts  []int
}

func (d *disclosure) discloseLevels() {
	plain := func(first, count int) {
		views := make([]view, count)
		for i := range views {
			views[i] = view{first + i, []int{i}}
		}
		d.splitLevelled(first, count, views)
	}
	plain(firstState, statesWithLevel)
	plain(firstLevel, levelBuckets)
	for factor := range factors {
		plain(firstBand+factor*bandsPerFactor, bandsPerFactor)
	}
	// Judged apart, the hours of the day and of the shift would differ by whoever came late.
	views := make([]view, hourCount+shiftHourCount)
	for part := range hourCount * shiftHourCount {
		for _, i := range [...]int{part / shiftHourCount, hourCount + part%shiftHourCount} {
			views[i] = view{firstHour + i, append(views[i].parts, part)}
		}
	}
	d.splitLevelled(firstClock, hourCount*shiftHourCount, views)
}

// splitLevelled is split for a breakdown of the time with a level. It also hides what differs by few people from a
// figure of an earlier breakdown, as the time in noise does from that in bad air where one cab lacks a sensor.
func (d *disclosure) splitLevelled(first, count int, views []view) {
	parts, barred := d.parts(first, count), make([]bool, count)
	levelSums := func(parts []int, shown []bool, want bool) anonymity.Shares {
		sums := make(anonymity.Shares, len(d.people))
		for _, part := range parts {
			for i := 0; shown[part] == want && i < len(sums); i++ {
				sums[i] += d.people[i][first+part].levelSum
			}
		}
		return sums
	}
	every := make([]int, count)
	for i := range every {
		every[i] = i
	}
	for {
		shown, _ := anonymity.Split(parts, barred)
		smallest := anonymity.Smallest(parts, shown)
		if smallest < 0 {
			return
		}
		sums := make([]anonymity.Shares, len(views), len(views)+1)
		for i, v := range views {
			sums[i] = levelSums(v.parts, shown, true)
		}
		sums = append(sums, levelSums(every, shown, false))
		switch i := slices.IndexFunc(sums, d.telling); {
		case i == len(views):
			barred[smallest] = true
		case i >= 0:
			for _, part := range views[i].parts {
				barred[part] = true
			}
		default:
			d.showViews(first, views, shown)
			d.remember(sums)
			return
		}
	}
}

func (d *disclosure) showViews(first int, views []view, shown []bool) {
	for _, v := range views {
		for _, part := range v.parts {
			if shown[part] {
				d.show(v.bucket, d.total(first+part))
			}
		}
	}
}

func (d *disclosure) telling(sums anonymity.Shares) bool {
	return sums.Sum() > 0 && slices.ContainsFunc(d.known, func(known anonymity.Shares) bool { return anonymity.Telling(sums, known) })
}

func (d *disclosure) remember(all []anonymity.Shares) {
	for _, sums := range all {
		if sums.Sum() > 0 {
			others := make(anonymity.Shares, len(sums))
			for i, own := range d.people {
				others[i] = own[levelled].levelSum - sums[i]
			}
			d.known = append(d.known, sums, others)
		}
	}
}
