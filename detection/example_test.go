package detection_test

import (
	"fmt"
	"log"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// Score one wearer's packets, and print each change of state and each intervention.
func Example() {
	ruleset, err := rules.Parse([]byte(`
baseline: {calibration: 2m}
level:
  terms:
    heart: 0.1 * (hr - baseline.hr)
states:
  overload: {enter: level >= 7}
interventions:
  - {when: state == "overload", offer: Breathing}
`))
	if err != nil {
		log.Fatal(err)
	}
	engine := detection.NewEngine(detection.Activation{Rules: ruleset})
	wearer := engine.NewPerson("wearer-1")

	var state rules.State
	show := func(w *detection.Window) {
		end := w.End.UTC().Format(time.TimeOnly)
		if w.State != state {
			state = w.State
			fmt.Println(end, state)
		}
		if w.Intervention.Type != rules.NoIntervention {
			fmt.Println(end, "offer", w.Intervention.Type)
		}
	}

	// A simulated pulse, once a second, rises by 35 bpm after ten minutes.
	start := detection.TimeOf(time.Date(2026, 3, 2, 8, 0, 0, 0, time.UTC))
	for second := range 15 * 60 {
		pulse := float32(68 + second%5)
		if second >= 10*60 {
			pulse += 35
		}
		engine.Add(wearer, &detection.Packet{
			Device: "band-1", Type: detection.TypeHR, Seq: detection.NoSeq,
			Time: start + detection.Time(second)*detection.Second, Values: []float32{pulse},
		}, show)
	}
	engine.Flush(wearer, show)
	// Output:
	// 08:01:00 calibrating
	// 08:03:00 normal
	// 08:10:40 overload
	// 08:10:40 offer Breathing
}
