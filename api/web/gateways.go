package web

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

const (
	// refusalSpan is how far back the pages count refusals.
	refusalSpan = 24 * time.Hour
	// asideTimeout is for what a page can do without.
	asideTimeout = 5 * time.Second
)

func (s *site) gatewayRoutes() []route {
	return []route{
		{"/gateways", get, admins, s.listGateways("", "Gateway Management")},
		{"/gateways/wearable", get, admins, s.listGateways(registry.KindWearable, "Gateways for wearables")},
		{"/gateways/environmental", get, admins, s.listGateways(registry.KindEnvironmental, "Environmental gateways")},
		{"/gateways/refusals", get, admins, s.listRefusals},
		{"/gateways/add", getPost, admins, s.addGateway},
		{"/gateways/info", get, admins, s.showGateway},
		{"/gateways/edit", getPost, admins, s.withGateway(s.editGateway)},
		{"/gateways/token", getPost, admins, s.withGateway(s.renewToken)},
		{"/gateways/delete", getPost, admins, s.withGateway(s.deleteGateway)},
	}
}

func (s *site) withGateway(handle func(*visit, *registry.Gateway) error) func(*visit) error {
	return func(v *visit) error {
		g, err := s.Registry.Gateway(v.ctx, v.Query.Get("id"))
		if err != nil {
			return err
		}
		return handle(v, g)
	}
}

func gatewayPage(g *registry.Gateway) string { return link("/gateways/info", "id", g.Identifier) }

func (s *site) listGateways(kind, title string) func(*visit) error {
	return func(v *visit) error {
		gateways, err := s.Registry.Gateways(v.ctx)
		if err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(v.ctx, asideTimeout)
		defer cancel()
		unknown := s.Admin.UnknownGateways(ctx, v.User, gateways, v.Now.Add(-refusalSpan))
		gateways = slices.DeleteFunc(gateways, func(g registry.Gateway) bool { return kind != "" && g.Kind != kind })
		gateways = narrow(v, gateways, "status", v.GatewayStatus)
		return v.show("gateways", title, object{
			"Kind": kind, "Unknown": unknown[:min(len(unknown), 5)], "Others": max(len(unknown)-5, 0),
			"List": paged(v, gateways, func(g *registry.Gateway) []string {
				return []string{g.Identifier, g.Site, g.Group, g.Type, g.Description}
			}),
		})
	}
}

// GatewayStatus is the value of the list's status filter. A gateway that brings nothing in does not count as active.
func (v *visit) GatewayStatus(g *registry.Gateway) string {
	if g.AllRefused(v.Now) {
		return "refused"
	}
	return activity(g.Sending(v.Now))
}

func (s *site) listRefusals(v *visit) error {
	refusals, err := s.Admin.Refusals(v.ctx, v.User, "", v.Now.Add(-refusalSpan))
	if err != nil {
		return err
	}
	return v.show("refusals", "Refused readings", paged(v, refusals, func(r *admin.Refusal) []string {
		return []string{r.Gateway, r.Reason, words(r.Reason), r.Last.Detail}
	}))
}

func (s *site) showGateway(v *visit) error {
	identifier := v.Query.Get("id")
	g, err := s.Registry.Gateway(v.ctx, identifier)
	if problem.Is(err, problem.NotFound) && identifier != "" {
		return s.showUnknownGateway(v, identifier)
	} else if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(v.ctx, asideTimeout)
	defer cancel()
	diagnosis, err := s.Admin.Diagnose(ctx, v.User, identifier, v.Now.Add(-refusalSpan))
	if err != nil {
		diagnosis = &admin.Diagnosis{Gateway: g, Summary: "Its refusals cannot be looked up. " + v.explain(err)}
	}
	refusing := slices.ContainsFunc(diagnosis.Refusals, func(r admin.Refusal) bool { return v.Now.Sub(r.Last.Time) < 10*time.Minute })
	return v.show("gateway", identifier, object{
		"Gateway": diagnosis.Gateway, "Summary": diagnosis.Summary, "Rows": diagnosis.Refusals,
		"LookedUp": err == nil, "Well": err == nil && g.Sending(v.Now) && !refusing && admin.Trouble(g, v.Now) == "",
	})
}

func (s *site) showUnknownGateway(v *visit, identifier string) error {
	refusals, err := s.Admin.Refusals(v.ctx, v.User, identifier, v.Now.Add(-refusalSpan))
	if err != nil {
		return err
	}
	if len(refusals) == 0 {
		v.status = http.StatusNotFound
	}
	return v.show("gateway-unknown", "Unknown gateway", object{"Identifier": identifier, "Rows": refusals})
}

func (s *site) gatewayFields(v *visit, g *registry.Gateway) ([]*field, error) {
	types, err := s.typeField(v, g.Type, "")
	return []*field{
		kindField(g.Kind),
		{Name: "site", Label: "Site", Value: g.Site, Hint: "One cab or room. Environmental readings apply to everyone at the same site."},
		{Name: "group", Label: "Group", Value: g.Group, Optional: true, Hint: "What statistics go by, such as a depot. It shows on days with five people or more."},
		types, description(g.Description),
	}, err
}

func fillGateway(g *registry.Gateway, f *form) {
	g.Kind, g.Site, g.Group, g.Type = f.text("kind"), f.text("site"), f.text("group"), f.text("type")
	g.Description, g.Active = f.text("description"), f.checked("active")
}

func gatewayToken(g *registry.Gateway, token string) secret {
	return secret{
		Label: "Token of " + g.Identifier, Value: token, Next: gatewayPage(g),
		Intro: "The gateway sends it as a bearer token to POST /api/v1/readings.",
	}
}

func (s *site) addGateway(v *visit) error {
	fields, err := s.gatewayFields(v, &registry.Gateway{Kind: cmp.Or(v.Query.Get("kind"), registry.KindWearable)})
	if err != nil {
		return err
	}
	f := &form{Title: "Add Gateway", Submit: "Add Gateway", Back: "/gateways", Fields: append([]*field{identifierField(v.Query.Get("id"))}, fields...)}
	return v.submit(f, func() error {
		g := registry.Gateway{Identifier: f.text("identifier")}
		fillGateway(&g, f)
		_, token, err := s.Admin.CreateGateway(v.ctx, v.User, g)
		if err != nil {
			return err
		}
		return v.reveal("The gateway is added", gatewayToken(&g, token))
	})
}

func (s *site) editGateway(v *visit, g *registry.Gateway) error {
	fields, err := s.gatewayFields(v, g)
	if err != nil {
		return err
	}
	f := &form{Title: "Edit " + g.Identifier, Submit: "Save", Back: gatewayPage(g), Fields: append(fields,
		&field{
			Name: "clock_correction", Label: "Clock correction", Value: strconv.FormatFloat(g.ClockCorrection.Seconds(), 'f', -1, 64), Optional: true,
			Hint: "Seconds to add to the times of its readings: 600 for a clock that is ten minutes slow.",
		},
		checkbox("active", "Active", g.Active, "The readings of a gateway that is set to inactive are refused."))}
	return v.submit(f, func() error {
		correction, ok := admin.ParseCorrection(cmp.Or(f.text("clock_correction"), "0"))
		if !ok {
			return problem.Field("clock_correction", "The clock correction must be %s.", admin.WantCorrection)
		}
		if _, err := s.Admin.EditGateway(v.ctx, v.User, g.Identifier, func(g *registry.Gateway) {
			fillGateway(g, f)
			g.ClockCorrection = correction
		}); err != nil {
			return err
		}
		return v.done(gatewayPage(g), "The changes are saved.")
	})
}

func (s *site) renewToken(v *visit, g *registry.Gateway) error {
	f := &form{
		Title: "Renew the token of " + g.Identifier + "?", Submit: "Renew Token", Back: gatewayPage(g), Danger: true,
		Intro: "Its present token stops working at once.",
	}
	return v.submit(f, func() error {
		token, err := s.Admin.RenewGatewayToken(v.ctx, v.User, g.Identifier)
		if err != nil {
			return err
		}
		return v.reveal("The token is renewed", gatewayToken(g, token))
	})
}

func (s *site) deleteGateway(v *visit, g *registry.Gateway) error {
	f := &form{
		Title: "Delete " + g.Identifier + "?", Submit: "Delete", Back: gatewayPage(g), Danger: true,
		Intro: "A gateway through which stored data came cannot be deleted, only set to inactive.",
	}
	return v.submit(f, func() error {
		if err := s.Admin.DeleteGateway(v.ctx, v.User, g.Identifier); err != nil {
			return err
		}
		return v.done("/gateways", "The gateway is deleted.")
	})
}
