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

// Limits of one reading.
const (
	maxIdentifier = 128
	maxValues     = 100_000
	maxRate       = 10_000
)

type field uint8

const (
	fieldOther field = iota
	fieldGateway
	fieldDevice
	fieldType
	fieldUnit
	fieldTime
	fieldValue
	fieldValues
	fieldRate
	fieldSeq
)

var fieldNames = [...]string{"", "gateway", "device", "type", "unit", "time", "value", "values", "rate", "seq"}

// reading holds the fields of one JSON reading as they were sent. A field that is absent or null is nil.
type reading struct {
	gateway, device, typ, unit []byte
	time, seq                  []byte
	rate                       float64
	hasRate                    bool
	hasValue, hasValues        bool
	values                     []float64
	// wrong names the first field that has the wrong JSON type.
	wrong string
}

// scan reads an object, and reports whether it was well-formed.
func (r *reading) scan(s *scanner) bool {
	*r = reading{values: r.values[:0]}
	s.pos++
	if s.take('}') {
		return true
	}
	for {
		key, ok := scanKey(s)
		if !ok {
			return false
		}
		switch key {
		case fieldGateway:
			r.gateway, ok = r.scanText(s, key)
		case fieldDevice:
			r.device, ok = r.scanText(s, key)
		case fieldType:
			r.typ, ok = r.scanText(s, key)
		case fieldUnit:
			r.unit, ok = r.scanText(s, key)
		case fieldTime:
			r.time, ok = scanOptional(s)
		case fieldSeq:
			r.seq, ok = scanOptional(s)
		case fieldRate:
			r.hasRate = s.peek() != 'n'
			r.rate, ok = s.number()
		case fieldValue:
			ok = r.scanValue(s)
		case fieldValues:
			ok = r.scanValues(s)
		default:
			_, ok = s.token()
		}
		if !ok {
			return false
		}
		if !s.take(',') {
			return s.take('}')
		}
	}
}

// scanKey reads a field's name and its colon. For the fields that every reading has, the compiler turns each
// comparison into one or two of whole words.
func scanKey(s *scanner) (key field, ok bool) {
	if rest := s.data[s.pos:]; len(rest) >= len(`"gateway":`) {
		switch {
		case string(rest[:10]) == `"gateway":`:
			key = fieldGateway
		case string(rest[:9]) == `"device":`:
			key = fieldDevice
		case string(rest[:7]) == `"type":`:
			key = fieldType
		case string(rest[:7]) == `"unit":`:
			key = fieldUnit
		case string(rest[:7]) == `"time":`:
			key = fieldTime
		case string(rest[:8]) == `"value":`:
			key = fieldValue
		}
		if key != fieldOther {
			s.pos += len(fieldNames[key]) + len(`"":`)
			return key, true
		}
	}
	name, ok := s.text()
	for known := fieldGateway; int(known) < len(fieldNames) && key == fieldOther; known++ {
		if string(name) == fieldNames[known] {
			key = known
		}
	}
	return key, ok && s.take(':')
}

func scanOptional(s *scanner) ([]byte, bool) {
	token, ok := s.token()
	switch {
	case token == nil:
		return []byte{}, ok
	case string(token) == "null":
		return nil, ok
	}
	return token, ok
}

func (r *reading) scanText(s *scanner, key field) ([]byte, bool) {
	if s.peek() == '"' {
		return s.quoted()
	}
	token, ok := scanOptional(s)
	if token != nil {
		r.wrong = fieldNames[key] + " must be a string"
	}
	return nil, ok
}

// scanValue takes null beside values as an absent field, which is how some serialisers write one.
func (r *reading) scanValue(s *scanner) bool {
	value, ok := s.number()
	if r.hasValues && len(r.values) > 0 {
		if !math.IsNaN(value) {
			r.wrong = "give value or values, not both"
		}
		return ok
	}
	r.values, r.hasValue = append(r.values[:0], value), true
	return ok
}

func (r *reading) scanValues(s *scanner) bool {
	if !s.take('[') {
		token, ok := scanOptional(s)
		if token != nil {
			r.wrong = "values must be an array"
		}
		return ok
	}
	if r.hasValue && !math.IsNaN(r.values[0]) {
		r.wrong = "give value or values, not both"
	}
	r.values, r.hasValue, r.hasValues = r.values[:0], false, true
	if s.take(']') {
		return true
	}
	for {
		r.values = s.numbers(r.values, maxValues)
		value, ok := s.number()
		if !ok {
			return false
		}
		if len(r.values) <= maxValues {
			r.values = append(r.values, value)
		}
		if !s.take(',') {
			return s.take(']')
		}
	}
}

func faultf(reason Reason, format string, args ...any) Fault {
	return Fault{Reason: reason, Count: 1, Detail: fmt.Sprintf(format, args...)}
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

func (r *reading) checkSender(gateway string, exclusive bool) Fault {
	switch {
	case len(r.gateway) == 0 && gateway == "" && r.wrong != "":
		return faultf(BadField, "%s", r.wrong)
	case len(r.gateway) == 0 && gateway == "":
		return faultf(MissingField, "gateway is missing")
	case !validIdentifier(r.gateway):
		return faultf(BadField, "gateway must be printable UTF-8 of at most %d bytes", maxIdentifier)
	case exclusive && len(r.gateway) > 0 && string(r.gateway) != gateway:
		return faultf(WrongGateway, "the reading names gateway %s", excerpt(r.gateway))
	}
	return Fault{}
}

// fill checks the reading and writes it to p, but for its sender. A reading can be usable and still have a fault.
func (r *reading) fill(p *detection.Packet, kinds detection.Kinds) (usable bool, fault Fault) {
	kind, unit, fault := r.checkKind(kinds)
	if fault.Reason != "" {
		return false, fault
	}
	p.Type = kind.Type
	if fault = r.fillTiming(p); fault.Reason != "" {
		return false, fault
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

func (r *reading) checkKind(kinds detection.Kinds) (*detection.Kind, *detection.Unit, Fault) {
	switch {
	case r.wrong != "":
		return nil, nil, faultf(BadField, "%s", r.wrong)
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
	return kind, unit, Fault{}
}

func unitNames(kind *detection.Kind) string {
	names := make([]string, len(kind.Units))
	for i := range kind.Units {
		names[i] = kind.Units[i].Name
	}
	return strings.Join(names, ", ")
}

// fillTiming sets the packet's time, rate and seq.
func (r *reading) fillTiming(p *detection.Packet) Fault {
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
	return Fault{}
}

func (r *reading) valueFault(kind *detection.Kind, first, count int) Fault {
	fault := Fault{Reason: BadValue, Count: count}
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
