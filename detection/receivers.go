package detection

import (
	"cmp"
	"slices"

	"github.com/transsafe/transsafe/internal/base/statecodec"
)

// Several gateways may hear one device, and each stamps the packets itself. So a device has a home gateway, whose
// packets are taken at once. Another's packet waits until the watermark reaches it, and is then taken only if no
// other gateway has covered its time. Which of the two came first makes no difference that way.
const (
	// handover is how long a home gateway must have missed a device before another takes its place. It is longer
	// than the time between the uploads of most gateways that send in batches.
	handover = 45 * Second
	// siteKept is how long a person's site outlasts the device that gave it. It is longer than a slow pulse's period.
	siteKept = 70 * Second
	// coverGap is the longest gap within a cover. No beat fits into it.
	coverGap = 240 * Millisecond
	// coversKept is how far behind the watermark a copy is still told from a late packet.
	coversKept = 3 * Minute

	maxCovers     = 256
	maxHeld       = 4096
	maxHeldValues = 1 << 18
)

// receivers is what a person needs while more than one gateway hears them.
type receivers struct {
	homes  []home
	covers []cover
	// held is in the order of time, and heldValues counts its values.
	held       []Packet
	heldValues int
	// switched is the time of the last packet that came from another gateway than the one before it.
	switched Time
}

// home is the gateway that has heard a device since some time.
type home struct {
	device string
	place  Place
	since  Time
}

// cover is a span of a signal that was taken from one gateway.
type cover struct {
	device, typ, gateway string
	from, to             Time
}

func coverOf(p *Packet) cover {
	before, after := Second/2, Second/2
	if p.Type == TypeRR {
		before, after = max(BeatLength(min(max(p.Values[0], -longestBeat), longestBeat)), coverGap), 0
	} else if p.Rate > 1 {
		before = Time(float64(Second/2) / p.Rate)
		after = before
	}
	return cover{p.Device, p.Type, p.Gateway, p.Time - before, max(p.Last(), p.Time) + after}
}

// receive is Add for a packet that may not be from the person's only gateway.
func (e *Engine) receive(p *Person, packet *Packet, last Time, emit func(*Window)) (late int) {
	if p.receivers == nil && p.latest == never || !packet.timely(last) {
		p.gateway = cmp.Or(p.gateway, packet.Gateway)
		return e.accept(p, packet, last, true, emit)
	}
	r := p.contest(packet)
	h := r.home(packet)
	atHome, isLate := h.place.Gateway == packet.Gateway, packet.Time < p.watermark
	share := r.covered(packet)
	switch {
	case isLate && share > 0 && (atHome || share <= copyShare):
		// The home's packet is the one that counts when this time is scored again.
		return packet.Samples()
	case share > copyShare:
		return 0
	case atHome || isLate:
		late = e.admit(p, packet, true, emit)
	default:
		r.hold(packet)
	}
	// If the home has fallen silent, nothing else moves the watermark.
	for due := e.byArrival(packet.Time) - handover; r.waits(due) || len(r.held) > maxHeld || r.heldValues > maxHeldValues; {
		e.releaseNext(p, true, emit)
	}
	if atHome && len(r.held) == 0 && p.watermark-r.switched > coversKept {
		p.receivers = nil
	}
	return late
}

// contest returns the person's receivers. It starts them with what the only gateway so far has given.
func (p *Person) contest(packet *Packet) *receivers {
	r := p.receivers
	if r == nil {
		r = &receivers{switched: never}
		place := p.place
		if i := slices.IndexFunc(p.places, func(at Place) bool { return at.Gateway == p.gateway }); i >= 0 && place.Gateway != p.gateway {
			place = p.places[i]
		}
		for _, s := range p.signals {
			if !slices.ContainsFunc(r.homes, func(h home) bool { return h.device == s.device }) {
				r.homes = append(r.homes, home{s.device, place, min(p.first, p.latest)})
			}
			if s.newest >= p.first {
				r.note(cover{s.device, s.typ, p.gateway, max(min(p.watermark, s.newest), p.first) - Second, s.newest})
			}
		}
		p.receivers = r
	}
	if p.gateway != packet.Gateway {
		p.gateway, r.switched = packet.Gateway, max(r.switched, packet.Time, p.watermark)
	}
	r.covers = slices.DeleteFunc(r.covers, func(s cover) bool { return s.to < p.watermark-coversKept })
	return r
}

// home returns the home of a packet's device. Of two gateways that begin together, it is the one that stamps first.
func (r *receivers) home(packet *Packet) *home {
	i := slices.IndexFunc(r.homes, func(h home) bool { return h.device == packet.Device })
	if i < 0 {
		r.homes = append(dropFirst(r.homes, max(0, len(r.homes)+1-maxSignals)), home{packet.Device, packet.Place, packet.Time})
		i = len(r.homes) - 1
	}
	h := &r.homes[i]
	if lead := h.since - packet.Time; lead > 0 && lead < Second {
		h.place, h.since = packet.Place, packet.Time
	} else if h.place.Gateway == packet.Gateway {
		h.place = packet.Place
	}
	return h
}

// copyShare is the share of a packet's time that others may have covered before it counts as a copy.
const copyShare = 0.25

// covered returns the share of a packet's time that was taken from other gateways.
func (r *receivers) covered(packet *Packet) float64 {
	own, overlap := coverOf(packet), Time(0)
	for i := range r.covers {
		if s := &r.covers[i]; s.to > own.from && s.from < own.to && s.typ == own.typ && s.device == own.device && s.gateway != own.gateway {
			overlap += min(s.to, own.to) - max(s.from, own.from)
		}
	}
	return float64(overlap) / float64(max(own.to-own.from, 1))
}

// note adds a cover, and joins it with those that it touches.
func (r *receivers) note(added cover) {
	r.covers = slices.DeleteFunc(r.covers, func(s cover) bool {
		touches := s.to+coverGap >= added.from && s.from-coverGap <= added.to &&
			s.typ == added.typ && s.device == added.device && s.gateway == added.gateway
		if touches {
			added.from, added.to = min(added.from, s.from), max(added.to, s.to)
		}
		return touches
	})
	r.covers = append(dropFirst(r.covers, max(0, len(r.covers)+1-maxCovers)), added)
}

func (r *receivers) hold(packet *Packet) {
	held := *packet
	held.Values = slices.Clone(packet.Values)
	at, _ := slices.BinarySearchFunc(r.held, &held, func(a Packet, b *Packet) int {
		return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Gateway, b.Gateway), -1)
	})
	r.held = slices.Insert(r.held, at, held)
	r.heldValues += len(held.Values)
}

// waits reports whether a packet that starts before a time is held.
func (r *receivers) waits(before Time) bool {
	return r != nil && len(r.held) > 0 && r.held[0].Time < before
}

// releaseNext takes the first held packet, unless it has turned out to be a copy.
func (e *Engine) releaseNext(p *Person, leads bool, emit func(*Window)) {
	r := p.receivers
	packet := r.held[0]
	r.held[0] = Packet{}
	r.held, r.heldValues = r.held[1:], r.heldValues-len(packet.Values)
	if r.covered(&packet) <= copyShare {
		e.admit(p, &packet, leads, emit)
	}
}

// admit takes a packet that is no copy. One that only fills a gap counts as the home's.
func (e *Engine) admit(p *Person, packet *Packet, leads bool, emit func(*Window)) (late int) {
	r, last, taken := p.receivers, packet.lastAccepted(), *packet
	if h := r.home(packet); last >= p.watermark {
		// A packet that leads has waited for the home already. One that the watermark has reached has not.
		silentSince := packet.Time
		if !leads {
			silentSince -= handover
		}
		if h.place.Gateway != packet.Gateway && !slices.ContainsFunc(r.covers, func(s cover) bool {
			return s.to > silentSince && s.device == h.device && s.gateway == h.place.Gateway
		}) {
			h.place, h.since = packet.Place, packet.Time
		}
		taken.Place = h.place
		r.note(coverOf(packet))
	}
	return e.accept(p, &taken, last, leads, emit)
}

// witness is a device whose samples in a pane could give the person's site.
type witness struct {
	device string
	place  *Place
	// rank is highest for the present gateway, and next for the device that gave it.
	rank int
}

func (w *witness) consider(p *Person, device string, place *Place) {
	rank := 1
	if place.Gateway == p.place.Gateway {
		rank = 3
	} else if device == p.placeDevice {
		rank = 2
	}
	if rank > w.rank {
		*w = witness{device, place, rank}
	}
}

// locate notes that a pane had samples. Another device moves the person only once their gateway hears none.
func (p *Person) locate(w *witness, end Time) {
	if p.occupied = end; w.rank > 1 || end-p.placeHeard > siteKept {
		p.place, p.placeDevice, p.placeHeard = *w.place, w.device, end
	}
}

func (p *Person) receiverFields(c *statecodec.Codec, k *clock) {
	if !c.Since(2) {
		if p.gateway, p.placeHeard = p.place.Gateway, never; p.gateway == "" && len(p.places) > 0 {
			p.gateway = p.places[0].Gateway
		}
		return
	}
	statecodec.Text(c, &p.gateway)
	statecodec.Text(c, &p.placeDevice)
	k.code(c, &p.placeHeard)
	several := p.receivers != nil
	if c.Bool(&several); !several {
		return
	}
	if c.Reading() {
		p.receivers = &receivers{}
	}
	r := p.receivers
	k.code(c, &r.switched)
	statecodec.Slice(c, &r.homes, func(h *home, c *statecodec.Codec) {
		statecodec.Text(c, &h.device)
		h.place.fields(c)
		k.code(c, &h.since)
	})
	statecodec.Slice(c, &r.covers, func(s *cover, c *statecodec.Codec) {
		for _, text := range [...]*string{&s.device, &s.typ, &s.gateway} {
			statecodec.Text(c, text)
		}
		k.all(c, &s.from, &s.to)
	})
	r.heldValues = 0
	statecodec.Slice(c, &r.held, func(held *Packet, c *statecodec.Codec) {
		held.fields(c)
		statecodec.Text(c, &held.Device)
		statecodec.Text(c, &held.Type)
		k.code(c, &held.Time)
		c.Float64(&held.Rate)
		statecodec.Int(c, &held.Seq)
		statecodec.Slice(c, &held.Values, func(v *float32, c *statecodec.Codec) { c.Float32(v) })
		c.Require(held.lastAccepted() != never)
		r.heldValues += len(held.Values)
	})
}
