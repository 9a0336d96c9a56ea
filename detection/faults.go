package detection

import (
	"cmp"

	"github.com/transsafe/transsafe/internal/base/feature"
)

// A signal is stuck once it has kept one value for stuckFactor times its habit, but for no less than soonestStuck
// seconds and no more than latestStuck. A coarse sensor or a slow device can so rest far longer than a lively one.
const (
	stuckFactor               = 8
	soonestStuck, latestStuck = 80, 900
	// soonestStuckTemperature is longer, because skin warms slowly and is often measured in tenths of a degree.
	soonestStuckTemperature = 300
)

const (
	// Beats are too many once they add up to surplusTime more than the time that passed, with a margin of a tenth.
	surplusTime = 6 * Second
	// unevenShare is the RMSSD, as a share of the mean interval, above which the rhythm is irregular. It then counts as
	// irregular down to stillUnevenShare, for as long as no more than unevenMemory passes between such windows.
	unevenShare, stillUnevenShare = 0.15, 0.10
	unevenMemory                  = 2 * Minute
	// unevenArtefacts is the share of early, missed and false beats that makes a rhythm irregular too.
	unevenArtefacts = 0.25
	// Fewer beats than rhythmCoverage of a window show no rhythm.
	rhythmCoverage = 0.25
)

// faultFeatures has the feature that marks each form as left out. The others are never left out: an accelerometer
// at rest does give one value, and nothing is known of a declared type.
var faultFeatures = [...]int{
	formBeats: feature.RRFault, formPulse: feature.HRFault, formSkin: feature.EDAFault,
	formTemperature: feature.SkinTempFault, formBreathing: feature.RespFault,
}

// stuckWatch tells a sensor that is frozen, or at the limit of its type, from a body that is steady.
type stuckWatch struct {
	// value is that of the last sample, and held the seconds of signal since it changed.
	value, held float32
	// habit is the usual number of seconds between changes, and 0 until there was one.
	habit float32
	// until is the end of the last pane with stuck samples.
	until Time
}

// watch follows the samples of a pane that ends at end. They cover some seconds.
func (s *signal) watch(samples []sample, seconds float32, end Time) {
	if int(s.form) >= len(faultFeatures) {
		return
	}
	for len(samples) > 0 && isNaN(samples[0].value) {
		samples = samples[1:]
	}
	if len(samples) == 0 {
		return
	}
	k := &s.stuck
	if k.held == 0 && k.habit == 0 {
		k.value = samples[0].value
	}
	changed := false
	for _, v := range samples {
		if v.value != k.value && !isNaN(v.value) {
			k.value, changed = v.value, true
		}
	}
	soonest := float32(soonestStuck)
	if s.form == formTemperature {
		soonest = soonestStuckTemperature
	}
	limit := min(max(stuckFactor*cmp.Or(k.habit, latestStuck), soonest), latestStuck)
	wasStuck := k.held >= limit
	k.held = min(k.held+seconds, limit)
	if !changed && s.atLimit(k.value) {
		k.held = limit
	}
	if wasStuck || !changed && k.held >= limit {
		k.until = end
	}
	if changed {
		k.habit = cmp.Or(k.habit, k.held)
		k.habit += (k.held - k.habit) / 8
		k.held = 0
	}
}

func (s *signal) atLimit(value float32) bool {
	kind := Kinds(builtInKinds).Find(s.typ)
	// No conductance at all is a dry wrist or an open circuit, which worn tells apart.
	return float64(value) == kind.Max || float64(value) == kind.Min && s.form != formSkin
}

// leaveOutFaults has the signals ignored that cannot be true, and marks them in the features.
func (w *view) leaveOutFaults(f []float64) {
	for i, s := range w.person.signals {
		switch {
		case f[feature.Worn] == 0 || w.ignored&(1<<i) != 0:
			// A device that was put down may well give one value.
			s.stuck.held, s.stuck.until = 0, never
		case s.stuck.until > w.start || s.heart != nil && tooMany(s.heart.since(w.start)):
			w.ignored |= 1 << i
			if s.wave != nil {
				f[feature.RRFault] = 1
			} else {
				f[faultFeatures[s.form]] = 1
			}
		}
	}
}

// tooMany reports whether a stretch of the beats adds up to more time than it took, as when packets repeat them.
func tooMany(beats []beat) bool {
	var surplus Time
	for i := 1; i < len(beats); i++ {
		passed := beats[i].at - beats[i-1].at
		if surplus = max(0, surplus+Time(beats[i].length)*Millisecond-passed-passed/10); surplus > surplusTime {
			return true
		}
	}
	return false
}

// variability lists the features that say nothing of load while the rhythm is irregular.
var variability = [...]int{feature.RMSSD, feature.SDNN, feature.PNN50, feature.SD1, feature.SD2}

// leaveOutUneven reports whether a window's rhythm is irregular, and if so takes its variability out of the features.
// The pulse stays.
func (h *heart) leaveOutUneven(end Time, f []float64) bool {
	share, lately := f[feature.RMSSD]/f[feature.RR], end-h.unevenAt <= unevenMemory
	irregular := share > unevenShare || lately && share > stillUnevenShare || f[feature.Artefacts] > unevenArtefacts
	if !irregular || !(f[feature.RRCoverage] >= rhythmCoverage) {
		return false
	}
	h.unevenAt, f[feature.Uneven] = end, 1
	for _, i := range variability {
		f[i] = missing
	}
	return true
}
