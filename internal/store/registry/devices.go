package registry

import (
	"cmp"
	"context"
	"crypto/rand"
	"slices"
	"time"

	"github.com/transsafe/transsafe/internal/base/problem"
)

// maxStrayDevices bounds the devices that registered themselves and that nobody has claimed, so that a gateway that
// makes identifiers up cannot fill the registry.
const maxStrayDevices = 20_000

// Device is a wearable.
type Device struct {
	ID int64
	// Identifier is the name in its readings, and cannot be changed.
	Identifier                              string
	SerialNumber, Manufacturer, Description string
	// Type is the name of a DeviceType, or empty.
	Type string
	// Active is false once an administrator has taken the device out of use.
	Active         bool
	SelfRegistered bool
	// ClaimCode is what a wearer must give to claim the device, where the installation asks for that.
	ClaimCode string
	LastSeen  time.Time
	// HasData says that readings of the device were stored for someone.
	HasData bool
	// HolderID is the user who holds the device now, or 0.
	HolderID int64
	// ClockOffset and ClockSteady are as a Gateway's, for this device's readings.
	ClockOffset time.Duration
	ClockSteady bool
}

// Sending reports whether the device is in use and sent data in the last ten minutes.
func (d *Device) Sending(now time.Time) bool { return d.Active && now.Sub(d.LastSeen) < sendingSpan }

func (d *Device) columns() []any {
	return []any{
		&d.ID, &d.Identifier, &d.SerialNumber, &d.Manufacturer, &d.Description, &d.Type, &d.Active,
		&d.SelfRegistered, &d.ClaimCode, &d.LastSeen, &d.HasData, &d.HolderID, &d.ClockOffset, &d.ClockSteady,
	}
}

// checkDevice gives the id of the device's type. A device without a claim code gets a random one.
func (r *Registry) checkDevice(ctx context.Context, d *Device) (int64, error) {
	if d.ClaimCode == "" {
		d.ClaimCode = rand.Text()[:8]
	}
	err := cmp.Or(CheckName("identifier", d.Identifier), CheckLine("serial_number", d.SerialNumber),
		CheckLine("manufacturer", d.Manufacturer), CheckText("description", d.Description, MaxDescription),
		CheckName("claim_code", d.ClaimCode))
	if err != nil {
		return 0, err
	}
	return r.typeID(ctx, d.Type, KindWearable)
}

// Devices lists all devices, oldest first.
func (r *Registry) Devices(ctx context.Context) ([]Device, error) {
	return Select(ctx, r, (*Device).columns, query("devices"))
}

// DevicesOf lists the devices that a wearer holds now.
func (r *Registry) DevicesOf(ctx context.Context, userID int64) ([]Device, error) {
	return Select(ctx, r, (*Device).columns, query("devicesOf"), userID)
}

// Device finds a device by its identifier.
func (r *Registry) Device(ctx context.Context, identifier string) (*Device, error) {
	return Get(ctx, r, "device", (*Device).columns, query("device"), identifier)
}

// CreateDevice adds an active device.
func (r *Registry) CreateDevice(ctx context.Context, d Device) (*Device, error) {
	return Updated(ctx, r, func(ctx context.Context) (*Device, error) {
		if err := r.insertDevice(ctx, &d); err != nil {
			return nil, err
		}
		return r.Device(ctx, d.Identifier)
	})
}

func (r *Registry) insertDevice(ctx context.Context, d *Device) error {
	typeID, err := r.checkDevice(ctx, d)
	if err != nil {
		return err
	}
	_, err = r.Device(ctx, d.Identifier)
	if err := absent(err, "The device %q exists already.", d.Identifier); err != nil {
		return err
	}
	id, err := r.NextID(ctx, "devices")
	if err != nil {
		return err
	}
	return r.reroute(ctx, "insertDevice",
		id, d.Identifier, d.SerialNumber, d.Manufacturer, d.Description, reference(typeID), d.SelfRegistered, d.ClaimCode)
}

// RegisterDevices adds the devices that are not known yet. It leaves out identifiers that an administrator could not
// enter either, and those of straps, which resent readings would bring back after an erasure. It stops adding once
// there are 20,000 such devices that nobody has claimed.
func (r *Registry) RegisterDevices(ctx context.Context, identifiers []string) error {
	for batch := range slices.Chunk(slices.DeleteFunc(slices.Clone(identifiers), IsStrap), 200) {
		err := r.Update(ctx, func(ctx context.Context) error {
			strays, err := r.Number(ctx, query("countStrayDevices"))
			for i := 0; err == nil && i < len(batch) && strays < maxStrayDevices; i++ {
				err = r.insertDevice(ctx, &Device{Identifier: batch[i], SelfRegistered: true})
				if problem.Is(err, problem.Conflict) || problem.Is(err, problem.Invalid) {
					err = nil
				} else if strays++; err == nil && strays == maxStrayDevices {
					err = r.Log(ctx, LevelWarn, "Too many unclaimed devices have registered themselves. No more will, until some are claimed or deleted.")
				}
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// EditDevice lets edit change a device's details, its claim code and whether it is active. Deactivating it ends its
// claim.
func (r *Registry) EditDevice(ctx context.Context, identifier string, edit func(*Device)) (*Device, error) {
	return Updated(ctx, r, func(ctx context.Context) (*Device, error) {
		d, err := r.Device(ctx, identifier)
		if err != nil {
			return nil, err
		}
		id := d.ID
		if edit(d); d.Identifier != identifier {
			return nil, errFixedIdentifier
		}
		typeID, err := r.checkDevice(ctx, d)
		if err != nil {
			return nil, err
		}
		err = r.reroute(ctx, "updateDevice", id, d.SerialNumber, d.Manufacturer, d.Description, reference(typeID), d.Active, d.ClaimCode)
		if err == nil && !d.Active {
			err = r.endClaims(ctx, "endClaimOfDevice", id)
		}
		if err != nil {
			return nil, err
		}
		return r.Device(ctx, identifier)
	})
}

// DeleteDevice removes a device with its claims.
func (r *Registry) DeleteDevice(ctx context.Context, identifier string) error {
	return r.Update(ctx, func(ctx context.Context) error {
		d, err := r.Device(ctx, identifier)
		if err != nil {
			return err
		}
		claims, err := r.ClaimsOfDevice(ctx, d.ID)
		if err != nil {
			return err
		}
		return cmp.Or(r.fence(ctx, claims), r.reroute(ctx, "deleteDevice", d.ID))
	})
}
