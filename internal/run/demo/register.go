package demo

import (
	"context"
	"fmt"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/password"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/internal/store/registry"
)

const (
	analyzerName = "analyzer"
	newcomerName = "sim-newcomer"
	// FaultyGateway sends readings that are refused for several reasons.
	FaultyGateway = "sim-workshop-air"
	// author is named in the history of the rulesets.
	author = "demo"

	gatewayType = "Simulated site gateway"
	stationType = "Simulated air station"
)

var wearableTypes = map[simulate.Kit]string{simulate.Wristband: "Simulated wristband", simulate.ChestStrap: "Simulated chest strap"}

// register fills a new registry, in one transaction.
func register(ctx context.Context, r *registry.Registry) error {
	return r.Update(ctx, func(ctx context.Context) error {
		if err := registerInstallation(ctx, r); err != nil {
			return err
		}
		if err := trainee.registerEquipment(ctx, r); err != nil {
			return err
		}
		for i := range crew {
			if err := crew[i].register(ctx, r); err != nil {
				return err
			}
		}
		return r.Log(ctx, registry.LevelInfo, fmt.Sprintf("The demo added a simulated crew of %d in %d groups.", len(crew), len(groups)))
	})
}

func registerInstallation(ctx context.Context, r *registry.Registry) error {
	if _, err := r.EditInstallation(ctx, func(i *registry.Installation) error {
		i.AnalyzersEnabled, i.Operator = true, "Simulated transport company"
		i.Contact = "This is a demo. Its people, equipment and readings are simulated."
		return nil
	}); err != nil {
		return err
	}
	for _, t := range []registry.DeviceType{
		{Name: wearableTypes[simulate.Wristband], Kind: registry.KindWearable, Description: "Pulse, skin conductance, skin temperature, movement"},
		{Name: wearableTypes[simulate.ChestStrap], Kind: registry.KindWearable, Description: "Pulse and every beat"},
		{Name: gatewayType, Kind: registry.KindWearable, Description: "Relays wearables, and measures air, noise and light"},
		{Name: stationType, Kind: registry.KindEnvironmental, Description: "CO2 and temperature"},
	} {
		if _, err := r.CreateDeviceType(ctx, t); err != nil {
			return err
		}
	}
	for _, u := range []registry.User{{Name: analyzerName, Role: registry.Analyzer}, {Name: newcomerName, Role: registry.Proband}} {
		if _, err := r.CreateUser(ctx, u); err != nil {
			return err
		}
	}
	_, _, err := r.CreateGateway(ctx, registry.Gateway{
		Identifier: FaultyGateway, Kind: registry.KindEnvironmental, Site: "sim-workshop", Group: groups[0].name, Type: stationType,
		Description: "Set up wrongly on purpose: see why its readings are refused",
	})
	return err
}

func (m *member) registerEquipment(ctx context.Context, r *registry.Registry) error {
	if _, _, err := r.CreateGateway(ctx, registry.Gateway{
		Identifier: m.Gateway, Kind: registry.KindWearable, Site: m.Site, Group: m.Group, Type: gatewayType,
		Description: "Wearables and air at " + m.Site,
	}); err != nil {
		return err
	}
	_, err := r.CreateDevice(ctx, registry.Device{
		Identifier: m.Device, SerialNumber: fmt.Sprintf("SIM-%05d", 4200+m.seed), Manufacturer: "Simulator",
		Type: wearableTypes[m.Kit], Description: "Kept at " + m.Site,
	})
	return err
}

func (m *member) register(ctx context.Context, r *registry.Registry) error {
	if err := m.registerEquipment(ctx, r); err != nil {
		return err
	}
	user, err := r.CreateUser(ctx, registry.User{Name: m.Name, Role: registry.Proband})
	if err != nil {
		return err
	}
	if _, err := r.EditPreferences(ctx, user.ID, func(p *detection.Preferences) {
		for _, favourite := range m.group.favourites {
			p[favourite-1] = detection.Preference{Selected: true, Rating: 4}
		}
	}); err != nil {
		return err
	}
	if m == &crew[0] {
		if _, err := r.EditAlerts(ctx, user.ID, func(a *detection.Alerts) { *a = driversAlerts }); err != nil {
			return err
		}
	}
	return r.ClaimDevice(ctx, user.ID, m.Device, (historyDays+2)*24*time.Hour)
}

// setPasswords gives the four accounts that can log in new passwords, at every start.
func (d *Demo) setPasswords(ctx context.Context) error {
	for name, login := range map[string]*Login{
		registry.FirstAdmin: &d.Admin, analyzerName: &d.Analyzer, crew[0].Name: &d.Driver, newcomerName: &d.Newcomer,
	} {
		*login = Login{name, password.Generate()}
		hash, err := password.Hash(ctx, login.Password)
		if err != nil {
			return err
		}
		user, err := d.Registry.User(ctx, name)
		if err != nil {
			return fmt.Errorf("the demo's account %s: %w", name, err)
		}
		if err := d.Registry.SetPassword(ctx, user.ID, hash); err != nil {
			return err
		}
	}
	return nil
}
