package detection

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/transsafe/transsafe/internal/base/feature"
)

// The spectrum of the beats is Welch's, spread out over time: every segmentEvery one segment is transformed, and
// only its band powers are kept. A window averages the segments that lie within lookBack.
const (
	segmentSpan   = 64 * Second
	segmentEvery  = 30 * Second
	segmentPoints = 128
	lookBack      = 5 * Minute
	// A segment needs good beats for segmentCoverage of its span, and no gap over segmentGap seconds.
	segmentCoverage = 0.8
	segmentGap      = 5

	// The bands, in Hz.
	lfFrom, hfFrom, hfTo = 0.04, 0.15, 0.40
	// These many segments make about two minutes for LF, and five for the ratio.
	segmentsForLF, segmentsForRatio = 3, 7
	// breathingShare is how much of HF must lie around its peak for that to be taken as breathing.
	breathingShare = 0.5
)

// segment has the band powers in ms², and the breaths a minute or 0.
type segment struct {
	end               Time
	lf, hf, breathing float32
}

// spectrum is scratch space for transforming a segment.
type spectrum struct {
	fft           *fourier.FFT
	taper, series [segmentPoints]float64
	coefficients  [segmentPoints/2 + 1]complex128
	// A cubic spline has the values y and the second derivatives curve at the times x.
	x, y, curve, work []float64
}

func newSpectrum() *spectrum {
	s := &spectrum{fft: fourier.NewFFT(segmentPoints)}
	for i := range s.taper {
		s.taper[i] = 0.5 - 0.5*math.Cos(2*math.Pi*float64(i)/segmentPoints)
	}
	return s
}

// foldSpectrum adds a segment if one is due in the pane between from and end.
func (e *Engine) foldSpectrum(h *heart, from, end Time) {
	if floor(end, segmentEvery) <= from {
		return
	}
	old := 0
	for old < len(h.segments) && h.segments[old].end-segmentSpan < end-lookBack-segmentEvery {
		old++
	}
	h.segments = dropFirst(h.segments, old)

	beats := h.since(end - segmentSpan)
	if e.spectrum == nil {
		e.spectrum = newSpectrum()
	}
	enough := lengthOf(beats) >= segmentCoverage*float64(segmentSpan/Millisecond)
	if enough && !tooMany(beats) && e.spectrum.place(beats, e.artefacts(beats)) {
		e.spectrum.resample()
		h.segments = append(grown(h.segments, 1, usualSegments), e.spectrum.bands(end))
	}
}

// lengthOf sums the beats' lengths, in ms.
func lengthOf(beats []beat) (sum float64) {
	for _, b := range beats {
		sum += float64(b.length)
	}
	return sum
}

// place sets the good beats out in time, and reports whether they are enough. Adjacent beats are placed by their
// lengths, which are more exact than their stamps.
func (s *spectrum) place(beats []beat, bad []bool) bool {
	s.x, s.y = s.x[:0], s.y[:0]
	var clock, covered float64
	for i, b := range beats {
		length := float64(b.length) / 1000
		if b.adjacent || i == 0 {
			clock += length
		} else {
			clock += max(length, float64((b.at-beats[i-1].at+Second/20)/(Second/10))/10)
		}
		if bad[i] {
			continue
		}
		if n := len(s.x); n > 0 && clock-s.x[n-1] > segmentGap {
			return false
		}
		s.x, s.y = append(s.x, clock), append(s.y, float64(b.length))
		covered += length
	}
	return len(s.x) > 3 && covered >= segmentCoverage*float64(segmentSpan/Second)
}

// resample evaluates a natural cubic spline through the beats, around their middle. Straight lines would lose up
// to 40 % of HF. The spline is solved here because gonum's allocates a dense matrix for it.
func (s *spectrum) resample() {
	x, y, n := s.x, s.y, len(s.x)
	s.curve, s.work = append(s.curve[:0], make([]float64, n)...), append(s.work[:0], make([]float64, n)...)
	curve, work := s.curve, s.work
	slope := (y[1] - y[0]) / (x[1] - x[0])
	for i := 1; i < n-1; i++ {
		left, right := x[i]-x[i-1], x[i+1]-x[i]
		next := (y[i+1] - y[i]) / right
		pivot := 1 / (2*(left+right) - left*work[i-1])
		work[i], curve[i] = right*pivot, (6*(next-slope)-left*curve[i-1])*pivot
		slope = next
	}
	for i := n - 2; i > 0; i-- {
		curve[i] -= work[i] * curve[i+1]
	}

	const spacing = float64(segmentSpan/Second) / segmentPoints
	origin, i := (x[0]+x[n-1])/2-spacing*segmentPoints/2, 0
	for k := range s.series {
		t := origin + spacing*float64(k)
		switch {
		case t <= x[0]:
			s.series[k] = y[0]
		case t >= x[n-1]:
			s.series[k] = y[n-1]
		default:
			for t > x[i+1] {
				i++
			}
			width := x[i+1] - x[i]
			b := (t - x[i]) / width
			a := 1 - b
			s.series[k] = a*y[i] + b*y[i+1] + ((a*a*a-a)*curve[i]+(b*b*b-b)*curve[i+1])*width*width*(1.0/6)
		}
	}
}

func (s *spectrum) bands(end Time) segment {
	var mean float64
	for _, v := range s.series {
		mean += v
	}
	mean /= segmentPoints
	for i := range s.series {
		s.series[i] = (s.series[i] - mean) * s.taper[i]
	}
	s.fft.Coefficients(s.coefficients[:], s.series[:])

	// Bin k is centred on k/span Hz. One at the edge of a band counts with the part of it that is inside.
	const span = float64(segmentSpan / Second)
	const scale = 2 / (0.375 * segmentPoints * segmentPoints) // One-sided, and 0.375 is the taper's mean square.
	var power [segmentPoints / 4]float64
	var lf, hf float64
	peak := 0
	for k := 1; k < len(power); k++ {
		c := s.coefficients[k]
		power[k] = (real(c)*real(c) + imag(c)*imag(c)) * scale
		inside := func(from, to float64) float64 {
			return max(0, min(float64(k)+0.5, to*span)-max(float64(k)-0.5, from*span))
		}
		lf += power[k] * inside(lfFrom, hfFrom)
		share := inside(hfFrom, hfTo)
		hf += power[k] * share
		if share > 0.5 && power[k] > power[peak] {
			peak = k
		}
	}
	result := segment{end: end, lf: float32(lf), hf: float32(hf)}
	if peak > 0 && power[peak] > power[peak-1] {
		if around := power[peak-1] + power[peak] + power[peak+1]; around >= breathingShare*hf && around >= 1 {
			result.breathing = float32((float64(peak) + (power[peak+1]-power[peak-1])/around) * 60 / span)
		}
	}
	return result
}

// measureSpectrum averages the segments of the look-back whose beats all came after a time.
func (h *heart) measureSpectrum(end, after Time, f []float64) {
	var n, lf, hf float64
	for _, s := range h.segments {
		// The first segment of a five-minute series starts a little before it.
		if s.end-Minute >= max(end-lookBack, after) {
			n, lf, hf = n+1, lf+float64(s.lf), hf+float64(s.hf)
		}
	}
	if n == 0 {
		return
	}
	f[feature.HF] = hf / n
	if n >= segmentsForLF {
		f[feature.LF] = lf / n
	}
	if n >= segmentsForRatio && hf > 0 {
		f[feature.LFHF] = lf / hf
	}
	if last := h.segments[len(h.segments)-1]; last.breathing > 0 && end-last.end < Minute {
		f[feature.RespRate], f[feature.RespCoverage] = float64(last.breathing), f[feature.RRCoverage]
	}
}
