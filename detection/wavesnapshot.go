package detection

import "github.com/transsafe/transsafe/internal/base/statecodec"

func floats(c *statecodec.Codec, lists ...[]float32) {
	for _, list := range lists {
		for i := range list {
			c.Float32(&list[i])
		}
	}
}

func (w *wave) fields(c *statecodec.Codec, k *clock, of *Person) {
	left := 0
	stretchFields := func(s *stretch, c *statecodec.Codec) {
		k.code(c, &s.at)
		c.Float64(&s.rate)
		statecodec.Int(c, &s.seq)
		statecodec.Int(c, &s.count)
		statecodec.Int(c, &s.left)
		statecodec.Int(c, &s.place)
		c.Require(s.left >= 0 && s.left <= s.count && s.count <= maxWaveWaiting && (s.rate == 0 || usableRate(s.rate)))
		c.Require(s.left == 0 || int(s.place) < len(of.places))
		left += s.left
	}
	stretchFields(&w.joined, c)
	statecodec.Slice(c, &w.waiting, func(s *stretch, c *statecodec.Codec) {
		stretchFields(s, c)
		c.Require(s.left == s.count)
	})
	statecodec.Slice(c, &w.values, func(v *float32, c *statecodec.Codec) { c.Float32(v) })
	c.Require(left == len(w.values))
	for _, v := range [...]*float64{&w.phase, &w.before, &w.zero, &w.value, &w.area} {
		c.Float64(v)
	}
	c.Require(w.before >= 0 && w.before <= 1 && w.phase >= 0 && w.phase < 1<<40)
	c.Bool(&w.running)
	c.Bool(&w.rough)
	w.finder.fields(c, k)
}

func (f *finder) fields(c *statecodec.Codec, k *clock) {
	k.code(c, &f.origin)
	for _, v := range [...]*int64{&f.cells, &f.since, &f.top} {
		statecodec.Int(c, v)
		c.Require(*v >= 0 && *v < 1<<50)
	}
	c.Float64(&f.resolution)
	floats(c, f.raw[:], f.smooth[:], f.energy[:], f.slope[:], f.envelope[:], f.background[:], f.intervals[:])
	for _, v := range [...]*float32{&f.skew, &f.swing, &f.height, &f.usual, &f.order} {
		c.Float32(v)
	}
	statecodec.Slice(c, &f.peaks, (*peak).fields)
	for i := range f.recent {
		f.recent[i].fields(c)
	}
	statecodec.Int(c, &f.beatCount)
	statecodec.Int(c, &f.intervalCount)
	c.Require(len(f.peaks) < maxPeaks && f.beatCount >= 0 && f.intervalCount >= 0)
	for _, v := range [...]*bool{&f.chained, &f.trusted, &f.whole} {
		c.Bool(v)
	}
	if t := f.pulse; t != nil {
		floats(c, t.light[:], t.scores[:])
		for i := range t.wrist {
			s := &t.wrist[i]
			k.code(c, &s.start)
			c.Bool(&s.moving)
			for j := range s.means {
				s.means[j].fields(c)
			}
		}
	}
}

func (p *peak) fields(c *statecodec.Codec) {
	c.Float64(&p.at)
	c.Float32(&p.height)
	c.Float32(&p.power)
	floats(c, p.shape[:])
}
