package recording

import (
	"math"

	"github.com/transsafe/transsafe/detection"
)

const (
	// A signal that is no waveform is averaged down to these rates, which hold all that its features use.
	fastestSlow, fastestAcc = 32, 256
	// slowestRate and fastestRate bound what a file may state.
	slowestRate, fastestRate = 1e-4, 1e6
)

func isRate(rate float64) bool { return rate >= slowestRate && rate <= fastestRate }

// sampler cuts one signal's checked samples, which come at a steady rate, into packets of a second.
type sampler struct {
	b      *builder
	series int
	// Each packed sample is the mean of so many of the file's, and rate is that of the packed ones.
	merge     int
	rate      float64
	perPacket int

	start detection.Time
	done  int // packed samples since start
	// queues has the samples that wait: of the one signal, or of each axis.
	queues [][]float32
	values []float32
}

func (b *builder) newSampler(device string, kind *detection.Kind, start detection.Time, rate float64) *sampler {
	s := &sampler{b: b, series: b.seriesOf(device, kind, noAxis), start: start, queues: make([][]float32, 1)}
	fastest := float64(fastestSlow)
	if kind.Waveform() {
		fastest = kind.MaxRate
	} else if kind.Type == detection.TypeAcc {
		fastest, s.queues = fastestAcc, make([][]float32, 3)
	}
	s.merge = int(math.Ceil(rate / (1.02 * fastest)))
	s.rate = rate / float64(s.merge)
	s.perPacket = max(1, int(s.rate))
	return s
}

// put adds the next sample, of an axis or else of noAxis.
func (s *sampler) put(axis axis, value float32) {
	i := max(0, int(axis)-1)
	if s.queues[i] = append(s.queues[i], value); len(s.queues[i]) >= s.perPacket*s.merge {
		s.pack(s.perPacket)
	}
}

// pack adds packets for as long as every queue has enough for least samples.
func (s *sampler) pack(least int) {
	for taken := 0; ; {
		n := s.perPacket
		for _, queue := range s.queues {
			n = min(n, (len(queue)-taken)/s.merge)
		}
		if n < least {
			for i := 0; taken > 0 && i < len(s.queues); i++ {
				s.queues[i] = s.queues[i][:copy(s.queues[i], s.queues[i][taken:])]
			}
			return
		}
		s.values = s.values[:0]
		for range n {
			s.appendSample(taken)
			taken += s.merge
		}
		packet := entry{series: s.series, time: s.start + seconds(float64(s.done)/s.rate), rate: s.rate, seq: detection.NoSeq, values: s.values}
		if n == 1 {
			packet.rate = 0
		}
		s.b.add(packet)
		s.done += n
	}
}

func (s *sampler) appendSample(from int) {
	lost := false
	for _, queue := range s.queues {
		sum := 0.0
		for _, v := range queue[from : from+s.merge] {
			sum += float64(v)
		}
		s.values, lost = append(s.values, float32(sum/float64(s.merge))), lost || math.IsNaN(sum)
	}
	for i := 0; lost && i < len(s.queues); i++ {
		s.values[len(s.values)-1-i] = refused
	}
}

// next gives the time of the sample that comes next.
func (s *sampler) next() detection.Time {
	return s.start + seconds((float64(s.done)+float64(len(s.queues[0]))/float64(s.merge))/s.rate)
}

// flush adds what waits. It must follow the last sample.
func (s *sampler) flush() { s.resume(s.next()) }

// resume says that the next sample comes at another time than the rate gives it.
func (s *sampler) resume(at detection.Time) {
	s.pack(1)
	for i := range s.queues {
		s.queues[i] = s.queues[i][:0]
	}
	s.start, s.done = at, 0
}

// feed leads a channel's values to the sampler of its signal.
type feed struct {
	column
	*sampler
}

// feeds gives a feed for each column. The axes share a sampler.
func (b *builder) feeds(channels []channel, columns []column, start detection.Time) []feed {
	feeds, samplers := make([]feed, len(columns)), map[*detection.Kind]*sampler{}
	for i, c := range columns {
		if samplers[c.kind] == nil {
			samplers[c.kind] = b.newSampler(DefaultDevice, c.kind, start, channels[c.index].rate)
		}
		feeds[i] = feed{c, samplers[c.kind]}
	}
	return feeds
}

// take checks and adds a value, which is NaN if the file marks it as missing.
func (f *feed) take(value float64, line int) {
	if math.IsNaN(value) {
		f.put(f.axis, refused)
	} else {
		f.put(f.axis, f.b.accept(f.quantity, value, line))
	}
}

func flushAll(feeds []feed) {
	for _, f := range feeds {
		f.flush()
	}
}

// startUndated gives the start of a file that has no date.
func (b *builder) startUndated() detection.Time {
	b.undated = true
	return detection.TimeOf(b.opts.Start)
}
