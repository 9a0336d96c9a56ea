package api

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

func (s *Server) deviceRoutes() []rest.Route {
	return slices.Concat(
		editRoutes("/admin/devices/{identifier}", s.editDevice),
		editRoutes("/admin/devicetypes/{id}", s.editDeviceType),
		[]rest.Route{
			{Pattern: "GET /admin/devices", Who: rest.Admins, Handle: s.listDevices},
			{Pattern: "POST /admin/devices", Who: rest.Admins, Handle: s.createDevice},
			{Pattern: "GET /admin/devices/{identifier}", Who: rest.Admins, Handle: s.showDevice},
			{Pattern: "DELETE /admin/devices/{identifier}", Who: rest.Admins, Handle: s.deleteDevice},
			{Pattern: "DELETE /admin/devices/{identifier}/claim", Who: rest.Admins, Handle: s.freeDevice},
			{Pattern: "GET /admin/devicetypes", Who: rest.Admins, Handle: s.listDeviceTypes},
			{Pattern: "POST /admin/devicetypes", Who: rest.Admins, Handle: s.createDeviceType},
			{Pattern: "GET /admin/devicetypes/{id}", Who: rest.Admins, Handle: s.showDeviceType},
			{Pattern: "DELETE /admin/devicetypes/{id}", Who: rest.Admins, Handle: s.deleteDeviceType},
		})
}

// viewDevice does not say who holds the device: with last_seen, that would show when each person works.
func viewDevice(d *registry.Device) map[string]any {
	return map[string]any{
		"id": d.ID, "identifier": d.Identifier, "serial_number": d.SerialNumber, "manufacturer": d.Manufacturer,
		"description": d.Description, "type": d.Type, "active": d.Active, "claim_code": d.ClaimCode,
		"status": sendingStatus(d.Sending(time.Now())), "last_seen": utc(d.LastSeen), "claimed": d.HolderID != 0,
		"self_registered": d.SelfRegistered,
	}
}

func readDevice(f *rest.Fields, d *registry.Device) {
	f.Text("identifier", &d.Identifier)
	f.Text("serial_number", &d.SerialNumber)
	f.Text("manufacturer", &d.Manufacturer)
	f.Text("description", &d.Description)
	f.Text("type", &d.Type)
	f.Text("claim_code", &d.ClaimCode)
}

func (s *Server) listDevices(c *rest.Call) error {
	devices, err := s.registry.Devices(c.Ctx)
	return many(c, "devices", viewDevice, devices, err)
}

func (s *Server) showDevice(c *rest.Call) error {
	d, err := s.registry.Device(c.Ctx, c.Param("identifier"))
	return one(c, http.StatusOK, viewDevice, d, err)
}

func (s *Server) createDevice(c *rest.Call) error {
	var d registry.Device
	f := c.Fields()
	readDevice(f, &d)
	if err := f.Strict(); err != nil {
		return err
	}
	created, err := s.admin.CreateDevice(c.Ctx, c.User, d)
	return one(c, http.StatusCreated, viewDevice, created, err)
}

func (s *Server) editDevice(c *rest.Call) error {
	edit, err := readEdit(c, func(f *rest.Fields, d *registry.Device) {
		readDevice(f, d)
		f.Bool("active", &d.Active)
	}, "id", "status", "last_seen", "claimed", "self_registered")
	if err != nil {
		return err
	}
	d, err := s.admin.EditDevice(c.Ctx, c.User, c.Param("identifier"), edit)
	return one(c, http.StatusOK, viewDevice, d, err)
}

func (s *Server) deleteDevice(c *rest.Call) error {
	return c.NoContent(s.admin.DeleteDevice(c.Ctx, c.User, c.Param("identifier")))
}

func (s *Server) freeDevice(c *rest.Call) error {
	return c.NoContent(s.admin.FreeDevice(c.Ctx, c.User, c.Param("identifier")))
}

func viewDeviceType(t *registry.DeviceType) map[string]any {
	return map[string]any{"id": t.ID, "name": t.Name, "kind": t.Kind, "description": t.Description}
}

func readDeviceType(f *rest.Fields, t *registry.DeviceType) {
	f.Text("name", &t.Name)
	f.Text("kind", &t.Kind)
	f.Text("description", &t.Description)
}

func (s *Server) listDeviceTypes(c *rest.Call) error {
	types, err := s.registry.DeviceTypes(c.Ctx)
	return many(c, "device_types", viewDeviceType, types, err)
}

func (s *Server) showDeviceType(c *rest.Call) error {
	id, err := c.ID("id", "device type")
	if err != nil {
		return err
	}
	t, err := s.registry.DeviceType(c.Ctx, id)
	return one(c, http.StatusOK, viewDeviceType, t, err)
}

func (s *Server) createDeviceType(c *rest.Call) error {
	var t registry.DeviceType
	f := c.Fields()
	readDeviceType(f, &t)
	if err := f.Strict(); err != nil {
		return err
	}
	created, err := s.admin.CreateDeviceType(c.Ctx, c.User, t)
	return one(c, http.StatusCreated, viewDeviceType, created, err)
}

func (s *Server) editDeviceType(c *rest.Call) error {
	id, idErr := c.ID("id", "device type")
	edit, err := readEdit(c, readDeviceType, "id")
	if err := cmp.Or(idErr, err); err != nil {
		return err
	}
	t, err := s.admin.EditDeviceType(c.Ctx, c.User, id, edit)
	return one(c, http.StatusOK, viewDeviceType, t, err)
}

func (s *Server) deleteDeviceType(c *rest.Call) error {
	id, err := c.ID("id", "device type")
	if err != nil {
		return err
	}
	return c.NoContent(s.admin.DeleteDeviceType(c.Ctx, c.User, id))
}
