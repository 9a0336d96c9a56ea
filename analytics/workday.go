package analytics

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/transsafe/transsafe/detection"
)

// In seconds.
const (
	secondsPerHour = 3600
	// A longer break ends a shift.
	longestBreak = 2 * secondsPerHour
	// lookBack finds the start of a shift that began the day before, as far as shiftHourCount tells hours apart.
	lookBack = (shiftHourCount-1)*secondsPerHour + longestBreak
	// afterSpan is how long the level is followed after an offer.
	afterSpan = 600
)

// usualLevel is that of someone who is as they usually are, in hundredths.
const usualLevel = 500

func secondOf(t detection.Time) int64 { return int64(t / detection.Second) }

// moment is what statistics need of a window.
type moment struct {
	// end is a Unix time. packed is as day_windows lays it out, without the time.
	end, packed int64
	group       string
}

func (m *moment) step() int64         { return m.packed >> 25 }
func (m *moment) level() int64        { return m.packed >> 15 & 1023 }
func (m *moment) stateBucket() int    { return firstState + int(m.packed>>12&7) }
func (m *moment) band(factor int) int { return int(m.packed >> (3 * factor) & 7) }
func (m *moment) hasLevel() bool      { return m.stateBucket() < calibrating }
func (m *moment) amount() amount      { return amount{m.step(), m.step() * m.level()} }

// fingerprint changes when the window is scored again with another result.
func (m *moment) fingerprint() int64 {
	mixed := (uint64(m.end)*0x9e3779b97f4a7c15 ^ uint64(m.packed)) * 0xbf58476d1ce4e5b9
	return int64(mixed ^ mixed>>31)
}

// offer is what statistics need of an intervention.
type offer struct {
	at, level, typ int64
	taken          bool
	// verdict is 0 for none, 1 for right and 2 for wrong.
	verdict int64
}

// workday is one person's windows of a day and around it, and their offers of the day, both by time.
type workday struct {
	person  string
	moments []moment
	offers  []offer
}

// eachWorkday calls visit for each person with windows near a day. The workday is valid only during the call.
func (s *Store) eachWorkday(ctx context.Context, d day, visit func(*workday)) error {
	var (
		person, group, packed string
		o                     offer
		byPerson              = map[string][]offer{}
	)
	err := s.each(ctx, "day_offers", params{"start": d.start, "end": d.end}, []any{&person, &o.at, &o.level, &o.typ, &o.taken, &o.verdict}, func() {
		byPerson[person] = append(byPerson[person], o)
	})
	if err != nil {
		return err
	}
	var w workday
	finish := func() {
		if len(w.moments) > 0 {
			slices.SortFunc(w.moments, func(a, b moment) int { return cmp.Compare(a.end, b.end) })
			w.offers = byPerson[w.person]
			visit(&w)
		}
	}
	from := clampTime(d.start - lookBack*detection.Second)
	p := params{"start": from, "end": d.end + afterSpan*detection.Second}
	p["states"] = labels(len(states), func(i int) string { return string(states[i]) })
	for _, factor := range factors {
		// The query compares with three edges. This one is beyond any measurement.
		p[factor.name] = append(slices.Clone(factor.edges), math.MaxInt32)
	}
	err = s.each(ctx, "day_windows", p, []any{&person, &group, &packed}, func() {
		if person != w.person {
			finish()
			w = workday{person: person, moments: w.moments[:0]}
		}
		for rest := elements(packed); len(rest) >= 8; rest = rest[8:] {
			number := int64(littleEndian.Uint64([]byte(rest[:8])))
			w.moments = append(w.moments, moment{secondOf(from) + number>>40, number & (1<<40 - 1), group})
		}
	})
	if err == nil {
		finish()
	}
	return err
}

// stretch is the ends of a first and a last window, as Unix times.
type stretch struct{ first, last int64 }

// membership says which of a person's windows a cell counts.
type membership struct {
	stretches []stretch
	// fingerprint is the sum of theirs.
	fingerprint int64
}

func (m *membership) counts(end int64) bool {
	return slices.ContainsFunc(m.stretches, func(s stretch) bool { return s.first <= end && end <= s.last })
}

// newcomer is the part of a person's day in one group that no cell counts yet.
type newcomer struct {
	person string
	membership
	ledger
}

// hoursOf returns a function that gives the hour of day in a zone. No zone's hours begin within a quarter of one.
func hoursOf(zone *time.Location) func(second int64) int {
	quarter, hour := int64(-1), 0
	return func(second int64) int {
		if second/900 != quarter {
			quarter, hour = second/900, time.Unix(second, 0).In(zone).Hour()
		}
		return hour
	}
}

// uncounted sums the windows of a day that are outside counted, by group.
func (w *workday) uncounted(d day, zone *time.Location, counted *membership) map[string]*newcomer {
	var (
		byGroup, hourOf      = map[string]*newcomer{}, hoursOf(zone)
		start, end           = secondOf(d.start), secondOf(d.end)
		shiftStart, lastWorn = int64(0), int64(-longestBreak)
		previous             *newcomer
		pending              = w.offers
	)
	for i := range w.moments {
		m := &w.moments[i]
		var begun, gap int64
		if m.stateBucket() < notWorn {
			if gap = max(0, m.end-m.step()-lastWorn); gap > longestBreak {
				shiftStart, begun, gap = m.end, 1, 0
			}
			lastWorn = m.end
		}
		if m.end < start || m.end >= end || counted.counts(m.end) {
			previous = nil
			continue
		}
		n := previous
		if n == nil || m.group != w.moments[i-1].group || m.end-w.moments[i-1].end > longestBreak {
			if byGroup[m.group] == nil {
				byGroup[m.group] = &newcomer{person: w.person}
			}
			n, previous = byGroup[m.group], byGroup[m.group]
			n.stretches = append(n.stretches, stretch{first: m.end})
		}
		n.stretches[len(n.stretches)-1].last = m.end
		n.fingerprint += m.fingerprint()
		n.ledger[shifts].sum += begun
		n.ledger[unworn].sum += gap
		n.addWindow(m, hourOf(m.end), int(min((m.end-shiftStart)/secondsPerHour, shiftHourCount-1)))
		// An offer stands even if its window was withdrawn since.
		for ; len(pending) > 0 && pending[0].at <= m.end; pending = pending[1:] {
			if n.counts(pending[0].at) {
				n.addOffer(pending, hourOf(pending[0].at), w.moments[i:])
			}
		}
	}
	return byGroup
}

func (l *ledger) addWindow(m *moment, hour, shiftHour int) {
	a := m.amount()
	if l[m.stateBucket()].add(a); !m.hasLevel() {
		return
	}
	l[levelled].add(a)
	l[firstLevel+int(min(max(m.level()/100, 1), levelBuckets))-1].add(a)
	l[clockBucket(hour, shiftHour)].add(a)
	for factor := range factors {
		l[firstBand+factor*bandsPerFactor+m.band(factor)].add(a)
	}
}

// addOffer adds the first of some offers, and the windows that follow it, up to the next offer.
func (l *ledger) addOffer(pending []offer, hour int, following []moment) {
	o := pending[0]
	fate, until := notTaken, o.at+afterSpan
	if o.taken {
		fate++
	}
	for _, bucket := range [...]int{offers, firstType + int(o.typ) - 1, firstOfferHour + hour, fate} {
		l[bucket].sum++
	}
	if o.verdict == 0 {
		l[unjudged].sum++
	} else {
		l[judged].sum++
		l[judged+int(o.verdict)].sum++
	}
	if len(pending) > 1 {
		until = min(until, pending[1].at)
	}
	after := afterOffer(o.level < usualLevel, o.taken)
	for i := 0; i < len(following) && following[i].end <= until; i++ {
		if m := &following[i]; m.end > o.at && m.hasLevel() {
			l[after].add(m.amount())
			l[after+int(o.typ)].add(m.amount())
		}
	}
}
