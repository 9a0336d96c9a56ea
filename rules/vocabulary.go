package rules

import "strings"

// State says what a window found. The first three come with a level; the others say why there is none.
type State string

// The states.
const (
	Underload   State = "underload"
	Normal      State = "normal"
	Overload    State = "overload"
	Calibrating State = "calibrating"
	Active      State = "active"
	NotWorn     State = "not_worn"
	NoData      State = "no_data"
)

// HasLevel reports whether a window in this state carries a level.
func (s State) HasLevel() bool { return s == Underload || s == Normal || s == Overload }

// InterventionType is a kind of help. Its number is the one that the app API uses.
type InterventionType uint8

// The intervention types.
const (
	NoIntervention InterventionType = iota
	Light
	Feedback
	Quiz
	Breathing
	Moving
	Assistance
)

// InterventionTypes is how many types there are, numbered from 1.
const InterventionTypes = 6

var interventionNames = [...]string{"", "Light", "Feedback", "Quiz", "Breathing", "Moving", "Assistance"}

// String gives the type's name, which is empty for NoIntervention.
func (t InterventionType) String() string {
	if int(t) >= len(interventionNames) {
		return ""
	}
	return interventionNames[t]
}

// ForEquipment reports whether the site's equipment carries the intervention out. A person must opt into those.
func (t InterventionType) ForEquipment() bool { return t == Light || t == Assistance }

// ParseInterventionType finds a type by its name, in any letter case.
func ParseInterventionType(name string) (InterventionType, bool) {
	for t := Light; t <= Assistance; t++ {
		if strings.EqualFold(name, t.String()) {
			return t, true
		}
	}
	return NoIntervention, false
}

// ReadingType is a type of reading that a ruleset declares beyond the built-in ones.
type ReadingType struct {
	Name string
	Unit string
	// Min and Max bound the values that are accepted. They are infinite where the ruleset sets none.
	Min, Max float64
	// Environmental readings come without a device and apply to everyone at the gateway's site.
	Environmental bool
}
