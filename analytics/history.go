package analytics

import (
	"context"
	"strings"
	"time"

	"github.com/transsafe/transsafe/detection"
)

const fullDay = 24 * detection.Hour

// span is a range of time with both ends included.
type span struct{ from, to detection.Time }

// history names the rows of one person, or with no person the environmental readings of one site.
type history struct {
	person, site string
	// slots is the query that counts the rows by slot.
	slots string
	// slot is the finest cut between two pages.
	slot detection.Time
}

func windowsOf(person string) history {
	return history{slots: "window_slots", person: person, slot: fullDay}
}

func (h history) within(s span) params {
	return params{"person": h.person, "site": h.site, "from": s.from, "to": s.to}
}

// pageRows is about how many rows a long read holds in memory.
const pageRows = 10_000

// pages cuts a range into spans that are read one query each. So neither side sorts a whole history in memory,
// and a slow consumer holds no connection.
func (s *Store) pages(ctx context.Context, h history, whole span) ([]span, error) {
	if whole.from > whole.to || whole.to < 0 {
		return nil, nil
	}
	if clampTime(whole.to)-clampTime(whole.from) <= 2*h.slot {
		return []span{whole}, nil
	}
	var (
		pages      []span
		start      detection.Time
		rows, held int64
	)
	p := h.within(whole)
	p["width"] = h.slot
	err := s.each(ctx, h.slots, p, []any{micros(&start), &rows}, func() {
		if len(pages) == 0 || held+rows > pageRows {
			pages, held = append(pages, span{from: max(start, whole.from)}), 0
		}
		pages[len(pages)-1].to = min(start+h.slot-1, whole.to)
		held += rows
	})
	return pages, err
}

// EachWindow calls visit with each of a person's windows that ends from from to to, both included, oldest
// first. The window is valid during the call. An error from visit ends the read and is returned.
func (s *Store) EachWindow(ctx context.Context, person string, from, to detection.Time, visit func(*detection.Window) error) error {
	h := windowsOf(person)
	pages, err := s.pages(ctx, h, span{from, to})
	if err != nil {
		return err
	}
	var (
		page []windowRow
		row  windowRow
		w    detection.Window
	)
	for _, part := range pages {
		page = page[:0]
		if err := s.each(ctx, "windows", h.within(part), row.dest(), func() { page = append(page, row) }); err != nil {
			return err
		}
		for i := range page {
			page[i].unpack(person, &w)
			if err := visit(&w); err != nil {
				return err
			}
		}
	}
	return nil
}

// windowRow is a window as a query gives it, with its lists still packed.
type windowRow struct {
	detection.Window
	length                         detection.Time
	level                          uint16
	ruleErrors                     int64
	featureNames, featureValues    string
	termNames, termValues, leftOut string
}

func (r *windowRow) dest() []any {
	return []any{
		micros(&r.End), micros(&r.length), micros(&r.Step), &r.Gateway, &r.Site, &r.Group, &r.Version,
		(*string)(&r.State), &r.level, &r.Reason, &r.featureNames, &r.featureValues, &r.termNames, &r.termValues,
		&r.leftOut, &r.ruleErrors, (*uint8)(&r.Intervention.Type), &r.Intervention.Reason, micros(&r.Intervention.Expires),
	}
}

func (r *windowRow) unpack(person string, w *detection.Window) {
	r.CopyTo(w)
	w.Person, w.Start, w.Level, w.RuleErrors = person, r.End-r.length, fromHundredths(r.level), int(r.ruleErrors)
	w.Features = appendValues(w.Features, r.featureNames, r.featureValues)
	w.Terms = appendValues(w.Terms, r.termNames, r.termValues)
	for names := r.leftOut; names != ""; {
		var name string
		name, names, _ = strings.Cut(names, nameEnd)
		w.LeftOut = append(w.LeftOut, name)
	}
}

func appendValues(list []detection.Value, names, packed string) []detection.Value {
	for _, value := range appendFloats(make([]float32, 0, 128), packed) {
		var name string
		name, names, _ = strings.Cut(names, nameEnd)
		list = append(list, detection.Value{Name: name, Value: float64(value)})
	}
	return list
}

// LatestWindow gives a person's newest window, or nil if they have none.
func (s *Store) LatestWindow(ctx context.Context, person string) (*detection.Window, error) {
	// Most people were seen lately, and looking there first spares opening a part for every day ever stored.
	for _, from := range []detection.Time{detection.TimeOf(time.Now()) - 4*fullDay, 0} {
		var end detection.Time
		found, err := s.first(ctx, "last_window", params{"person": person, "from": from}, micros(&end))
		if err != nil {
			return nil, err
		}
		if !found {
			continue
		}
		var row windowRow
		if found, err := s.first(ctx, "windows", windowsOf(person).within(span{end, end}), row.dest()...); !found || err != nil {
			return nil, err
		}
		w := new(detection.Window)
		row.unpack(person, w)
		return w, nil
	}
	return nil, nil
}

// LastWindows gives the end of each person's newest window. It reads the key of every stored window.
func (s *Store) LastWindows(ctx context.Context) (map[string]detection.Time, error) {
	return s.newestByPerson(ctx, "last_windows", nil)
}

func (s *Store) newestByPerson(ctx context.Context, name string, p params) (map[string]detection.Time, error) {
	last := map[string]detection.Time{}
	var person string
	var end detection.Time
	if err := s.each(ctx, name, p, []any{&person, micros(&end)}, func() { last[person] = end }); err != nil {
		return nil, err
	}
	return last, nil
}

// NewestWindows gives, for each person with a window that ends from from to to, the newest such end.
func (s *Store) NewestWindows(ctx context.Context, from, to detection.Time) (map[string]detection.Time, error) {
	return s.newestByPerson(ctx, "newest_windows", params{"from": from, "to": to})
}

// HasData reports whether any table but the checkpoints holds a row of the person.
func (s *Store) HasData(ctx context.Context, person string) (bool, error) {
	if person == "" {
		return false, nil
	}
	for _, table := range personalTables() {
		if found, err := s.exists(ctx, "any_of_persons", params{"table": table, "persons": []string{person}}); found || err != nil {
			return found, err
		}
	}
	return false, nil
}

// GatewayHasData reports whether a stored reading or window came through the gateway. Where none did, it reads
// that column of their tables in full.
func (s *Store) GatewayHasData(ctx context.Context, gateway string) (bool, error) {
	for _, table := range []string{"windows", "reading_chunks", "readings"} {
		if found, err := s.exists(ctx, "any_of_gateway", params{"table": table, "gateway": gateway}); found || err != nil {
			return found, err
		}
	}
	return false, nil
}
