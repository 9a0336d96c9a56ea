// Package anonymity owns the rule that says whether a sum over people may be shown to anyone else. Statistics and
// trials both follow it.
package anonymity

const (
	// MinPeople is the fewest people that a figure may rest on.
	MinPeople = 5
	// A share is real if this many times it reach the largest.
	realShare = 10
)

// Shares holds what each person adds to a figure. Shares that are used together list the same people in the same order.
type Shares []int64

func (s Shares) measure() (sum, largest int64, people int) {
	for _, share := range s {
		if share > 0 {
			sum, largest, people = sum+share, max(largest, share), people+1
		}
	}
	return sum, largest, people
}

// Sum returns the figure.
func (s Shares) Sum() int64 {
	sum, _, _ := s.measure()
	return sum
}

// Add adds other to s, person by person.
func (s Shares) Add(other Shares) {
	for i, share := range other {
		s[i] += share
	}
}

// Enough reports whether the figure may be shown: five people each have at least a tenth of the largest share, and
// the largest is at most half of the sum.
func (s Shares) Enough() bool {
	sum, largest, _ := s.measure()
	people := 0
	for _, share := range s {
		if share > 0 && realShare*share >= largest {
			people++
		}
	}
	return people >= MinPeople && 2*largest <= sum
}

// TooFew reports whether the figure rests on somebody, and not on enough people.
func (s Shares) TooFew() bool { return s.Sum() > 0 && !s.Enough() }

// Telling reports whether two figures that may each be shown must not both be, because they are the same for all but
// four people, or because one person makes nine tenths of their differences. Enough would ask too much here: the
// differences of two unrelated figures often fail it by chance.
func Telling(a, b Shares) bool {
	var sum, largest, people int64
	for i := range a {
		if difference := max(a[i]-b[i], b[i]-a[i]); difference > 0 {
			sum, largest, people = sum+difference, max(largest, difference), people+1
		}
	}
	return people > 0 && (people < MinPeople || 10*largest > 9*sum)
}

// Split returns which parts of a total may be shown beside it, and the shares of the others together. Anyone can work
// that rest out, so while it rests on too few people, the smallest shown part joins it. Parts that are barred, which
// may be nil, are never shown. If the rest is nothing, the empty parts count as shown, since they are known to be 0.
func Split(parts []Shares, barred []bool) (shown []bool, rest Shares) {
	shown, rest = make([]bool, len(parts)), make(Shares, len(parts[0]))
	for i, part := range parts {
		if shown[i] = (barred == nil || !barred[i]) && part.Enough(); !shown[i] {
			rest.Add(part)
		}
	}
	for rest.TooFew() {
		part := Smallest(parts, shown)
		if part < 0 {
			break
		}
		shown[part] = false
		rest.Add(parts[part])
	}
	if rest.Sum() == 0 {
		for i := range shown {
			shown[i] = true
		}
	}
	return shown, rest
}

// Smallest returns the index of the smallest part that is shown and not empty, or -1.
func Smallest(parts []Shares, shown []bool) int {
	smallest, least := -1, int64(0)
	for i, part := range parts {
		if !shown[i] {
			continue
		}
		if sum := part.Sum(); sum > 0 && (smallest < 0 || sum < least) {
			smallest, least = i, sum
		}
	}
	return smallest
}
