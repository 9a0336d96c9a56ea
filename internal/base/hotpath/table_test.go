package hotpath

import (
	"slices"
	"strconv"
	"testing"
)

func TestEntriesAreFoundByTheirKeyThoughHashesCollide(t *testing.T) {
	for name, hash := range map[string]func(string) Hash{
		"real hashes":       func(key string) Hash { return HashOf([]byte(key)) },
		"three, at the end": func(key string) Hash { return ^Hash(0) - Hash(len(key)) },
	} {
		var table Table[string]
		find := func(key string) *string { return table.Find(hash(key), func(e *string) bool { return *e == key }) }
		for i := range 300 {
			key := strconv.Itoa(i)
			table.Prefetch(hash(key))
			if find(key) != nil {
				t.Fatalf("%s: found %s before it was added", name, key)
			}
			table.Add(hash(key), &key)
		}
		for i := range 300 {
			key := strconv.Itoa(i)
			if got := find(key); got == nil || *got != key || hash(*table.Guess(hash(key))) != hash(key) {
				t.Fatalf("%s: %s is lost", name, key)
			}
		}
		if all := slices.Collect(table.All()); len(all) != 300 || table.Len() != 300 {
			t.Errorf("%s: %d entries listed and %d counted, want 300", name, len(all), table.Len())
		}
	}
}
