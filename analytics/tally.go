package analytics

import (
	"fmt"
	"math"
	"time"

	"github.com/transsafe/transsafe/rules"
)

// tally sums the figures of some cells.
type tally struct {
	figures
	// monitored is the time with a level, and that of the other states where they may be shown.
	monitored int64
	// The offers were counted on countedDays, the last of which is lastCounted, during countedTime.
	countedTime, countedDays int64
	lastCounted              time.Time
	// Each of these covers only the cells that show both of its parts.
	strain, coverage, offersPerShift fraction
}

// add takes the cells in the order of their dates.
func (t *tally) add(date time.Time, f *figures) {
	for bucket, shown := range f.shown {
		if shown {
			t.show(bucket, f.amounts[bucket])
		}
	}
	sum := func(bucket int) int64 { return f.amounts[bucket].sum }
	monitored := sum(levelled)
	for bucket := calibrating; bucket < firstLevel; bucket++ {
		monitored += sum(bucket)
	}
	t.monitored += monitored
	if f.shown[levelled] {
		t.coverage.add(fraction{100 * sum(levelled), sum(levelled) + sum(calibrating) + sum(active) + sum(unworn)})
	}
	if f.shown[normal] {
		t.strain.add(fraction{100 * (sum(levelled) - sum(normal)), sum(levelled)})
	}
	if !f.shown[offers] {
		return
	}
	if t.countedTime += monitored; !date.Equal(t.lastCounted) {
		t.countedDays, t.lastCounted = t.countedDays+1, date
	}
	if f.shown[shifts] {
		t.offersPerShift.add(fraction{sum(offers), sum(shifts)})
	}
}

func (a amount) meanLevel() Figure { return ratio(a.levelSum, 100*a.sum, 2) }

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
		MeanLevel:            t.amounts[levelled].meanLevel(),
		Interventions:        Figure{Suppressed: true},
		InterventionsPerDay:  ratio(t.amounts[offers].sum, t.countedDays, 2),
		InterventionsPerHour: ratio(t.amounts[offers].sum*secondsPerHour, t.countedTime, 4),
	}
	if t.monitored > 0 {
		s.MonitoredHours = ratio(t.monitored, secondsPerHour, 3)
	}
	if t.countedDays > 0 {
		s.Interventions = ratio(t.amounts[offers].sum, 1, 0)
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
func (s *figures) breakdown(l layout, total int64, known bool) *Breakdown {
	b := &Breakdown{Name: l.name, Unit: "interventions", Suppressed: !known}
	perUnit := int64(1)
	if l.inHours {
		b.Unit, perUnit = "hours", secondsPerHour
	}
	if !known {
		return b
	}
	bucketOf := func(name string, sum int64) Bucket {
		return Bucket{Name: name, Figure: ratio(sum, perUnit, 3), Share: ratio(sum, total, 4).Value}
	}
	rest := total
	for i, label := range l.labels {
		if !s.shown[l.first+i] {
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
		return t.breakdown(layout{name: name, first: first, labels: labels}, t.amounts[offers].sum, t.countedDays > 0)
	}
	answer.InterventionsByType = ofInterventions("interventions_by_type", firstType,
		labels(rules.InterventionTypes, func(i int) string { return rules.InterventionType(i + 1).String() }))
	answer.InterventionsByHour = ofInterventions("interventions_by_hour", firstOfferHour, labels(hourCount, hourName))
	answer.InterventionsTaken = ofInterventions("interventions_taken", notTaken, []string{"not_taken", "taken"})
	answer.InterventionsJudged = t.breakdown(
		layout{name: "interventions_judged", first: judged + 1, labels: []string{string(Right), string(Wrong)}}, t.amounts[judged].sum, t.amounts[judged].sum > 0)

	stateNames := labels(len(states), func(i int) string { return string(states[i]) })
	answer.States = t.breakdown(layout{name: "states", first: firstState, labels: stateNames, inHours: true}, t.monitored, true)
	levelNames := labels(levelBuckets, func(i int) string { return fmt.Sprintf("%d to %d", i+1, i+2) })
	answer.Levels = t.breakdown(layout{name: "levels", first: firstLevel, labels: levelNames, inHours: true}, t.amounts[levelled].sum, t.amounts[levelled].sum > 0)
	for i, factor := range factors {
		l := layout{name: factor.name, first: firstBand + i*bandsPerFactor, labels: bandNames(factor.edges, factor.unit), inHours: true, withMeans: true}
		answer.Environment = append(answer.Environment, *t.breakdown(l, t.amounts[levelled].sum, t.amounts[levelled].sum > 0))
	}
}

func bandNames(edges []float32, unit string) []string {
	names := []string{"not measured", fmt.Sprintf("under %g %s", edges[0], unit)}
	for i := 1; i < len(edges); i++ {
		names = append(names, fmt.Sprintf("%g to %g %s", edges[i-1], edges[i], unit))
	}
	return append(names, fmt.Sprintf("%g %s and over", edges[len(edges)-1], unit))
}

func hourName(hour int) string { return fmt.Sprintf("%02d:00", hour) }
