package stream

import (
	"bytes"
	"fmt"

	"github.com/transsafe/transsafe/detection"
)

// MaxRecord is the size in bytes of the largest record of readings.
const MaxRecord = 1 << 20

// maxNames bounds the strings that are remembered in order not to allocate them again.
const maxNames = 1 << 16

// Decoder turns records of JSON readings into checked packets. It does not allocate for a good reading, and is
// for one goroutine.
type Decoder struct {
	// Gateway is taken for readings that name none.
	Gateway string
	// Exclusive refuses readings that name another gateway than Gateway.
	Exclusive bool

	// gateway is Gateway for the record at hand.
	gateway  []byte
	kinds    detection.Kinds
	names    map[string]string
	scanner  scanner
	reading  reading
	openings openings
	packet   detection.Packet
	// line is the number of the line at linePos. Lines are counted only when a fault needs them.
	line, linePos int
}

// NewDecoder gives a decoder that accepts these kinds of reading.
func NewDecoder(kinds detection.Kinds) *Decoder {
	return &Decoder{kinds: kinds, names: map[string]string{}}
}

// Decode reads a record: one reading, an array of them, or several lines of them. It calls accept for each
// reading that has a usable value, and refuse for each fault; a reading with good and bad values gets both calls.
// The packet is valid until accept returns.
func (d *Decoder) Decode(record []byte, accept func(index int, p *detection.Packet), refuse func(Fault)) {
	d.gateway = append(d.gateway[:0], d.Gateway...)
	d.decode(record, func(index int, gateway, device []byte, p *detection.Packet) {
		if p.Gateway != string(gateway) || p.Site != "" || p.Group != "" {
			p.Place = detection.Place{Gateway: d.name(gateway)}
		}
		if p.Device != string(device) {
			p.Device = d.name(device)
		}
		accept(index, p)
	}, refuse)
}

func (d *Decoder) setKinds(kinds detection.Kinds) { d.kinds, d.openings = kinds, openings{} }

func (d *Decoder) name(text []byte) string { return intern(d.names, text) }

// intern gives text as a string, allocating only the first time.
func intern(names map[string]string, text []byte) string {
	name, ok := names[string(text)]
	if !ok {
		if len(names) >= maxNames {
			clear(names)
		}
		name = string(text)
		names[name] = name
	}
	return name
}

// acceptFunc takes a packet whose Place and Device are not filled in.
type acceptFunc func(index int, gateway, device []byte, p *detection.Packet)

func (d *Decoder) decode(record []byte, accept acceptFunc, refuse func(Fault)) {
	if len(record) > MaxRecord {
		refuse(Fault{Line: 1, Gateway: d.name(d.gateway), Reason: TooLarge, Count: 1,
			Detail: fmt.Sprintf("the record is past the limit of %d bytes", MaxRecord)})
		return
	}
	const mark = "\uFEFF"
	if starts(record, mark) {
		record = record[len(mark):]
	}
	d.scanner = scanner{data: record}
	d.line, d.linePos = 1, 0
	s := &d.scanner
	index, brokenLine := 0, 0
	// Brackets and commas between readings are passed over, so that an array that was cut short keeps its
	// whole readings.
	for c := s.peek(); s.pos < len(s.data); c = s.peek() {
		start := s.pos
		switch {
		case c == '[' || c == ']' || c == ',':
			s.pos++
		case c == '{' && d.reading.scan(s, &d.openings, d.kinds):
			d.check(index, start, accept, refuse)
			index, brokenLine = index+1, 0
		default:
			// Junk counts once a line, however many braces it has.
			if line := d.lineAt(start); line != brokenLine {
				refuse(Fault{Index: index, Line: line, Gateway: d.name(d.gateway), Reason: Malformed, Count: 1, Detail: d.syntaxFault(start)})
				index, brokenLine = index+1, line
			}
			d.skipBroken(start)
		}
	}
	if index == 0 && string(bytes.TrimSpace(s.data)) != "[]" {
		refuse(Fault{Line: 1, Gateway: d.name(d.gateway), Reason: Malformed, Count: 1, Detail: "the record holds no reading"})
	}
}

// lineAt gives the line of a position that is not before the last one asked for.
func (d *Decoder) lineAt(pos int) int {
	d.line += bytes.Count(d.scanner.data[d.linePos:pos], []byte{'\n'})
	d.linePos = pos
	return d.line
}

func (d *Decoder) syntaxFault(start int) string {
	s := &d.scanner
	switch {
	case bytes.IndexByte(s.data[:min(4, len(s.data))], 0) >= 0:
		return "the record is not UTF-8 text"
	case s.data[start] != '{':
		return "a reading must be a JSON object"
	case s.pos >= len(s.data):
		return "the reading ends before its closing brace"
	}
	return fmt.Sprintf("invalid JSON at byte %d of the reading", s.pos-start+1)
}

// skipBroken moves to where the next reading may start: the next brace, or the next line that does not look
// like the rest of an indented reading. It starts again from the broken reading's first byte, because a line
// that was cut short may have swallowed the good one after it.
func (d *Decoder) skipBroken(start int) {
	s := &d.scanner
	for s.pos = start + 1; s.pos < len(s.data); s.pos++ {
		c := s.data[s.pos]
		if c == '{' || (s.data[s.pos-1] == '\n' && bytes.IndexByte([]byte(" \t\r\n\"}"), c) < 0) {
			return
		}
	}
}

// check turns the reading just scanned into a packet, or into faults.
func (d *Decoder) check(index, start int, accept acceptFunc, refuse func(Fault)) {
	r, gateway, usable := &d.reading, d.gateway, false
	fault := r.checkSender(gateway, d.Exclusive)
	if fault == nil {
		if len(r.gateway) > 0 {
			gateway = r.gateway
		}
		usable, fault = r.fill(&d.packet, d.kinds)
	}
	if fault != nil {
		fault.Index, fault.Line, fault.Gateway = index, d.lineAt(start), d.name(gateway)
		refuse(*fault)
	}
	if usable {
		accept(index, gateway, r.device, &d.packet)
	}
}
