package stream

import (
	"bytes"
	"encoding/binary"

	"github.com/transsafe/transsafe/detection"
)

// openings remembers how readings began. A gateway starts each with nearly the same text, so most need not be
// scanned again up to their time. It knows only the fields of a wearable's reading in the order in which
// AppendReading writes them, without white space. Any other reading takes the scanner's general way.
type openings struct {
	// sender is the last reading up to the end of its device, and gateway and device lie within it.
	sender, gateway, device []byte
	// kinds has what followed that, by a hash of its type.
	kinds [64]knownKind
}

// knownKind is a text from the end of the device up to the time.
type knownKind struct {
	text      []byte
	typ, unit []byte
	kind      *detection.Kind
	stored    *detection.Unit
}

const toGateway, toDevice, toType, toUnit, toTime = `{"gateway":"`, `","device":"`, `","type":"`, `","unit":"`, `","time":`

// scan reads a reading up to its time's value. If it gives false, it has changed neither r nor s.
func (o *openings) scan(r *reading, s *scanner, kinds detection.Kinds) bool {
	data := s.data[s.pos:]
	if n := len(o.sender); (n == 0 || !bytes.HasPrefix(data, o.sender) || !starts(data[n:], toType)) && !o.learnSender(data) {
		return false
	}
	data = data[len(o.sender):]
	if len(data) < len(toType)+8 {
		return false
	}
	const odd = 0x9e3779b97f4a7c15
	known := &o.kinds[binary.LittleEndian.Uint64(data[len(toType):])*odd>>58]
	if (known.kind == nil || !bytes.HasPrefix(data, known.text)) && !known.learn(data, kinds) {
		return false
	}
	r.gateway, r.device, r.typ, r.unit, r.known = o.gateway, o.device, known.typ, known.unit, known
	s.pos += len(o.sender) + len(known.text)
	return true
}

// cutFields takes two texts, each after its lead, if end follows them. It gives where the second ends, or 0.
func cutFields(data []byte, firstLead, secondLead, end string) (firstEnd, secondEnd int) {
	if !starts(data, firstLead) {
		return 0, 0
	}
	if firstEnd = skipASCII(data, len(firstLead)); !starts(data[firstEnd:], secondLead) {
		return 0, 0
	}
	if secondEnd = skipASCII(data, firstEnd+len(secondLead)); !starts(data[secondEnd:], end) {
		return 0, 0
	}
	return firstEnd, secondEnd
}

func (o *openings) learnSender(data []byte) bool {
	gatewayEnd, end := cutFields(data, toGateway, toDevice, toType)
	deviceStart := gatewayEnd + len(toDevice)
	if end <= deviceStart || max(gatewayEnd-len(toGateway), end-deviceStart) > maxIdentifier {
		return false
	}
	o.sender = append(o.sender[:0], data[:end]...)
	o.gateway, o.device = o.sender[len(toGateway):gatewayEnd], o.sender[deviceStart:]
	return true
}

func (k *knownKind) learn(data []byte, kinds detection.Kinds) bool {
	typeEnd, end := cutFields(data, toType, toUnit, toTime)
	if end == 0 {
		return false
	}
	kind, unitStart := kinds.Find(string(data[len(toType):typeEnd])), typeEnd+len(toUnit)
	if kind == nil || kind.Environmental {
		return false
	}
	stored := kind.Unit(string(data[unitStart:end]))
	if stored == nil {
		return false
	}
	text := append(k.text[:0], data[:end+len(toTime)]...)
	*k = knownKind{text: text, typ: text[len(toType):typeEnd], unit: text[unitStart:end], kind: kind, stored: stored}
	return true
}
