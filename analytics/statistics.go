package analytics

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/transsafe/transsafe/detection"
)

const (
	defaultPeriodDays = 30
	maxPeriodDays     = 3660
)

// StatisticsQuery chooses the cells that an answer is made of.
type StatisticsQuery struct {
	// From and To are the first and the last day. Only the dates that they show count, whatever their location.
	// To is at most yesterday, which is also its default, and From's default makes the period 30 days long.
	From, To time.Time
	// Change is the date of a change whose effect is asked for, or zero.
	Change time.Time
	// Zone says when the days and hours begin that no cell counts yet. The default is UTC.
	Zone *time.Location
	// Groups are the groups to count. None means all, and "" is that of the gateways without a group.
	Groups []string
	// Erased are the pseudonyms whose rows may not be purged yet. They enter no new cell, and a cell that has fewer
	// than five people without them is left out.
	Erased []string
	// Now is the current time by default.
	Now time.Time
}

// Statistics are the aggregates of a period. Every figure in them rests on five people or more, and so does what
// is left when figures are subtracted from their total, or from the same figure of another answer.
type Statistics struct {
	// Suppressed says that nothing may be shown. All other fields are then empty.
	Suppressed bool `json:"suppressed"`
	// From and To are the first and last day of the period, as 2006-01-02.
	From string `json:"from,omitempty"`
	To   string `json:"to,omitempty"`
	Zone string `json:"zone,omitempty"`

	Total *Summary `json:"total,omitempty"`
	// Days has every day of the period. Groups has those with something to show, and those that were asked for.
	Days   []Summary `json:"days,omitempty"`
	Groups []Summary `json:"groups,omitempty"`

	// These count interventions. InterventionsTaken has the buckets "taken" and "not_taken".
	InterventionsByType *Breakdown `json:"interventions_by_type,omitempty"`
	InterventionsByHour *Breakdown `json:"interventions_by_hour,omitempty"`
	InterventionsTaken  *Breakdown `json:"interventions_taken,omitempty"`
	// InterventionsJudged divides those that their wearers answered into "right" and "wrong".
	InterventionsJudged *Breakdown `json:"interventions_judged,omitempty"`

	// These count hours. Environment has a breakdown for each of co2, air_temp, noise and light.
	States      *Breakdown  `json:"states,omitempty"`
	Levels      *Breakdown  `json:"levels,omitempty"`
	Environment []Breakdown `json:"environment,omitempty"`

	// Answers has one for each of Questions.
	Answers []Answer `json:"answers,omitempty"`
}

// Figure is a number, unless it is suppressed.
type Figure struct {
	// Value is nil exactly when Suppressed is true.
	Value      *float64 `json:"value,omitempty"`
	Suppressed bool     `json:"suppressed,omitempty"`
}

// Summary holds the main figures of a day, a group or the whole period.
type Summary struct {
	// Name is the day's date or the group's name, and empty for the total.
	Name string `json:"name"`
	// Suppressed says that all of the figures are.
	Suppressed     bool   `json:"suppressed"`
	MonitoredHours Figure `json:"monitored_hours"`
	MeanLevel      Figure `json:"mean_level"`
	Interventions  Figure `json:"interventions"`
	// The two averages are over the days, and the monitored hours, whose interventions could be counted.
	InterventionsPerDay  Figure `json:"interventions_per_day"`
	InterventionsPerHour Figure `json:"interventions_per_hour"`
}

// Breakdown divides a total into buckets.
type Breakdown struct {
	Name string `json:"name"`
	// Unit is that of the values: "hours" or "interventions".
	Unit string `json:"unit"`
	// Suppressed says that the total may not be shown. There are no buckets then.
	Suppressed bool `json:"suppressed"`
	// Buckets are in a fixed order. If they do not add up to the total, a last one named Withheld holds the rest.
	Buckets []Bucket `json:"buckets,omitempty"`
}

// Withheld names the bucket that holds what may be counted in a total, but not assigned to its own bucket.
const Withheld = "withheld"

// Bucket is one part of a breakdown, summed over the cells in which it may be shown.
type Bucket struct {
	Name string `json:"name"`
	Figure
	// Share is the value's part of the breakdown's total, from 0 to 1. It is nil if either is missing or the total is 0.
	Share *float64 `json:"share,omitempty"`
	// MeanLevel is given for the bands of the environment that hold any time.
	MeanLevel *float64 `json:"mean_level,omitempty"`
}

// Statistics answers a query, from the cells that all windows stored by then allow. A period that ends before it
// begins, or has more than 3,660 days, gives ErrInvalid.
func (s *Store) Statistics(ctx context.Context, q StatisticsQuery) (*Statistics, error) {
	p, err := s.gather(ctx, &q)
	if err != nil {
		return nil, err
	}
	return p.statistics(q), nil
}

func (s *Store) gather(ctx context.Context, q *StatisticsQuery) (*period, error) {
	q.fill()
	from, to, err := q.period(q.Zone)
	if err != nil || from.After(to) {
		return new(period), err
	}
	p := newPeriod(from, to, q.Groups)
	if err := s.rollUp(ctx, *q, p.earlierFrom(), to, false); err != nil {
		return nil, err
	}
	return p, s.eachCell(ctx, p.earlierFrom(), to, q.Erased, p.add)
}

func (q *StatisticsQuery) fill() {
	if q.Zone = cmp.Or(q.Zone, time.UTC); q.Now.IsZero() {
		q.Now = time.Now()
	}
}

// period gives the first and last date. The first is after the last if none of the days has ended.
func (q *StatisticsQuery) period(zone *time.Location) (from, to time.Time, err error) {
	if !q.From.IsZero() && !q.To.IsZero() && dateOf(q.To).Before(dateOf(q.From)) {
		return from, to, fmt.Errorf("%w: the period ends on %s, before it begins on %s",
			ErrInvalid, q.To.Format(time.DateOnly), q.From.Format(time.DateOnly))
	}
	to = dateOf(q.Now.In(zone)).AddDate(0, 0, -1)
	if !q.To.IsZero() && dateOf(q.To).Before(to) {
		to = dateOf(q.To)
	}
	from = to.AddDate(0, 0, 1-defaultPeriodDays)
	if !q.From.IsZero() {
		from = dateOf(q.From)
	}
	if detection.TimeOf(to)-detection.TimeOf(from) >= maxPeriodDays*fullDay {
		return from, to, fmt.Errorf("%w: the period from %s to %s is longer than %d days",
			ErrInvalid, from.Format(time.DateOnly), to.Format(time.DateOnly), maxPeriodDays)
	}
	return from, to, nil
}
