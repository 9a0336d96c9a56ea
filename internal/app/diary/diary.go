// Package diary owns a wearer's own history: their days, and their shifts with the episodes and offers in them.
package diary

import (
	"context"
	"slices"
	"sort"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

const (
	// shiftBreak is the time without a window that ends a shift, and episodeBreak the time out of its state that ends an episode.
	shiftBreak   = 2 * detection.Hour
	episodeBreak = 2 * detection.Minute
	// reach is how far beyond the days a shift is followed, so that midnight does not cut a night shift in two.
	reach = 12 * detection.Hour
	// An exercise is judged by the mean level of the span before its offer, against that from 2 to 5 minutes after its end.
	before             = detection.Minute
	afterFrom, afterTo = 2 * detection.Minute, 5 * detection.Minute
)

// Period sums up the windows that end after Start, up to End.
type Period struct {
	Start, End detection.Time
	// In is the time in each state.
	In map[rules.State]detection.Time
	// MeanLevel is 0 if no window has a level.
	MeanLevel float64
}

// Episode is a stretch of overload or underload.
type Episode struct {
	State      rules.State
	Start, End detection.Time
	// Extreme is the highest level of an overload, or the lowest of an underload.
	Extreme float64
}

// Offer is an intervention with what followed.
type Offer struct {
	analytics.Intervention
	Verdict analytics.Verdict
	// Before and After are mean levels around an offer that was taken, or 0 if there was no level.
	Before, After float64
}

// Shift is a stretch of wearing.
type Shift struct {
	Period
	Episodes []Episode
}

// Diary is a wearer's history over some days. Its shifts are those that touch the days, and its offers and missed
// moments are those of the days and of these shifts.
type Diary struct {
	Days   []Period
	Shifts []Shift
	Offers []Offer
	Missed []detection.Time
}

// Read returns the diary of the days from a midnight on.
func Read(ctx context.Context, store *analytics.Store, person string, midnight time.Time, days int) (*Diary, error) {
	day := func(i int) detection.Time { return detection.TimeOf(midnight.AddDate(0, 0, i)) }
	from, to := day(0), day(days)
	all, err := store.Outcomes(ctx, person, from-reach, to+reach)
	if err != nil {
		return nil, err
	}
	d := &Diary{}
	for i := range days {
		d.Days = append(d.Days, sum(all, day(i), day(i+1)))
	}
	for first, last := 0, 0; last < len(all); last++ {
		if last+1 < len(all) && all[last+1].End-all[last].End < shiftBreak {
			continue
		}
		if start, end := all[first].End-all[first].Step, all[last].End; start < day(days) && end > day(0) {
			d.Shifts = append(d.Shifts, Shift{sum(all, start, end), episodes(all[first : last+1])})
			from, to = min(from, start), max(to, end)
		}
		first = last + 1
	}
	return d, d.addOffers(ctx, store, person, all, from, to)
}

func (d *Diary) addOffers(ctx context.Context, store *analytics.Store, person string, all []analytics.Outcome, from, to detection.Time) error {
	// A window makes one offer at most.
	offers, err := store.Interventions(ctx, person, from, len(all)+1)
	if err != nil {
		return err
	}
	marks, err := store.Marks(ctx, person, from, to)
	verdicts := map[detection.Time]analytics.Verdict{}
	for _, mark := range marks {
		if mark.Verdict == analytics.Missed {
			d.Missed = append(d.Missed, mark.At)
		} else {
			verdicts[mark.At] = mark.Verdict
		}
	}
	for _, i := range slices.DeleteFunc(offers, func(i analytics.Intervention) bool { return i.End > to }) {
		offer := Offer{Intervention: i, Verdict: verdicts[i.End]}
		if i.Taken != 0 {
			offer.Before, offer.After = sum(all, i.End-before, i.End).MeanLevel, sum(all, i.Taken+afterFrom, i.Taken+afterTo).MeanLevel
		}
		d.Offers = append(d.Offers, offer)
	}
	return err
}

func sum(all []analytics.Outcome, start, end detection.Time) Period {
	p := Period{Start: start, End: end, In: map[rules.State]detection.Time{}}
	var levels, weight float64
	for i := sort.Search(len(all), func(i int) bool { return all[i].End > start }); i < len(all) && all[i].End <= end; i++ {
		o := &all[i]
		if p.In[o.State] += o.Step; o.State.HasLevel() {
			levels, weight = levels+o.Level*float64(o.Step), weight+float64(o.Step)
		}
	}
	if weight > 0 {
		p.MeanLevel = levels / weight
	}
	return p
}

func episodes(shift []analytics.Outcome) []Episode {
	var list []Episode
	for _, o := range shift {
		if o.State != rules.Overload && o.State != rules.Underload {
			continue
		}
		if n := len(list); n == 0 || list[n-1].State != o.State || o.End-o.Step-list[n-1].End >= episodeBreak {
			list = append(list, Episode{State: o.State, Start: o.End - o.Step, Extreme: o.Level})
		}
		e := &list[len(list)-1]
		if e.End = o.End; (o.Level > e.Extreme) == (o.State == rules.Overload) {
			e.Extreme = o.Level
		}
	}
	return list
}
