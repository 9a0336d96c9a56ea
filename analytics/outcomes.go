package analytics

import (
	"context"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// Outcome is a window without its explanation.
type Outcome struct {
	End, Step detection.Time
	State     rules.State
	// Level is 0 where the state has none.
	Level float64
}

// Outcomes returns a person's windows that end from from to to, both included, oldest first. It holds them all in
// memory, so it is for days and not for months.
func (s *Store) Outcomes(ctx context.Context, person string, from, to detection.Time) ([]Outcome, error) {
	var (
		all        []Outcome
		one        Outcome
		hundredths uint16
	)
	dest := []any{micros(&one.End), micros(&one.Step), (*string)(&one.State), &hundredths}
	err := s.each(ctx, "states", params{"person": person, "from": from, "to": to}, dest, func() {
		one.Level = fromHundredths(hundredths)
		all = append(all, one)
	})
	return all, err
}
