package detection

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/transsafe/transsafe/internal/base/statecodec"
	"github.com/transsafe/transsafe/rules"
)

// A change to the fields below needs a new format, and a way to read the old one.
const (
	engineFormat = 1
	personFormat = 2
)

// AppendState appends a snapshot of what the engine's people share: the rulesets and the environment.
func (e *Engine) AppendState(b []byte) []byte {
	var saved savedEngine
	for _, p := range e.plans {
		a := savedActivation{Activation: p.Activation, source: string(p.Rules.Source()), zone: p.Zone.String()}
		for _, param := range p.Rules.Params {
			a.params = append(a.params, Value{Name: param.Name, Value: param.Value})
		}
		// A zone without transitions may have a name that no database knows.
		epoch := time.Unix(0, 0).In(p.Zone)
		from, until := epoch.ZoneBounds()
		_, a.offset = epoch.Zone()
		a.fixed = from.IsZero() && until.IsZero()
		saved.activations = append(saved.activations, a)
	}
	for _, name := range slices.Sorted(maps.Keys(e.sites)) {
		saved.sites = append(saved.sites, savedSite{name, *e.sites[name]})
	}
	return statecodec.Append(b, engineFormat, saved.fields)
}

// RestoreEngine reads what AppendState wrote, and keeps nothing of b. It looks time zones up by name.
func RestoreEngine(b []byte) (*Engine, error) {
	var saved savedEngine
	if err := statecodec.Read(b, engineFormat, saved.fields); err != nil {
		return nil, fmt.Errorf("restore the engine: %w", err)
	}
	e := &Engine{sites: map[string]*site{}}
	for _, a := range saved.activations {
		restored, err := a.restore()
		if err != nil {
			return nil, fmt.Errorf("restore ruleset version %d: %w", a.Version, err)
		}
		e.plans = append(e.plans, newPlan(restored))
	}
	for _, s := range saved.sites {
		e.sites[s.name] = &s.site
	}
	return e, nil
}

type savedEngine struct {
	activations []savedActivation
	sites       []savedSite
}

type savedActivation struct {
	Activation
	source, zone string
	params       []Value
	fixed        bool
	offset       int
}

type savedSite struct {
	name string
	site site
}

func (a *savedActivation) restore() (Activation, error) {
	rs, err := rules.Parse([]byte(a.source))
	if err != nil {
		return Activation{}, err
	}
	params := map[string]float64{}
	for _, p := range a.params {
		params[p.Name] = p.Value
	}
	a.Rules, a.Zone = rs.WithParams(params), time.FixedZone(a.zone, a.offset)
	if !a.fixed {
		a.Zone, err = time.LoadLocation(a.zone)
	}
	return a.Activation, err
}

func (s *savedEngine) fields(c *statecodec.Codec) {
	statecodec.Slice(c, &s.activations, func(a *savedActivation, c *statecodec.Codec) {
		statecodec.Int(c, &a.Epoch)
		statecodec.Int(c, &a.Version)
		statecodec.Int(c, &a.From)
		statecodec.Text(c, &a.source)
		statecodec.Slice(c, &a.params, func(v *Value, c *statecodec.Codec) {
			statecodec.Text(c, &v.Name)
			c.Float64(&v.Value)
		})
		statecodec.Text(c, &a.zone)
		c.Bool(&a.fixed)
		statecodec.Int(c, &a.offset)
	})
	c.Require(len(s.activations) > 0)
	statecodec.Slice(c, &s.sites, func(s *savedSite, c *statecodec.Codec) {
		statecodec.Text(c, &s.name)
		statecodec.Slice(c, &s.site.series, func(s *series, c *statecodec.Codec) {
			statecodec.Text(c, &s.typ)
			var clock clock
			statecodec.Slice(c, &s.values, func(a *ambient, c *statecodec.Codec) {
				clock.code(c, &a.at)
				c.Float32(&a.value)
				c.Require(!isNaN(a.value))
			})
		})
	})
}

// clock codes each of a series of times by its distance from the one before, which takes few bytes.
type clock struct{ last Time }

func (k *clock) code(c *statecodec.Codec, t *Time) {
	since := *t - k.last
	statecodec.Int(c, &since)
	k.last += since
	*t = k.last
	c.Require(*t >= 2*never && *t <= -never)
}

func (k *clock) all(c *statecodec.Codec, times ...*Time) {
	for _, t := range times {
		k.code(c, t)
	}
}

// AppendPerson appends a snapshot of a person.
func (e *Engine) AppendPerson(b []byte, p *Person) []byte {
	return statecodec.Append(b, personFormat, p.fields)
}

// RestorePerson reads what AppendPerson wrote, and keeps nothing of b.
func (e *Engine) RestorePerson(b []byte) (*Person, error) {
	p := &Person{}
	if err := statecodec.Read(b, personFormat, p.fields); err != nil {
		return nil, fmt.Errorf("restore a person: %w", err)
	}
	p.gather()
	linkWrists(p.signals)
	return p, nil
}

func (p *Person) fields(c *statecodec.Codec) {
	statecodec.Text(c, &p.pseudonym)
	for i := range p.preferences {
		c.Bool(&p.preferences[i].Selected)
		statecodec.Int(c, &p.preferences[i].Rating)
	}
	c.Nested(p.memory.AppendBinary, p.memory.UnmarshalBinary)
	var k clock
	k.all(c, &p.first, &p.latest, &p.watermark, &p.folded, &p.kept, &p.occupied)
	c.Require(p.occupied <= p.folded)
	statecodec.Int(c, &p.pane)
	p.place.fields(c)
	statecodec.Text(c, &p.skinDevice)
	statecodec.Slice(c, &p.places, (*Place).fields)
	statecodec.Int(c, &p.nextPlace)
	statecodec.Slice(c, &p.devices, func(d *device, c *statecodec.Codec) {
		statecodec.Text(c, &d.name)
		k.all(c, &d.newest, &d.spanSince)
		statecodec.Int(c, &d.span)
		statecodec.Int(c, &d.spanBefore)
		c.Require(min(d.span, d.spanBefore) >= 0 && max(d.span, d.spanBefore) <= 2*MaxSpan)
	})
	statecodec.Slice(c, &p.signals, func(s **signal, c *statecodec.Codec) {
		var device, typ string
		if *s != nil {
			device, typ = (*s).device, (*s).typ
		}
		statecodec.Text(c, &device)
		statecodec.Text(c, &typ)
		asWave := *s != nil && (*s).wave != nil
		if c.Since(2) && isWaveform(typ) {
			c.Bool(&asWave)
		}
		if c.Reading() {
			*s = newSignal(device, typ, asWave)
		}
		(*s).fields(c, &k, p)
	})
	p.receiverFields(c, &k)
	c.Require(len(p.signals) <= maxSignals && len(p.places) <= maxPlaces)
}

func (p *Place) fields(c *statecodec.Codec) {
	statecodec.Text(c, &p.Gateway)
	statecodec.Text(c, &p.Site)
	statecodec.Text(c, &p.Group)
}

func (s *signal) fields(c *statecodec.Codec, k *clock, of *Person) {
	k.all(c, &s.newest, &s.cadence.second)
	statecodec.Int(c, &s.cadence.gap)
	for i := range s.seen {
		statecodec.Int(c, &s.seen[i])
	}
	statecodec.Int(c, &s.nextSeen)
	statecodec.Slice(c, &s.waiting, func(v *sample, c *statecodec.Codec) {
		v.fields(c, k)
		c.Require(int(v.place) < len(of.places))
	})
	c.Require(len(s.waiting) <= maxWaiting)
	statecodec.Slice(c, &s.panes, func(p *pane, c *statecodec.Codec) {
		k.code(c, &p.end)
		for _, v := range [...]*float64{&p.sum, &p.sumT, &p.sumTT, &p.sumTV} {
			c.Float64(v)
		}
		for _, v := range [...]*float32{&p.low, &p.high, &p.amplitudes, &p.rise} {
			c.Float32(v)
		}
		statecodec.Int(c, &p.count)
		statecodec.Int(c, &p.covered)
		statecodec.Int(c, &p.responses)
	})
	if c.Since(2) {
		statecodec.Int(c, &s.cadence.usual)
		k.code(c, &s.stuck.until)
		for _, v := range [...]*float32{&s.stuck.value, &s.stuck.held, &s.stuck.habit} {
			c.Float32(v)
		}
		c.Require(s.stuck.until == never || int(s.form) < len(faultFeatures))
	}
	if s.wave != nil {
		s.wave.fields(c, k, of)
	}
	switch {
	case s.heart != nil:
		s.heart.fields(c, k)
	case s.skin != nil:
		k.all(c, &s.skin.at, &s.skin.troughAt)
		c.Float32(&s.skin.value)
		c.Float32(&s.skin.trough)
		c.Float32(&s.skin.smoothed)
	case s.motion != nil:
		s.motion.fields(c, k, of)
	}
}

func (s *sample) fields(c *statecodec.Codec, k *clock) {
	k.code(c, &s.at)
	c.Float32(&s.value)
	statecodec.Int(c, &s.seq)
	c.Bool(&s.counted)
	statecodec.Int(c, &s.place)
}

func (h *heart) fields(c *statecodec.Codec, k *clock) {
	h.last.fields(c, k)
	statecodec.Slice(c, &h.beats, func(b *beat, c *statecodec.Codec) {
		k.code(c, &b.at)
		c.Float32(&b.length)
		c.Bool(&b.adjacent)
		c.Require(b.length > 0 && b.length <= longestBeat)
	})
	statecodec.Slice(c, &h.segments, func(s *segment, c *statecodec.Codec) {
		k.code(c, &s.end)
		c.Float32(&s.lf)
		c.Float32(&s.hf)
		c.Float32(&s.breathing)
	})
	if c.Since(2) {
		k.code(c, &h.unevenAt)
	}
}

func (m *motion) fields(c *statecodec.Codec, k *clock, of *Person) {
	k.all(c, &m.start, &m.folded, &m.occupied)
	m.limb.fields(c)
	c.Bool(&m.pending)
	statecodec.Int(c, &m.place)
	c.Require(!m.pending || int(m.place) < len(of.places))
	statecodec.Slice(c, &m.waiting, func(second **cells, c *statecodec.Codec) {
		if c.Reading() {
			*second = new(cells)
		}
		for i := range *second {
			v := &(*second)[i]
			v.fields(c)
			c.Require(v.count == 0 || int(v.place) < len(of.places))
		}
	})
	c.Require(len(m.waiting) == 0 || m.start <= of.watermark+Hour)
	statecodec.Slice(c, &m.packets, func(p *packetKey, c *statecodec.Codec) {
		k.all(c, &p.at, &p.last)
		statecodec.Int(c, &p.seq)
	})
	statecodec.Slice(c, &m.seconds, func(s *motionSecond, c *statecodec.Codec) {
		for _, v := range [...]*uint16{&s.at, &s.sway, &s.rhythm, &s.vibration} {
			statecodec.Int(c, v)
		}
	})
}

func (v *cell) fields(c *statecodec.Codec) {
	statecodec.Int(c, &v.squares)
	for i := range v.sum {
		statecodec.Int(c, &v.sum[i])
		statecodec.Int(c, &v.ramp[i])
	}
	statecodec.Int(c, &v.weight)
	statecodec.Int(c, &v.count)
	statecodec.Int(c, &v.place)
}

func (l *limb) fields(c *statecodec.Codec) {
	c.Bool(&l.started)
	l.ramp.fields(c)
	c.Float32(&l.rampWeight)
	for i := range l.means {
		l.means[i].fields(c)
	}
	for i := range l.directions {
		l.directions[i].fields(c)
	}
	for i := range l.correlations {
		c.Float32(&l.correlations[i])
	}
}

func (v *vector) fields(c *statecodec.Codec) {
	c.Float32(&v.x)
	c.Float32(&v.y)
	c.Float32(&v.z)
}
