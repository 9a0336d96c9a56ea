package release

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

// shift is simulated readings as lines of JSON, by the second of the shift in which they are sent.
type shift [][]string

// simulate has release 1 make the readings, so that a change to today's simulator cannot change the test.
func simulate(t *testing.T, released version, start time.Time, length time.Duration, flags ...string) shift {
	t.Helper()
	s := make(shift, length/time.Second)
	flags = append([]string{"simulate", "--stdout", "--random-episodes=0", "--from=" + start.Format(time.RFC3339), "--duration=" + length.String()}, flags...)
	for line := range strings.Lines(released.run(t, flags...)) {
		var reading struct{ Time float64 }
		must(t, json.Unmarshal([]byte(line), &reading))
		second := int64(reading.Time/1000) - start.Unix()
		s[second] = append(s[second], line)
	}
	return s
}

// declared are types that a rule file for release 1 can declare. Each swings slowly about its middle.
var declared = map[string]struct {
	unit          string
	middle, swing float64
}{
	"ecg": {"mV", 0.4, 0.3}, "ppg": {"au", 500, 200}, "eyelid": {"%", 20, 15},
	"uneven": {"%", 20, 15}, "hr_fault": {"%", 20, 15}, "alerts": {"%", 20, 15},
	"mean": {"%", 20, 15}, "quantile": {"%", 20, 15}, "learnt": {"%", 20, 15},
}

// add gives the first gateway's device four noisy values a second of some declared types.
func (s shift) add(start time.Time, device string, types ...string) shift {
	with, dice := slices.Clone(s), rand.New(rand.NewPCG(1, 1))
	for second := range with {
		for _, name := range types {
			kind := declared[name]
			value := func() float64 { return kind.middle + kind.swing*(math.Sin(float64(second)/200)+dice.Float64()/4) }
			with[second] = append(slices.Clip(with[second]), fmt.Sprintf(
				`{"gateway":"sim-gateway-1","device":%q,"type":%q,"unit":%q,"time":%d,"rate":4,"values":[%.3f,%.3f,%.3f,%.3f]}`+"\n",
				device, name, kind.unit, start.Unix()+int64(second), value(), value(), value(), value()))
		}
	}
	return with
}

func (s shift) String() string { return strings.Join(slices.Concat(s...), "") }
