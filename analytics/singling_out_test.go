package analytics

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

const (
	crewDays = 3
	// A visitor wears a strap for so many seconds, at the usual level. Visitors come four at a time.
	visit = 140
)

// randomCrew knows every sum of some of one person's windows. Their steps and levels are so varied that a sum over
// several people equals none of these by chance.
type randomCrew struct {
	random *rand.Rand
	name   string
	// sums has each person's.
	sums   map[string][]amount
	stored []detection.Window
}

func amountOf(w detection.Window) amount {
	return amount{secondOf(w.Step), secondOf(w.Step) * int64(100*w.Level+0.5)}
}

func (c *randomCrew) note(person string, a amount) {
	if c.sums[person] == nil {
		c.sums[person] = []amount{{}}
	}
	for _, sum := range c.sums[person] {
		sum.add(a)
		c.sums[person] = append(c.sums[person], sum)
	}
}

func (c *randomCrew) score(w *detection.Window) {
	switch w.Level, w.State = float64(401+c.random.IntN(199))/100, rules.Normal; c.random.IntN(8) {
	case 0:
		w.Level, w.State = w.Level+3, rules.Overload
	case 1:
		w.Level, w.State = w.Level-3, rules.Underload
	}
}

// work returns a day of some people of a group, most of whom start together and have the same sensors.
func (c *randomCrew) work(group string, day, first, people int) (windows []detection.Window) {
	for i := range people {
		start := morning + detection.Time(day)*fullDay + detection.Time(c.random.IntN(8)/7)*detection.Hour
		// Some work in the hour that a change of zone moves to the next day.
		if c.random.IntN(12) == 0 {
			start += 14 * detection.Hour
		}
		for hour := range detection.Time(2) {
			w := window(fmt.Sprint(c.name, group, first+i), start+hour*detection.Hour, 0)
			w.Group, w.Step = c.name+group, detection.Time(1800+c.random.IntN(1800))*detection.Second
			c.score(&w)
			for _, sensor := range []string{"co2", "noise"} {
				if c.random.IntN(12) > 0 {
					measuring(sensor, 50+1000*float64(hour))(&w)
				}
			}
			windows = append(windows, w)
			c.note(w.Person, amountOf(w))
		}
	}
	c.stored = append(c.stored, windows...)
	return windows
}

// whose returns a function that names the person whom a figure gives away, alone or beside some visitors.
func (c *randomCrew) whose() func(amount) string {
	owners := map[amount]string{}
	for person, sums := range c.sums {
		for _, sum := range sums[1:] {
			for visits := int64(0); visits <= 4*crewDays; visits += 4 {
				owners[amount{sum.sum + visits*visit, sum.levelSum + visits*visit*usualLevel}] = person
			}
		}
	}
	return func(a amount) string { return owners[a] }
}

// seen adds the exact sums behind an answer's figures of time, and what each leaves of the total.
func seen(t *testing.T, s *Store, q StatisticsQuery, into map[amount]bool) {
	p, err := s.gather(t.Context(), &q)
	check(t, err)
	total := p.total.amounts[levelled]
	add := func(a amount) { into[a], into[amount{total.sum - a.sum, total.levelSum - a.levelSum}] = true, true }
	edges := []int{firstState, calibrating, firstLevel, firstBand, firstBand + 5, firstBand + 10, firstBand + 15, firstHour, firstShiftHour, unworn}
	for i, first := range edges[:len(edges)-1] {
		var together amount
		for _, a := range p.total.amounts[first:edges[i+1]] {
			add(a)
			together.add(a)
		}
		add(together)
	}
}

func TestNoAnswerOrDifferenceOfAnswersIsOnePersons(t *testing.T) {
	const crews = 8
	s, all, figures := open(t), []*randomCrew{}, map[*randomCrew]map[amount]bool{}
	groups := []string{"north", "south"}
	q := StatisticsQuery{Now: (morning + 10*fullDay).UTC()}
	// After each event, every crew is asked for all its days and for a part of them.
	happen := func(event func(c *randomCrew, batch *Windows)) {
		batch := s.NewWindows()
		for _, c := range all {
			event(c, batch)
		}
		check(t, batch.Flush(t.Context()))
		for _, c := range all {
			q.From, q.To, q.Groups = morning.UTC(), (morning + crewDays*fullDay).UTC(), []string{c.name + groups[0], c.name + groups[1]}
			seen(t, s, q, figures[c])
			q.From = q.From.AddDate(0, 0, c.random.IntN(crewDays))
			q.To, q.Groups = q.From.AddDate(0, 0, c.random.IntN(2)), q.Groups[c.random.IntN(2):]
			seen(t, s, q, figures[c])
		}
	}
	add := func(batch *Windows, windows []detection.Window) {
		for i := range windows {
			batch.Add(&windows[i])
		}
	}
	for seed := range uint64(crews) {
		c := &randomCrew{random: rand.New(rand.NewPCG(seed, 17)), name: fmt.Sprint("crew", seed), sums: map[string][]amount{}}
		all, figures[c] = append(all, c), map[amount]bool{}
	}

	happen(func(c *randomCrew, batch *Windows) {
		for day := range crewDays {
			for _, group := range groups {
				people := []int{1, 1, 4, 5, 6, 8, 11, 14}[c.random.IntN(8)]
				add(batch, c.work(group, day, 0, people))
				if people == 1 {
					add(batch, crew(c.name+group, 900, 4, morning+detection.Time(day)*fullDay, func(w *detection.Window) { w.Step = visit * detection.Second }))
				}
			}
		}
	})
	for i, people := range []int{1, 5} {
		happen(func(c *randomCrew, batch *Windows) {
			add(batch, c.work(groups[0], c.random.IntN(crewDays), 100*(i+1), people))
		})
	}
	happen(func(c *randomCrew, batch *Windows) {
		w := c.stored[c.random.IntN(len(c.stored))]
		before := amountOf(w)
		c.score(&w)
		c.note(w.Person, amount{0, amountOf(w).levelSum - before.levelSum})
		batch.AddRevision(&w, 1, false)
	})
	happen(func(c *randomCrew, _ *Windows) {
		q.Erased = append(q.Erased, c.stored[c.random.IntN(len(c.stored))].Person)
	})
	check(t, s.Purge(t.Context(), q.Erased))
	q.Erased, q.Zone = nil, time.FixedZone("east", 3600)
	happen(func(*randomCrew, *Windows) {})

	distinct := 0
	for c, known := range figures {
		distinct += len(known)
		whose := c.whose()
		for a := range known {
			for b := range known {
				if person := whose(amount{a.sum - b.sum, a.levelSum - b.levelSum}); person != "" && a != b {
					t.Fatalf("%v less %v is a figure of %s", a, b, person)
				}
			}
		}
	}
	if distinct < 50*crews {
		t.Errorf("only %d figures were shown, so too much is hidden", distinct)
	}
}
