package stream

import (
	"testing"

	"github.com/transsafe/transsafe/detection"
)

func TestOnlyAWrongClockHasASteadyOffset(t *testing.T) {
	for name, c := range map[string]struct {
		// ahead gives the offset of each second's reading, in seconds.
		ahead                func(second int) int
		routerBehind, steady bool
	}{
		"a slow clock":                 {ahead: func(s int) int { return -600 - s%2 }, steady: true},
		"a fast clock":                 {ahead: func(int) int { return 90 }, steady: true},
		"a right clock":                {ahead: func(int) int { return -1 }},
		"a backlog at double speed":    {ahead: func(s int) int { return -600 + s }},
		"the same reading again":       {ahead: func(s int) int { return -600 - s }},
		"one wrong wearable among two": {ahead: func(s int) int { return 3600 * (s % 2) }},
		"a router that is behind":      {ahead: func(int) int { return -600 }, routerBehind: true},
	} {
		var seen sighting
		for second := range 16 {
			now := newYear + detection.Time(second)*detection.Second
			if seen.noteReading(now, detection.Time(c.ahead(second))*detection.Second, c.routerBehind); second%5 != 0 {
				continue
			}
			if offset, steady := seen.report(now); steady != (c.steady && second > 0) || steady && offset.Seconds() != float64(c.ahead(0)) {
				t.Errorf("%s: after %d s the offset is %v, and steady is %t", name, second, offset, steady)
			}
		}
	}
}
