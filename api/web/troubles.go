package web

import (
	"github.com/transsafe/transsafe/internal/app/monitoring"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// namedGateways is how many gateways a warning names.
const namedGateways = 8

// A warning names the gateways that have one trouble.
type warning struct {
	Title  string
	Named  []troubled
	Others int
}

type troubled struct{ Identifier, Detail string }

// addTroubles adds to an administrator's home page what keeps wearers from being warned.
func (s *site) addTroubles(v *visit, page object) error {
	if !v.Admin() {
		return nil
	}
	troubles, err := s.Admin.Troubles(v.ctx, v.User)
	if err != nil {
		return err
	}
	var warnings []warning
	warn := func(title string, gateways []registry.Gateway, detail func(*registry.Gateway) string) {
		w := warning{Title: title, Others: max(len(gateways)-namedGateways, 0)}
		for _, g := range gateways[:len(gateways)-w.Others] {
			w.Named = append(w.Named, troubled{g.Identifier, detail(&g)})
		}
		if len(gateways) > 0 {
			warnings = append(warnings, w)
		}
	}
	warn("Fallen silent:", troubles.Silent, func(g *registry.Gateway) string { return v.Ago(g.LastSeen) })
	warn("Wrong clock:", troubles.WrongClock, func(g *registry.Gateway) string { return monitoring.ClockError(g.ClockOffset) })
	if page["Troubles"] = warnings; troubles.Behind > 0 {
		page["Behind"] = monitoring.Span(troubles.Behind)
	}
	return nil
}
