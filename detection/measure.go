package detection

import (
	"slices"

	"github.com/transsafe/transsafe/internal/base/feature"
	"github.com/transsafe/transsafe/rules"
)

// What tells a wearable on the body from one that was put down. Worn wrists reach 24 °C in a cold room and
// 0.03 µS when dry, so neither sign is enough alone.
const (
	// coldSkin, in °C, is not a wrist that is also still or has no conductance.
	coldSkin = 26
	// roomTemperature, in °C, is not a wrist if there is no other sign to go by.
	roomTemperature = 24
	// openCircuit, in µS, is what electrodes give in the air.
	openCircuit = 0.02
	// stillness is the movement, in g, that an accelerometer's own noise gives.
	stillness = 0.004
)

// sourceMargin is how much more of a window another device must cover to take skin conductance over.
const sourceMargin = 0.25

// measure fills the plan's features for one window.
func (e *Engine) measure(p *Person, plan *plan, start, end Time) {
	f, span := plan.features, float64((end-start)/Second)
	for i := range f {
		f[i] = missing
	}
	w := view{person: p, types: plan.Rules.Types, start: start, end: end}
	f[feature.Worn] = w.findUnworn()
	w.leaveOutFaults(f)

	if s := w.source(TypeRR); s != nil {
		e.measureBeats(s.heart.since(start), span, f)
		if !s.heart.leaveOutUneven(end, f) {
			s.heart.measureSpectrum(end, max(s.heart.unevenAt, s.stuck.until), f)
		}
	}
	w.measureMovingPulse(f)
	// A device's own pulse and breathing rate come before those from beats, unless they cover much less.
	if sum, ok := w.summary(TypeHR); ok && !(sum.covered/span < f[feature.HRCoverage]-sourceMargin) {
		f[feature.HR], f[feature.HRSlope], f[feature.HRCoverage] = sum.mean(), sum.slope(), min(1, sum.covered/span)
	}
	if sum, ok := w.summary(TypeRespRate); ok && !(sum.covered/span < f[feature.RespCoverage]-sourceMargin) {
		f[feature.RespRate], f[feature.RespCoverage] = sum.mean(), min(1, sum.covered/span)
	}
	if s := w.source(TypeEDA); s != nil {
		w.measureSkin(s, f)
	}
	if sum, ok := w.summary(TypeSkinTemp); ok {
		f[feature.SkinTemp], f[feature.SkinTempSlope] = sum.mean(), sum.slope()
		f[feature.SkinTempCoverage] = min(1, sum.covered/span)
	}
	if s := w.source(TypeAcc); s != nil {
		e.measureMotion(s.motion.since(start), span, f)
	}
	for i := range plan.Rules.Types {
		if t := &plan.Rules.Types[i]; !t.Environmental {
			sum, _ := w.summary(t.Name)
			sum.describe(f[feature.OfType(i):])
		}
	}
	e.measureEnvironment(p, plan, end)
	f[feature.Hour] = plan.hour(end)
}

// view is a person's signals over one window.
type view struct {
	person     *Person
	types      []rules.ReadingType
	start, end Time
	// ignored has a bit for each of the person's signals that cannot be true, or whose device was put down.
	ignored uint64
}

// covered gives the seconds of the window that a signal covers.
func (w *view) covered(s *signal) float64 {
	switch {
	case s.heart != nil:
		return lengthOf(s.heart.since(w.start)) / 1000
	case s.motion != nil:
		return float64(len(s.motion.since(w.start)))
	}
	sum := s.summarize(w.start, w.end)
	return max(sum.covered, min(sum.count, 0.5))
}

// source picks the one signal of a type that the window uses, or nil. Two devices' samples are never mixed: their
// offset would pass for variability. The first is used unless another covers clearly more: a device's own
// beats come before those of an ECG, and those before a PPG's.
func (w *view) source(typ string) *signal {
	var best *signal
	for i, s := range w.person.signals {
		if s.gives() != typ || w.ignored&(1<<i) != 0 || w.sparse(s) {
			continue
		}
		if best == nil {
			best = s
			continue
		}
		// Each change of skin conductance's source costs its baseline, so the one in use has the advantage.
		held, other := best, s
		if typ == TypeEDA && s.device == w.person.skinDevice {
			held, other = s, best
		}
		if best = held; w.covered(other)*(1-sourceMargin) > w.covered(held) {
			best = other
		}
	}
	return best
}

func (w *view) summary(typ string) (summary, bool) {
	s := w.source(typ)
	if s == nil {
		return summary{}, false
	}
	sum := s.summarize(w.start, w.end)
	if sum.count == 0 && s.holdsPulse(w.end) {
		sum.add(0, float64(s.stuck.value))
		sum.covered = float64((w.end - w.start) / Second)
	}
	return sum, sum.count > 0
}

func (w *view) measureSkin(s *signal, f []float64) {
	sum, span := s.summarize(w.start, w.end), float64((w.end-w.start)/Second)
	if sum.count == 0 {
		return
	}
	if p := w.person; p.skinDevice != s.device {
		if p.skinDevice != "" {
			f[feature.Refitted] = 1
		}
		p.skinDevice = s.device
	}
	covered := min(max(sum.covered, 1), span)
	f[feature.EDA], f[feature.EDASlope], f[feature.EDACoverage] = sum.mean(), sum.slope(), covered/span
	// Responses last a few seconds, so a slower signal cannot show that there were none.
	if sum.count >= covered/float64(skinGap/Second) {
		f[feature.EDARise], f[feature.SCRRate] = sum.rise*60/covered, sum.responses*60/covered
		f[feature.SCRAmplitude] = sum.amplitudes / max(sum.responses, 1)
	}
}

// findUnworn gives the feature worn. If some devices are worn and others are not, it has the others ignored.
func (w *view) findUnworn() float64 {
	signals := w.person.signals
	if !slices.ContainsFunc(signals, func(s *signal) bool { return s.form == formSkin || s.form == formTemperature }) {
		return missing
	}
	worn, others := missing, false
	for i, s := range signals {
		if slices.ContainsFunc(signals[:i], func(o *signal) bool { return o.device == s.device }) {
			continue
		}
		signs, bits := w.signsOf(s.device)
		switch {
		case signs.putDown():
			w.ignored |= bits
		case signs.temperature >= coldSkin || signs.conductance >= openCircuit:
			worn, others = 1, true
		case signs.vital:
			others = true
		}
	}
	if w.ignored != 0 && !others {
		w.ignored = 0
		return 0
	}
	return worn
}

// signs are what one device shows of being worn. Each is NaN if the device does not measure it.
type signs struct {
	temperature, conductance, movement float64
	// vital is set if it gives any other signal of the body.
	vital bool
}

func (w *view) signsOf(device string) (found signs, bits uint64) {
	found = signs{temperature: missing, conductance: missing, movement: missing}
	for i, s := range w.person.signals {
		if s.device != device {
			continue
		}
		bits |= 1 << i
		switch s.form {
		case formTemperature:
			sum := s.summarize(w.start, w.end)
			found.temperature = sum.mean()
		case formSkin:
			sum := s.summarize(w.start, w.end)
			found.conductance = sum.mean()
		case formMotion:
			found.movement = meanSway(s.motion.since(w.start))
		case formDeclared:
			known := slices.ContainsFunc(w.types, func(t rules.ReadingType) bool { return t.Name == s.typ })
			found.vital = found.vital || known && w.covered(s) > 0
		default:
			found.vital = found.vital || w.covered(s) > 0
		}
	}
	return found, bits
}

func (s signs) putDown() bool {
	moves, still := s.movement >= stillness, s.movement < stillness
	if s.conductance < openCircuit {
		// Only warmth or movement can then speak for a very dry wrist, and a cab moves too.
		return s.temperature < coldSkin+2 || !moves && !(s.temperature >= coldSkin+2) || still && s.conductance < openCircuit/4
	}
	if s.conductance >= openCircuit {
		return s.temperature < roomTemperature && !moves
	}
	return s.temperature < coldSkin && still || s.temperature < roomTemperature && !moves
}
