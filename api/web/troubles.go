package web

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/app/monitoring"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// namedThings is how many things a warning names.
const namedThings = 8

// A warning names the things that have one trouble. All leads to the Others, and Class says how grave it is.
type warning struct {
	Class, Title, Advice, All string
	Named                     []troubled
	Others                    int
}

type troubled struct{ Name, URL, Detail string }

func naming[T any](w warning, things []T, describe func(T) troubled) warning {
	w.Others = max(len(things)-namedThings, 0)
	for _, thing := range things[:len(things)-w.Others] {
		w.Named = append(w.Named, describe(thing))
	}
	return w
}

// warnings returns what an administrator should see to, the gravest first.
func (s *site) warnings(v *visit) ([]warning, error) {
	t, err1 := s.Admin.Troubles(v.ctx, v.User)
	drafts, err2 := s.Admin.Drafts(v.ctx, v.User)
	if err := cmp.Or(err1, err2); err != nil {
		return nil, err
	}
	const late = "Alerts are late or do not come."
	behind := warning{Class: "bad", Title: "The service is behind", Advice: late}
	if t.Behind > 0 {
		behind.Named = []troubled{{Name: monitoring.Span(t.Behind), URL: "/status"}}
	}
	gateway := func(g registry.Gateway) troubled { return troubled{Name: g.Identifier, URL: gatewayPage(&g)} }
	return slices.DeleteFunc([]warning{
		naming(warning{Class: "bad", Title: "Not available", Advice: late}, t.Down,
			func(name string) troubled { return troubled{Name: componentName(name), URL: "/status"} }),
		behind,
		naming(warning{Class: "bad", Title: "All readings refused", Advice: "The gateway's page says why.", All: "/gateways?status=refused"},
			t.Gateways[admin.AllRefused], gateway),
		naming(warning{Class: "warn", Title: "Many readings refused", Advice: "The gateway's page says why.", All: "/gateways/refusals"},
			t.Gateways[admin.ManyRefused], gateway),
		naming(warning{Class: "warn", Title: "Fallen silent", Advice: "Check the power and network of a gateway that should be sending.", All: "/gateways"},
			t.Gateways[monitoring.GatewaySilent], func(g registry.Gateway) troubled { return troubled{g.Identifier, gatewayPage(&g), v.Ago(g.LastSeen)} }),
		naming(warning{Class: "warn", Title: "Wrong clock", Advice: "Set the gateway's clock, or give it a correction.", All: "/gateways"},
			t.Gateways[monitoring.ClockWrong], func(g registry.Gateway) troubled {
				return troubled{g.Identifier, gatewayPage(&g), monitoring.ClockError(g.ClockOffset)}
			}),
		naming(warning{Class: "warn", Title: "Not added", Advice: "A gateway's readings are refused until you add it.", All: "/gateways/refusals?q=unknown_gateway"},
			t.Unknown, func(name string) troubled { return troubled{Name: name, URL: link("/gateways/info", "id", name)} }),
		naming(warning{Class: "warn", Title: "Sending unclaimed", Advice: "A wearable's readings are dropped until its wearer claims it in the app.", All: "/devices?status=active"},
			t.Unclaimed, func(name string) troubled { return troubled{Name: name, URL: link("/devices/info", "id", name)} }),
		naming(warning{Title: "Drafts that wait", Advice: "New rules change nothing until you activate them.", All: "/rules"},
			drafts, func(r registry.Ruleset) troubled {
				return troubled{fmt.Sprint("version ", r.Version), rulesetPage(r.Version), "by " + r.Author + ", " + v.Ago(r.Created)}
			}),
	}, func(w warning) bool { return w.Named == nil }), nil
}

// steps says how far a new installation has come.
type steps struct {
	Wearer, Login, Gateway, Reading bool
	Done                            int
}

// firstSteps returns nil once some wearer's readings have been stored.
func firstSteps(users []registry.User, devices []registry.Device, gateways []registry.Gateway) *steps {
	if slices.ContainsFunc(devices, func(d registry.Device) bool { return d.HasData }) {
		return nil
	}
	s := &steps{
		Wearer:  slices.ContainsFunc(users, func(u registry.User) bool { return u.Role == registry.Proband }),
		Login:   slices.ContainsFunc(users, func(u registry.User) bool { return u.Role == registry.Proband && !u.LastLogin.IsZero() }),
		Gateway: len(gateways) > 0,
		Reading: slices.ContainsFunc(gateways, func(g registry.Gateway) bool { return !g.LastSeen.IsZero() }),
	}
	s.Done = count([]bool{s.Wearer, s.Login, s.Gateway, s.Reading}, func(done *bool) bool { return *done })
	return s
}
