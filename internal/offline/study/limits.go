package study

import (
	"math"
	"slices"
)

// offerExcess is the excess that one offer too many in 8 hours counts as, beside shares of windows.
const offerExcess = 0.02

// Limit bounds a measure of burden in tuning.
type Limit struct {
	// Measure is OffersPer8Hours, OverloadOfLevel or UnderloadOfLevel, which must not exceed Bound, or TimeWithLevel,
	// which must reach it.
	Measure string  `json:"measure"`
	Bound   float64 `json:"bound"`
}

// IsFloor tells whether the bound is the least that is allowed.
func (l Limit) IsFloor() bool { return l.Measure == TimeWithLevel }

// excess is how far a value is past the bound. One that cannot be measured is not past it.
func (l Limit) excess(value float64) float64 {
	switch {
	case l.IsFloor():
		return positive(l.Bound - value)
	case l.Measure == OffersPer8Hours:
		return positive(value-l.Bound) * offerExcess
	}
	return positive(value - l.Bound)
}

func (l Limit) excessOf(t *tally) float64 {
	m, _ := MeasureOf(l.Measure)
	return l.excess(m.of(t))
}

// positive gives 0 for what is negative or NaN.
func positive(x float64) float64 {
	if math.IsNaN(x) {
		return 0
	}
	return max(x, 0)
}

// Check is how the tuned params do against one limit in one study.
type Check struct {
	Study string `json:"study"`
	Limit
	// Value and Met are those of the params that were fitted to all.
	Value float64 `json:"value"`
	Met   bool    `json:"met"`
	// CrossValidated is the value to expect of new people, if that is past the limit.
	CrossValidated *float64 `json:"missed_in_cross_validation,omitempty"`
}

// check takes a study's fitted result, and its cross-validated one or nil.
func (l Limit) check(fitted, validated *Result) Check {
	value := fitted.Figures[l.Measure].Value
	c := Check{Study: fitted.Study, Limit: l, Value: value, Met: l.excess(value) == 0}
	if validated != nil {
		if expected := validated.Figures[l.Measure].Value; l.excess(expected) > 0 {
			c.CrossValidated = &expected
		}
	}
	return c
}

// Met tells whether the tuned params keep every limit. If not, no trial did, and they are the nearest.
func (t *Tuned) Met() bool {
	return !slices.ContainsFunc(t.Limits, func(c Check) bool { return !c.Met })
}
