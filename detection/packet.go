package detection

import (
	"math"
	"time"
)

// Time is a Unix time in microseconds.
type Time int64

// Spans of Time.
const (
	Millisecond Time = 1000
	Second      Time = 1000 * Millisecond
	Minute      Time = 60 * Second
	Hour        Time = 60 * Minute
)

// TimeOf converts t, dropping its nanoseconds.
func TimeOf(t time.Time) Time { return Time(t.UnixMicro()) }

// SpanOf converts a duration.
func SpanOf(d time.Duration) Time { return Time(d.Microseconds()) }

// UTC converts back to the standard library's time.
func (t Time) UTC() time.Time { return time.UnixMicro(int64(t)).UTC() }

// NoSeq is the Seq of a packet whose sender does not count packets.
const NoSeq = -1

// MaxSpan is the longest time from a packet's first value to its last.
const MaxSpan = Minute

// Place says where a reading came in. Offline, only the gateway is known, and the site is empty for all.
type Place struct {
	Gateway string
	Site    string
	Group   string
}

// Packet is one checked reading: values of one type from one source, in the stored unit.
type Packet struct {
	Place
	// Device is empty for an environmental reading.
	Device string
	Type   string
	// Time is that of the first value.
	Time Time
	// Rate is samples a second. It is 0 for beats and for a single sample.
	Rate float64
	Seq  int64
	// Values holds NaN in the place of a refused value, so that its neighbours keep their times. A refused
	// beat of known length is that length negated, for the same reason. Acceleration is x, y and z in turn.
	Values []float32
}

// Samples counts the packet's samples, refused ones included. A triple of acceleration is one sample.
func (p *Packet) Samples() int {
	if p.Type == TypeAcc {
		return len(p.Values) / 3
	}
	return len(p.Values)
}

// SampleTime gives the time of sample i of a packet that has a rate.
func (p *Packet) SampleTime(i int) Time {
	if i == 0 || p.Rate == 0 {
		return p.Time
	}
	return p.Time + Time(float64(i)*float64(Second)/p.Rate+0.5)
}

// Last gives the time of the packet's last sample.
func (p *Packet) Last() Time {
	if len(p.Values) <= 1 {
		return p.Time
	}
	if p.Type != TypeRR {
		return p.SampleTime(p.Samples() - 1)
	}
	last := p.Time
	for _, beat := range p.Values[1:] {
		last += BeatLength(beat)
	}
	return last
}

// accepted reports whether sample i was not refused.
func (p *Packet) accepted(i int) bool {
	switch p.Type {
	case TypeAcc:
		return acceptedTriple(p.Values[3*i:])
	case TypeRR:
		return p.Values[i] > 0 && p.Values[i] <= longestBeat
	}
	return math.Abs(float64(p.Values[i])) <= math.MaxFloat32
}

func acceptedTriple(v []float32) bool { return v[0]*v[0]+v[1]*v[1]+v[2]*v[2] <= 64*64 }

// lastAccepted gives the time of the last sample that was not refused, or never. To the engine a refused sample
// is the same as none, since a packet that has only such samples does not reach it.
func (p *Packet) lastAccepted() Time {
	n := p.Samples()
	for n > 0 && !p.accepted(n-1) {
		n--
	}
	switch {
	case n == 0:
		return never
	case p.Type != TypeRR:
		return p.SampleTime(n - 1)
	}
	last := p.Time
	for _, beat := range p.Values[1:n] {
		last += BeatLength(beat)
	}
	return last
}

// timely reports whether a packet's times, up to that of its last sample, are ones that the engine can reckon with.
func (p *Packet) timely(last Time) bool {
	return p.Time >= never/2 && last <= -never/2 && last >= p.Time && last-p.Time <= 2*MaxSpan
}

// BeatLength gives the time that a value of an rr packet takes up, whether it was accepted or refused.
func BeatLength(value float32) Time {
	if math.IsNaN(float64(value)) {
		return 0
	}
	return Time(math.Abs(float64(value))*float64(Millisecond) + 0.5)
}
