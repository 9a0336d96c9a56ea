package simulate

import "math"

// dice is a SplitMix64 generator. It is eight bytes, and is seeded and drawn from without a call through an
// interface, which counts at a million values a second.
type dice uint64

func newDice(seed, stream uint64) dice {
	d := dice(seed)
	d = dice(d.next() ^ stream)
	return dice(d.next())
}

func (d *dice) next() uint64 {
	*d += 0x9e3779b97f4a7c15
	z := uint64(*d)
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

func (d *dice) uniform() float64 { return float64(d.next()>>11) / (1 << 53) }

func (d *dice) between(low, high float64) float64 { return low + (high-low)*d.uniform() }

// noise is bell-shaped with a mean of 0 and a standard deviation of 1: the sum of four uniform draws.
func (d *dice) noise() float64 {
	z := d.next()
	sum := z&0xffff + z>>16&0xffff + z>>32&0xffff + z>>48
	return (float64(sum) - 2*0xffff) * (1.7320508 / 0x10000)
}

// wander moves x, which has a standard deviation of 1, by one of the steps in which it forgets its past.
func (d *dice) wander(x *float64, steps float64) {
	*x += -*x/steps + math.Sqrt(2/steps)*d.noise()
}

// rounded gives x with the resolution of a sensor that has so many steps in a unit.
func rounded(x, steps float64) float32 { return float32(math.Floor(x*steps+0.5) / steps) }
