package web

import (
	"cmp"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/internal/app/account"
	"github.com/transsafe/transsafe/internal/store/registry"
)

func (s *site) homeRoutes() []route {
	return []route{
		{"/", get, anyone, s.home},
		{"/about", get, anyone, func(v *visit) error { return v.show("about", "About", nil) }},
		{"/contact", get, anyone, s.contact},
	}
}

// An entry is a link of the menu. One without an icon is part of the entry above it.
type entry struct {
	Label, URL, Icon string
	Current          bool
}

var menu = []entry{
	{Label: "Home", URL: "/", Icon: "home"},
	{Label: "Data Statistics", URL: "/statistics", Icon: "chart"},
	{Label: "Rules", URL: "/rules", Icon: "rules"},
	{Label: "Studies", URL: "/studies", Icon: "flask"},
	{Label: "Runs", URL: "/runs"},
	{Label: "Collaborators", URL: "/collaborators"},
	{Label: "User Management", URL: "/users", Icon: "users"},
	{Label: "Partner Servers", URL: "/partners"},
	{Label: "Device Management", URL: "/devices", Icon: "watch"},
	{Label: "Device types", URL: "/devices/types"},
	{Label: "Gateway Management", URL: "/gateways", Icon: "gateway"},
	{Label: "For wearables", URL: "/gateways/wearable"},
	{Label: "Environmental", URL: "/gateways/environmental"},
	{Label: "Refused readings", URL: "/gateways/refusals"},
	{Label: "System Status", URL: "/status", Icon: "pulse"},
	{Label: "Preferences", URL: "/preferences", Icon: "sliders"},
}

// Menu gives the entries that the visitor may follow.
func (v *visit) Menu() []entry {
	entries := slices.DeleteFunc(slices.Clone(menu), func(e entry) bool { return !v.site.routes[e.URL].who.admits(v.User) })
	// A part follows its entry, so the last match is the closest.
	for i, e := range slices.Backward(entries) {
		if v.path == e.URL || strings.HasPrefix(v.path, e.URL+"/") {
			entries[i].Current = true
			break
		}
	}
	return entries
}

// A tile is one of the home page's five buttons.
type tile struct {
	Label, URL, Icon, Text string
	// Fact is a current figure, for administrators.
	Fact    string
	Enabled bool
}

func (s *site) home(v *visit) error {
	if v.User == nil {
		return s.login(v)
	}
	var users, devices, gateways string
	page := object{"Notices": account.Notices(v.User, v.Now)}
	if v.Admin() {
		u, err1 := s.Registry.Users(v.ctx)
		d, err2 := s.Registry.Devices(v.ctx)
		g, err3 := s.Registry.Gateways(v.ctx)
		warnings, err4 := s.warnings(v)
		if err := cmp.Or(err1, err2, err3, err4); err != nil {
			return err
		}
		page["Warnings"], page["Steps"] = warnings, firstSteps(u, d, g)
		probands := count(u, func(u *registry.User) bool { return u.Role == registry.Proband })
		users = sprintf("%s, %d staff", plural(probands, "proband"), len(u)-probands)
		devices = sprintf("%d of %d active", count(d, func(d *registry.Device) bool { return d.Sending(v.Now) }), len(d))
		gateways = sprintf("%d of %d active", count(g, func(g *registry.Gateway) bool { return v.GatewayStatus(g) == "active" }), len(g))
		if len(d) == 0 {
			devices = "None yet"
		}
		if len(g) == 0 {
			gateways = "None yet"
		}
	}
	tiles := []tile{
		{Label: "User Management", URL: "/users", Icon: "users", Text: "Probands, analyzers and administrators.", Fact: users},
		{Label: "Device Management", URL: "/devices", Icon: "watch", Text: "The wearables that probands claim in the app.", Fact: devices},
		{Label: "Gateway Management", URL: "/gateways", Icon: "gateway", Text: "What brings readings in from each cab and room.", Fact: gateways},
		{Label: "System Status", URL: "/status", Icon: "pulse", Text: "The health of the stores, the lag and the system log."},
		{Label: "Data Statistics", URL: "/statistics", Icon: "chart", Text: "Load and interventions, always over five people or more."},
	}
	for i := range tiles {
		tiles[i].Enabled = s.routes[tiles[i].URL].who.admits(v.User)
	}
	newer, err := s.newerDefault(v)
	if err != nil {
		return err
	}
	page["Tiles"], page["NewerDefault"] = tiles, newer
	return v.show("home", "Home", page)
}

func (s *site) contact(v *visit) error {
	installation, err := s.Registry.Installation(v.ctx)
	if err != nil {
		return err
	}
	return v.show("contact", "Contact", installation)
}
