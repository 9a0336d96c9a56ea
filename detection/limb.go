package detection

const (
	// limbGap is the longest silence that the filters run across.
	limbGap = 5 * Second
	// heave is the acceleration along gravity, in g, that a seat on a road can cause.
	heave = 0.1
	// swayFloor, in g, is the sway below which its direction is mostly the sensor's noise.
	swayFloor = 0.004
	// A stride or a turn of the pedals, or two of them, takes from shortestLag to longestLag cells.
	shortestLag, longestLag = 5, 14
	// rhythmGain is the weight of each second in the correlations, which so look back about 20 s.
	rhythmGain = 1.0 / 20
)

type vector struct{ x, y, z float32 }

func vectorOf(v [3]int32) vector { return vector{float32(v[0]), float32(v[1]), float32(v[2])} }

func (v vector) plus(k float32, w vector) vector {
	return vector{v.x + k*w.x, v.y + k*w.y, v.z + k*w.z}
}
func (v vector) times(k float32) vector { return vector{k * v.x, k * v.y, k * v.z} }
func (v vector) dot(w vector) float32   { return v.x*w.x + v.y*w.y + v.z*w.z }

// limb finds the wearer's own movement in acceleration. Its size does not tell exercise from the rest: a wrist on
// a handlebar moves less than one that gestures, or one in a cab. But exercise repeats itself about once a second,
// and they do not.
type limb struct {
	started bool
	// ramp and rampWeight are those of the cell before.
	ramp       vector
	rampWeight float32
	// means are the last smoothed cells and directions the last directions of sway, the oldest first.
	means      [4]vector
	directions [longestLag]vector
	// correlations say how like each other the directions are, at each lag.
	correlations [longestLag - shortestLag + 1]float32
}

// follow takes a second's cells, of which one at least has samples. It gives the mean sway in g, and the best
// correlation.
func (l *limb) follow(cells []cell) (sway, rhythm float32) {
	var directions [longestLag + cellsPerSecond]vector
	n := copy(directions[:], l.directions[:])
	for i := range cells {
		if cells[i].count == 0 {
			l.ramp, l.rampWeight = vector{}, 0
			continue
		}
		v := l.filter(&cells[i])
		squared := v.dot(v)
		sway += sqrt(squared)
		// Only the direction counts, so that a few large gestures do not drown a steady small stroke.
		directions[n] = v.times(1 / sqrt(squared+swayFloor*swayFloor))
		n++
	}
	copy(l.directions[:], directions[n-longestLag:])

	fresh := directions[longestLag:n]
	share := 1 / float32(len(fresh))
	for i := range l.correlations {
		var sum float32
		earlier := directions[longestLag-shortestLag-i:][:len(fresh)]
		for j, v := range fresh {
			sum += v.dot(earlier[j])
		}
		c := l.correlations[i] + rhythmGain*(sum*share-l.correlations[i])
		if c*c < 1e-12 {
			c = 0 // It would otherwise fade into denormal numbers, which are slow.
		}
		if l.correlations[i] = c; c > rhythm {
			rhythm = c
		}
	}
	return sway * share, rhythm
}

// filter gives the sway of the next cell: acceleration from about 1 to 3 Hz, less what a seat's heave explains.
func (l *limb) filter(c *cell) vector {
	// A triangle over two cells lets far less of an engine's shaking alias into that band than one cell's mean.
	ramp, weight := vectorOf(c.ramp), float32(c.weight)
	mean := l.ramp.plus(8, vectorOf(c.sum)).plus(-1, ramp).times(1 / ((l.rampWeight + 8*float32(c.count) - weight) * countsPerG))
	l.ramp, l.rampWeight = ramp, weight
	if !l.started {
		l.started, l.means = true, [4]vector{mean, mean, mean, mean}
	}
	band := l.means[2].times(0.5).plus(-0.25, mean).plus(-0.25, l.means[0])
	gravity := l.means[2].plus(-1, band)
	l.means[0], l.means[1], l.means[2], l.means[3] = l.means[1], l.means[2], l.means[3], mean

	size := sqrt(gravity.dot(gravity))
	if size < 0.5 {
		return band // The device takes gravity out itself.
	}
	along := band.dot(gravity) / size
	if along > heave {
		along = heave
	} else if along < -heave {
		along = -heave
	}
	return band.plus(-along/size, gravity)
}
