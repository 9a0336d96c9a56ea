package analytics

import (
	"context"
	"slices"
	"sort"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ClickHouse/clickhouse-go/v2/ext"
	"golang.org/x/sync/errgroup"

	"github.com/transsafe/transsafe/detection"
)

// daysPerLoad bounds the memory of a long period, and keeps an offer's second within its bits.
const daysPerLoad = 40

// eachCell calls visit with the cells of consecutive days that have any windows, as they are without the erased people.
func (s *Store) eachCell(ctx context.Context, days []day, zone *time.Location, erased []string, visit func(*cell)) error {
	for first := 0; first < len(days); first += daysPerLoad {
		some := days[first:min(len(days), first+daysPerLoad)]
		var cells map[cellKey]*cell
		var offers map[string][]offer
		var both errgroup.Group
		both.Go(func() (err error) {
			cells, err = s.loadTime(ctx, some, erased)
			return err
		})
		both.Go(func() (err error) {
			offers, err = s.loadOffers(ctx, some, erased)
			return err
		})
		if err := both.Wait(); err != nil {
			return err
		}
		for group, list := range offers {
			enterOffers(cells, group, list, some, zone)
		}
		for key, c := range cells {
			c.date, c.group = first+key.date, key.group
			visit(c)
		}
	}
	return nil
}

type cellKey struct {
	date  int
	group string
}

// eachWithout is each for a query over some days that reads the table erased. The list goes as a table, since
// a parameter's length is limited.
func (s *Store) eachWithout(ctx context.Context, erased []string, name string, days []day, dest []any, row func()) error {
	table, err := ext.NewTable("erased", ext.Column("person", "String"))
	for i := 0; err == nil && i < len(erased); i++ {
		err = table.Append(erased[i])
	}
	if err != nil {
		return err
	}
	p := params{"from": days[0].start, "to": days[len(days)-1].end - 1}
	return s.each(clickhouse.Context(ctx, clickhouse.WithExternalTable(table)), name, p, dest, row)
}

func (s *Store) loadTime(ctx context.Context, days []day, erased []string) (map[cellKey]*cell, error) {
	cells := map[cellKey]*cell{}
	var d day
	var group, people, sums, levelSums string
	err := s.eachWithout(ctx, erased, "time_cells", days, []any{micros(&d.start), micros(&d.end), &group, &people, &sums, &levelSums}, func() {
		// Days with other bounds were rolled up for another zone.
		if date := slices.Index(days, d); date >= 0 {
			c := &cell{time: ledger{people: unpack[bucketSet](people)}}
			copy(c.time.sums[:], unpack[int64](sums))
			copy(c.time.levelSums[:], unpack[int64](levelSums))
			cells[cellKey{date, group}] = c
		}
	})
	return cells, err
}

// offer is an intervention in 64 bits. From the top: 36 of a hash of the person, 2 for their verdict, 22 for the second
// since the first day began, 3 for the type, and whether it was taken. Two people with one hash count as one, which can
// only hide more.
type offer uint64

func (o offer) person() uint64         { return uint64(o >> 28) }
func (o offer) verdictBucket() int     { return unjudged + int(o>>26&3) }
func (o offer) second() detection.Time { return detection.Time(o>>4&(1<<22-1)) * detection.Second }
func (o offer) typeBucket() int        { return firstType + int(o>>1&7) - 1 }
func (o offer) fateBucket() int        { return notTaken + int(o&1) }

// loadOffers gives each group's interventions, by person and time. They are too few to need rolling up.
func (s *Store) loadOffers(ctx context.Context, days []day, erased []string) (map[string][]offer, error) {
	byGroup := map[string][]offer{}
	var group, packed string
	err := s.eachWithout(ctx, erased, "offers", days, []any{&group, &packed}, func() {
		byGroup[group] = unpack[offer](packed)
		slices.Sort(byGroup[group])
	})
	return byGroup, err
}

func enterOffers(cells map[cellKey]*cell, group string, offers []offer, days []day, zone *time.Location) {
	var lastCell *cell
	var lastPerson uint64
	for _, o := range offers {
		at := clampTime(days[0].start) + o.second()
		c := cells[cellKey{sort.Search(len(days), func(i int) bool { return at < days[i].end }), group}]
		if c == nil {
			continue
		}
		if c != lastCell || o.person() != lastPerson {
			c.offers.people, lastCell, lastPerson = append(c.offers.people, 0), c, o.person()
		}
		for _, bucket := range [...]int{o.typeBucket(), firstHour + at.UTC().In(zone).Hour(), o.fateBucket(), o.verdictBucket()} {
			c.offers.people[len(c.offers.people)-1] |= 1 << bucket
			c.offers.sums[bucket]++
		}
	}
}

// unpack decodes an array of 64-bit numbers that a query packed into a string.
func unpack[T ~int64 | ~uint64](packed string) []T {
	numbers := make([]T, 0, len(packed)/8)
	for packed = elements(packed); len(packed) >= 8; packed = packed[8:] {
		numbers = append(numbers, T(littleEndian.Uint64([]byte(packed[:8]))))
	}
	return numbers
}
