package anonymity

import (
	"math/rand/v2"
	"testing"
)

func TestAFigureNeedsFiveRealSharesAndNoneThatDominates(t *testing.T) {
	for _, c := range []struct {
		shares Shares
		want   bool
	}{
		{Shares{1, 1, 1, 1, 1}, true},
		{Shares{9, 9, 9, 9, 0}, false},
		{Shares{0, 0, 0, 0, 0}, false},
		{Shares{4 * 3600, 140, 140, 140, 140}, false},
		{Shares{100, 100, 100, 100, 9, 9, 9}, false},
		{Shares{100, 100, 100, 100, 10}, true},
		{Shares{101, 25, 25, 25, 25}, false},
		{Shares{100, 25, 25, 25, 25}, true},
	} {
		if got := c.shares.Enough(); got != c.want {
			t.Errorf("%v gives %v", c.shares, got)
		}
	}
}

func TestTwoFiguresAreTellingIfFewPeopleMakeTheirDifference(t *testing.T) {
	all := Shares{100, 100, 100, 100, 100, 100}
	for _, c := range []struct {
		other Shares
		want  bool
	}{
		{all, false},
		{Shares{100, 100, 50, 150, 50, 150}, true},
		{Shares{99, 99, 99, 99, 99, 0}, true},
		{Shares{100, 90, 80, 120, 70, 0}, false},
	} {
		if got := Telling(all, c.other); got != c.want {
			t.Errorf("%v gives %v", c.other, got)
		}
	}
}

// An onlooker may add up any shown parts, and subtract them from their total.
func TestNoSumOrRemainderOfShownPartsIsOnePersons(t *testing.T) {
	const count = 6
	random, inPart := rand.New(rand.NewPCG(1, 2)), 0
	for range 3000 {
		parts, people := make([]Shares, count), MinPeople+random.IntN(20)
		for i := range parts {
			parts[i] = make(Shares, people)
		}
		for person := range people {
			for range 1 + random.IntN(4) {
				parts[min(random.IntN(count), random.IntN(count))][person] += 1 << random.IntN(5)
			}
		}
		shown, rest := Split(parts, nil)
		if Smallest(parts, shown) < 0 {
			continue
		} else if rest.Sum() > 0 {
			inPart++
		}
		for chosen := range 1 << count {
			inside, outside := make(Shares, people), make(Shares, people)
			for i, part := range parts {
				if shown[i] && chosen>>i&1 == 1 {
					inside.Add(part)
				} else {
					outside.Add(part)
				}
			}
			for _, figure := range []Shares{inside, outside} {
				if sum, largest, people := figure.measure(); sum > 0 && (people < MinPeople || 2*largest > sum) {
					t.Fatalf("of %v, the parts %06b give the figure %v", parts, chosen, figure)
				}
			}
		}
	}
	if inPart < 1000 {
		t.Errorf("only %d totals were shown in part, so too much is hidden", inPart)
	}
}
