package stream

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/transsafe/transsafe/detection"
)

func faultf(reason Reason, format string, args ...any) *Fault {
	return &Fault{Reason: reason, Count: 1, Detail: fmt.Sprintf(format, args...)}
}

// excerpt quotes the start of a sender's text.
func excerpt(text []byte) string {
	const limit = 40
	if len(text) > limit {
		return strconv.Quote(string(text[:limit])) + "…"
	}
	return strconv.Quote(string(text))
}

func validIdentifier(text []byte) bool {
	if len(text) > maxIdentifier {
		return false
	}
	for _, c := range text {
		if c < ' ' || c > '~' {
			return utf8.Valid(text) && !bytes.ContainsFunc(text, unicode.IsControl)
		}
	}
	return true
}

func (r *reading) checkSender(gateway []byte, exclusive bool) *Fault {
	switch {
	case len(r.gateway) == 0 && len(gateway) == 0 && r.wrong != "":
		return faultf(BadField, "%s", r.wrong)
	case len(r.gateway) == 0 && len(gateway) == 0:
		return faultf(MissingField, "gateway is missing")
	case r.known == nil && !validIdentifier(r.gateway):
		return faultf(BadField, "gateway must be printable UTF-8 of at most %d bytes", maxIdentifier)
	case exclusive && len(r.gateway) > 0 && !bytes.Equal(r.gateway, gateway):
		return faultf(WrongGateway, "the reading names gateway %s", excerpt(r.gateway))
	}
	return nil
}

// fill checks the reading and writes it to p, but for its sender. A reading can be usable and still have a fault.
func (r *reading) fill(p *detection.Packet, kinds detection.Kinds) (usable bool, fault *Fault) {
	kind, unit, fault := r.checkKind(kinds)
	if fault != nil {
		return false, fault
	}
	p.Type = kind.Type
	if fault = r.fillTiming(p); fault != nil {
		return false, fault
	}
	if p.Rate != 0 && kind.Waveform() {
		if err := kind.CheckRate(p.Rate); err != nil {
			return false, faultf(BadField, "%v", err)
		}
	}
	p.Values = slices.Grow(p.Values[:0], len(r.values))[:len(r.values)]
	bad, firstBad := kind.AcceptAll(p.Values, r.values, unit)
	if bad > 0 {
		fault = r.valueFault(kind, firstBad, bad)
	}
	if bad == len(r.values) {
		return false, fault
	}
	if span := p.Last() - p.Time; span > detection.MaxSpan {
		return false, faultf(TooLarge, "the packet spans %.4g s, and the limit is 60", float64(span)/float64(detection.Second))
	}
	return true, fault
}

func (r *reading) checkKind(kinds detection.Kinds) (*detection.Kind, *detection.Unit, *Fault) {
	switch {
	case r.wrong != "":
		return nil, nil, faultf(BadField, "%s", r.wrong)
	case r.known != nil:
		return r.known.kind, r.known.stored, nil
	case len(r.typ) == 0:
		return nil, nil, faultf(MissingField, "type is missing")
	}
	kind := kinds.Find(string(r.typ))
	if kind == nil && kinds.Find(strings.ToLower(string(r.typ))) != nil {
		return nil, nil, faultf(UnknownType, "type %s must be in lower case", excerpt(r.typ))
	}
	if kind == nil {
		return nil, nil, faultf(UnknownType, "type %s is not known", excerpt(r.typ))
	}
	unit := kind.Unit(string(r.unit))
	switch {
	case unit == nil && len(r.unit) == 0:
		return nil, nil, faultf(MissingField, "unit is missing; %s takes %s", kind.Type, unitNames(kind))
	case unit == nil:
		return nil, nil, faultf(UnknownUnit, "unit %s is not known; %s takes %s", excerpt(r.unit), kind.Type, unitNames(kind))
	case kind.Environmental:
		r.device = nil
	case len(r.device) == 0:
		return nil, nil, faultf(MissingField, "device is missing, and %s is a wearable's reading", kind.Type)
	case !validIdentifier(r.device):
		return nil, nil, faultf(BadField, "device must be printable UTF-8 of at most %d bytes", maxIdentifier)
	}
	return kind, unit, nil
}

func unitNames(kind *detection.Kind) string {
	names := make([]string, len(kind.Units))
	for i := range kind.Units {
		names[i] = kind.Units[i].Name
	}
	return strings.Join(names, ", ")
}

// fillTiming sets the packet's time, rate and seq.
func (r *reading) fillTiming(p *detection.Packet) *Fault {
	if r.time == nil {
		return faultf(MissingField, "time is missing")
	}
	var ok bool
	if p.Time, ok = parseTime(r.time); !ok {
		return faultf(BadTime, "time %s is neither RFC 3339 with an offset nor a Unix time", excerpt(r.time))
	}
	p.Seq, p.Rate = detection.NoSeq, 0
	if r.seq != nil {
		if p.Seq, ok = parseWhole(r.seq); !ok {
			return faultf(BadField, "seq %s is not a whole number from 0", excerpt(r.seq))
		}
	}
	samples := len(r.values)
	if p.Type == detection.TypeAcc {
		samples /= 3
	}
	switch {
	case len(r.values) == 0:
		return faultf(MissingField, "value or values is missing")
	case len(r.values) > maxValues:
		return faultf(TooLarge, "the packet has more than %d values", maxValues)
	case p.Type == detection.TypeAcc && len(r.values)%3 != 0:
		return faultf(BadField, "acc takes values in threes (x, y, z), and the packet has %d", len(r.values))
	case p.Type == detection.TypeRR, samples == 1 && (!r.hasRate || r.rate == 0):
	case !r.hasRate:
		return faultf(MissingField, "rate is missing, and the packet has several values")
	case r.rate >= 1e-6 && r.rate <= maxRate:
		p.Rate = r.rate
	default:
		return faultf(BadField, "rate must be a number above 0 and at most %d", maxRate)
	}
	return nil
}

func (r *reading) valueFault(kind *detection.Kind, first, count int) *Fault {
	fault := &Fault{Reason: BadValue, Count: count}
	value := r.values[first]
	if math.IsNaN(value) || math.IsInf(value, 0) {
		fault.Detail = fmt.Sprintf("the %s value at position %d is not a number", kind.Type, first+1)
		return fault
	}
	fault.Detail = fmt.Sprintf("the %s value at position %d is outside %g to %g %s", kind.Type, first+1, kind.Min, kind.Max, kind.Units[0].Name)
	if unit := kind.LikelyUnit(value); unit != nil && count == len(r.values) {
		fault.Detail += fmt.Sprintf("; the unit may be %s, not %s", unit.Name, r.unit)
	}
	return fault
}
