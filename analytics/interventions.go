package analytics

import (
	"context"
	"errors"
	"strconv"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// ErrUnknownIntervention says that the person has no intervention with the given id.
var ErrUnknownIntervention = errors.New("no such intervention")

// Intervention is help that was offered to a person, and what became of it.
type Intervention struct {
	ID string
	// End is that of the window that offered it.
	End, Expires detection.Time
	Type         rules.InterventionType
	Reason       string
	State        rules.State
	Level        float64
	// Acknowledged and Taken are the earliest such times, or 0.
	Acknowledged, Taken detection.Time
}

// Taken is an app's report that the person carried out an intervention.
type Taken struct {
	At     detection.Time
	Type   rules.InterventionType
	Reason string
	// InterventionID may be empty. The report then answers the latest offer of its type in the hour before, if
	// there was one.
	InterventionID string
}

// Interventions gives the first limit interventions of a person whose End is after after, oldest first. A limit
// of 0 means all.
func (s *Store) Interventions(ctx context.Context, person string, after detection.Time, limit int) ([]Intervention, error) {
	var (
		all        []Intervention
		one        Intervention
		hundredths uint16
	)
	byEnd := map[detection.Time]int{}
	dest := []any{micros(&one.End), micros(&one.Expires), (*uint8)(&one.Type), &one.Reason, (*string)(&one.State), &hundredths}
	err := s.each(ctx, "interventions", params{"person": person, "after": after, "limit": orAll(limit)}, dest, func() {
		one.ID, one.Level = detection.InterventionID(person, one.End), fromHundredths(hundredths)
		byEnd[one.End] = len(all)
		all = append(all, one)
	})
	if err != nil || len(all) == 0 {
		return nil, err
	}

	var end, at detection.Time
	var taken bool
	err = s.each(ctx, "responses", params{"person": person, "from": all[0].End}, []any{micros(&end), micros(&at), &taken}, func() {
		if i, listed := byEnd[end]; listed && taken {
			all[i].Taken = at
		} else if listed {
			all[i].Acknowledged = at
		}
	})
	if err != nil {
		return nil, err
	}
	return all, nil
}

// Acknowledge records that an intervention reached the person, or gives ErrUnknownIntervention.
func (s *Store) Acknowledge(ctx context.Context, person, id string, at detection.Time) error {
	if err := checkReport(person, at); err != nil {
		return err
	}
	offered, err := s.offerByID(ctx, person, id)
	if err != nil {
		return err
	}
	b := &block{table: "acknowledgements", rows: 1}
	field[labelColumn](b, "person").add(person)
	field[timeColumn](b, "time").add(offered)
	field[timeColumn](b, "acknowledged").add(at)
	return s.insert(ctx, b)
}

// RecordTaken stores a report. It gives ErrUnknownIntervention if the report has an id that is not the person's.
func (s *Store) RecordTaken(ctx context.Context, person string, taken Taken) error {
	if err := checkReport(person, taken.At); err != nil {
		return err
	}
	var offered detection.Time
	var err error
	if taken.InterventionID != "" {
		offered, err = s.offerByID(ctx, person, taken.InterventionID)
	} else {
		offered, err = s.lastOffer(ctx, person, taken.Type, span{taken.At - detection.Hour, taken.At})
	}
	if err != nil {
		return err
	}
	b := &block{table: "taken", rows: 1}
	field[labelColumn](b, "person").add(person)
	field[timeColumn](b, "time").add(taken.At)
	field[uint8Column](b, "type").add(uint8(taken.Type))
	field[stringColumn](b, "intervention_id").add(taken.InterventionID)
	field[timeColumn](b, "offered").add(offered)
	field[stringColumn](b, "reason").add(taken.Reason)
	return s.insert(ctx, b)
}

// offerByID gives the End of the intervention that has the id.
func (s *Store) offerByID(ctx context.Context, person, id string) (detection.Time, error) {
	prefix, _, _ := strings.Cut(id, "-")
	seconds, err := strconv.ParseUint(prefix, 10, 32)
	from := detection.Time(seconds) * detection.Second
	if err != nil || id != detection.InterventionID(person, from) {
		return 0, ErrUnknownIntervention
	}
	end, err := s.lastOffer(ctx, person, rules.NoIntervention, span{from, from + detection.Second - 1})
	if err == nil && end == 0 {
		return 0, ErrUnknownIntervention
	}
	return end, err
}

// lastOffer gives the End of the latest intervention in a span, or 0. NoIntervention stands for any type.
func (s *Store) lastOffer(ctx context.Context, person string, typ rules.InterventionType, in span) (detection.Time, error) {
	var end detection.Time
	_, err := s.first(ctx, "last_offer", params{"person": person, "type": uint8(typ), "from": in.from, "to": in.to}, micros(&end))
	return end, err
}

// EachTaken calls visit with each of a person's reports, oldest first. An error from visit ends the read and is
// returned.
func (s *Store) EachTaken(ctx context.Context, person string, visit func(Taken) error) error {
	var all []Taken
	var one Taken
	dest := []any{micros(&one.At), (*uint8)(&one.Type), &one.Reason, &one.InterventionID}
	if err := s.each(ctx, "taken", params{"person": person}, dest, func() { all = append(all, one) }); err != nil {
		return err
	}
	for _, taken := range all {
		if err := visit(taken); err != nil {
			return err
		}
	}
	return nil
}
