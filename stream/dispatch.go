package stream

import (
	"bytes"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/hotpath"
)

// Readings are routed, and applied, in groups of this size, so that the memory of all their senders is fetched at once.
const (
	groupReadings = 128
	groupValues   = 4096
)

// decoded holds a group of checked readings that wait to be routed.
type decoded struct {
	readings []decodedReading
	senders  []decodedSender
	names    []byte
	values   []float32
	packet   detection.Packet
}

type decodedReading struct {
	at   position
	typ  string
	time detection.Time
	rate float64
	seq  int64
	// values is where the reading's values end.
	values int
}

// decodedSender is whom the readings up to end come from.
type decodedSender struct {
	gateway, device name
	end             int
}

func (d *decoded) name(text []byte) name {
	d.names = append(d.names, text...)
	return nameOf(d.names[len(d.names)-len(text):])
}

func (r *router) decodeRecord(rec *record) {
	r.record = rec
	d := r.decoder
	d.gateway, d.Exclusive = nil, len(rec.gateway) > 0
	if d.Exclusive && validIdentifier(rec.gateway) {
		d.gateway = rec.gateway
	}
	if len(rec.value) < shortestReading {
		r.noteHeartbeat(rec)
	}
	d.decode(rec.value, r.acceptFunc, r.refuseFunc)
}

// shortestReading is less than the bytes of any reading.
const shortestReading = 16

// noteHeartbeat takes a record without readings, such as an empty array, as a sign of life from its gateway.
func (r *router) noteHeartbeat(rec *record) {
	gateway := rec.gateway
	if len(gateway) == 0 {
		gateway = rec.key
	}
	if g := r.routes.gateway(nameOf(gateway)); g != nil && g.seen.count == 0 {
		g.seen.note(r.clock)
	}
}

func (r *router) accept(index int, gateway, device []byte, p *detection.Packet) {
	d := &r.decoded
	if n := len(d.senders); n == 0 || !bytes.Equal(d.senders[n-1].device.text, device) || !bytes.Equal(d.senders[n-1].gateway.text, gateway) {
		d.senders = append(d.senders, decodedSender{gateway: d.name(gateway), device: d.name(device)})
		r.routes.gateways.Prefetch(d.senders[n].gateway.hash)
		r.routes.devices.Prefetch(d.senders[n].device.hash)
	}
	d.values = append(d.values, p.Values...)
	d.readings = append(d.readings, decodedReading{position{r.record.offset, index}, p.Type, p.Time, p.Rate, p.Seq, len(d.values)})
	d.senders[len(d.senders)-1].end = len(d.readings)
	if len(d.readings) >= groupReadings || len(d.values) >= groupValues {
		r.routeDecoded()
	}
}

// refuseRecord counts a fault of the record being decoded. Refusals must come in the order of their positions, or
// a replay might add them up differently.
func (r *router) refuseRecord(f Fault) {
	r.routeDecoded()
	gateway := r.record.key
	if f.Gateway != "" {
		gateway = []byte(f.Gateway)
	}
	if g := r.routes.gateway(nameOf(gateway)); g != nil {
		f.Gateway, g.refused = g.place.Gateway, true
		if g.seen.count == 0 {
			g.seen.note(r.clock)
		}
	}
	r.journal.filling.refusals.add(r.partition, r.record.offset, r.now, f)
}

func (r *router) routeDecoded() {
	d := &r.decoded
	r.routes.prefetch(d.senders)
	p, next, values := &d.packet, 0, 0
	for i := range d.senders {
		from := &d.senders[i]
		g, device := r.routes.gateway(from.gateway), r.routes.device(from.device)
		for ; next < from.end; next++ {
			reading := &d.readings[next]
			p.Type, p.Time, p.Rate, p.Seq = reading.typ, reading.time, reading.rate, reading.seq
			p.Values, values = d.values[values:reading.values], reading.values
			if reason, detail := r.route(reading.at, g, device, from.device.text, p); reason != "" {
				if g != nil {
					g.refused = true
				}
				r.journal.filling.refusals.add(r.partition, reading.at.offset, r.now,
					Fault{Index: reading.at.index, Gateway: string(from.gateway.text), Reason: reason, Count: 1, Detail: detail})
			}
		}
	}
	d.readings, d.senders, d.names, d.values = d.readings[:0], d.senders[:0], d.names[:0], d.values[:0]
}

func (r *routes) prefetch(senders []decodedSender) {
	for i := range senders {
		hotpath.Prefetch(r.gateways.Guess(senders[i].gateway.hash))
		hotpath.Prefetch(r.devices.Guess(senders[i].device.hash))
	}
	for i := range senders {
		if g := r.gateways.Guess(senders[i].gateway.hash); g != nil {
			hotpath.PrefetchText(g.encoded)
		}
		if d := r.devices.Guess(senders[i].device.hash); d != nil {
			hotpath.PrefetchText(d.latest.encoded)
		}
	}
}

// nobody is the wearer of environmental readings.
var nobody = encodeWearer("", "")

// route passes a reading on, or gives the reason not to. The routes are nil for senders that are not registered.
func (r *router) route(at position, g *gatewayRoute, d *deviceRoute, device []byte, p *detection.Packet) (Reason, string) {
	if g == nil {
		return UnknownGateway, "no gateway has this identifier"
	}
	p.Time += g.correction
	r.ahead = p.Last() - r.clock
	g.seen.noteReading(r.clock, r.ahead, r.behind)
	if !g.active {
		return InactiveGateway, "the gateway is set to inactive"
	}
	if d != nil {
		d.seen.noteReading(r.clock, r.ahead, r.behind)
	}
	if reason, detail := checkTime(p.Time, r.clock, r.config.RawRetention); reason != "" {
		return reason, detail
	}
	if len(device) > 0 {
		return r.routeWearable(at, g, d, device, p)
	}
	for partition := range r.out {
		r.send(partition, at, nobody, g, p)
	}
	r.accepted++
	return "", ""
}

func (r *router) routeWearable(at position, g *gatewayRoute, d *deviceRoute, device []byte, p *detection.Packet) (Reason, string) {
	if d == nil {
		r.journal.register(device)
		return Unclaimed, "nobody has claimed wearable " + excerpt(device)
	}
	if !d.active {
		return InactiveDevice, "wearable " + excerpt(device) + " is set to inactive"
	}
	claim := d.holder(p.Time)
	if claim == nil {
		return Unclaimed, "nobody held wearable " + excerpt(device) + " at the reading's time"
	}
	if !d.stored {
		// The registry must learn at once that the wearable has data, and may not be deleted.
		d.stored, d.seen.reported = true, 0
	}
	trimmed := claim.trim(p)
	r.send(claim.partition, at, claim.encoded, g, p)
	r.accepted++
	if trimmed {
		return Unclaimed, "wearable " + excerpt(device) + " was given back in mid-packet; the values after that were dropped"
	}
	return "", ""
}

func (r *router) send(partition int, at position, wearer string, g *gatewayRoute, p *detection.Packet) {
	g.accepted = true
	r.out[partition].packet(r.partition, at, wearer, g.encoded, p)
	// Windows that are stamped ahead close only when their time has come.
	r.source.owed[partition] = max(r.source.owed[partition], ticksOwed+max(r.ahead, 0))
}
