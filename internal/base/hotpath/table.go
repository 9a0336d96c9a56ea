package hotpath

import (
	"hash/maphash"
	"iter"
)

var seed = maphash.MakeSeed()

// Hash stands for a key in every table of this process.
type Hash uint64

// HashOf gives a key's hash.
func HashOf(key []byte) Hash { return Hash(maphash.Bytes(seed, key)) }

// Table finds entries by the hash of their key. The entries hold the keys. The zero value is empty.
type Table[T any] struct {
	// slots has a power of two as its length, and is at most half full.
	slots []slot[T]
	count int
}

type slot[T any] struct {
	hash  Hash
	entry *T
}

// Len counts the entries.
func (t *Table[T]) Len() int { return t.count }

// Prefetch asks for the memory in which a search starts.
func (t *Table[T]) Prefetch(h Hash) {
	if t.count > 0 {
		Prefetch(&t.slots[int(h)&(len(t.slots)-1)])
	}
}

// Guess gives the first entry with this hash, or nil. It does not read the entry, and is for prefetching it.
func (t *Table[T]) Guess(h Hash) *T { return t.Find(h, func(*T) bool { return true }) }

// Find gives the entry with this hash that has the key, or nil.
func (t *Table[T]) Find(h Hash, hasKey func(*T) bool) *T {
	for i := int(h); t.count > 0; i++ {
		if s := &t.slots[i&(len(t.slots)-1)]; s.entry == nil || s.hash == h && hasKey(s.entry) {
			return s.entry
		}
	}
	return nil
}

// Add takes an entry that the table does not hold yet.
func (t *Table[T]) Add(h Hash, entry *T) {
	if 2*t.count >= len(t.slots) {
		old := t.slots
		t.slots, t.count = make([]slot[T], max(16, 2*len(old))), 0
		for _, s := range old {
			if s.entry != nil {
				t.Add(s.hash, s.entry)
			}
		}
	}
	i, mask := int(h), len(t.slots)-1
	for t.slots[i&mask].entry != nil {
		i++
	}
	t.slots[i&mask] = slot[T]{h, entry}
	t.count++
}

// All gives the entries in no order.
func (t *Table[T]) All() iter.Seq[*T] {
	return func(yield func(*T) bool) {
		for _, s := range t.slots {
			if s.entry != nil && !yield(s.entry) {
				return
			}
		}
	}
}
