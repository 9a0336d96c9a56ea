package demo

import (
	"math"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/offline/simulate"
)

// air is a site's environment.
type air struct{ co2, temperature, noise, light float64 }

// airAt gives the environment of a member's site in an hour that brings a condition: hard hours are loud and warm,
// and drowsy ones are stuffy and dim.
func (m *member) airAt(t detection.Time, hour simulate.Condition) air {
	a := m.group.air
	sun := -math.Cos(2 * math.Pi * float64(t%day) / float64(day))
	drift := math.Sin(float64(t/detection.Second)/500 + float64(m.seed))
	a.co2 += 90 * drift
	a.temperature += 1.5*sun + 0.6*drift
	a.noise += 2 * drift
	a.light += m.group.window * max(0, sun+0.3)
	switch hour {
	case simulate.Overload:
		a.noise, a.temperature = a.noise+10, a.temperature+3.5
	case simulate.Underload:
		a.co2, a.light = a.co2*1.7, a.light*0.6
	}
	return a
}

// emit gives the environment as readings of a gateway.
func (a air) emit(place detection.Place, t detection.Time, visit func(*detection.Packet) error) error {
	for _, reading := range [...]struct {
		kind  string
		value float64
	}{
		{detection.TypeCO2, a.co2}, {detection.TypeAirTemp, a.temperature}, {detection.TypeNoise, a.noise}, {detection.TypeLight, a.light},
	} {
		values := []float32{float32(math.Round(10*reading.value) / 10)}
		if err := visit(&detection.Packet{Place: place, Type: reading.kind, Time: t, Seq: detection.NoSeq, Values: values}); err != nil {
			return err
		}
	}
	return nil
}
