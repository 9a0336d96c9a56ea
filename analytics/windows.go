package analytics

import (
	"context"
	"math"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// nameEnd follows each name in a list of names. A list is stored as one label, since windows share a few lists.
const nameEnd = "\x1f"

// Windows is a reusable batch of windows and their interventions, for one goroutine. Once its buffers have
// grown, it allocates nothing for a window.
type Windows struct {
	store  *Store
	offers offerRows
	states stateRows
	// names and values are scratch space for one row.
	names  []byte
	values []float32

	block                               block
	person, gateway, site, group, state *labelColumn
	featureNames, termNames, leftOut    *labelColumn
	end, expires                        *timeColumn
	length, step, version, ruleErrors   *int64Column
	level                               *uint16Column
	reason, interventionReason          *stringColumn
	featureValues, termValues           *floatsColumn
	revision                            *int64Column
	intervention, withdrawn             *uint8Column
	co2, airTemp, noise, light          *float32Column
}

// NewWindows gives an empty batch.
func (s *Store) NewWindows() *Windows {
	ws := &Windows{store: s, block: block{table: "windows"}}
	b := &ws.block
	ws.person = field[labelColumn](b, "person")
	ws.end = field[timeColumn](b, "time")
	ws.length = field[int64Column](b, "length_us")
	ws.step = field[int64Column](b, "step_us")
	ws.gateway = field[labelColumn](b, "gateway")
	ws.site = field[labelColumn](b, "site")
	ws.group = field[labelColumn](b, "group_name")
	ws.version = field[int64Column](b, "version")
	ws.state = field[labelColumn](b, "state")
	ws.level = field[uint16Column](b, "level_hundredths")
	ws.reason = field[stringColumn](b, "reason")
	ws.featureNames = field[labelColumn](b, "feature_names")
	ws.featureValues = field[floatsColumn](b, "feature_values")
	ws.termNames = field[labelColumn](b, "term_names")
	ws.termValues = field[floatsColumn](b, "term_values")
	ws.leftOut = field[labelColumn](b, "left_out")
	ws.ruleErrors = field[int64Column](b, "rule_errors")
	ws.intervention = field[uint8Column](b, "intervention")
	ws.interventionReason = field[stringColumn](b, "intervention_reason")
	ws.expires = field[timeColumn](b, "intervention_expires")
	ws.co2 = field[float32Column](b, "co2")
	ws.airTemp = field[float32Column](b, "air_temp")
	ws.noise = field[float32Column](b, "noise")
	ws.light = field[float32Column](b, "light")
	ws.revision = field[int64Column](b, "revision")
	ws.withdrawn = field[uint8Column](b, "withdrawn")
	ws.offers.init()
	ws.states.init()
	return ws
}

// Add copies a window into the batch. Its features and terms are kept with the precision of a float32.
func (ws *Windows) Add(w *detection.Window) { ws.AddRevision(w, 0, true) }

// AddRevision is Add for a window that replaces any of a lower revision, whenever that is written. One without a state
// only withdraws them. The window's intervention is stored as an offer if offer is set.
func (ws *Windows) AddRevision(w *detection.Window, revision int64, offer bool) {
	var withdrawn uint8
	if w.State == "" && revision > 0 {
		withdrawn = 1
	}
	ws.block.rows++
	ws.revision.add(revision)
	ws.withdrawn.add(withdrawn)
	ws.person.add(w.Person)
	ws.end.add(w.End)
	ws.length.add(int64(w.End - w.Start))
	ws.step.add(int64(w.Step))
	ws.gateway.add(w.Gateway)
	ws.site.add(w.Site)
	ws.group.add(w.Group)
	ws.version.add(w.Version)
	ws.state.add(string(w.State))
	ws.level.add(toHundredths(w.Level))
	ws.reason.add(w.Reason)
	ws.addValues(ws.featureNames, ws.featureValues, w.Features)
	ws.addValues(ws.termNames, ws.termValues, w.Terms)
	ws.names = ws.names[:0]
	for _, name := range w.LeftOut {
		ws.names = append(append(ws.names, name...), nameEnd...)
	}
	ws.leftOut.addBytes(ws.names)
	ws.ruleErrors.add(int64(w.RuleErrors))
	ws.intervention.add(uint8(w.Intervention.Type))
	ws.interventionReason.add(w.Intervention.Reason)
	ws.expires.add(w.Intervention.Expires)
	ws.addEnvironment(w.Features)
	if offer && w.Intervention.Type != rules.NoIntervention {
		ws.offers.add(w)
	}
}

func (ws *Windows) addValues(nameColumn *labelColumn, valueColumn *floatsColumn, list []detection.Value) {
	names, values := ws.names[:0], ws.values[:0]
	for _, v := range list {
		names = append(append(names, v.Name...), nameEnd...)
		values = append(values, narrow(v.Value))
	}
	nameColumn.addBytes(names)
	valueColumn.add(values)
	ws.names, ws.values = names, values
}

func (ws *Windows) addEnvironment(features []detection.Value) {
	missing := float32(math.NaN())
	co2, airTemp, noise, light := missing, missing, missing, missing
	for _, f := range features {
		switch f.Name {
		case detection.TypeCO2:
			co2 = narrow(f.Value)
		case detection.TypeAirTemp:
			airTemp = narrow(f.Value)
		case detection.TypeNoise:
			noise = narrow(f.Value)
		case detection.TypeLight:
			light = narrow(f.Value)
		}
	}
	ws.co2.add(co2)
	ws.airTemp.add(airTemp)
	ws.noise.add(noise)
	ws.light.add(light)
}

// narrow keeps a finite value finite.
func narrow(v float64) float32 {
	if math.Abs(v) > math.MaxFloat32 {
		v = math.Copysign(math.MaxFloat32, v)
	}
	return float32(v)
}

func toHundredths(level float64) uint16        { return uint16(math.Round(level * 100)) }
func fromHundredths(hundredths uint16) float64 { return float64(hundredths) / 100 }

// Len counts the windows that wait for Flush.
func (ws *Windows) Len() int { return ws.block.rows }

// Flush stores the batch and empties it. After an error the batch is as it was, to be flushed again.
func (ws *Windows) Flush(ctx context.Context) error {
	// Interventions go first: a detector that lost its state resumes after each person's last stored window.
	if err := ws.store.insert(ctx, &ws.offers.block); err != nil {
		return err
	}
	ws.offers.block.reset()
	if err := ws.store.insert(ctx, &ws.block); err != nil {
		return err
	}
	ws.block.reset()
	if err := ws.store.insert(ctx, &ws.states.block); err != nil {
		return err
	}
	ws.states.block.reset()
	return nil
}

// offerRows are the rows for the interventions table.
type offerRows struct {
	block                block
	person, state, group *labelColumn
	end, expires         *timeColumn
	typ                  *uint8Column
	reason               *stringColumn
	level                *uint16Column
}

func (o *offerRows) init() {
	b := &o.block
	b.table = "interventions"
	o.person = field[labelColumn](b, "person")
	o.end = field[timeColumn](b, "time")
	o.expires = field[timeColumn](b, "expires")
	o.typ = field[uint8Column](b, "type")
	o.reason = field[stringColumn](b, "reason")
	o.state = field[labelColumn](b, "state")
	o.level = field[uint16Column](b, "level_hundredths")
	o.group = field[labelColumn](b, "group_name")
}

func (o *offerRows) add(w *detection.Window) {
	o.block.rows++
	o.person.add(w.Person)
	o.end.add(w.End)
	o.expires.add(w.Intervention.Expires)
	o.typ.add(uint8(w.Intervention.Type))
	o.reason.add(w.Intervention.Reason)
	o.state.add(string(w.State))
	o.level.add(toHundredths(w.Level))
	o.group.add(w.Group)
}
