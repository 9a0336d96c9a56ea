package api

import (
	"context"
	"crypto/subtle"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

func (s *Server) wearableRoutes() []rest.Route {
	return []rest.Route{
		{Pattern: "GET /devicelist", Who: rest.Probands, Legacy: true, Handle: s.deviceList},
		{Pattern: "GET /device", Who: rest.Probands, Handle: s.zoned(s.heldDevices)},
		{Pattern: "POST /device", Who: rest.Probands, Handle: s.claimDevice},
		{Pattern: "DELETE /device/{identifier}", Who: rest.Probands, Handle: s.releaseDevice},
	}
}

type wearableView struct {
	DeviceID         int64 `json:"DeviceId"`
	DeviceIdentifier string
	Manufacturer     *string
	Used             int
	Description      *string
	DeviceType       *string
}

func viewWearable(d *registry.Device) wearableView {
	return wearableView{
		DeviceID: d.ID, DeviceIdentifier: d.Identifier, Manufacturer: rest.Optional(d.Manufacturer), Used: int(min(d.HolderID, 1)),
		Description: rest.Optional(d.Description), DeviceType: rest.Optional(d.Type),
	}
}

func (s *Server) deviceList(c *rest.Call) error {
	devices, err := s.registry.Devices(c.Ctx)
	if err != nil {
		return err
	}
	devices = slices.DeleteFunc(devices, func(d registry.Device) bool { return !d.Active || registry.IsStrap(d.Identifier) })
	return c.JSON(http.StatusOK, rest.Each(devices, viewWearable))
}

func (s *Server) heldDevices(c *rest.Call, zone *time.Location) error {
	devices, err := s.registry.DevicesOf(c.Ctx, c.User.ID)
	if err != nil {
		return err
	}
	type view struct {
		wearableView
		Sending  bool
		LastSeen *string
	}
	return succeed(c, rest.Each(devices, func(d *registry.Device) view {
		return view{viewWearable(d), d.Sending(time.Now()), rest.Stamp(d.LastSeen, zone)}
	}))
}

func (s *Server) claimDevice(c *rest.Call) error {
	var identifier, code string
	f := c.Fields()
	f.Require("DeviceIdentifier")
	f.Text("DeviceIdentifier", &identifier)
	f.Text("ClaimCode", &code)
	if err := f.Err(); err != nil {
		return err
	}
	// This also bounds the guessing of claim codes.
	if err := s.limitWrites(c, "claims", 60, time.Minute); err != nil {
		return err
	}
	return done(c, s.registry.Update(c.Ctx, func(ctx context.Context) error {
		installation, err := s.registry.Installation(ctx)
		if err != nil {
			return err
		}
		d, err := s.registry.Device(ctx, identifier)
		if err != nil {
			return err
		}
		plain := func(code string) []byte { return []byte(strings.ToUpper(strings.TrimSpace(code))) }
		if installation.RequireClaimCode && d.HolderID == 0 && subtle.ConstantTimeCompare(plain(code), plain(d.ClaimCode)) != 1 {
			return &problem.Error{Kind: problem.Forbidden, Field: "ClaimCode", Message: "The device's claim code is missing or wrong. An administrator has it."}
		}
		return s.registry.ClaimDevice(ctx, c.User.ID, identifier, registry.FirstClaimReach)
	}))
}

func (s *Server) releaseDevice(c *rest.Call) error {
	return done(c, s.registry.ReleaseDevice(c.Ctx, c.User.ID, c.Param("identifier")))
}
