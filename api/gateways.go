package api

import (
	"math"
	"net/http"
	"time"

	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

func (s *Server) gatewayRoutes() []rest.Route {
	return append(editRoutes("/admin/gateways/{identifier}", s.editGateway), []rest.Route{
		{Pattern: "GET /admin/gateways", Who: rest.Admins, Handle: s.listGateways},
		{Pattern: "POST /admin/gateways", Who: rest.Admins, Handle: s.createGateway},
		{Pattern: "GET /admin/gateways/{identifier}", Who: rest.Admins, Handle: s.showGateway},
		// To find no data of a gateway, the store must look at all of it.
		{Pattern: "DELETE /admin/gateways/{identifier}", Who: rest.Admins, Timeout: 45 * time.Second, Handle: s.deleteGateway},
		{Pattern: "POST /admin/gateways/{identifier}/token", Who: rest.Admins, Handle: s.renewGatewayToken},
		{Pattern: "GET /admin/gateways/{identifier}/diagnosis", Who: rest.Admins, Handle: s.zoned(s.diagnose)},
		{Pattern: "GET /admin/refusals", Who: rest.Admins, Handle: s.zoned(s.refusals)},
	}...)
}

func viewGateway(g *registry.Gateway) map[string]any {
	sending, rate := g.Sending(time.Now()), 0.0
	if sending {
		rate = math.Round(g.Rate*1000) / 1000
	}
	return map[string]any{
		"id": g.ID, "identifier": g.Identifier, "kind": g.Kind, "site": g.Site, "group": g.Group, "type": g.Type,
		"description": g.Description, "active": g.Active, "status": sendingStatus(sending), "modified": utc(g.Modified),
		"last_seen": utc(g.LastSeen), "rate": rate, "clock_offset": g.ClockOffset.Round(time.Millisecond).Seconds(),
		"clock_correction": g.ClockCorrection.Seconds(), "trouble": rest.Optional(admin.Trouble(g, time.Now())),
	}
}

func readGateway(f *rest.Fields, g *registry.Gateway) {
	f.Text("identifier", &g.Identifier)
	f.Text("kind", &g.Kind)
	f.Text("site", &g.Site)
	f.Text("group", &g.Group)
	f.Text("type", &g.Type)
	f.Text("description", &g.Description)
}

func (s *Server) listGateways(c *rest.Call) error {
	gateways, err := s.registry.Gateways(c.Ctx)
	return many(c, "gateways", viewGateway, gateways, err)
}

func (s *Server) showGateway(c *rest.Call) error {
	g, err := s.registry.Gateway(c.Ctx, c.Param("identifier"))
	return one(c, http.StatusOK, viewGateway, g, err)
}

func (s *Server) createGateway(c *rest.Call) error {
	var g registry.Gateway
	f := c.Fields()
	readGateway(f, &g)
	if err := f.Strict(); err != nil {
		return err
	}
	created, token, err := s.admin.CreateGateway(c.Ctx, c.User, g)
	if err != nil {
		return err
	}
	view := viewGateway(created)
	view["token"] = token
	return c.JSON(http.StatusCreated, view)
}

func (s *Server) editGateway(c *rest.Call) error {
	edit, err := readEdit(c, func(f *rest.Fields, g *registry.Gateway) {
		readGateway(f, g)
		f.Bool("active", &g.Active)
		rest.Parsed(f, "clock_correction", admin.WantCorrection, &g.ClockCorrection, admin.ParseCorrection)
	}, "id", "status", "modified", "last_seen", "rate", "clock_offset", "trouble")
	if err != nil {
		return err
	}
	g, err := s.admin.EditGateway(c.Ctx, c.User, c.Param("identifier"), edit)
	return one(c, http.StatusOK, viewGateway, g, err)
}

func (s *Server) deleteGateway(c *rest.Call) error {
	return c.NoContent(s.admin.DeleteGateway(c.Ctx, c.User, c.Param("identifier")))
}

func (s *Server) renewGatewayToken(c *rest.Call) error {
	token, err := s.admin.RenewGatewayToken(c.Ctx, c.User, c.Param("identifier"))
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, map[string]string{"token": token})
}

func viewRefusal(r *admin.Refusal) map[string]any {
	return map[string]any{
		"gateway": r.Gateway, "reason": r.Reason, "count": r.Count, "advice": r.Advice,
		"last": map[string]any{
			"time": utc(r.Last.Time), "partition": r.Last.Partition, "offset": r.Last.Offset, "index": r.Last.Index, "detail": r.Last.Detail,
		},
	}
}

// readSince gives the time from which refusals are counted: a day ago, unless the query says otherwise.
func readSince(q *rest.Fields, zone *time.Location) (time.Time, error) {
	since := time.Now().Add(-24 * time.Hour)
	q.Time("since", zone, &since)
	return moment(since).UTC(), q.Strict()
}

func (s *Server) diagnose(c *rest.Call, zone *time.Location) error {
	since, err := readSince(c.Query(), zone)
	if err != nil {
		return err
	}
	d, err := s.admin.Diagnose(c.Ctx, c.User, c.Param("identifier"), since)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, map[string]any{
		"gateway": viewGateway(d.Gateway), "summary": d.Summary, "refusals": rest.Each(d.Refusals, viewRefusal),
	})
}

func (s *Server) refusals(c *rest.Call, zone *time.Location) error {
	var gateway string
	q := c.Query()
	q.Text("gateway", &gateway)
	since, err := readSince(q, zone)
	if err != nil {
		return err
	}
	refusals, err := s.admin.Refusals(c.Ctx, c.User, gateway, since)
	return many(c, "refusals", viewRefusal, refusals, err)
}
