package stream

import (
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/hotpath"
	"github.com/transsafe/transsafe/internal/store/chunk"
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
	hashes []hotpath.Hash
	people []*detection.Person
}

// lastPacket is what a record's next packet entry builds on.
type lastPacket struct {
	at   position
	time detection.Time
	from *sender
}

// applyPackets applies the packet entry whose kind was just read, and some that follow it. It gives false at an
// entry that no router wrote.
func (s *partitionState) applyPackets(c *cursor, kind byte, sourceID int, last *lastPacket, out sink) bool {
	entries, hashes := s.readPackets(c, kind), s.arrived.hashes
	s.packets += len(entries)
	s.prefetch(hashes)
	source := s.source(sourceID)
	for i := range entries {
		entry := &entries[i]
		last.at, last.time = position{last.at.offset + entry.offsetDelta, entry.index}, last.time+entry.timeDelta
		if entry.sender != nil {
			last.from, hashes = s.sender(name{entry.sender, hashes[0]}), hashes[1:]
		}
		if last.from == nil || !chunk.ReadPacket(entry.packet, &s.packet) {
			return false
		}
		if last.at.after(source.mark) {
			source.mark, s.packet.Time = last.at, last.time
			s.add(sourceID, last.at, last.from, out)
		} else if s.rescores {
			// The router may have refused it the first time, before a crash. The engine knows a true repeat.
			s.packet.Time = last.time
			s.add(sourceID, last.at, last.from, uncounted{out})
		}
	}
	return !c.failed
}

func (s *partitionState) readPackets(c *cursor, kind byte) []packetEntry {
	a := &s.arrived
	a.hashes = a.hashes[:0]
	for n := 0; ; kind = c.byte() {
		entry := &a.entries[n]
		if c.packet(kind, entry); c.failed {
			return a.entries[:n]
		}
		if entry.sender != nil {
			hash := hotpath.HashOf(entry.sender)
			s.senders.Prefetch(hash)
			a.hashes = append(a.hashes, hash)
		}
		if n++; n == len(a.entries) || c.left() == 0 || !isPacket(c.data[c.pos]) {
			return a.entries[:n]
		}
	}
}

func (s *partitionState) prefetch(senders []hotpath.Hash) {
	for _, hash := range senders {
		hotpath.Prefetch(s.senders.Guess(hash))
	}
	for _, hash := range senders {
		if from := s.senders.Guess(hash); from != nil {
			hotpath.PrefetchText(from.encoded)
			hotpath.Prefetch(from.person)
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
	named, encoded, ok := chunk.ReadSender(n.text)
	if !ok {
		return nil
	}
	from := &sender{encoded: encoded, device: named.Device, place: named.Place}
	if named.Person != "" {
		from.person = s.person(named.Person)
	}
	if s.senders.Len() >= maxSenders {
		s.senders = hotpath.Table[sender]{}
	}
	s.senders.Add(n.hash, from)
	return from
}

// add applies s.packet.
func (s *partitionState) add(source int, at position, from *sender, out sink) {
	packet := &s.packet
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
	if packet.Time >= p.saveAt || p.late != nil {
		s.prepareRescoring(p, out)
	}
	if late := s.engine.Add(p.Person, packet, out.emitter(p)); late > 0 && !s.markLate(p) {
		out.late(source, at, from.place.Gateway, late)
	}
}
