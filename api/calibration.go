package api

import (
	"context"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// calibrationShare estimates how much of the way to a level a calibrating window has come: the time of one window, and
// then the rules' calibration. It stays under 1, since a signal with gaps takes longer.
func (s *Server) calibrationShare(ctx context.Context, w *detection.Window) (*float64, error) {
	ctx, cancel := context.WithTimeout(ctx, s.config.Timeout/4)
	defer cancel()
	needed, err := s.calibrationOf(ctx, w.Version)
	if err != nil {
		return nil, err
	}
	earlier, err := s.config.Store.Outcomes(ctx, w.Person, w.End-needed-15*detection.Minute, w.End-1)
	if err != nil {
		return nil, err
	}
	var learnt detection.Time
	for _, o := range earlier {
		if o.State.HasLevel() {
			learnt = 0
		} else if o.State == rules.Calibrating {
			learnt += o.Step
		}
	}
	length := w.End - w.Start
	return new(min(0.95, float64(length+learnt)/float64(length+needed))), nil
}

// calibrationOf compiles each version once, since a whole shift calibrates at the same time and polls meanwhile.
func (s *Server) calibrationOf(ctx context.Context, version int64) (detection.Time, error) {
	if known, ok := s.calibrations.Load(version); ok {
		return known.(detection.Time), nil
	}
	stored, err := s.registry.Ruleset(ctx, version)
	if err != nil {
		return 0, err
	}
	ruleset, err := rules.Parse(stored.Source)
	if err != nil {
		return 0, err
	}
	needed := detection.SpanOf(ruleset.Calibration())
	s.calibrations.Store(version, needed)
	return needed, nil
}
