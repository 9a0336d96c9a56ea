package study

import (
	"context"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/rules"
)

// Score gives a recording's windows as the service would give them to a new wearer with the default
// preferences. The zone gives the local hour, and nil is UTC. A window is valid during emit, whose first error
// ends the scoring.
func Score(ctx context.Context, rec *recording.Recording, rs *rules.Ruleset, zone *time.Location, emit func(*detection.Window) error) error {
	engine := detection.NewEngine(detection.Activation{Epoch: 1, Rules: rs, Zone: zone})
	person := engine.NewPerson("")
	var err error
	take := func(w *detection.Window) {
		if err == nil {
			err = ctx.Err()
		}
		if err == nil {
			err = emit(w)
		}
	}
	if err := rec.Each(func(p *detection.Packet) error {
		if p.Device == "" {
			engine.AddEnvironment(p)
		} else {
			engine.Add(person, p, take) // Packets come in time order, so none is late.
		}
		return err
	}); err != nil {
		return err
	}
	engine.Flush(person, take)
	return err
}

// NewTrace gives the empty trace of a recording, to which the windows that Score gives can be added.
func NewTrace(name string, rec *recording.Recording, rs *rules.Ruleset) *Trace {
	return &Trace{
		Name: name, Notes: rec.Notes, First: rec.First, Length: rec.Last - rec.First,
		Window: detection.SpanOf(rs.Window), Step: detection.SpanOf(rs.Step),
	}
}
