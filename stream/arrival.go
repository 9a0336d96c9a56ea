package stream

import (
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/lookup"
	"github.com/transsafe/transsafe/internal/base/prefetch"
)

// maxSenders bounds the cache of decoded senders.
const maxSenders = 1 << 18

// sender is a packet entry's sender, decoded. Its texts are pieces of encoded.
type sender struct {
	encoded string
	// person is nil for the environment and for an erased person.
	person *person
	device string
	place  detection.Place
}

// arrived holds a group of packet entries that wait to be applied.
type arrived struct {
	entries [groupReadings]packetEntry
	// hashes has one for each entry that names its sender.
	hashes []lookup.Hash
	people []*detection.Person
}

// applyPackets applies the packet entry whose kind was just read, and some that follow it. at and from are the
// position and the sender of the record's last packet. It gives false at an entry that no router wrote.
func (s *partitionState) applyPackets(c *cursor, sourceID int, at *position, from **sender, out sink) bool {
	entries, hashes := s.readPackets(c), s.arrived.hashes
	s.prefetch(hashes)
	source := s.source(sourceID)
	for i := range entries {
		entry := &entries[i]
		if *at = (position{at.offset + entry.offsetDelta, entry.index}); entry.sender != nil {
			*from, hashes = s.sender(name{entry.sender, hashes[0]}), hashes[1:]
		}
		if *from == nil {
			return false
		}
		if at.after(source.mark) {
			source.mark = *at
			s.add(sourceID, *at, *from, entry, out)
		}
	}
	return !c.failed
}

func (s *partitionState) readPackets(c *cursor) []packetEntry {
	a := &s.arrived
	a.hashes = a.hashes[:0]
	for n := 0; ; c.byte() {
		entry := &a.entries[n]
		if c.packet(entry, s.types); c.failed {
			return a.entries[:n]
		}
		if entry.sender != nil {
			hash := lookup.Bytes(entry.sender)
			s.senders.Prefetch(hash)
			a.hashes = append(a.hashes, hash)
		}
		if n++; n == len(a.entries) || c.left() == 0 || c.data[c.pos] != entryPacket {
			return a.entries[:n]
		}
	}
}

func (s *partitionState) prefetch(senders []lookup.Hash) {
	for _, hash := range senders {
		prefetch.Value(s.senders.Guess(hash))
	}
	for _, hash := range senders {
		if from := s.senders.Guess(hash); from != nil {
			prefetch.Text(from.encoded)
			prefetch.Value(from.person)
		}
	}
	people := s.arrived.people[:0]
	for _, hash := range senders {
		if from := s.senders.Guess(hash); from != nil && from.person != nil {
			people = append(people, from.person.Person)
		}
	}
	detection.Prefetch(people)
	clear(people) // One of them may be erased next.
	s.arrived.people = people
}

func (s *partitionState) sender(n name) *sender {
	if known := s.senders.Find(n.hash, func(from *sender) bool { return from.encoded == string(n.text) }); known != nil {
		return known
	}
	c := cursor{data: n.text}
	pseudonym, device, place := c.string(), c.string(), c.place()
	if c.failed {
		return nil
	}
	encoded := string(n.text)
	from := &sender{encoded: encoded, device: within(encoded, device), place: placeWithin(encoded, place)}
	if pseudonym != "" {
		from.person = s.person(within(encoded, pseudonym))
	}
	if s.senders.Len() >= maxSenders {
		s.senders = lookup.Table[sender]{}
	}
	s.senders.Add(n.hash, from)
	return from
}

func (s *partitionState) add(source int, at position, from *sender, entry *packetEntry, out sink) {
	packet := &s.packet
	entry.fill(packet)
	packet.Place = from.place
	packet.Device = from.device
	if from.device == "" {
		s.engine.AddEnvironment(packet)
		return
	}
	p := from.person
	if p == nil {
		return
	}
	s.hear(p, source)
	if late := s.engine.Add(p.Person, packet, out.emitter(p)); late > 0 {
		out.late(source, at, from.place.Gateway, late)
	}
}
