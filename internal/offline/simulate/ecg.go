package simulate

import (
	"math"

	"github.com/transsafe/transsafe/detection"
)

// ecgRate is that of a common chest strap.
const ecgRate = 130

// heartbeat has the P, Q, R, S and T waves in mV, for each millisecond from a beat's start.
var heartbeat = func() (shape [640]float64) {
	for ms := range shape {
		for _, w := range [...]struct{ at, width, height float64 }{
			{70, 22, 0.12}, {205, 8, -0.12}, {230, 10, 1.1}, {258, 10, -0.3}, {480, 45, 0.3},
		} {
			shape[ms] += w.height * math.Exp(-math.Pow((float64(ms)-w.at)/w.width, 2)/2)
		}
	}
	return shape
}()

// trace adds the ECG of the second that starts at t, in whole microvolts, with muscle noise and a wandering baseline.
func (b *body) trace(t detection.Time, worn bool, out *signals) {
	for i := range detection.Time(ecgRate) {
		at := t + i*detection.Second/ecgRate
		mV := (0.01 + 0.04*b.effort) * b.dice.noise()
		for _, start := range b.lastBeats {
			if ms := (at - start) / detection.Millisecond; worn && at >= start && ms < detection.Time(len(heartbeat)) {
				mV += heartbeat[ms]
			}
		}
		b.baseline += (0.1*b.pulseDrift - b.baseline) / ecgRate
		out.ecg = append(out.ecg, rounded(mV+b.baseline, 1000))
	}
}
