package detection

import "math"

const (
	// blockCells is how many cells are filtered at once.
	blockCells = 128
	// recall is how many cells the filters look back.
	recall = 16
)

// block is a run of cells. The filters turn each one's value into its slope, and give it an envelope.
type block struct{ values, envelope [blockCells]float32 }

// filters are symmetric and have a short memory, so that they shift no beat and an artefact does not ring. Each list
// holds the last values, the newest at its end.
type filters struct {
	raw            [3]float32
	smooth, energy [recall]float32
}

// smoothed is a list of the last smoothed values, followed by those of a block.
type smoothed [recall + blockCells]float32

// smoothen takes out hum and hiss, with a gain of 6, and replaces the block's first n values by their slope.
func (f *filters) smoothen(b *block, n int, s *smoothed) {
	copy(s[:], f.smooth[:])
	r3, r2, r1, last := f.raw[0], f.raw[1], f.raw[2], f.smooth[recall-1]
	for i, v := range b.values[:n] {
		smooth := v + r3 + 2*(r1+r2)
		s[recall+i], b.values[i] = smooth, smooth-last
		r3, r2, r1, last = r2, r1, v, smooth
	}
	f.raw = [3]float32{r3, r2, r1}
	copy(f.smooth[:], s[n:])
}

// qrs gives an ECG's envelope: its power from about 10 to 25 Hz, where a QRS complex stands out from the other waves and
// from muscle, over a tenth of a second.
func (f *filters) qrs(b *block, n int, s *smoothed) {
	var e smoothed
	copy(e[:], f.energy[:])
	for i := range b.envelope[:n] {
		band := 2*s[recall+i-3] - s[recall+i] - s[recall+i-6]
		e[recall+i] = band * band
	}
	for i := range b.envelope[:n] {
		w := (*[12]float32)(e[recall+i-11:])
		b.envelope[i] = w[0] + w[11] + 2*(w[1]+w[10]) + 3*(w[2]+w[9]) + (4*(w[3]+w[8]) + 5*(w[4]+w[7]) + 6*(w[5]+w[6]))
	}
	copy(f.energy[:], e[n:])
}

// upstrokes gives a PPG's envelope: the square of its rise, beyond that of the half second around. It turns the
// slope of an inverted one over.
func (f *finder) upstrokes(b *block, n int, s *smoothed) {
	for i := range b.envelope[:n] {
		w := s[i+1 : recall+i+1]
		rise := (w[9]-w[6])/3 - (w[15]-w[0])/15
		// Each cell has a bounded say, so that one jolt cannot turn the signal over.
		if f.swing += (float32(math.Abs(float64(rise))) - f.swing) / 64; f.swing > 1e-12 {
			r := min(max(rise/f.swing, -4), 4)
			f.skew += (r*r*r - f.skew) / 1024
		} else {
			f.swing = 0
		}
		if b.envelope[i] = 0; rise*f.skew > 0 {
			b.envelope[i] = rise * rise
		}
		if f.skew < 0 {
			b.values[i] = -b.values[i]
		}
		f.pulse.take(f, f.cells+int64(i), w[15]-w[11])
	}
}
