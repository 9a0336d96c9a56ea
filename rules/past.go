package rules

import (
	"math"

	"github.com/transsafe/transsafe/internal/base/feature"
)

func (e *Evaluator) calibrated(b *baseline) bool {
	return b.size > 0 && b.learnt >= e.rules.learning.calibration
}

func (e *Evaluator) hasRecent(b *baseline) bool {
	return b.recentWeight > 0 && b.followed >= e.rules.learning.calibration
}

// recall fills in the views of the past, which do not yet include this window.
func (e *Evaluator) recall(m *Memory, now int64) {
	refitted := e.slots[feature.Refitted] == 1
	for i := range e.rules.tracked {
		t, b := &e.rules.tracked[i], &m.baselines[i]
		if now-b.seen > seconds(shiftBreak) || refitted && t.daily {
			b.startShift(t.daily)
		}
		if t.recent != 0 {
			e.slots[t.recent] = missing
			if e.hasRecent(b) {
				e.slots[t.recent] = b.recent
			}
		}
		for _, q := range t.quantiles {
			e.slots[q.slot] = missing
			if e.calibrated(b) {
				e.slots[q.slot] = b.quantile(float32(min(max(q.share(&e.frame), 0), 1)))
			}
		}
		if t.learnt != 0 {
			e.slots[t.learnt] = b.learnt.Seconds()
		}
		if t.spread != 0 {
			e.slots[t.spread] = missing
			if e.calibrated(b) {
				e.slots[t.spread] = b.spread()
			}
		}
	}
}

// lesson says which baselines learn from a window. The recent past follows it in any case.
type lesson int

const (
	learnNothing lesson = iota
	learnIfNew
	learnIfNewOrStuck
	learnAll
)

func (e *Evaluator) remember(m *Memory, now int64, l lesson) {
	for i := range e.rules.tracked {
		t, b := &e.rules.tracked[i], &m.baselines[i]
		value := e.slots[t.slot]
		if !(math.Abs(value) <= largest) {
			continue
		}
		b.seen = now
		b.follow(value, e.keepRecent)
		b.followed = min(b.followed+e.rules.Step, e.rules.learning.calibration)
		if l == learnNothing || !t.hasBaseline() {
			continue
		}
		learns := l == learnAll || !e.calibrated(b)
		if learns {
			b.learnt, b.rested = b.learnt+e.rules.Step, 0
		} else if l == learnIfNewOrStuck {
			b.rested += e.rules.Step
			learns = b.rested > b.patience()
		}
		if learns {
			keep := e.keep
			if t.daily {
				keep = e.keepDaily
			}
			b.learn(value, e.rules.Step, keep)
		}
	}
}

// whyNoLevel tells a baseline that is still being learnt from a signal that is not there.
func (e *Evaluator) whyNoLevel(m *Memory) State {
	for i := range e.rules.tracked {
		t, b := &e.rules.tracked[i], &m.baselines[i]
		learning := t.hasBaseline() && !e.calibrated(b) || t.recent != 0 && !e.hasRecent(b)
		if learning && finite(e.slots[t.slot]) {
			return Calibrating
		}
	}
	return NoData
}
