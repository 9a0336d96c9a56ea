package analytics

import (
	"maps"
	"slices"
	"time"

	"github.com/transsafe/transsafe/detection"
)

// period gathers the cells of the days that were asked for, and of as many days before them.
type period struct {
	from          time.Time
	total         tally
	days, earlier []tally
	groups        map[string]*groupTally
	// chosen has the groups to count, or none for all.
	chosen []string
}

type groupTally struct {
	tally
	// byDay has a sample for each of groupMeasures.
	byDay [len(groupMeasures)]sample
}

// groupMeasures are those that are given for each group.
var groupMeasures = [...]*measure{&meanLevel, &strain, &coverage, &offersPerShift}

func daysBetween(from, to time.Time) int {
	return int((detection.TimeOf(to) - detection.TimeOf(from)) / fullDay)
}

func newPeriod(from, to time.Time, chosen []string) *period {
	length := daysBetween(from, to) + 1
	p := &period{from: from, days: make([]tally, length), earlier: make([]tally, length), groups: map[string]*groupTally{}, chosen: chosen}
	for _, group := range chosen {
		p.groups[group] = new(groupTally)
	}
	return p
}

func (p *period) earlierFrom() time.Time { return p.from.AddDate(0, 0, -len(p.earlier)) }

// add takes the cells in the order of their dates.
func (p *period) add(date time.Time, group string, f *figures) {
	if len(p.chosen) > 0 && p.groups[group] == nil {
		return
	}
	day := daysBetween(p.from, date)
	if day < 0 {
		p.earlier[len(p.earlier)+day].add(date, f)
		return
	}
	if p.groups[group] == nil {
		p.groups[group] = new(groupTally)
	}
	var own tally
	g := p.groups[group]
	for _, t := range [...]*tally{&own, &p.total, &p.days[day], &g.tally} {
		t.add(date, f)
	}
	for i, m := range groupMeasures {
		g.byDay[i].add(day, m.of(&own))
	}
}

func (p *period) groupNames() []string { return slices.Sorted(maps.Keys(p.groups)) }

func (p *period) statistics(q StatisticsQuery) *Statistics {
	summary := p.total.summary("")
	if summary.Suppressed {
		return &Statistics{Suppressed: true}
	}
	date := func(day int) string { return p.from.AddDate(0, 0, day).Format(time.DateOnly) }
	s := &Statistics{From: date(0), To: date(len(p.days) - 1), Zone: q.Zone.String(), Total: &summary, Answers: p.answers(q.Change)}
	for i := range p.days {
		s.Days = append(s.Days, p.days[i].summary(date(i)))
	}
	for _, group := range p.groupNames() {
		s.Groups = append(s.Groups, p.groups[group].summary(group))
	}
	p.total.fillBreakdowns(s)
	return s
}
