package stream

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"slices"

	"github.com/transsafe/transsafe/detection"
)

// A checkpoint is its magic, a format version, the state, and a CRC-32C of all that. Checkpoints outlive
// upgrades: a change of layout needs a new version, and the old one stays readable.
const (
	checkpointMagic   = "TSCP"
	checkpointVersion = 2
)

// A checkpoint's id is its offset, followed by random bits that tell copies and writers apart. So a stale
// worker's checkpoint never ranks above its successor's.
const checkpointCopyBits = 16

func newCheckpointID(offset int64) int64 {
	return offset<<checkpointCopyBits | rand.Int64N(1<<checkpointCopyBits)
}

func checkpointOffset(id int64) int64 { return id >> checkpointCopyBits }

// sizeSample is the number of people from which a checkpoint's size is estimated.
const sizeSample = 64

var errDamagedCheckpoint = errors.New("the checkpoint is damaged")

// appendCheckpoint needs a state that has an engine.
func (s *partitionState) appendCheckpoint(b []byte, partitions int) []byte {
	start := len(b)
	b = appendInt(append(append(b, checkpointMagic...), checkpointVersion), partitions)
	b = appendInt(appendInt(appendInt(b, s.offset), int64(s.fingerprint)), s.erasedBefore)
	b = appendInt(b, len(s.sources))
	for id, source := range s.sources {
		b = appendInt(appendInt(appendInt(b, id), source.mark.offset), source.mark.index)
		b = appendInt(appendInt(b, source.lastTick), source.clock)
	}
	b = appendInt(b, len(s.erased))
	for hash := range s.erased {
		b = append(b, hash[:]...)
	}
	scratch := s.engine.AppendState(nil)
	b = appendInt(appendBytes(b, scratch), len(s.people))
	first, written := len(b), 0
	for _, p := range s.people {
		// Growing step by step would leave several times the checkpoint's size to the collector.
		if written++; written == sizeSample {
			if need := (len(b) - first) / sizeSample * len(s.people); need > cap(b) {
				b = slices.Grow(b, need*9/8)
			}
		}
		scratch = s.engine.AppendPerson(scratch[:0], p.Person)
		b = appendInt(appendInt(appendInt(appendBytes(b, scratch), p.preferencesID), p.floor), len(p.heard))
		for _, h := range p.heard {
			b = appendInt(appendInt(b, h.source), h.since)
		}
		b = p.appendRevisions(b)
	}
	return binary.LittleEndian.AppendUint32(b, crc32.Checksum(b[start:], castagnoli))
}

// restoreCheckpoint gives errDamagedCheckpoint where an older checkpoint should be tried. Any other error means
// that the checkpoint is whole, and that going on without it would throw baselines away.
func restoreCheckpoint(data []byte, partitions int) (*partitionState, error) {
	size := len(data) - crc32.Size
	if size <= len(checkpointMagic) || crc32.Checksum(data[:size], castagnoli) != binary.LittleEndian.Uint32(data[size:]) {
		return nil, errDamagedCheckpoint
	}
	c := cursor{data: data[len(checkpointMagic):size]}
	version := c.byte()
	if version == 0 || version > checkpointVersion {
		return nil, fmt.Errorf("the checkpoint has format %d, and this worker reads up to %d; upgrade it", version, checkpointVersion)
	}
	if written := int(c.varint()); written != partitions {
		return nil, partitionsChanged(written, partitions)
	}
	s := newPartitionState()
	s.offset, s.fingerprint, s.erasedBefore = c.varint(), uint32(c.varint()), c.varint()
	for range c.count() {
		id := int(c.varint())
		s.sources[id] = &sourceState{
			mark: position{c.varint(), int(c.varint())}, lastTick: detection.Time(c.varint()), clock: detection.Time(c.varint()),
		}
	}
	for range c.count() {
		var hash tombstone
		copy(hash[:], c.take(int64(len(hash))))
		s.erased[hash] = struct{}{}
	}
	var err error
	if s.engine, err = detection.RestoreEngine(c.bytes()); err != nil {
		return nil, err
	}
	for range c.count() {
		p := &person{}
		if p.Person, err = s.engine.RestorePerson(c.bytes()); err != nil {
			return nil, err
		}
		p.preferencesID, p.floor = c.varint(), detection.Time(c.varint())
		for range c.count() {
			p.heard = append(p.heard, hearing{int(c.varint()), detection.Time(c.varint())})
		}
		if version >= 2 && p.readRevisions(&c) {
			s.overdue = append(s.overdue, p)
		}
		if s.people[p.Pseudonym()] = p; len(p.heard) > 0 {
			s.awake = append(s.awake, p)
		}
	}
	if c.failed || c.left() > 0 {
		return nil, errDamagedCheckpoint
	}
	return s, nil
}
