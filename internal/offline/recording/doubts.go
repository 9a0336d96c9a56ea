package recording

import (
	"fmt"
	"math"
	"slices"

	"github.com/transsafe/transsafe/detection"
)

const (
	// A stretch counts as duplicated if so many values in a row, not counting repeats, were there before.
	stretchValues, stretchOfWaveform = 64, 512
	// maxStretches bounds what is remembered of a recording.
	maxStretches = 1 << 18
	// fewestValues is how many a signal needs before a share of them says anything.
	fewestValues = 30
)

// watch follows one signal through a recording.
type watch struct {
	Signal
	covered               span
	values, held, low     int
	last                  float32
	lastPacket            detection.Time
	packets, sharedStamps int

	// recent has the last values that differed from the one before, and hash is theirs.
	recent        []uint32
	changes       int
	hash, factor  uint64
	copies        int
	copy, firstAt detection.Time
}

type stretch struct {
	time    detection.Time
	changes int
}

// Doubts reads the recording through, and says what in it makes a result doubtful.
func (r *Recording) Doubts() ([]string, error) {
	var watches []*watch
	seen := map[uint64]stretch{}
	err := r.Each(func(p *detection.Packet) error {
		if p.Type == detection.TypeAcc {
			return nil
		}
		i := slices.IndexFunc(watches, func(w *watch) bool { return w.Signal == Signal{p.Device, p.Type} })
		if i < 0 {
			i, watches = len(watches), append(watches, newWatch(Signal{p.Device, p.Type}))
		}
		watches[i].add(p, uint64(i), seen)
		return nil
	})
	var doubts []string
	for _, w := range watches {
		doubts = append(doubts, w.doubts(r.First)...)
	}
	return doubts[:min(len(doubts), maxNotes)], err
}

const hashBase = 0x9e3779b97f4a7c15

func newWatch(s Signal) *watch {
	w := &watch{Signal: s, recent: make([]uint32, stretchValues), factor: 1, last: refused}
	if s.Type == detection.TypeECG || s.Type == detection.TypePPG {
		w.recent = make([]uint32, stretchOfWaveform)
	}
	for range w.recent {
		w.factor *= hashBase
	}
	return w
}

func (w *watch) add(p *detection.Packet, id uint64, seen map[uint64]stretch) {
	if w.packets++; w.packets > 1 && p.Time == w.lastPacket && p.Seq == detection.NoSeq {
		w.sharedStamps++
		return
	}
	w.lastPacket = p.Time
	w.covered.add(p.Time, p.Last())
	for _, v := range p.Values {
		if math.IsNaN(float64(v)) {
			continue
		}
		if w.values++; w.Type == detection.TypeEDA && v < 0.02 || w.Type == detection.TypeLight && v < 1 {
			w.low++
		}
		if v == w.last {
			w.held++
			continue
		}
		slot := &w.recent[w.changes%len(w.recent)]
		w.hash = w.hash*hashBase + uint64(math.Float32bits(v)) - w.factor*uint64(*slot)
		*slot, w.last = math.Float32bits(v), v
		// One stretch in about 16 is remembered, chosen by its content so that its copy is chosen too.
		if w.changes++; w.changes >= len(w.recent) && (w.hash*hashBase)>>60 == 0 {
			w.compare(p.Time, w.hash+id, seen)
		}
	}
}

func (w *watch) compare(at detection.Time, key uint64, seen map[uint64]stretch) {
	before, found := seen[key]
	if found || len(seen) < maxStretches {
		seen[key] = stretch{at, w.changes}
	}
	// A sensor that wavers among a few values repeats itself by chance.
	if found && w.changes-before.changes >= len(w.recent) && len(slices.Compact(slices.Sorted(slices.Values(w.recent)))) >= 10 {
		if w.copies++; w.copies == 1 {
			w.copy, w.firstAt = at, before.time
		}
	}
}

func (w *watch) doubts(first detection.Time) (doubts []string) {
	say := func(format string, args ...any) { doubts = append(doubts, w.Type+" "+fmt.Sprintf(format, args...)) }
	if w.copies > 0 {
		say("has a duplicated stretch: the values at about %d s are those at %d s again", (w.copy-first)/detection.Second, (w.firstAt-first)/detection.Second)
	}
	if w.sharedStamps >= 10 {
		say("has duplicated stretches: %d readings have the time of another, and count once", w.sharedStamps)
	}
	if w.values < fewestValues {
		return doubts
	}
	held, low := 100*w.held/w.values, 100*w.low/w.values
	rate := float64(w.values) * float64(detection.Second) / float64(w.covered.last-w.covered.first+1)
	switch waveform := len(w.recent) == stretchOfWaveform; {
	case w.Type == detection.TypeLight && low >= 50:
		say("is below 1 lx in %d %% of its values; was the sensor covered?", low)
	case w.Type == detection.TypeEDA && low >= 20:
		say("is below 0.02 µS in %d %% of its values; was the sensor covered, or off the skin?", low)
	case waveform && held >= 90:
		say("is flat in %d %% of its values; was the sensor covered, or off the skin?", held)
	case w.changes < 10: // The engine tells of a stuck sensor.
	case w.Type == detection.TypeRR && held >= 40, w.Type == detection.TypeHR && rate > 1.5 && held >= 65,
		(w.Type == detection.TypeEDA || waveform) && held >= 70:
		say("seems held and resampled: %d %% of its values repeat the one before, so it has less detail than its rate suggests", held)
	}
	return doubts
}
