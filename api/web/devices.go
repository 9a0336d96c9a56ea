package web

import (
	"github.com/transsafe/transsafe/internal/store/registry"
)

func (s *site) deviceRoutes() []route {
	return []route{
		{"/devices", get, admins, s.listDevices},
		{"/devices/add", getPost, admins, s.addDevice},
		{"/devices/info", get, admins, s.withDevice(s.showDevice)},
		{"/devices/edit", getPost, admins, s.withDevice(s.editDevice)},
		{"/devices/free", getPost, admins, s.withDevice(s.freeDevice)},
		{"/devices/delete", getPost, admins, s.withDevice(s.deleteDevice)},
	}
}

func (s *site) withDevice(handle func(*visit, *registry.Device) error) func(*visit) error {
	return func(v *visit) error {
		d, err := s.Registry.Device(v.ctx, v.Query.Get("id"))
		if err != nil {
			return err
		}
		return handle(v, d)
	}
}

func devicePage(d *registry.Device) string { return link("/devices/info", "id", d.Identifier) }

// activity is the value of a list's status filter.
func activity(sending bool) string {
	if sending {
		return "active"
	}
	return "inactive"
}

func (s *site) listDevices(v *visit) error {
	devices, err := s.Registry.Devices(v.ctx)
	if err != nil {
		return err
	}
	devices = narrow(v, devices, "status", func(d *registry.Device) string { return activity(d.Sending(v.Now)) })
	return v.show("devices", "Device Management", paged(v, devices, func(d *registry.Device) []string {
		return []string{d.Identifier, d.SerialNumber, d.Manufacturer, d.Type, d.Description}
	}))
}

// showDevice says whether a wearable is held, but not by whom: with its last data, that would show who works when.
func (s *site) showDevice(v *visit, d *registry.Device) error {
	installation, err := s.Registry.Installation(v.ctx)
	if err != nil {
		return err
	}
	return v.show("device", d.Identifier, object{"Device": d, "CodeNeeded": installation.RequireClaimCode})
}

func (s *site) deviceFields(v *visit, d *registry.Device) ([]*field, error) {
	types, err := s.typeField(v, d.Type, registry.KindWearable)
	return []*field{
		{Name: "serial_number", Label: "Serial number", Value: d.SerialNumber, Optional: true},
		{Name: "manufacturer", Label: "Manufacturer", Value: d.Manufacturer, Optional: true},
		types, description(d.Description),
		{Name: "claim_code", Label: "Claim code", Value: d.ClaimCode, Optional: true, Hint: "Leave it empty to have one made up."},
	}, err
}

func fillDevice(d *registry.Device, f *form) {
	d.SerialNumber, d.Manufacturer, d.Type = f.text("serial_number"), f.text("manufacturer"), f.text("type")
	d.Description, d.ClaimCode, d.Active = f.text("description"), f.text("claim_code"), f.checked("active")
}

func identifierField(value string) *field {
	return &field{Name: "identifier", Label: "Identifier", Value: value, Hint: "Exactly as it stands in the readings. It cannot be changed later."}
}

func (s *site) addDevice(v *visit) error {
	fields, err := s.deviceFields(v, &registry.Device{})
	if err != nil {
		return err
	}
	f := &form{
		Title: "Add Device", Submit: "Add Device", Back: "/devices", Fields: append([]*field{identifierField("")}, fields...),
		Intro: "A wearable also adds itself with its first reading.",
	}
	return v.submit(f, func() error {
		d := registry.Device{Identifier: f.text("identifier")}
		fillDevice(&d, f)
		if _, err := s.Admin.CreateDevice(v.ctx, v.User, d); err != nil {
			return err
		}
		return v.done(devicePage(&d), "The device is added. A proband can now claim it in the app.")
	})
}

func (s *site) editDevice(v *visit, d *registry.Device) error {
	fields, err := s.deviceFields(v, d)
	if err != nil {
		return err
	}
	f := &form{Title: "Edit " + d.Identifier, Submit: "Save", Back: devicePage(d), Fields: append(fields,
		checkbox("active", "Active", d.Active, "Setting it to inactive ends its claim, and its readings are refused."))}
	return v.submit(f, func() error {
		if _, err := s.Admin.EditDevice(v.ctx, v.User, d.Identifier, func(d *registry.Device) { fillDevice(d, f) }); err != nil {
			return err
		}
		return v.done(devicePage(d), "The changes are saved.")
	})
}

func (s *site) freeDevice(v *visit, d *registry.Device) error {
	f := &form{
		Title: "Free " + d.Identifier + "?", Submit: "Free Device", Back: devicePage(d), Danger: true,
		Intro: "Its holder keeps their data, and gets no further readings from it. Anyone can then claim it.",
	}
	return v.submit(f, func() error {
		if err := s.Admin.FreeDevice(v.ctx, v.User, d.Identifier); err != nil {
			return err
		}
		return v.done(devicePage(d), "The device is free.")
	})
}

func (s *site) deleteDevice(v *visit, d *registry.Device) error {
	f := &form{
		Title: "Delete " + d.Identifier + "?", Submit: "Delete", Back: devicePage(d), Danger: true,
		Intro: "A device to which someone's data is connected cannot be deleted, only set to inactive. One that still sends adds itself again.",
	}
	return v.submit(f, func() error {
		if err := s.Admin.DeleteDevice(v.ctx, v.User, d.Identifier); err != nil {
			return err
		}
		return v.done("/devices", "The device is deleted.")
	})
}
