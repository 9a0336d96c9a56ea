package analytics

import "github.com/transsafe/transsafe/rules"

// A bucket is one part of a breakdown. queries/statistics.sql numbers them as here, and person_days stores those
// numbers, so a change to them or to a factor's edges needs a migration that empties person_days and rolled_days.

// The buckets of time. A window with a level falls into one bucket of each kind, and any other into its state's alone.
const (
	firstState      = 0 // In the order of states.
	statesWithLevel = 3
	firstLevel      = 7 // From 1 to under 2, and so on; the last includes 10.
	levelBuckets    = 9
	firstBand       = 16 // For each of factors: not measured, and then up to four bands.
	bandsPerFactor  = 5
	// Which factors were measured together, with a bit for each. Only who was in these buckets is kept.
	firstPattern = 36
	patterns     = 1 << len(factors)
)

// The buckets of interventions. Each falls into one bucket of each kind.
const (
	firstType = 0
	firstHour = 6
	hourCount = 24
	notTaken  = 30 // The next is taken.
	unjudged  = 32 // The next are right and wrong.
)

// maxBuckets is the most buckets that have a sum.
const maxBuckets = firstPattern

var states = [...]rules.State{
	rules.Underload, rules.Normal, rules.Overload, rules.Calibrating, rules.Active, rules.NotWorn, rules.NoData,
}

// factors are the parts of the environment. Their edges are those of the German workplace rules ASR A3.4 to A3.7,
// with 85 dB(A) for hearing protection and 100 lx for a dark cab.
var factors = [...]struct {
	name, unit string
	edges      []float32
}{
	{"co2", "ppm", []float32{1000, 2000}},
	{"air_temp", "°C", []float32{26, 30, 35}},
	{"noise", "dB(A)", []float32{55, 70, 85}},
	{"light", "lx", []float32{100, 500}},
}

// bucketSet has a bit for each bucket.
type bucketSet uint64

func buckets(first, count int) bucketSet { return (1<<count - 1) << first }

func (s bucketSet) has(bucket int) bool { return s&(1<<bucket) != 0 }

var (
	withLevel = buckets(firstState, statesWithLevel)
	allLevels = buckets(firstLevel, levelBuckets)
	allTypes  = buckets(firstType, rules.InterventionTypes)
	allHours  = buckets(firstHour, hourCount)
	allFates  = buckets(notTaken, 2)
	allJudged = buckets(unjudged+1, 2)
)

func bandsOf(factor int) bucketSet { return buckets(firstBand+factor*bandsPerFactor, bandsPerFactor) }

// measuredApart gives the buckets of the time in which factor a was measured and factor b was not.
func measuredApart(a, b int) bucketSet {
	var set bucketSet
	for pattern := range patterns {
		if pattern>>a&1 == 1 && pattern>>b&1 == 0 {
			set |= 1 << (firstPattern + pattern)
		}
	}
	return set
}
