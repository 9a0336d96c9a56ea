package analytics

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ClickHouse/clickhouse-go/v2/ext"

	"github.com/transsafe/transsafe/detection"
)

// A cell is what some people of one group did on one day. Its figures are stored once and never change, because anyone
// who kept an answer could subtract it from a new one. So an erasure, a window that is scored again and a change of
// zone leave them as they are. Windows that come later wait until they make a cell of their own, in a later edition.

// edition is the newest set of cells of a day. Its number is 0 if the day has none.
type edition struct {
	day
	number, windowMark int64
}

func (s *Store) editions(ctx context.Context, from, to time.Time) (map[time.Time]edition, error) {
	byDate := map[time.Time]edition{}
	var date detection.Time
	var e edition
	dest := []any{micros(&date), micros(&e.start), micros(&e.end), &e.number, &e.windowMark}
	err := s.each(ctx, "editions", params{"from": detection.TimeOf(from), "to": detection.TimeOf(to)}, dest, func() { byDate[date.UTC()] = e })
	return byDate, err
}

// cellRows are the rows of an edition.
type cellRows struct {
	block
	date                                   *timeColumn
	group, person                          *labelColumn
	number, start, end, windowMark, people *int64Column
	data                                   *stringColumn
}

// storeEdition stores the cells that have something to show, unless another process has stored that edition. It
// reports whether there were any.
func (s *Store) storeEdition(ctx context.Context, date time.Time, e edition, byGroup map[string][]*newcomer) (bool, error) {
	r := &cellRows{block: block{table: "cells"}}
	b := &r.block
	r.date, r.data = field[timeColumn](b, "time"), field[stringColumn](b, "data")
	r.group, r.person = field[labelColumn](b, "group_name"), field[labelColumn](b, "person")
	r.number, r.people = field[int64Column](b, "edition"), field[int64Column](b, "people")
	r.start, r.end, r.windowMark = field[int64Column](b, "day_start"), field[int64Column](b, "day_end"), field[int64Column](b, "window_mark")
	for group, people := range byGroup {
		add := func(person string, data []byte) {
			r.rows++
			r.date.add(detection.TimeOf(date))
			r.group.add(group)
			r.person.add(person)
			r.number.add(e.number)
			r.start.add(int64(e.start))
			r.end.add(int64(e.end))
			r.windowMark.add(e.windowMark)
			r.people.add(int64(len(people)))
			r.data.add(string(data))
		}
		ledgers := make([]*ledger, len(people))
		for i, n := range people {
			ledgers[i] = &n.ledger
		}
		if data := disclose(ledgers).encode(); data != nil {
			add("", data)
			for _, n := range people {
				add(n.person, n.encode())
			}
		}
	}
	once := clickhouse.Settings{"insert_deduplication_token": fmt.Sprint(date.Format(time.DateOnly), "/", e.number)}
	return r.rows > 0, s.insert(clickhouse.Context(ctx, clickhouse.WithSettings(once)), b)
}

// The column data holds varints: for figures each shown bucket with its two sums, and for a membership the fingerprint
// and then the bounds of each stretch.

func appendVarints(data []byte, numbers ...int64) []byte {
	for _, number := range numbers {
		data = binary.AppendVarint(data, number)
	}
	return data
}

func varints(data string) (numbers []int64) {
	for rest := []byte(data); ; {
		number, size := binary.Varint(rest)
		if size <= 0 {
			return numbers
		}
		numbers, rest = append(numbers, number), rest[size:]
	}
}

func (f *figures) encode() (data []byte) {
	for bucket, a := range f.amounts {
		if f.shown[bucket] {
			data = appendVarints(data, int64(bucket), a.sum, a.levelSum)
		}
	}
	return data
}

func decodeFigures(data string) *figures {
	f := new(figures)
	for n := varints(data); len(n) >= 3 && uint64(n[0]) < uint64(storedBuckets); n = n[3:] {
		f.show(int(n[0]), amount{n[1], n[2]})
	}
	return f
}

func (m *membership) encode() []byte {
	data := appendVarints(nil, m.fingerprint)
	for _, s := range m.stretches {
		data = appendVarints(data, s.first, s.last)
	}
	return data
}

func decodeMembership(data string) (m membership) {
	if n := varints(data); len(n) > 0 {
		for m.fingerprint, n = n[0], n[1:]; len(n) >= 2; n = n[2:] {
			m.stretches = append(m.stretches, stretch{n[0], n[1]})
		}
	}
	return m
}

// eachCell calls visit with the cells of some dates, in their order. A cell is left out once fewer than five of its
// people have not been erased.
func (s *Store) eachCell(ctx context.Context, from, to time.Time, erased []string, visit func(date time.Time, group string, f *figures)) error {
	// The list goes as a table, since a parameter's length is limited.
	table, err := ext.NewTable("erased", ext.Column("person", "String"))
	for i := 0; err == nil && i < len(erased); i++ {
		err = table.Append(erased[i])
	}
	if err != nil {
		return err
	}
	var date detection.Time
	var group, data string
	p := params{"from": detection.TimeOf(from), "to": detection.TimeOf(to), "people": MinPeople}
	return s.each(clickhouse.Context(ctx, clickhouse.WithExternalTable(table)), "cells", p, []any{micros(&date), &group, &data}, func() {
		visit(date.UTC(), group, decodeFigures(data))
	})
}

// Member is a person's place in a cell of the statistics.
type Member struct {
	// Cell tells the cells of one day apart.
	Cell int
	// people is how many the cell began with.
	people     int64
	membership membership
}

// Counts reports whether the cell counts the person's window that ends at a time.
func (m *Member) Counts(end detection.Time) bool { return m.membership.counts(secondOf(end)) }

func (s *Store) members(ctx context.Context, date time.Time) (map[string][]Member, error) {
	byPerson := map[string][]Member{}
	var person, data string
	var cell, people int64
	err := s.each(ctx, "members", params{"date": detection.TimeOf(date)}, []any{&person, &cell, &people, &data}, func() {
		byPerson[person] = append(byPerson[person], Member{int(cell), people, decodeMembership(data)})
	})
	return byPerson, err
}

// CountedDay says whose time the cells of a day count.
type CountedDay struct {
	// The day's windows end from Start on, and before End.
	Start, End detection.Time
	// Members has each person's places, by pseudonym.
	Members map[string][]Member
}

// CountedDay returns the cells of a date for scoring their readings again, from warmUp before the day. It leaves out
// the cells that would not come out as they once did, since the difference could be one person's: those from which
// someone was erased, or of which a window has changed, and all of a day that has lost readings to retention or has not
// ended. Of the query, only Zone, Erased and Now count.
func (s *Store) CountedDay(ctx context.Context, q StatisticsQuery, date time.Time, warmUp detection.Time) (*CountedDay, error) {
	q.fill()
	date = dateOf(date)
	if err := s.rollUp(ctx, q, date, date, false); err != nil {
		return nil, err
	}
	editions, err := s.editions(ctx, date, date)
	e := editions[date]
	// Expire removes whole days of UTC.
	if err != nil || e.start-warmUp < detection.TimeOf(q.Now.Add(-s.options.RawRetention).Truncate(24*time.Hour)) {
		return &CountedDay{}, err
	}
	members, err := s.members(ctx, date)
	if err != nil {
		return nil, err
	}
	unchanged := map[int]int64{}
	err = s.eachWorkday(ctx, e.day, func(w *workday) {
		for _, member := range members[w.person] {
			var fingerprint int64
			for i := range w.moments {
				if member.membership.counts(w.moments[i].end) {
					fingerprint += w.moments[i].fingerprint()
				}
			}
			if fingerprint == member.membership.fingerprint && !slices.Contains(q.Erased, w.person) {
				unchanged[member.Cell]++
			}
		}
	})
	for person, places := range members {
		if members[person] = slices.DeleteFunc(places, func(m Member) bool { return unchanged[m.Cell] != m.people }); len(members[person]) == 0 {
			delete(members, person)
		}
	}
	return &CountedDay{e.start, e.end, members}, err
}
