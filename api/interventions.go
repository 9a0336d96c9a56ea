package api

import (
	"cmp"
	"net/http"
	"strconv"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
	"github.com/transsafe/transsafe/rules"
)

func (s *Server) interventionRoutes() []rest.Route {
	return []rest.Route{
		{Pattern: "GET /interventionlist", Who: rest.Probands, Legacy: true, Handle: interventionTypes},
		{Pattern: "GET /intervention", Who: rest.Probands, Legacy: true, Handle: s.preferences},
		{Pattern: "PUT /intervention", Who: rest.Probands, Legacy: true, Handle: s.setPreferences},
		{Pattern: "POST /intervention", Who: rest.Probands, Legacy: true, Handle: s.zoned(s.recordTaken)},
	}
}

var interventionDescriptions = map[rules.InterventionType]string{
	rules.Light:      "Light shower / Light intervention",
	rules.Feedback:   "Feedback / Workload",
	rules.Quiz:       "Answer questions",
	rules.Breathing:  "Breathing exercise",
	rules.Moving:     "Movement exercise",
	rules.Assistance: "Technical (driver) assistance systems",
}

func interventionTypes(c *rest.Call) error {
	type view struct {
		InterventionType                                  rules.InterventionType
		InterventionTypeName, InterventionTypeDescription string
	}
	var list []view
	for t := rules.Light; t <= rules.Assistance; t++ {
		list = append(list, view{t, t.String(), interventionDescriptions[t]})
	}
	return c.JSON(http.StatusOK, list)
}

// readType reads an intervention's type by its number or its name.
func readType(f *rest.Fields, name string, target *rules.InterventionType) bool {
	return rest.Parsed(f, name, "a number from 1 to 6", target, func(text string) (rules.InterventionType, bool) {
		if n, err := strconv.Atoi(text); err == nil {
			return rules.InterventionType(n), n >= 1 && n <= rules.InterventionTypes
		}
		return rules.ParseInterventionType(text)
	})
}

func answerPreferences(c *rest.Call, preferences detection.Preferences, err error) error {
	if err != nil {
		return err
	}
	list := make([]map[string]any, len(preferences))
	for i, p := range preferences {
		list[i] = map[string]any{
			"InterventionPrefsId": i + 1, "InterventionRating": p.Rating, "InterventionSelected": p.Selected, "InterventionType": i + 1,
		}
	}
	return c.JSON(http.StatusOK, list)
}

func (s *Server) preferences(c *rest.Call) error {
	preferences, err := s.registry.Preferences(c.Ctx, c.User.ID)
	return answerPreferences(c, preferences, err)
}

// applyPreference changes what one object of a PUT names.
func applyPreference(f *rest.Fields, preferences *detection.Preferences) error {
	var t rules.InterventionType
	if !readType(f, "InterventionType", &t) && !readType(f, "InterventionPrefsId", &t) {
		f.Refuse("InterventionType", "is required")
		return f.Err()
	}
	p := &preferences[t-1]
	rating := int(p.Rating)
	rated, selected := f.Int("InterventionRating", 0, 5, &rating), f.Bool("InterventionSelected", &p.Selected)
	if !rated && !selected {
		f.Refuse("InterventionSelected", "or InterventionRating is required")
	}
	p.Rating = uint8(rating)
	return f.Err()
}

func (s *Server) limitPreferences(c *rest.Call) error {
	return s.limitWrites(c, "preferences", 300, time.Second)
}

func (s *Server) setPreferences(c *rest.Call) error {
	list := c.FieldList()
	apply := func(preferences *detection.Preferences) (err error) {
		for _, f := range list {
			err = cmp.Or(err, applyPreference(f, preferences))
		}
		return err
	}
	if err := apply(new(detection.Preferences)); err != nil {
		return err
	}
	if err := s.limitPreferences(c); err != nil {
		return err
	}
	preferences, err := s.registry.EditPreferences(c.Ctx, c.User.ID, func(p *detection.Preferences) { _ = apply(p) })
	return answerPreferences(c, preferences, err)
}

func (s *Server) recordTaken(c *rest.Call, zone *time.Location) error {
	f := c.Fields()
	f.Require("InterventionType")
	taken := analytics.Taken{At: moment(appTime(f, "InterventionDate", zone))}
	readType(f, "InterventionType", &taken.Type)
	f.Text("InterventionReason", &taken.Reason)
	f.Text("InterventionId", &taken.InterventionID)
	if err := cmp.Or(f.Err(), registry.CheckText("InterventionReason", taken.Reason, registry.MaxDescription)); err != nil {
		return err
	}
	return s.report(c, func() error {
		if err := s.config.Store.RecordTaken(c.Ctx, c.User.Pseudonym, taken); err != nil {
			return err
		}
		offered, named := offerTime(taken.InterventionID)
		if !named {
			// The report may be dated hours ahead, and the offers until then must still be open to a decline.
			offered = min(taken.At, detection.TimeOf(time.Now()))
		}
		return s.registry.TakeOffer(c.Ctx, c.User, offered.UTC())
	})
}
