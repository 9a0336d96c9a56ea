package detection

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/rules"
)

// The built-in types of reading.
const (
	TypeRR       = "rr"
	TypeHR       = "hr"
	TypeEDA      = "eda"
	TypeSkinTemp = "skin_temp"
	TypeAcc      = "acc"
	TypeRespRate = "resp_rate"
	TypeAirTemp  = "air_temp"
	TypeHumidity = "humidity"
	TypeCO2      = "co2"
	TypeNoise    = "noise"
	TypeLight    = "light"
	TypeECG      = "ecg"
	TypePPG      = "ppg"
)

// Unit converts values to the stored unit of their type.
type Unit struct {
	Name          string
	scale, offset float64
	reciprocal    bool
}

// Stored converts a value in this unit to the stored one.
func (u *Unit) Stored(value float64) float64 {
	if u.reciprocal {
		return u.scale / value
	}
	return value*u.scale + u.offset
}

// Kind describes a type of reading: its units, and the values that a working sensor can give.
type Kind struct {
	Type string
	// Units has the stored unit first.
	Units []Unit
	// Min and Max are in the stored unit.
	Min, Max      float64
	Environmental bool
	// MinRate and MaxRate bound the samples a second of a waveform. They are 0 for any other kind.
	MinRate, MaxRate float64
}

// Waveform reports whether beats are found in the kind's values.
func (k *Kind) Waveform() bool { return k.MaxRate > 0 }

// CheckRate returns an error if the kind is a waveform that cannot be read at a rate, in samples a second.
func (k *Kind) CheckRate(rate float64) error {
	// A device's clock may run a little off its nominal rate.
	if !k.Waveform() || rate >= 0.98*k.MinRate && rate <= 1.02*k.MaxRate {
		return nil
	}
	return fmt.Errorf("%s takes %g to %g samples a second, not %g", k.Type, k.MinRate, k.MaxRate, rate)
}

func storedUnit(name string) Unit { return Unit{Name: name, scale: 1} }

var temperatureUnits = []Unit{
	storedUnit("C"), storedUnit("°C"),
	{Name: "F", scale: 5.0 / 9, offset: -32 * 5.0 / 9}, {Name: "°F", scale: 5.0 / 9, offset: -32 * 5.0 / 9},
	{Name: "K", scale: 1, offset: -273.15},
}

var builtInKinds = []Kind{
	{Type: TypeHR, Min: 20, Max: 250, Units: []Unit{storedUnit("bpm")}},
	{Type: TypeRR, Min: shortestRR, Max: longestRR, Units: []Unit{
		storedUnit("ms"), {Name: "s", scale: 1000}, {Name: "1/1024s", scale: 1000.0 / 1024},
	}},
	// The micro sign and the Greek letter mu look the same and are both in use.
	{Type: TypeEDA, Min: 0, Max: 200, Units: []Unit{
		storedUnit("uS"), storedUnit("\u00b5S"), storedUnit("\u03bcS"),
		{Name: "nS", scale: 0.001}, {Name: "kOhm", scale: 1000, reciprocal: true},
	}},
	// The range takes in a wearable that lies in a cold or a hot cab, so that it is seen as not worn.
	{Type: TypeSkinTemp, Min: -20, Max: 60, Units: temperatureUnits},
	{Type: TypeAcc, Min: -32, Max: 32, Units: []Unit{
		storedUnit("g"), {Name: "mg", scale: 0.001}, {Name: "m/s2", scale: 1 / 9.80665}, {Name: "m/s²", scale: 1 / 9.80665},
	}},
	{Type: TypeRespRate, Min: 2, Max: 90, Units: []Unit{storedUnit("1/min")}},
	{Type: TypeAirTemp, Min: -60, Max: 90, Environmental: true, Units: temperatureUnits},
	{Type: TypeHumidity, Min: 0, Max: 100, Environmental: true, Units: []Unit{storedUnit("%")}},
	{Type: TypeCO2, Min: 250, Max: 50000, Environmental: true, Units: []Unit{storedUnit("ppm")}},
	{Type: TypeNoise, Min: 0, Max: 160, Environmental: true, Units: []Unit{storedUnit("dBA")}},
	{Type: TypeLight, Min: 0, Max: 200000, Environmental: true, Units: []Unit{storedUnit("lx")}},
	// Beats are found at any scale, so raw counts are stored as they come.
	{Type: TypeECG, Min: -largestCount, Max: largestCount, MinRate: 100, MaxRate: 2000, Units: []Unit{
		storedUnit("mV"), {Name: "uV", scale: 0.001}, {Name: "\u00b5V", scale: 0.001}, {Name: "\u03bcV", scale: 0.001},
		{Name: "V", scale: 1000}, storedUnit("au"),
	}},
	{Type: TypePPG, Min: -largestCount, Max: largestCount, MinRate: 25, MaxRate: 1000, Units: []Unit{storedUnit("au")}},
}

// largestCount is that of a converter with 32 bits.
const largestCount = 1 << 32

func declares(types []rules.ReadingType, name string) bool {
	return slices.ContainsFunc(types, func(t rules.ReadingType) bool { return t.Name == name })
}

// Kinds lists the types of reading that are accepted.
type Kinds []Kind

// KindsWith gives the built-in types, followed by those that a ruleset declares. A declared type takes the place
// of the waveform of its name, since rule files could declare those before they were built in.
func KindsWith(declared []rules.ReadingType) Kinds {
	kinds := append(make(Kinds, 0, len(builtInKinds)+len(declared)), builtInKinds...)
	kinds = slices.DeleteFunc(kinds, func(k Kind) bool { return k.Waveform() && declares(declared, k.Type) })
	for _, t := range declared {
		kinds = append(kinds, Kind{
			Type: t.Name, Units: []Unit{storedUnit(t.Unit)}, Environmental: t.Environmental,
			Min: max(t.Min, -math.MaxFloat32), Max: min(t.Max, math.MaxFloat32),
		})
	}
	return kinds
}

// Find gives the kind of a type, or nil.
func (ks Kinds) Find(typ string) *Kind {
	for i := range ks {
		if ks[i].Type == typ {
			return &ks[i]
		}
	}
	return nil
}

// Unit finds one of the kind's units, or gives nil. Letter case is free, since no two units of a kind differ
// by it alone.
func (k *Kind) Unit(name string) *Unit {
	for i := range k.Units {
		if k.Units[i].Name == name {
			return &k.Units[i]
		}
	}
	for i := range k.Units {
		if strings.EqualFold(k.Units[i].Name, name) {
			return &k.Units[i]
		}
	}
	return nil
}

// Accept converts a value to the stored unit and checks its range. For a value that it refuses, it gives the
// marker that takes its place in a Packet.
func (k *Kind) Accept(value float64, unit *Unit) (stored float32, ok bool) {
	value = unit.Stored(value)
	if value >= k.Min && value <= k.Max {
		return float32(value), true
	}
	if k.Type == TypeRR && value >= 1 && value <= float64(MaxSpan/Millisecond) {
		return -float32(value), false
	}
	return float32(math.NaN()), false
}

// AcceptAll is Accept for each of values, into stored, which has the same length. It counts the refused ones, and
// gives the index of the first.
func (k *Kind) AcceptAll(stored []float32, values []float64, unit *Unit) (refused, first int) {
	low, high, scale, offset := k.Min, k.Max, unit.scale, unit.offset
	stored, i := stored[:len(values)], 0
	if !unit.reciprocal {
		for ; i < len(values); i++ {
			converted := values[i]*scale + offset
			if !(converted >= low && converted <= high) {
				break
			}
			stored[i] = float32(converted)
		}
	}
	for ; i < len(values); i++ {
		var ok bool
		if stored[i], ok = k.Accept(values[i], unit); !ok {
			if refused++; refused == 1 {
				first = i
			}
		}
	}
	return refused, first
}

// LikelyUnit gives the first of the kind's units in which value would be accepted, or nil.
func (k *Kind) LikelyUnit(value float64) *Unit {
	for i := range k.Units {
		if _, ok := k.Accept(value, &k.Units[i]); ok {
			return &k.Units[i]
		}
	}
	return nil
}
