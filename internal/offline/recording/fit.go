package recording

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/muktihari/fit/decoder"
	"github.com/muktihari/fit/profile/basetype"
	"github.com/muktihari/fit/profile/mesgdef"
	"github.com/muktihari/fit/profile/untyped/mesgnum"
	"github.com/muktihari/fit/proto"

	"github.com/transsafe/transsafe/detection"
)

const (
	maxFITMinutes = 1 << 18
	// A FIT time before this one, in 1998, counts the seconds since the device was switched on.
	firstFITDate = (631065600 + 0x10000000) * detection.Second
)

// fitReader takes pulse, beats and breathing from a FIT file's messages. It leaves the temperature, which in a
// watch is neither the skin's nor the air's.
type fitReader struct {
	b *builder
	// now is the time of the last record, which is all that says when the beats after it happened.
	now    detection.Time
	early  []uint16 // beats before the first record
	beats  chain
	record mesgdef.Record
	// Some watches write their beats in two kinds of message. The first kind seen is used.
	sawHRV, sawIntervals bool
	// recorded has the minutes whose records have a pulse.
	recorded map[detection.Time]bool
	// A strap that stores its pulse counts 1/1024 s. anchor is the time at which it counted anchorTicks.
	anchor             detection.Time
	anchorTicks, ticks uint32
	// powerOn is when a device whose clock was never set was switched on.
	powerOn detection.Time
	told    map[string]bool
}

func (b *builder) readFIT(in *input) (string, error) {
	if len(in.magic) < 12 || string(in.magic[8:12]) != ".FIT" {
		return "", errOther
	}
	return "FIT", b.decodeFIT(in.content)
}

func (b *builder) decodeFIT(content io.Reader) (err error) {
	// Records may be ten seconds apart, so beats can run well ahead of the last one.
	r := &fitReader{b: b, beats: chain{b: b, behind: 3 * detection.Second, ahead: 30 * detection.Second}}
	r.recorded, r.told = map[detection.Time]bool{}, map[string]bool{}
	defer func() {
		if p := recover(); p != nil { // The decoder is not proof against every damaged file.
			err = fmt.Errorf("the FIT file is damaged: %v", p)
		}
	}()
	checker := &fitChecker{content: bufio.NewReader(content)}
	dec := decoder.New(checker, decoder.WithMesgListener(r), decoder.WithBroadcastOnly(), decoder.WithIgnoreChecksum())
	for err == nil && dec.Next() {
		_, err = dec.Decode()
	}
	cutShort := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
	switch {
	case checker.damaged:
		return errors.New("the FIT file is damaged: its checksum does not match")
	case cutShort && (r.now != 0 || len(b.spans) > 0):
		b.note("cut", func() string { return "the FIT file is cut short; what it holds was read" })
	case err != nil:
		return fmt.Errorf("the FIT file is damaged: %w", err)
	case len(b.spans) == 0:
		b.note("pulse", func() string { return "the FIT file has no pulse and no beats" })
	case checker.trailing:
		b.note("trailing", func() string { return "what follows the end of the FIT file is passed over" })
	}
	return nil
}

// OnMesg implements decoder.MesgListener.
func (r *fitReader) OnMesg(message proto.Message) {
	switch message.Num {
	case mesgnum.Record:
		r.record.Reset(&message)
		if !r.setTime(r.record.Timestamp) {
			return
		}
		if r.record.HeartRate != basetype.Uint8Invalid {
			r.addSample("a record's heart_rate", detection.TypeHR, r.now, float64(r.record.HeartRate))
			if r.record.HeartRate > 0 && len(r.recorded) < maxFITMinutes {
				r.recorded[r.now/detection.Minute] = true
			}
		}
		if r.record.EnhancedRespirationRate != basetype.Uint16Invalid {
			r.addSample("a record's respiration_rate", detection.TypeRespRate, r.now, r.record.EnhancedRespirationRateScaled())
		}
	case mesgnum.Hr:
		r.addStoredPulse(mesgdef.NewHr(&message))
	case mesgnum.Hrv:
		if r.sawHRV = !r.sawIntervals; r.sawHRV {
			r.addBeats(mesgdef.NewHrv(&message).Time)
		}
	case mesgnum.BeatIntervals:
		intervals := mesgdef.NewBeatIntervals(&message)
		if r.sawIntervals = !r.sawHRV; r.sawIntervals && r.setTime(intervals.Timestamp) {
			r.addBeats(intervals.Time)
		}
	}
}

func (r *fitReader) setTime(t time.Time) bool {
	if t.IsZero() {
		return false
	}
	r.now = r.timeOf(t)
	early := r.early
	r.early = nil
	r.addBeats(early)
	return true
}

func (r *fitReader) timeOf(t time.Time) detection.Time {
	at := detection.TimeOf(t)
	if at >= firstFITDate {
		return at
	}
	if r.powerOn == 0 {
		r.powerOn = r.b.startUndated() - at
	}
	return r.powerOn + at
}

func (r *fitReader) tell(source string, q quantity) {
	if !r.told[source] {
		r.told[source] = true
		r.b.tell(source, column{quantity: q}, 0)
	}
}

func (r *fitReader) addSample(source, typ string, at detection.Time, value float64) {
	q := r.b.stored(typ)
	r.tell(source, q)
	r.b.addSample(r.b.seriesOf(DefaultDevice, q.kind, noAxis), at, r.b.accept(q, value, 0))
}

// addStoredPulse takes what a strap kept while it was out of the watch's reach, as under water. A message with a
// time sets the strap's count against the clock; those after it have only the count's lowest 12 bits.
func (r *fitReader) addStoredPulse(m *mesgdef.Hr) {
	if !m.Timestamp.IsZero() && len(m.EventTimestamp) > 0 {
		r.anchor, r.anchorTicks, r.ticks = r.timeOf(m.Timestamp), m.EventTimestamp[0], m.EventTimestamp[0]
		if m.FractionalTimestamp != basetype.Uint16Invalid {
			r.anchor += seconds(m.FractionalTimestampScaled())
		}
	}
	for i, bpm := range m.FilteredBpm {
		if at := 3 * i / 2; at+1 < len(m.EventTimestamp12) {
			low := uint32(binary.LittleEndian.Uint16(m.EventTimestamp12[at:])) >> (4 * (i % 2))
			r.ticks += (low - r.ticks) & 0xfff
		} else if i < len(m.EventTimestamp) {
			r.ticks = m.EventTimestamp[i]
		} else {
			return
		}
		at := r.anchor + seconds(float64(r.ticks-r.anchorTicks)/1024)
		if r.anchor != 0 && bpm != basetype.Uint8Invalid && !r.recorded[at/detection.Minute] {
			r.addSample("an hr message's filtered_bpm", detection.TypeHR, at, float64(bpm))
		}
	}
}

func (r *fitReader) addBeats(lengths []uint16) {
	const maxEarly = 1000
	q := r.b.stored(detection.TypeRR)
	for _, ms := range lengths {
		switch {
		case ms == basetype.Uint16Invalid:
		case r.now != 0:
			r.tell("an hrv or beat_intervals message", q)
			r.beats.series = r.b.seriesOf(DefaultDevice, q.kind, noAxis)
			r.beats.near(r.now, r.b.accept(q, float64(ms), 0))
		case len(r.early) < maxEarly:
			r.early = append(r.early, ms)
		}
	}
}
