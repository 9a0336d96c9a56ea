package analytics

import "github.com/transsafe/transsafe/rules"

// A bucket is one sum of a cell. Stored cells know their buckets by number and are never made again, so a new bucket
// goes just before storedBuckets, and none changes its meaning.
const (
	// These hold seconds. A window with a level is in levelled, and in one bucket of each kind below it.
	levelled       = 0
	firstState     = levelled + 1 // In the order of states. A window without a level is in its state's alone.
	firstLevel     = firstState + len(states)
	firstBand      = firstLevel + levelBuckets
	firstHour      = firstBand + len(factors)*bandsPerFactor
	firstShiftHour = firstHour + hourCount
	// unworn is the time within a shift in which no window says that a wearable was worn.
	unworn = firstShiftHour + shiftHourCount
	// The minutes after an offer, as afterOffer numbers them.
	firstAfter = unworn + 1

	// shifts counts those that began.
	shifts = firstAfter + 4*(1+rules.InterventionTypes)

	// These count offers. Each is in offers, and in one bucket of each kind below it.
	offers         = shifts + 1
	firstType      = offers + 1
	firstOfferHour = firstType + rules.InterventionTypes
	notTaken       = firstOfferHour + hourCount // The next is taken.
	unjudged       = notTaken + 2
	judged         = unjudged + 1 // The next two split it into right and wrong.

	storedBuckets = judged + 3

	// The time with a level by both hour of day and hour of the shift, as clockBucket numbers it.
	firstClock = storedBuckets
	allBuckets = firstClock + hourCount*shiftHourCount
)

const (
	statesWithLevel = 3
	levelBuckets    = 9 // From 1 to under 2, and so on; the last includes 10.
	bandsPerFactor  = 5 // Not measured, and then up to four bands.
	hourCount       = 24
	shiftHourCount  = 11 // The last holds all later hours too.
)

var states = [...]rules.State{
	rules.Underload, rules.Normal, rules.Overload, rules.Calibrating, rules.Active, rules.NotWorn, rules.NoData,
}

// The buckets of some states.
const (
	normal      = firstState + 1
	calibrating = firstState + statesWithLevel
	active      = calibrating + 1
	notWorn     = active + 1
)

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

func clockBucket(hour, shiftHour int) int { return firstClock + hour*shiftHourCount + shiftHour }

// afterOffer returns the bucket of the minutes after the offers that were made at a low or a high level, and taken or
// not. It is followed by one for each type.
func afterOffer(low, taken bool) int {
	bucket := firstAfter
	if low {
		bucket += 2 * (1 + rules.InterventionTypes)
	}
	if taken {
		bucket += 1 + rules.InterventionTypes
	}
	return bucket
}

// amount is the content of a bucket. For time with a level, levelSum is the seconds times their level in hundredths.
type amount struct{ sum, levelSum int64 }

func (a *amount) add(b amount) { a.sum, a.levelSum = a.sum+b.sum, a.levelSum+b.levelSum }

// ledger is what one person adds to a cell.
type ledger [allBuckets]amount

// figures are the sums that may be shown, of one cell or of several. A bucket that is not shown is 0.
type figures struct {
	shown   [storedBuckets]bool
	amounts [storedBuckets]amount
}

func (f *figures) show(bucket int, a amount) {
	f.shown[bucket] = true
	f.amounts[bucket].add(a)
}
