package analytics

import (
	"context"
	"fmt"

	"github.com/transsafe/transsafe/detection"
)

// Verdict is what a wearer says of the rules' judgement.
type Verdict string

// Right and Wrong are said of an offer, and Missed of a moment of strain that brought none.
const (
	NoVerdict Verdict = ""
	Right     Verdict = "right"
	Wrong     Verdict = "wrong"
	Missed    Verdict = "missed"
)

// Mark is a verdict, with the End of its offer or the time of its moment.
type Mark struct {
	At      detection.Time
	Verdict Verdict
}

// RecordVerdict stores what a person says of one of their offers, or returns ErrUnknownIntervention. The verdict that
// was given last holds, and NoVerdict withdraws it.
func (s *Store) RecordVerdict(ctx context.Context, person, id string, verdict Verdict, given detection.Time) error {
	if verdict != Right && verdict != Wrong && verdict != NoVerdict {
		return fmt.Errorf("%w: an offer is right or wrong", ErrInvalid)
	}
	offered, err := s.offerByID(ctx, person, id)
	if err != nil {
		return err
	}
	return s.insertMark(ctx, person, Mark{offered, verdict}, 1, given)
}

// RecordMissed marks a moment as one of strain that was missed, or withdraws that mark.
func (s *Store) RecordMissed(ctx context.Context, person string, at detection.Time, missed bool, given detection.Time) error {
	mark := Mark{At: at}
	if missed {
		mark.Verdict = Missed
	}
	return s.insertMark(ctx, person, mark, 0, given)
}

func (s *Store) insertMark(ctx context.Context, person string, mark Mark, ofOffer uint8, given detection.Time) error {
	if err := checkReport(person, mark.At); err != nil {
		return err
	}
	b := &block{table: "verdicts", rows: 1}
	field[labelColumn](b, "person").add(person)
	field[timeColumn](b, "time").add(mark.At)
	field[uint8Column](b, "of_offer").add(ofOffer)
	field[labelColumn](b, "verdict").add(string(mark.Verdict))
	field[timeColumn](b, "given").add(given)
	return s.insert(ctx, b)
}

// Marks returns a person's verdicts on the time from from to to, both included, oldest first.
func (s *Store) Marks(ctx context.Context, person string, from, to detection.Time) ([]Mark, error) {
	var all []Mark
	var one Mark
	dest := []any{micros(&one.At), (*string)(&one.Verdict)}
	err := s.each(ctx, "verdicts", params{"person": person, "from": from, "to": to}, dest, func() { all = append(all, one) })
	return all, err
}
