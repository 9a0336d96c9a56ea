package rules

import (
	"strings"

	"github.com/transsafe/transsafe/internal/base/feature"
)

var stateReasons = map[State]string{
	Calibrating: "Your usual values are still being learnt.",
	Active:      "You are physically active, which hides the signs of workload.",
	NotWorn:     "The wearable does not seem to be worn.",
	NoData:      "There is too little signal to tell.",
}

const (
	usualReason = "Your signals are close to your usual."
	// A level within usualBand of the start is called usual. Outside it, a reason names the term with the
	// largest share, and the next one if its share is at least notableShare.
	usualBand    = 1.0
	notableShare = 0.4
	// maxReasons bounds the sentences that an evaluator keeps.
	maxReasons = 4096
)

// reasonKey picks the sentences of a reason. Terms and offers count from 1, and 0 is none.
type reasonKey struct {
	// state is set where there is no level.
	state State
	// notes has a bit for each note that applies, and faults for each signal that was left out.
	notes, faults uint32
	offer         uint8
	first, second uint8
	low           bool
}

// faults has a bit for each of the later features that marks a signal as left out.
func (e *Evaluator) faults() (bits uint32) {
	for i := feature.Reserved; i < feature.Count; i++ {
		if e.slots[i] == 1 && feature.All[i].Says != "" {
			bits |= 1 << (i - feature.Reserved)
		}
	}
	return bits
}

// explain picks the terms and notes that account for a level.
func (e *Evaluator) explain() reasonKey {
	key := reasonKey{faults: e.faults()}
	for i := range e.rules.notes {
		if e.holds(e.rules.notes[i].when) {
			key.notes |= 1 << i
		}
	}
	away := e.decision.Level - e.rules.start
	if e.decision.State == Normal && -usualBand < away && away < usualBand {
		return key
	}
	key.low = away < 0
	var first, second float64
	for i, share := range e.shares {
		if key.low {
			share = -share
		}
		switch {
		case share > first:
			key.second, second = key.first, first
			key.first, first = uint8(i+1), share
		case share > second:
			key.second, second = uint8(i+1), share
		}
	}
	if second < notableShare {
		key.second = 0
	}
	return key
}

// reason words a key. The result is kept, since a few reasons serve nearly all windows.
func (e *Evaluator) reason(key reasonKey) string {
	if key == (reasonKey{}) {
		return usualReason
	}
	if text, ok := e.reasons[key]; ok {
		return text
	}
	var sentences []string
	switch {
	case key.state != "":
		sentences = append(sentences, stateReasons[key.state])
	case key.offer != 0:
		sentences = append(sentences, e.rules.offers[key.offer-1].reason)
	case key.first == 0:
		sentences = append(sentences, usualReason)
	}
	for _, i := range []uint8{key.first, key.second} {
		if i == 0 {
			continue
		}
		sentence := e.rules.terms[i-1].high
		if key.low {
			sentence = e.rules.terms[i-1].low
		}
		if len(sentences) == 0 || sentences[0] != sentence {
			sentences = append(sentences, sentence)
		}
	}
	for i, n := range e.rules.notes {
		if key.notes&(1<<i) != 0 {
			sentences = append(sentences, n.say)
		}
	}
	for i, f := range feature.All[feature.Reserved:] {
		if key.faults&(1<<i) != 0 {
			sentences = append(sentences, f.Says)
		}
	}
	if len(e.reasons) >= maxReasons {
		clear(e.reasons)
	}
	e.reasons[key] = strings.Join(sentences, " ")
	return e.reasons[key]
}
