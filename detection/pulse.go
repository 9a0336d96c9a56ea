package detection

import (
	"math"
	"sync"
)

const (
	// A moving wrist's pulse is looked for every pulseStep, in the last pulseSeconds of its PPG.
	pulseStep, pulseSeconds = 2 * Second, 8
	pulseCells              = pulseSeconds * cellsPerSecond
	// The pulses that are tried, in bpm.
	slowestPulse, pulseSpacing, pulseCount = 40, 2, 81
	// A pulse is sure once its score is sureMargin above that of any other, beyond nearPulses on either side.
	sureMargin, nearPulses = 5, 7
	// A wrist moves if it sways by more than strongSway g, or by more than faintSway g in a rhythm.
	strongSway, faintSway, faintRhythm = 0.05, 0.015, 0.15
)

// wristSecond is a second of acceleration, kept for the PPG of the same device.
type wristSecond struct {
	start  Time
	moving bool
	means  [cellsPerSecond]vector
}

// pulseTracker follows the pulse of a wrist that moves too much for single beats to be found. The PPG then holds the
// rhythm of the steps as well, so the tracker looks for a rhythm that lasts and that the acceleration does not have.
type pulseTracker struct {
	// wrist and light go round. light has the PPG's slope, at the rate of the acceleration's cells.
	wrist [32]wristSecond
	light [pulseCells]float32
	// scores say how well a path that ends at each pulse has fitted lately.
	scores [pulseCount]float32
	// sure has the pulses that were found and not yet collected.
	sure []sample
}

func (t *pulseTracker) second(start Time) *wristSecond {
	return &t.wrist[uint64(start/Second)%uint64(len(t.wrist))]
}

// feel keeps a second of acceleration.
func (t *pulseTracker) feel(start Time, cells []cell, sway, rhythm float32) {
	s := t.second(start)
	s.start, s.moving = start, sway > strongSway || sway > faintSway && rhythm > faintRhythm
	mean := t.second(start - Second).means[cellsPerSecond-1]
	for i := range cells {
		if c := &cells[i]; c.count > 0 {
			mean = vectorOf(c.sum).times(1 / float32(c.count))
		}
		s.means[i] = mean
	}
}

// moving is false if the device gives no acceleration.
func (t *pulseTracker) moving(at Time) bool {
	start := floor(at, Second)
	s := t.second(start)
	return s.start == start && s.moving
}

// take follows the PPG by the finder's cell n. The rise is that of the last four.
func (t *pulseTracker) take(f *finder, n int64, rise float32) {
	const perCell = 4
	if n%perCell != 0 {
		return
	}
	t.light[n/perCell%pulseCells] = rise
	if n%int64(pulseStep/f.cell) != 0 {
		return
	}
	now := f.timeOf(float64(n))
	from, moving := floor(now, Second)-pulseSeconds*Second, false
	felt := Time(n-f.since)*f.cell > (pulseSeconds+2)*Second
	for at := from; at < from+pulseSeconds*Second; at += Second {
		felt, moving = felt && t.second(at).start == at, moving || t.moving(at)
	}
	if !felt || !moving {
		t.scores = [pulseCount]float32{}
	} else if pulse, ok := t.follow(t.fits(n/perCell, from)); ok {
		t.sure = append(t.sure, sample{at: now, value: pulse})
	}
}

// tones has a windowed sine and cosine for each pulse.
var tones = sync.OnceValue(func() *[pulseCount][pulseCells][2]float32 {
	var tones [pulseCount][pulseCells][2]float32
	for i := range tones {
		for j := range tones[i] {
			window := math.Pow(math.Sin(math.Pi*float64(j+1)/(pulseCells+1)), 2)
			sin, cos := math.Sincos(2 * math.Pi * float64((slowestPulse+pulseSpacing*i)*j) / (60 * cellsPerSecond))
			tones[i][j] = [2]float32{float32(window * sin), float32(window * cos)}
		}
	}
	return &tones
})

// fits returns the PPG's power at each pulse, damped where the acceleration has power too.
func (t *pulseTracker) fits(lastCell int64, from Time) (fits [pulseCount]float64) {
	var light [pulseCells]float32
	var jerk [pulseCells]vector
	before := t.second(from).means[0]
	for j := range light {
		mean := t.second(from + Time(j/cellsPerSecond)*Second).means[j%cellsPerSecond]
		light[j], jerk[j], before = t.light[(lastCell+1+int64(j))%pulseCells], mean.plus(-1, before), mean
	}
	var shaking [pulseCount]float32
	strongest := float32(1)
	for i, tones := 0, tones(); i < pulseCount; i++ {
		var sin, cos float32
		var sines, cosines vector
		for j, tone := range &tones[i] {
			sin, cos = sin+tone[0]*light[j], cos+tone[1]*light[j]
			sines, cosines = sines.plus(tone[0], jerk[j]), cosines.plus(tone[1], jerk[j])
		}
		fits[i], shaking[i] = float64(sin*sin+cos*cos), sines.dot(sines)+cosines.dot(cosines)
		strongest = max(strongest, shaking[i])
	}
	for i := range fits {
		fits[i] /= float64(1 + 100*shaking[i]/strongest)
	}
	return fits
}

// follow extends the paths by one step, and returns the best one's pulse if it is sure.
func (t *pulseTracker) follow(fits [pulseCount]float64) (pulse float32, sure bool) {
	// The scores look back about 40 s, and a change of pulse costs by its square.
	const fading, changeCost = 0.95, 0.15
	mean := math.SmallestNonzeroFloat32
	for _, fit := range fits {
		mean += fit / pulseCount
	}
	before, best := t.scores, 0
	for i := range t.scores {
		var score float32
		for j := max(0, i-nearPulses); j <= min(pulseCount-1, i+nearPulses); j++ {
			score = max(score, fading*before[j]-changeCost*float32((i-j)*(i-j)))
		}
		if t.scores[i] = score + float32(math.Log1p(fits[i]/mean)); t.scores[i] > t.scores[best] {
			best = i
		}
	}
	for i, score := range t.scores {
		if max(i-best, best-i) > nearPulses && score > t.scores[best]-sureMargin {
			return 0, false
		}
	}
	// At either end of the range, the rhythm may lie beyond it.
	return float32(slowestPulse + pulseSpacing*best), best > 1 && best < pulseCount-2
}
