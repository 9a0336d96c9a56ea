package registry

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/transsafe/transsafe/internal/base/problem"
)

// Installation holds the preferences that an administrator sets for the whole service. The JSON names are both
// stored and public.
type Installation struct {
	// TimeZone is an IANA name. Days in statistics, and dates without an offset, are read in it.
	TimeZone string `json:"time_zone"`
	// AnalyzersEnabled allows adding analyzers.
	AnalyzersEnabled bool `json:"analyzers_enabled"`
	// RequireClaimCode makes a wearer give a device's code to claim it.
	RequireClaimCode bool `json:"require_claim_code"`
	// PhoneGateways lets wearers send the readings of a strap from their phone.
	PhoneGateways bool `json:"phone_gateways"`
	// TokenLifetimeHours is how long the token of a login lasts.
	TokenLifetimeHours int `json:"token_lifetime_hours"`
	LogRetentionDays   int `json:"log_retention_days"`
	// Operator names who runs the service, and Contact says how to reach them.
	Operator string `json:"operator"`
	Contact  string `json:"contact"`
}

func (i *Installation) check() error {
	if _, err := loadZone(i.TimeZone); err != nil || i.TimeZone == "" || i.TimeZone == "Local" {
		return problem.Field("time_zone", "The time_zone must be a name such as Europe/Berlin or UTC.")
	}
	if i.TokenLifetimeHours < 1 || i.TokenLifetimeHours > 24*90 {
		return problem.Field("token_lifetime_hours", "The token_lifetime_hours must be from 1 to %d.", 24*90)
	}
	if i.LogRetentionDays < 1 || i.LogRetentionDays > 3650 {
		return problem.Field("log_retention_days", "The log_retention_days must be from 1 to 3650.")
	}
	return cmp.Or(CheckLine("operator", i.Operator), CheckText("contact", i.Contact, MaxDescription))
}

// Installation gives the installation's preferences.
func (r *Registry) Installation(ctx context.Context) (Installation, error) {
	installation := Installation{TimeZone: "UTC", AnalyzersEnabled: true, PhoneGateways: true, TokenLifetimeHours: 24, LogRetentionDays: 90}
	rows, err := Select(ctx, r, Column[string], query("installation"))
	if err != nil || len(rows) == 0 {
		return installation, err
	}
	if err := json.Unmarshal([]byte(rows[0]), &installation); err != nil {
		return installation, fmt.Errorf("registry: the installation's preferences: %w", err)
	}
	return installation, nil
}

// EditInstallation lets edit change the preferences. A new time zone activates the current rulesets anew, since
// their results can depend on it.
func (r *Registry) EditInstallation(ctx context.Context, edit func(*Installation) error) (Installation, error) {
	return Updated(ctx, r, func(ctx context.Context) (Installation, error) {
		old, err := r.Installation(ctx)
		if err != nil {
			return old, err
		}
		installation := old
		if err := cmp.Or(edit(&installation), installation.check()); err != nil {
			return old, err
		}
		text, err := json.Marshal(installation)
		if err != nil {
			return old, err
		}
		if err := r.Exec(ctx, query("setInstallation"), string(text)); err != nil || installation.TimeZone == old.TimeZone {
			return installation, err
		}
		activations, err := r.CurrentActivations(ctx)
		for i := 0; err == nil && i < len(activations); i++ {
			_, err = r.Activate(ctx, activations[i].Version, activations[i].From, activations[i].Author)
		}
		return installation, err
	})
}

// Constant returns a value that all processes share and that never changes. The first proposal for a name is kept.
func (r *Registry) Constant(ctx context.Context, name, proposal string) (string, error) {
	if err := r.Exec(ctx, query("proposeConstant"), name, proposal); err != nil {
		return "", err
	}
	value, err := Get(ctx, r, "constant", Column[string], query("constant"), name)
	if err != nil {
		return "", err
	}
	return *value, nil
}

// Zone gives the installation's time zone.
func (r *Registry) Zone(ctx context.Context) (*time.Location, error) {
	installation, err := r.Installation(ctx)
	if err != nil {
		return nil, err
	}
	return loadZone(installation.TimeZone)
}

// zones saves reading a zone's file for each request.
var zones sync.Map

func loadZone(name string) (*time.Location, error) {
	if zone, ok := zones.Load(name); ok {
		return zone.(*time.Location), nil
	}
	zone, err := time.LoadLocation(name)
	if err == nil {
		zones.Store(name, zone)
	}
	return zone, err
}
