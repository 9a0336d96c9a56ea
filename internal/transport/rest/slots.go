package rest

import (
	"sync"
	"time"

	"github.com/transsafe/transsafe/internal/base/problem"
)

// Slots bounds what callers have under way in this process.
type Slots struct {
	each, all int

	mu    sync.Mutex
	taken map[string]int
	total int
}

// NewSlots allows each caller so many slots, and all of them together so many, or any number if all is 0.
func NewSlots(each, all int) *Slots { return &Slots{each: each, all: all, taken: map[string]int{}} }

// Take takes a slot for a caller until release is called, or refuses at once.
func (s *Slots) Take(caller string) (release func(), err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.taken[caller] >= s.each || s.all > 0 && s.total >= s.all {
		return nil, &problem.Error{
			Kind: problem.Throttled, Message: "Too many such requests are under way. Try again shortly.", RetryAfter: 5 * time.Second,
		}
	}
	s.taken[caller]++
	s.total++
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.total--
		if s.taken[caller]--; s.taken[caller] == 0 {
			delete(s.taken, caller)
		}
	}, nil
}
