package stream

import (
	"math"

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
	// known is set if gateway, device, type and unit are those of a good opening, and so need no check.
	known *knownKind
	// wrong names the first field that has the wrong JSON type.
	wrong string
}

// scan reads an object, and reports whether it was well-formed.
func (r *reading) scan(s *scanner, o *openings, kinds detection.Kinds) bool {
	*r = reading{values: r.values[:0]}
	key, ok := fieldTime, o.scan(r, s, kinds)
	if !ok {
		if s.pos++; s.take('}') {
			return true
		}
		key, ok = scanKey(s)
	}
	for ; ok; key, ok = scanKey(s) {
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
	return false
}

// starts compares whole words, once the compiler has put a constant prefix in.
func starts(data []byte, prefix string) bool {
	return len(data) >= len(prefix) && string(data[:len(prefix)]) == prefix
}

// scanKey reads a field's name and its colon.
func scanKey(s *scanner) (key field, ok bool) {
	switch rest := s.data[s.pos:]; {
	case starts(rest, `"value":`):
		key = fieldValue
	case starts(rest, `"values":`):
		key = fieldValues
	case starts(rest, `"rate":`):
		key = fieldRate
	case starts(rest, `"time":`):
		key = fieldTime
	case starts(rest, `"gateway":`):
		key = fieldGateway
	case starts(rest, `"device":`):
		key = fieldDevice
	case starts(rest, `"type":`):
		key = fieldType
	case starts(rest, `"unit":`):
		key = fieldUnit
	}
	if key != fieldOther {
		s.pos += len(fieldNames[key]) + len(`"":`)
		return key, true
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
	if data, end := s.data, skipDigits(s.data, s.pos); end > s.pos && end < len(data) && data[end] == ',' {
		token := data[s.pos:end]
		s.pos = end
		return token, true
	}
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
	r.known = nil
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
