package admin

import (
	"context"
	"time"

	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// CreateDevice adds a wearable.
func (s *Service) CreateDevice(ctx context.Context, by *registry.User, d registry.Device) (*registry.Device, error) {
	return administer(ctx, s, by, func(ctx context.Context) (*registry.Device, Change, error) {
		created, err := s.Registry.CreateDevice(ctx, d)
		return created, did("added the device %q", d.Identifier), err
	})
}

// EditDevice lets edit change all of a wearable but its identifier and its holder.
func (s *Service) EditDevice(ctx context.Context, by *registry.User, identifier string, edit func(*registry.Device)) (*registry.Device, error) {
	return administer(ctx, s, by, func(ctx context.Context) (*registry.Device, Change, error) {
		var d differences
		device, err := s.Registry.EditDevice(ctx, identifier, func(device *registry.Device) {
			old := *device
			edit(device)
			d.note("serial number", old.SerialNumber, device.SerialNumber)
			d.note("manufacturer", old.Manufacturer, device.Manufacturer)
			d.note("type", old.Type, device.Type)
			d.note("active", old.Active, device.Active)
			d.mention("description", old.Description, device.Description)
			d.mention("claim code", old.ClaimCode, device.ClaimCode)
		})
		return device, did("edited the device %q: %s", identifier, d), err
	})
}

// FreeDevice ends the claim on a wearable whose holder has not given it back.
func (s *Service) FreeDevice(ctx context.Context, by *registry.User, identifier string) error {
	return s.remove(ctx, by, did("freed the device %q", identifier), func(ctx context.Context) error {
		d, err := s.Registry.Device(ctx, identifier)
		if err != nil {
			return err
		}
		if d.HolderID == 0 {
			return problem.New(problem.Conflict, "Nobody holds the device %q.", identifier)
		}
		return s.Registry.ReleaseDevice(ctx, d.HolderID, identifier)
	})
}

// DeleteDevice removes a wearable, unless someone's data is connected to it.
func (s *Service) DeleteDevice(ctx context.Context, by *registry.User, identifier string) error {
	if err := needAdmin(by); err != nil {
		return err
	}
	d, err := s.Registry.Device(ctx, identifier)
	if err != nil {
		return err
	}
	claims, err := s.Registry.ClaimsOfDevice(ctx, d.ID)
	if err != nil {
		return err
	}
	asked := map[string]bool{}
	for _, claim := range claims {
		// HasData trails the readings by some seconds, so it cannot speak for a claim that is current.
		current := claim.Until.IsZero() || time.Since(claim.Until) < time.Minute
		if asked[claim.Pseudonym] || !d.HasData && !current {
			continue
		}
		asked[claim.Pseudonym] = true
		if has, err := s.Store.HasData(ctx, claim.Pseudonym); err != nil {
			return StoreError(err)
		} else if has {
			return problem.New(problem.Conflict, "Someone's data is connected to the device %q. Set it to inactive instead.", identifier)
		}
	}
	return s.remove(ctx, by, did("deleted the device %q", identifier), func(ctx context.Context) error {
		return s.Registry.DeleteDevice(ctx, identifier)
	})
}

// CreateDeviceType adds a type of wearable or gateway.
func (s *Service) CreateDeviceType(ctx context.Context, by *registry.User, t registry.DeviceType) (*registry.DeviceType, error) {
	return administer(ctx, s, by, func(ctx context.Context) (*registry.DeviceType, Change, error) {
		created, err := s.Registry.CreateDeviceType(ctx, t)
		return created, did("added the device type %q", t.Name), err
	})
}

// EditDeviceType lets edit change a type.
func (s *Service) EditDeviceType(ctx context.Context, by *registry.User, id int64, edit func(*registry.DeviceType)) (*registry.DeviceType, error) {
	return administer(ctx, s, by, func(ctx context.Context) (*registry.DeviceType, Change, error) {
		var (
			d   differences
			old registry.DeviceType
		)
		t, err := s.Registry.EditDeviceType(ctx, id, func(t *registry.DeviceType) {
			old = *t
			edit(t)
			d.note("name", old.Name, t.Name)
			d.note("kind", old.Kind, t.Kind)
			d.mention("description", old.Description, t.Description)
		})
		return t, did("edited the device type %q: %s", old.Name, d), err
	})
}

// DeleteDeviceType removes a type that nothing has.
func (s *Service) DeleteDeviceType(ctx context.Context, by *registry.User, id int64) error {
	_, err := administer(ctx, s, by, func(ctx context.Context) (*registry.DeviceType, Change, error) {
		t, err := s.Registry.DeleteDeviceType(ctx, id)
		if err != nil {
			return nil, Change{}, err
		}
		return t, did("deleted the device type %q", t.Name), nil
	})
	return err
}
