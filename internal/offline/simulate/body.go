package simulate

import (
	"math"

	"github.com/transsafe/transsafe/detection"
)

// skinRate is the samples a second of skin conductance and temperature.
const skinRate = 4

// signals collects one wearer's samples for one packet length.
type signals struct {
	acc, eda, temp, pulse, beats, ecg []float32
	pulseRuns, beatRuns               []run
}

// run is a stretch of values without a gap, and so one packet.
type run struct {
	start, last detection.Time
	from, to    int
}

func (s *signals) reset() {
	*s = signals{s.acc[:0], s.eda[:0], s.temp[:0], s.pulse[:0], s.beats[:0], s.ecg[:0], s.pulseRuns[:0], s.beatRuns[:0]}
}

// extend adds the value with that index to the last run if it comes step after it, and else starts a run.
func extend(runs []run, index int, at, step detection.Time) []run {
	if n := len(runs); n > 0 && runs[n-1].last+step == at {
		runs[n-1].last, runs[n-1].to = at, index+1
		return runs
	}
	return append(runs, run{at, at, index, index + 1})
}

// body is a wearer's physiology. Arousal, drowsiness and effort run from 0 to 1, and follow the condition with
// the delays of a real body; every signal derives from them.
type body struct {
	dice dice
	kit  Kit

	restingPulse, variability, conductance, temperature, reactivity, breathing float64

	arousal, drowsiness, effort float64
	pulseDrift, skinDrift       float64
	cooled                      float64 // how far the device has come to the room's temperature

	nextBeat           detection.Time
	nextLength         float64
	slowWave, breath   float64 // phases
	shownPulse         float64
	beatsLost          bool
	sweatRise, sweatUp float64 // the two decays whose difference is a skin response

	lastBeats [4]detection.Time
	baseline  float64 // of the ECG

	tilt, turn, stride float64
	gesture            int // seconds left
}

func newBody(seed uint64, index int, kit Kit) body {
	d := newDice(seed, uint64(index))
	b := body{
		kit: kit, restingPulse: d.between(60, 78), variability: d.between(22, 48), conductance: math.Exp(d.between(0, 1.6)),
		temperature: d.between(32, 34.5), reactivity: d.between(0.85, 1.25), breathing: d.between(0.21, 0.29),
	}
	b.dice, b.shownPulse = d, b.restingPulse
	return b
}

// approach moves x a second's way towards 1 if on, and otherwise towards 0.
func approach(x *float64, on bool, riseSeconds, fallSeconds float64) {
	if on {
		*x += (1 - *x) / riseSeconds
	} else if *x -= *x / fallSeconds; *x < 1e-6 { // Subnormal numbers are slow.
		*x = 0
	}
}

// live adds the samples of the second that starts at t.
func (b *body) live(t detection.Time, condition Condition, accRate int, out *signals) {
	worn := condition != TakenOff
	approach(&b.arousal, condition == Overload, 12, 40)
	approach(&b.drowsiness, condition == Underload, 60, 20)
	approach(&b.effort, condition == Exercise, 20, 45)
	approach(&b.cooled, !worn, 40, 25)
	b.dice.wander(&b.pulseDrift, 45)
	b.dice.wander(&b.skinDrift, 1200)

	b.beat(t, worn, out)
	if b.kit == ECGStrap {
		b.trace(t, worn, out)
		return
	}
	if worn || b.kit == Wristband {
		pulse := b.shownPulse
		if !worn { // An optical sensor on a desk goes on reporting a pulse.
			pulse = 60 + b.pulseDrift
		}
		out.pulseRuns = extend(out.pulseRuns, len(out.pulse), t, detection.Second)
		out.pulse = append(out.pulse, rounded(pulse, 1))
	}
	if b.kit == Wristband {
		b.sweat(worn, out)
		b.move(condition, accRate, out)
	}
}

// beat adds the beats that end within the second. Their lengths swing with blood pressure at 0.1 Hz and with
// breathing, less under load and more when drowsy.
func (b *body) beat(t detection.Time, worn bool, out *signals) {
	pulse := b.restingPulse + 1.5*b.pulseDrift + b.reactivity*(22*b.arousal-10*b.drowsiness) + 58*b.effort
	swing := b.variability * (1 - 0.55*b.arousal + 0.6*b.drowsiness) * (1 - 0.85*b.effort)
	if b.nextBeat < t {
		b.nextBeat, b.nextLength = t+detection.Time(b.dice.between(0, 900))*detection.Millisecond, math.Round(60000/pulse)
	}
	// A wristband loses beats in stretches, and all of them while the arm moves.
	if b.kit == Wristband && b.dice.uniform() < 0.1 {
		b.beatsLost = b.dice.uniform() < 0.15+0.4*b.arousal
	}
	seen := worn && (b.kit == ChestStrap || b.kit == Wristband && !b.beatsLost && b.gesture == 0 && b.effort < 0.3)
	for b.nextBeat < t+detection.Second {
		if length := float32(b.nextLength); seen {
			out.beatRuns = extend(out.beatRuns, len(out.beats), b.nextBeat, detection.BeatLength(length))
			out.beats = append(out.beats, length)
		}
		b.lastBeats = [...]detection.Time{b.lastBeats[1], b.lastBeats[2], b.lastBeats[3], b.nextBeat}
		b.shownPulse += (60000/b.nextLength - b.shownPulse) / 5
		angle := 2 * math.Pi * b.nextLength / 1000
		b.slowWave = math.Mod(b.slowWave+angle*(0.1+0.02*b.dice.noise()), 2*math.Pi)
		b.breath = math.Mod(b.breath+angle*b.breathing*(1+0.3*b.arousal-0.15*b.drowsiness+b.effort), 2*math.Pi)
		b.nextLength = math.Round(60000/pulse + swing*(0.9*math.Sin(b.slowWave)+0.85*math.Sin(b.breath)+0.25*b.dice.noise()))
		b.nextBeat += detection.Time(b.nextLength) * detection.Millisecond
	}
}

// sweat adds skin conductance, as a tonic level with responses that rise in a second and fade in four, and
// skin temperature, which falls a little under load.
func (b *body) sweat(worn bool, out *signals) {
	tonic := b.conductance * math.Exp(0.06*b.skinDrift+b.reactivity*(0.6*b.arousal-0.3*b.drowsiness)+0.8*b.effort)
	responsesPerMinute := (1.5 + 9*b.arousal + 5*b.effort) * (1 - 0.95*b.drowsiness)
	if b.dice.uniform() < responsesPerMinute/60 {
		size := tonic * b.dice.between(0.04, 0.12) * (1 + b.arousal)
		b.sweatRise, b.sweatUp = b.sweatRise+size, b.sweatUp+size
	}
	temperature := b.temperature + 0.1*b.skinDrift - 0.5*b.arousal + 0.4*b.drowsiness
	temperature += (22 - temperature) * b.cooled
	for range skinRate {
		approach(&b.sweatRise, false, 1, 0.8*skinRate)
		approach(&b.sweatUp, false, 1, 4*skinRate)
		conductance := tonic + b.sweatUp - b.sweatRise + 0.002*b.dice.noise()
		if !worn {
			conductance = 0
		}
		out.eda = append(out.eda, rounded(conductance, 1000))
		out.temp = append(out.temp, rounded(temperature+0.01*b.dice.noise(), 50))
	}
}

// move adds acceleration: gravity on a wrist that turns slowly, the cab's vibration, now and then a gesture,
// and the swing of the arm in exercise.
func (b *body) move(condition Condition, rate int, out *signals) {
	vibration, swing, hertz := 0.012, 0.0, 1.0
	b.gesture = max(0, b.gesture-1)
	switch {
	case condition == TakenOff:
		vibration, b.gesture = 0.001, 0
	case condition == Exercise:
		vibration, swing, hertz = 0.08, 0.7, 2.6
	case b.gesture > 0:
		swing = 0.12
	case b.dice.uniform() < (0.015+0.02*b.arousal)*(1-b.drowsiness):
		b.gesture = 2 + int(b.dice.between(0, 3))
	}
	if condition != TakenOff {
		b.dice.wander(&b.tilt, 400)
		b.dice.wander(&b.turn, 400)
	}
	x, y := 0.3*math.Sin(b.tilt), 0.3*math.Sin(b.turn)
	z := math.Sqrt(1 - x*x - y*y)
	for range rate {
		arm := 0.0
		if swing > 0 {
			b.stride = math.Mod(b.stride+2*math.Pi*hertz/float64(rate), 2*math.Pi)
			arm = swing * math.Sin(b.stride)
		}
		out.acc = append(out.acc,
			rounded(x+0.6*arm+vibration*b.dice.noise(), 1000),
			rounded(y+0.3*arm+vibration*b.dice.noise(), 1000),
			rounded(z+0.75*arm+vibration*b.dice.noise(), 1000))
	}
}
