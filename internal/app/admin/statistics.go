package admin

import (
	"context"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// Statistics answers a query, to which it adds the installation's zone and the people who have erased their data.
func (s *Service) Statistics(ctx context.Context, by *registry.User, q analytics.StatisticsQuery) (_ *analytics.Statistics, err error) {
	if err := needStaff(by); err != nil {
		return nil, err
	}
	if q.Zone, err = s.Registry.Zone(ctx); err != nil {
		return nil, err
	}
	if q.Erased, err = s.Registry.Erased(ctx); err != nil {
		return nil, err
	}
	statistics, err := s.Store.Statistics(ctx, q)
	return statistics, StoreError(err)
}
