package stream

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/hotpath"
	"github.com/transsafe/transsafe/rules"
)

const (
	// idleAfter is the time in ticks after which a silent person's last windows close.
	idleAfter = 15 * detection.Second
	// maxTickWorth keeps the time for which a router or Kafka was away from counting as anyone's silence.
	maxTickWorth = 2 * detection.Second
	// ticksOwed covers idleAfter, which starts with the first tick after a packet.
	ticksOwed = idleAfter + 2*maxTickWorth
)

func tickWorth(last, now detection.Time) detection.Time { return min(max(now-last, 0), maxTickWorth) }

// partitionState is all that the detector knows of one samples partition. It is a function of that partition's log.
type partitionState struct {
	// offset is that of the next record, and fingerprint the checksum of the batch before it.
	offset      int64
	fingerprint uint32
	// erasedBefore is the offset after the last erasure. A checkpoint of an earlier offset may hold the person.
	erasedBefore int64

	// engine is nil until the first activation.
	engine  *detection.Engine
	people  map[string]*person
	sources map[int]*sourceState
	// erased holds hashes, so that a checkpoint does not name whom it has forgotten.
	erased map[tombstone]struct{}

	// awake lists the people who have not been closed since their last packet.
	awake []*person
	// overdue lists the people who have late readings to be scored, if rescores is set.
	overdue  []*person
	rescores bool
	senders  hotpath.Table[sender]
	arrived  arrived
	packet   detection.Packet
	// packets counts the packet entries that this process has read.
	packets int
}

type tombstone [16]byte

func tombstoneOf(pseudonym string) tombstone {
	sum := sha256.Sum256([]byte(pseudonym))
	return tombstone(sum[:len(tombstone{})])
}

// sourceState is the detector's side of one readings partition.
type sourceState struct {
	// mark is the last position applied. Anything up to it is a router's repeat.
	mark     position
	lastTick detection.Time
	// clock adds up the worth of the ticks.
	clock detection.Time
}

// resume forgets the mark if the source now ends before it. A router that was frozen tells of an end that is out
// of date, and is known by its time.
func (s *sourceState) resume(end int64, at detection.Time) {
	if at < s.lastTick {
		return
	}
	if s.lastTick = at; end <= s.mark.offset {
		s.mark = position{offset: -1}
	}
}

type person struct {
	*detection.Person
	// preferencesID is that of the last preferences applied.
	preferencesID int64
	revisions
	// floor is the end of the last window that was stored before the person's state was lost.
	floor detection.Time
	// heard lists the sources that have not been silent about the person for idleAfter.
	heard []hearing
	// firstHeard is where heard starts out, so that the usual single source is at hand with the person.
	firstHeard [1]hearing
}

// hearing says since when, by the source's clock, nothing came. It is justHeard until the next tick.
type hearing struct {
	source int
	since  detection.Time
}

const justHeard = -1

// sink takes what applying a record gives.
type sink interface {
	// emitter gives the function that takes a person's windows.
	emitter(p *person) func(*detection.Window)
	late(source int, at position, gateway string, samples int)
	// keep takes the state of a person before their readings of an hour.
	keep(p *person, hour detection.Time, state []byte)
}

func newPartitionState() *partitionState {
	return &partitionState{
		people: map[string]*person{}, sources: map[int]*sourceState{}, erased: map[tombstone]struct{}{},
	}
}

var (
	errForeignRecord = errors.New("the record is not one that a router wrote")
	// errNoRuleset says that the log lacks its beginning. The record can be applied again once that is made up for.
	errNoRuleset = errors.New("no ruleset is active")
)

// apply runs one record of the samples topic.
func (s *partitionState) apply(offset int64, value []byte, partitions int, out sink) error {
	c := cursor{data: value}
	version, written, err := c.header()
	if err != nil {
		return err
	}
	if written != partitions {
		return partitionsChanged(written, partitions)
	}
	if version == 1 {
		entries, ok := upgradeEntries(&c)
		if !ok {
			return errForeignRecord
		}
		c = cursor{data: entries}
	}
	var sourceID int
	var source *sourceState
	var last lastPacket
	s.setArrival(0)
	for c.left() > 0 {
		kind := c.byte()
		switch {
		case kind == entrySource:
			sourceID, last.at = int(c.varint()), position{}
			source = s.source(sourceID)
		case source == nil && (kind <= entryResume || isPacket(kind)):
			return errForeignRecord
		case isPacket(kind):
			if s.engine == nil {
				return errNoRuleset
			}
			if !s.applyPackets(&c, kind, sourceID, &last, out) {
				return errForeignRecord
			}
		case kind == entryArrival:
			s.setArrival(detection.Time(c.varint()))
		case kind == entryTick:
			s.tick(sourceID, detection.Time(c.varint()), out)
		case kind == entryResume:
			source.resume(c.varint(), detection.Time(c.varint()))
		default:
			if e := c.event(kind); !c.failed {
				if s.engine == nil && e.Epoch != 1 {
					return errNoRuleset
				}
				if err := s.applyEvent(offset, &e); err != nil {
					return err
				}
			}
		}
	}
	if c.failed {
		return errForeignRecord
	}
	return nil
}

// setArrival needs no place in a checkpoint, since each record states its own.
func (s *partitionState) setArrival(at detection.Time) {
	if s.engine != nil {
		s.engine.SetArrival(at)
	}
}

func partitionsChanged(was, is int) error {
	return fmt.Errorf("the samples topic had %d partitions and now has %d, which moves people away from their baselines; "+
		"delete the topic and create it again with %d", was, is, was)
}

func (s *partitionState) source(id int) *sourceState {
	source := s.sources[id]
	if source == nil {
		source = &sourceState{mark: position{offset: -1}}
		s.sources[id] = source
	}
	return source
}

// person gives nil for a pseudonym that was erased.
func (s *partitionState) person(pseudonym string) *person {
	p := s.people[pseudonym]
	if p == nil {
		if _, erased := s.erased[tombstoneOf(pseudonym)]; erased {
			return nil
		}
		p = &person{Person: s.engine.NewPerson(pseudonym)}
		s.people[pseudonym] = p
	}
	return p
}

func (s *partitionState) hear(p *person, source int) {
	for i := range p.heard {
		if p.heard[i].source == source {
			p.heard[i].since = justHeard
			return
		}
	}
	if len(p.heard) == 0 {
		s.awake, p.heard = append(s.awake, p), p.firstHeard[:0]
	}
	p.heard = append(p.heard, hearing{source, justHeard})
}

// tick closes the people about whom every source that carried them has been silent for idleAfter. A source that
// is behind sends no ticks, and so holds back only its own people.
func (s *partitionState) tick(id int, now detection.Time, out sink) {
	source := s.source(id)
	source.clock += tickWorth(source.lastTick, now)
	source.lastTick = now
	s.awake = slices.DeleteFunc(s.awake, func(p *person) bool {
		i := slices.IndexFunc(p.heard, func(h hearing) bool { return h.source == id })
		switch {
		case i < 0:
		case p.heard[i].since == justHeard:
			p.heard[i].since = source.clock
		case source.clock-p.heard[i].since >= idleAfter && !s.engine.Ahead(p.Person):
			p.heard = slices.Delete(p.heard, i, i+1)
		}
		if len(p.heard) > 0 {
			return false
		}
		s.engine.Flush(p.Person, out.emitter(p))
		return true
	})
}

func (s *partitionState) applyEvent(offset int64, e *Event) error {
	switch e.Kind {
	case EventActivation:
		return s.activate(e)
	case EventPreferences:
		if p := s.person(e.Pseudonym); p != nil && e.ID > p.preferencesID {
			p.preferencesID = e.ID
			p.SetPreferences(e.Preferences)
			p.SetAlerts(e.Alerts)
		}
	case EventErasure:
		gone := s.people[e.Pseudonym]
		delete(s.people, e.Pseudonym)
		s.awake = slices.DeleteFunc(s.awake, func(p *person) bool { return p == gone })
		s.overdue = slices.DeleteFunc(s.overdue, func(p *person) bool { return p == gone })
		s.senders = hotpath.Table[sender]{}
		s.erased[tombstoneOf(e.Pseudonym)] = struct{}{}
		s.erasedBefore = offset + 1
	}
	return nil
}

func (s *partitionState) activate(e *Event) error {
	ruleset, err := rules.Parse(e.Source)
	if err != nil {
		return fmt.Errorf("this worker cannot read ruleset version %d; upgrade it: %w", e.Version, err)
	}
	zone, err := time.LoadLocation(e.Zone)
	if err != nil {
		return fmt.Errorf("this worker does not know the installation's time zone; upgrade it: %w", err)
	}
	activation := detection.Activation{Epoch: e.Epoch, Version: e.Version, From: e.From, Rules: ruleset, Zone: zone}
	if s.engine == nil {
		s.engine = detection.NewEngine(activation)
	} else {
		s.engine.Activate(activation)
	}
	return nil
}
