package analytics

import (
	"math/rand/v2"
	"testing"

	"github.com/transsafe/transsafe/rules"
)

// An onlooker may add up any shown buckets of a breakdown, and subtract them from its total.
func TestNoSumOrRemainderOfShownBucketsRestsOnFewerThanFive(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	withheld := 0
	for range 3000 {
		var l ledger
		shares := make([][rules.InterventionTypes]int64, MinPeople+random.IntN(12))
		for person := range shares {
			var own bucketSet
			for range 1 + random.IntN(3) {
				bucket := min(random.IntN(rules.InterventionTypes), random.IntN(rules.InterventionTypes))
				own |= 1 << bucket
				shares[person][bucket]++
				l.sums[bucket]++
			}
			l.people = append(l.people, own)
		}
		contributors := func(set bucketSet) (people int) {
			for _, share := range shares {
				var sum int64
				for bucket, count := range share {
					if set.has(bucket) {
						sum += count
					}
				}
				people += int(min(sum, 1))
			}
			return people
		}

		shown := l.shown(allTypes)
		if shown != 0 && shown != allTypes {
			withheld++
		}
		for chosen := shown; chosen != 0; chosen = (chosen - 1) & shown {
			for _, people := range []int{contributors(chosen), contributors(allTypes &^ chosen)} {
				if people > 0 && people < MinPeople {
					t.Fatalf("of %v, the shown buckets %06b give a figure of %d people", shares, chosen, people)
				}
			}
		}
	}
	if withheld < 1000 {
		t.Errorf("only %d breakdowns were shown in part, so too much is hidden", withheld)
	}
}
