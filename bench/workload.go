package main

import (
	"fmt"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/rules"
)

// The two shapes of input.
const (
	// values has one value a record: pulse, skin conductance and skin temperature each second, and single beats.
	values = "values"
	// packets has a wristband's one-second packets, with acceleration at 32 Hz.
	packets = "packets"
)

// The default ruleset's windows, which the peers have too.
const (
	window = 60
	step   = 10
	// overhang is how many seconds a replay goes on past its last window: enough for the allowance, and too few
	// for another window. So every engine owes the same windows, whether or not it closes those of idle people.
	overhang = 8
)

var kinds = detection.KindsWith(nil)

// workload is a simulated crew over a span that has just ended. Each wearer has a gateway of their own.
type workload struct {
	shape    string
	config   simulate.Config
	crew     *simulate.Crew
	from, to detection.Time
}

func newWorkload(shape string, people, seconds int, kits ...simulate.Kit) (*workload, error) {
	config := simulate.Config{Seed: 1, Wearers: people, Kits: kits}
	if shape == values {
		config.AccRate = 1 // It is dropped.
	}
	if seconds < window {
		return nil, fmt.Errorf("a run of %d s is shorter than a window", seconds)
	}
	crew, err := simulate.New(config)
	last := detection.TimeOf(time.Now().Add(-overhang * time.Second).Truncate(step * time.Second))
	return &workload{
		shape: shape, config: config, crew: crew,
		from: last - detection.Time(seconds/step*step)*detection.Second, to: last + overhang*detection.Second,
	}, err
}

func (w *workload) String() string {
	return fmt.Sprintf("%s, %s people", w.shape, grouped(len(w.crew.Wearers)))
}

// windows gives the number of windows that the whole span must yield.
func (w *workload) windows() int64 {
	seconds := int64((w.to-w.from)/detection.Second) - overhang
	return int64(len(w.crew.Wearers)) * ((seconds-window)/step + 1)
}

// each gives the readings, second by second, and the same ones at each call.
func (w *workload) each(visit func(*detection.Packet) error) error {
	crew, err := simulate.New(w.config)
	if err != nil {
		return err
	}
	if w.shape == packets {
		return crew.Generate(w.from, w.to, visit)
	}
	var single detection.Packet
	return crew.Generate(w.from, w.to, func(p *detection.Packet) error {
		if p.Type == detection.TypeAcc {
			return nil
		}
		single = *p
		single.Rate, single.Values = 0, p.Values[:1]
		err := visit(&single)
		for i := 1; err == nil && p.Type == detection.TypeRR && i < len(p.Values); i++ {
			single.Time, single.Values = single.Time+detection.BeatLength(p.Values[i]), p.Values[i:i+1]
			err = visit(&single)
		}
		return err
	})
}

// offline scores some wearers in this process, to know what the engines owe.
type offline struct {
	engine *detection.Engine
	// people are by device, which is also their pseudonym here.
	people map[string]*detection.Person
}

func newOffline(ruleset *rules.Ruleset, wearers []simulate.Wearer) *offline {
	o := &offline{
		engine: detection.NewEngine(detection.Activation{Epoch: 1, Version: 1, Rules: ruleset, Zone: time.UTC}),
		people: map[string]*detection.Person{},
	}
	for _, wearer := range wearers {
		o.people[wearer.Device] = o.engine.NewPerson(wearer.Device)
	}
	return o
}

func (o *offline) add(p *detection.Packet, emit func(*detection.Window)) {
	if person := o.people[p.Device]; person != nil {
		o.engine.Add(person, p, emit)
	}
}
