package main

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/rules"
)

const (
	// checkedPeople is how many people's windows and raw readings are read back. Everyone's are counted.
	checkedPeople = 50
	// peerWindowBytes is the size of what Person.java writes.
	peerWindowBytes = 64
	// tolerance is the relative difference that rounding to 32 bits explains.
	tolerance = 1e-4
)

// compared names the features that all engines must agree on, in the order in which the peers write them. Those
// from firstOfBeats on depend on which beats are kept.
var compared = [...]string{"hr", "eda", "skin_temp", "rr", "rmssd", "sdnn", "pnn50"}

const firstOfBeats = 3

type windowKey struct {
	person int
	end    detection.Time
}

// features holds NaN for one that a window does not have.
type features [len(compared)]float64

func featuresOf(w *detection.Window) (f features) {
	for i, name := range compared {
		var ok bool
		if f[i], ok = w.Feature(name); !ok {
			f[i] = math.NaN()
		}
	}
	return f
}

// decodePeerWindow reads the start of what Person.java writes.
func decodePeerWindow(record []byte) (key windowKey, f features) {
	key.person = int(binary.LittleEndian.Uint32(record))
	key.end = detection.Time(binary.LittleEndian.Uint64(record[4:])) * detection.Millisecond
	for i := range f {
		f[i] = float64(math.Float32frombits(binary.LittleEndian.Uint32(record[12+4*i:])))
	}
	return key, f
}

// digest sums up raw readings, in any order. Simulated values have at most three decimals.
type digest struct{ packets, milliseconds, thousandths int64 }

func (d *digest) add(p *detection.Packet) {
	d.packets++
	d.milliseconds += int64(p.Time / detection.Millisecond)
	for _, value := range p.Values {
		d.thousandths += int64(math.Round(float64(value) * 1000))
	}
}

// reference is the offline answer for a workload's first people.
type reference struct {
	scorer  *offline
	numbers map[string]int
	windows map[windowKey]features
	// cleaned marks windows in which we left out a beat as an artefact, which the peers do not look for.
	cleaned map[windowKey]bool
	raw     digest
}

func newReference(wearers []simulate.Wearer) *reference {
	wearers = wearers[:min(len(wearers), checkedPeople)]
	r := &reference{newOffline(rules.Default(), wearers), map[string]int{}, map[windowKey]features{}, map[windowKey]bool{}, digest{}}
	for i, wearer := range wearers {
		r.numbers[wearer.Device] = i
	}
	return r
}

func (r *reference) add(p *detection.Packet) {
	if _, checked := r.numbers[p.Device]; !checked {
		return
	}
	r.raw.add(p)
	r.scorer.add(p, func(w *detection.Window) {
		key := windowKey{r.numbers[w.Person], w.End}
		artefacts, _ := w.Feature("artefacts")
		r.windows[key], r.cleaned[key] = featuresOf(w), artefacts > 0
	})
}

func (r *reference) checkRaw(got digest) error {
	if got != r.raw {
		return fmt.Errorf("the stored readings sum to %+v, and those sent to %+v", got, r.raw)
	}
	return nil
}

// check gives the number of values that it compared, or the first difference.
func (r *reference) check(got map[windowKey]features) (count int, _ error) {
	for key, want := range r.windows {
		have, ok := got[key]
		if !ok {
			return 0, fmt.Errorf("person %d has no window that ends at %s", key.person, key.end.UTC())
		}
		for i, name := range compared {
			if math.IsNaN(want[i]) || i >= firstOfBeats && r.cleaned[key] {
				continue
			}
			if count++; !(math.Abs(have[i]-want[i]) <= tolerance*max(1, math.Abs(want[i]))) {
				return 0, fmt.Errorf("%s of person %d at %s is %g, and offline %g", name, key.person, key.end.UTC(), have[i], want[i])
			}
		}
	}
	return count, nil
}
