package analytics

import (
	"fmt"
	"math"

	"github.com/transsafe/transsafe/rules"
)

const millisecondsPerHour = 3_600_000

// tally sums what may be shown of some cells. Nothing else of a cell gets into it, so neither can it get into an answer.
type tally struct {
	time, offers shownSums
	// monitored is the time with a level, and that of the other states where they may be shown.
	monitored int64
	// levelled is all time with a level, and factors that part of it which each factor's breakdown covers.
	levelled amount
	factors  [len(factors)]int64
	// interventions were counted on countedDays, during countedTime.
	interventions, countedTime int64
	countedDays                map[int]bool
	// judged are the interventions that were called right or wrong.
	judged amount
}

// amount is a quantity, and for time the sum that gives its mean level.
type amount struct{ sum, levelSum int64 }

func (a *amount) add(l *ledger, set bucketSet) {
	for bucket := range maxBuckets {
		if set.has(bucket) {
			a.sum += l.sums[bucket]
			a.levelSum += l.levelSums[bucket]
		}
	}
}

func (a amount) meanLevel() Figure { return ratio(a.levelSum, 100*a.sum, 2) }

// shownSums holds the buckets that some cell may show.
type shownSums struct {
	shown   bucketSet
	amounts [maxBuckets]amount
}

func (s *shownSums) add(l *ledger, shown bucketSet) {
	s.shown |= shown
	for bucket := range maxBuckets {
		if shown.has(bucket) {
			s.amounts[bucket].sum += l.sums[bucket]
			s.amounts[bucket].levelSum += l.levelSums[bucket]
		}
	}
}

func (t *tally) add(c *cell, d disclosure) {
	t.time.add(&c.time, d.time)
	t.offers.add(&c.offers, d.offers)
	var levelled, others, offered amount
	if d.levels {
		levelled.add(&c.time, withLevel)
		t.levelled.add(&c.time, withLevel)
	}
	others.add(&c.time, d.time&buckets(firstState, len(states))&^withLevel)
	t.monitored += levelled.sum + others.sum
	for factor, shown := range d.factors {
		if shown {
			t.factors[factor] += levelled.sum
		}
	}
	if d.verdicts {
		t.judged.add(&c.offers, allJudged)
	}
	if d.interventions {
		offered.add(&c.offers, allTypes)
		t.interventions += offered.sum
		t.countedTime += levelled.sum + others.sum
		if t.countedDays == nil {
			t.countedDays = map[int]bool{}
		}
		t.countedDays[c.date] = true
	}
}

// ratio is suppressed where there is nothing to divide by.
func ratio(numerator, denominator int64, decimals int) Figure {
	if denominator == 0 {
		return Figure{Suppressed: true}
	}
	scale := math.Pow10(decimals)
	return Figure{Value: new(math.Round(float64(numerator)/float64(denominator)*scale) / scale)}
}

func (t *tally) summary(name string) Summary {
	s := Summary{
		Name:                 name,
		Suppressed:           t.monitored == 0,
		MonitoredHours:       Figure{Suppressed: true},
		MeanLevel:            t.levelled.meanLevel(),
		Interventions:        Figure{Suppressed: true},
		InterventionsPerDay:  ratio(t.interventions, int64(len(t.countedDays)), 2),
		InterventionsPerHour: ratio(t.interventions*millisecondsPerHour, t.countedTime, 4),
	}
	if t.monitored > 0 {
		s.MonitoredHours = ratio(t.monitored, millisecondsPerHour, 3)
	}
	if len(t.countedDays) > 0 {
		s.Interventions = ratio(t.interventions, 1, 0)
	}
	return s
}

// layout describes a breakdown.
type layout struct {
	name string
	// labels name the buckets from first on.
	first  int
	labels []string
	// inHours is false for interventions.
	inHours, withMeans bool
}

// breakdown gives a suppressed one unless the total is known.
func (s *shownSums) breakdown(l layout, total int64, known bool) *Breakdown {
	b := &Breakdown{Name: l.name, Unit: "interventions", Suppressed: !known}
	perUnit := int64(1)
	if l.inHours {
		b.Unit, perUnit = "hours", millisecondsPerHour
	}
	if !known {
		return b
	}
	bucketOf := func(name string, sum int64) Bucket {
		return Bucket{Name: name, Figure: ratio(sum, perUnit, 3), Share: ratio(sum, total, 4).Value}
	}
	rest := total
	for i, label := range l.labels {
		if !s.shown.has(l.first + i) {
			b.Buckets = append(b.Buckets, Bucket{Name: label, Figure: Figure{Suppressed: true}})
			continue
		}
		a := s.amounts[l.first+i]
		bucket := bucketOf(label, a.sum)
		if l.withMeans {
			bucket.MeanLevel = a.meanLevel().Value
		}
		b.Buckets, rest = append(b.Buckets, bucket), rest-a.sum
	}
	if rest > 0 {
		b.Buckets = append(b.Buckets, bucketOf(Withheld, rest))
	}
	return b
}

func labels(count int, label func(i int) string) []string {
	all := make([]string, count)
	for i := range all {
		all[i] = label(i)
	}
	return all
}

func (t *tally) fillBreakdowns(answer *Statistics) {
	ofInterventions := func(name string, first int, labels []string) *Breakdown {
		return t.offers.breakdown(layout{name: name, first: first, labels: labels}, t.interventions, len(t.countedDays) > 0)
	}
	answer.InterventionsByType = ofInterventions("interventions_by_type", firstType,
		labels(rules.InterventionTypes, func(i int) string { return rules.InterventionType(i + 1).String() }))
	answer.InterventionsByHour = ofInterventions("interventions_by_hour", firstHour,
		labels(hourCount, func(i int) string { return fmt.Sprintf("%02d:00", i) }))
	answer.InterventionsTaken = ofInterventions("interventions_taken", notTaken, []string{"not_taken", "taken"})
	answer.InterventionsJudged = t.offers.breakdown(
		layout{name: "interventions_judged", first: unjudged + 1, labels: []string{string(Right), string(Wrong)}}, t.judged.sum, t.judged.sum > 0)

	stateNames := labels(len(states), func(i int) string { return string(states[i]) })
	answer.States = t.time.breakdown(layout{name: "states", first: firstState, labels: stateNames, inHours: true}, t.monitored, true)
	levelNames := labels(levelBuckets, func(i int) string { return fmt.Sprintf("%d to %d", i+1, i+2) })
	answer.Levels = t.time.breakdown(layout{name: "levels", first: firstLevel, labels: levelNames, inHours: true}, t.levelled.sum, t.levelled.sum > 0)
	for i, factor := range factors {
		l := layout{name: factor.name, first: firstBand + i*bandsPerFactor, labels: bandNames(factor.edges, factor.unit), inHours: true, withMeans: true}
		answer.Environment = append(answer.Environment, *t.time.breakdown(l, t.factors[i], t.factors[i] > 0))
	}
}

func bandNames(edges []float32, unit string) []string {
	names := []string{"not measured", fmt.Sprintf("under %g %s", edges[0], unit)}
	for i := 1; i < len(edges); i++ {
		names = append(names, fmt.Sprintf("%g to %g %s", edges[i-1], edges[i], unit))
	}
	return append(names, fmt.Sprintf("%g %s and over", edges[len(edges)-1], unit))
}
