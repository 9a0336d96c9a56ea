package admin

import (
	"context"

	"github.com/transsafe/transsafe/internal/store/registry"
)

// EditInstallation lets edit change the installation's preferences.
func (s *Service) EditInstallation(ctx context.Context, by *registry.User, edit func(*registry.Installation) error) (registry.Installation, error) {
	return administer(ctx, s, by, func(ctx context.Context) (registry.Installation, Change, error) {
		var old registry.Installation
		i, err := s.Registry.EditInstallation(ctx, func(i *registry.Installation) error {
			old = *i
			return edit(i)
		})
		var d differences
		d.note("time_zone", old.TimeZone, i.TimeZone)
		d.note("analyzers_enabled", old.AnalyzersEnabled, i.AnalyzersEnabled)
		d.note("require_claim_code", old.RequireClaimCode, i.RequireClaimCode)
		d.note("phone_gateways", old.PhoneGateways, i.PhoneGateways)
		d.note("token_lifetime_hours", old.TokenLifetimeHours, i.TokenLifetimeHours)
		d.note("log_retention_days", old.LogRetentionDays, i.LogRetentionDays)
		d.note("operator", old.Operator, i.Operator)
		d.mention("contact", old.Contact, i.Contact)
		return i, did("edited the preferences: %s", d), err
	})
}

// DeleteLogEntries removes the entries that filter picks, and leaves one that says so.
func (s *Service) DeleteLogEntries(ctx context.Context, by *registry.User, filter registry.LogFilter) (int64, error) {
	return administer(ctx, s, by, func(ctx context.Context) (int64, Change, error) {
		n, err := s.Registry.DeleteEntries(ctx, filter)
		return n, did("deleted entries of the system log, %d in all", n), err
	})
}

// DeleteLogEntry removes one entry, and leaves one that says so.
func (s *Service) DeleteLogEntry(ctx context.Context, by *registry.User, id int64) error {
	return s.remove(ctx, by, did("deleted entry %d of the system log", id), func(ctx context.Context) error {
		return s.Registry.DeleteEntry(ctx, id)
	})
}
