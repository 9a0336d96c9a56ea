package recording

import (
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
	defer func() {
		if p := recover(); p != nil { // The decoder is not proof against every damaged file.
			err = fmt.Errorf("the FIT file is damaged: %v", p)
		}
	}()
	dec := decoder.New(content, decoder.WithMesgListener(r), decoder.WithBroadcastOnly())
	for err == nil && dec.Next() {
		_, err = dec.Decode()
	}
	cutShort := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
	switch {
	case cutShort && r.now != 0:
		b.note("cut", func() string { return "the FIT file is cut short; what it holds was read" })
	case err != nil:
		return fmt.Errorf("the FIT file is damaged: %w", err)
	case len(b.spans) == 0:
		b.note("pulse", func() string { return "the FIT file has no pulse and no beats" })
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
			r.addSample(detection.TypeHR, float64(r.record.HeartRate))
		}
		if r.record.EnhancedRespirationRate != basetype.Uint16Invalid {
			r.addSample(detection.TypeRespRate, r.record.EnhancedRespirationRateScaled())
		}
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
	r.now = detection.TimeOf(t)
	early := r.early
	r.early = nil
	r.addBeats(early)
	return true
}

func (r *fitReader) addSample(typ string, value float64) {
	q := r.b.stored(typ)
	r.b.addSample(r.b.seriesOf(DefaultDevice, q.kind, noAxis), r.now, r.b.accept(q, value, 0))
}

func (r *fitReader) addBeats(lengths []uint16) {
	const maxEarly = 1000
	q := r.b.stored(detection.TypeRR)
	for _, ms := range lengths {
		switch {
		case ms == basetype.Uint16Invalid:
		case r.now != 0:
			r.beats.series = r.b.seriesOf(DefaultDevice, q.kind, noAxis)
			r.beats.near(r.now, r.b.accept(q, float64(ms), 0))
		case len(r.early) < maxEarly:
			r.early = append(r.early, ms)
		}
	}
}
