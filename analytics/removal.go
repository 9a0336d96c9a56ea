package analytics

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/transsafe/transsafe/detection"
)

// minInterventionRetention holds whatever the retention of results.
const minInterventionRetention = 31 * 24 * time.Hour

func rawRetention(o Options) time.Duration    { return o.RawRetention }
func resultRetention(o Options) time.Duration { return o.ResultRetention }
func stateRetention(o Options) time.Duration  { return min(o.RawRetention, o.ResultRetention) }
func interventionRetention(o Options) time.Duration {
	return max(o.ResultRetention, minInterventionRetention)
}

// Layouts of partition ids.
const (
	byDay   = "20060102"
	byMonth = "200601"
)

// tables lists every table that has a time column, with how its rows go. A table that others are derived from
// comes before them.
var tables = []struct {
	name        string
	personal    bool
	partitioned string
	retention   func(Options) time.Duration
}{
	{"reading_chunks", true, byDay, rawRetention},
	{"readings", true, byDay, rawRetention},
	{"person_states", true, byDay, stateRetention},
	{"windows", true, byDay, resultRetention},
	{"interventions", true, byMonth, interventionRetention},
	{"acknowledgements", true, byMonth, interventionRetention},
	{"taken", true, byMonth, interventionRetention},
	{"verdicts", true, byMonth, interventionRetention},
	{"app_results", true, byMonth, resultRetention},
	{"cells", true, byMonth, resultRetention},
	{"rolled_days", false, "", resultRetention},
	{"refusals", false, "", rawRetention},
}

func personalTables() []string {
	var names []string
	for _, table := range tables {
		if table.personal {
			names = append(names, table.name)
		}
	}
	return names
}

// Purge removes all rows of the given people, and returns when the files that held them have left the disk. It
// is cheap where there are none. It cannot look into checkpoints, which the detector must replace.
func (s *Store) Purge(ctx context.Context, persons []string) error {
	// The empty name is that of the environment's readings.
	persons = slices.DeleteFunc(slices.Clone(persons), func(person string) bool { return person == "" })
	if len(persons) == 0 {
		return nil
	}
	// Over HTTP, parameters travel in the URL, whose length the server limits.
	for some := range slices.Chunk(persons, 1000) {
		for _, table := range personalTables() {
			if err := s.deleteIfAny(ctx, "any_of_persons", "delete_persons", params{"table": table, "persons": some}); err != nil {
				return err
			}
		}
	}
	if err := s.dropDetachedCheckpoints(ctx); err != nil {
		return err
	}
	if err := s.exec(ctx, "forget_mutations", nil); err != nil {
		return err
	}
	return s.awaitReplacedParts(ctx)
}

// deleteIfAny looks before it deletes, because a deletion renews every part of the table.
func (s *Store) deleteIfAny(ctx context.Context, look, deletion string, p params) error {
	if found, err := s.exists(ctx, look, p); !found || err != nil {
		return err
	}
	return s.exec(ctx, deletion, p)
}

// awaitReplacedParts waits until the server has removed the parts that are out of use now.
func (s *Store) awaitReplacedParts(ctx context.Context) error {
	const patience = 2 * time.Minute
	p := params{"tables": append(personalTables(), "checkpoints")}
	waiting, err := list[string](ctx, s, "replaced_parts", p)
	for start := time.Now(); err == nil && len(waiting) > 0; {
		if time.Since(start) > patience {
			return fmt.Errorf("ClickHouse still holds %d replaced parts after %v, among them %s: a long query may be reading them",
				len(waiting), patience, waiting[0])
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(250 * time.Millisecond):
		}
		var left []string
		left, err = list[string](ctx, s, "replaced_parts", p)
		slices.Sort(left)
		waiting = slices.DeleteFunc(waiting, func(part string) bool {
			_, found := slices.BinarySearch(left, part)
			return !found
		})
	}
	return err
}

// Expire frees the disk of the rows that are past their retention, by whole days of UTC: a row goes up to a
// day late, and never early. Call it regularly, from any number of processes; it is cheap when nothing is due.
//
// ClickHouse's own TTL is not used. It acts hours late, and is part of the schema, so that any process that
// started with other options would rewrite it.
func (s *Store) Expire(ctx context.Context, now time.Time) error {
	partitions := map[string][]string{}
	var name, id string
	err := s.each(ctx, "partitions", nil, []any{&name, &id}, func() { partitions[name] = append(partitions[name], id) })
	if err != nil {
		return err
	}
	// One table's failure must not keep the others from freeing a full disk.
	for _, table := range tables {
		before := now.Add(-table.retention(s.options)).UTC().Truncate(24 * time.Hour)
		err = errors.Join(err, s.expireTable(ctx, table.name, table.partitioned, partitions[table.name], before))
	}
	return err
}

func (s *Store) expireTable(ctx context.Context, table, layout string, partitions []string, before time.Time) error {
	boundary, straddled := before.Format(layout), false
	for _, id := range partitions {
		switch {
		case layout == "" || layout == byMonth && id == boundary:
			straddled = true
		case id < boundary:
			if err := s.exec(ctx, "drop_partition", params{"table": table, "partition": id}); err != nil {
				return err
			}
		}
	}
	if !straddled {
		return nil
	}
	return s.deleteIfAny(ctx, "any_before", "delete_before", params{"table": table, "before": detection.TimeOf(before)})
}
