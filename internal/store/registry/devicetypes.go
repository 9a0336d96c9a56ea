package registry

import (
	"cmp"
	"context"

	"github.com/transsafe/transsafe/internal/base/problem"
)

// DeviceType is a model of wearable or gateway.
type DeviceType struct {
	ID   int64
	Name string
	// Kind is KindWearable or KindEnvironmental.
	Kind        string
	Description string
}

func (t *DeviceType) columns() []any { return []any{&t.ID, &t.Name, &t.Kind, &t.Description} }

// DeviceTypes lists all types by name.
func (r *Registry) DeviceTypes(ctx context.Context) ([]DeviceType, error) {
	return Select(ctx, r, (*DeviceType).columns, query("deviceTypes"))
}

// DeviceType finds a type by its id.
func (r *Registry) DeviceType(ctx context.Context, id int64) (*DeviceType, error) {
	return Get(ctx, r, "device type", (*DeviceType).columns, query("deviceType"), id)
}

func (r *Registry) deviceTypeByName(ctx context.Context, name string) (*DeviceType, error) {
	return Get(ctx, r, "device type", (*DeviceType).columns, query("deviceTypeByName"), name)
}

// typeID resolves the type of a device or gateway, and gives 0 for none.
func (r *Registry) typeID(ctx context.Context, name, kind string) (int64, error) {
	if name == "" {
		return 0, nil
	}
	t, err := r.deviceTypeByName(ctx, name)
	switch {
	case problem.Is(err, problem.NotFound):
		return 0, problem.Field("type", "There is no device type %.128q. Add it first.", name)
	case err != nil:
		return 0, err
	case t.Kind != kind:
		return 0, problem.Field("type", "The device type %q is %s, not %s.", name, t.Kind, kind)
	}
	return t.ID, nil
}

// CreateDeviceType adds a type.
func (r *Registry) CreateDeviceType(ctx context.Context, t DeviceType) (*DeviceType, error) {
	return Updated(ctx, r, func(ctx context.Context) (_ *DeviceType, err error) {
		if t.ID, err = r.NextID(ctx, "device_types"); err != nil {
			return nil, err
		}
		return &t, r.putDeviceType(ctx, &t)
	})
}

// EditDeviceType lets edit change a type's name and description, and its kind while nothing has the type.
func (r *Registry) EditDeviceType(ctx context.Context, id int64, edit func(*DeviceType)) (*DeviceType, error) {
	return Updated(ctx, r, func(ctx context.Context) (*DeviceType, error) {
		old, err := r.DeviceType(ctx, id)
		if err != nil {
			return nil, err
		}
		t := *old
		edit(&t)
		if t.ID = id; t.Kind != old.Kind {
			if err := cmp.Or(checkKind(t.Kind), r.checkTypeUnused(ctx, old)); err != nil {
				return nil, err
			}
		}
		return &t, r.putDeviceType(ctx, &t)
	})
}

func (r *Registry) putDeviceType(ctx context.Context, t *DeviceType) error {
	if err := cmp.Or(CheckName("name", t.Name), checkKind(t.Kind), CheckText("description", t.Description, MaxDescription)); err != nil {
		return err
	}
	if other, err := r.deviceTypeByName(ctx, t.Name); err != nil || other.ID != t.ID {
		if err := absent(err, "The device type %q exists already.", t.Name); err != nil {
			return err
		}
	}
	return r.Exec(ctx, query("putDeviceType"), t.ID, t.Name, t.Kind, t.Description)
}

func (r *Registry) checkTypeUnused(ctx context.Context, t *DeviceType) error {
	uses, err := r.Number(ctx, query("deviceTypeUses"), t.ID)
	if err == nil && uses > 0 {
		return problem.New(problem.Conflict, "The device type %q is in use. Take it off its devices and gateways first.", t.Name)
	}
	return err
}

// DeleteDeviceType removes a type that nothing has, and gives what it was.
func (r *Registry) DeleteDeviceType(ctx context.Context, id int64) (*DeviceType, error) {
	return Updated(ctx, r, func(ctx context.Context) (*DeviceType, error) {
		t, err := r.DeviceType(ctx, id)
		if err != nil {
			return nil, err
		}
		if err := r.checkTypeUnused(ctx, t); err != nil {
			return nil, err
		}
		return t, r.Exec(ctx, query("deleteDeviceType"), id)
	})
}
