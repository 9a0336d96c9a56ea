package detection_test

import (
	"encoding/binary"
	"hash/crc32"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// midShift gives a wearer in the middle of a shift, and the packets that come next.
func midShift() (*wearer, []detection.Packet) {
	packets := merged(recut(rand.New(rand.NewPCG(1, 1)), shift(1, 4*minute), 2*second), room("co2", 0, minute, 900, 950, 1000))
	return newWearer(rules.Default()).add(packets[:len(packets)*7/8]...), packets[len(packets)*7/8:]
}

// resealed gives bytes a right checksum, as a fault in our own writing would have.
func resealed(b []byte) []byte {
	body := slices.Clone(b[:max(0, len(b)-4)])
	return binary.LittleEndian.AppendUint32(body, crc32.Checksum(body, crc32.MakeTable(crc32.Castagnoli)))
}

func TestDamagedSnapshotsAreRefused(t *testing.T) {
	w, _ := midShift()
	for name, c := range map[string]struct {
		good    []byte
		restore func([]byte) error
	}{
		"engine": {w.engine.AppendState(nil), func(b []byte) error { _, err := detection.RestoreEngine(b); return err }},
		"person": {w.engine.AppendPerson([]byte("before"), w.person)[6:], func(b []byte) error { _, err := w.engine.RestorePerson(b); return err }},
	} {
		if err := c.restore(c.good); err != nil {
			t.Fatal(name, err)
		}
		for i := range c.good {
			flipped := slices.Clone(c.good)
			flipped[i] ^= 1 << (i % 8)
			if c.restore(flipped) == nil || c.restore(c.good[:i]) == nil || c.restore(resealed(c.good[:i])) == nil {
				t.Fatalf("%s: damage at byte %d went unnoticed", name, i)
			}
		}
		newer := slices.Clone(c.good)
		newer[0] = 99
		if err := c.restore(resealed(newer)); err == nil || !strings.Contains(err.Error(), "format 99") {
			t.Errorf("%s: a later format gives %v", name, err)
		}
	}
}

// FuzzRestorePerson shows that whatever is restored can be run.
func FuzzRestorePerson(f *testing.F) {
	w, rest := midShift()
	good := w.engine.AppendPerson(nil, w.person)
	r := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		f.Add(uint16(r.IntN(len(good))), []byte{byte(r.Uint32())})
	}
	f.Fuzz(func(t *testing.T, at uint16, patch []byte) {
		b := slices.Clone(good)
		copy(b[int(at)%len(b):], patch)
		person, err := w.engine.RestorePerson(resealed(b))
		if err != nil {
			return
		}
		for _, window := range (&wearer{engine: w.engine, person: person}).add(rest...).flush().windows {
			if window.State.HasLevel() != (window.Level >= 1 && window.Level <= 10) {
				t.Fatalf("the state %s has the level %v", window.State, window.Level)
			}
		}
	})
}

func TestARestartKeepsTheBuildUpAndTheCooldown(t *testing.T) {
	w := newWearer(parse(t, pulseRules)).add(pulse(0, 10*minute, 70)...).add(pulse(10*minute, 11*minute, 130)...)
	expectState(t, w.at(t, 10*minute+50*second), rules.Normal)
	w.restart(t)
	w.add(pulse(11*minute, 15*minute, 130)...)
	// The level reached 7 at 10:20.
	expectState(t, w.at(t, 11*minute+10*second), rules.Normal)
	expectState(t, w.at(t, 11*minute+20*second), rules.Overload)
	w.restart(t)
	if got := w.add(pulse(15*minute, 31*minute, 130)...).interventions(); len(got) != 1 {
		t.Errorf("the cooldown let %v through", got)
	}
	w.add(pulse(31*minute, 32*minute, 130)...)
	end := 31*minute + 20*second
	want := detection.Intervention{Type: rules.Breathing, Reason: `The term "heart" raises the level.`, Expires: t0 + end + 5*minute}
	if got := w.at(t, end).Intervention; got != want {
		t.Errorf("after the cooldown the intervention is %+v", got)
	}
}
