package listener

import (
	"context"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// ParseNetworks reads addresses, such as 10.0.0.1, and networks, such as 10.0.0.0/8.
func ParseNetworks(texts []string) ([]netip.Prefix, error) {
	var networks []netip.Prefix
	for _, text := range texts {
		text = strings.TrimSpace(text)
		if address, err := netip.ParseAddr(text); err == nil {
			networks = append(networks, netip.PrefixFrom(address.Unmap(), address.Unmap().BitLen()))
		} else if network, err := netip.ParsePrefix(text); err == nil {
			networks = append(networks, network)
		} else {
			return nil, fmt.Errorf("%q is neither an IP address nor a network such as 10.0.0.0/8", text)
		}
	}
	return networks, nil
}

// Client gives the address of whoever made a request, seen through the trusted proxies.
func Client(r *http.Request) netip.Addr { return parseAddress(r.RemoteAddr) }

type forwardedTLSKey struct{}

// Secure reports whether the client used TLS, up to this process or up to a trusted proxy.
func Secure(r *http.Request) bool { return r.TLS != nil || r.Context().Value(forwardedTLSKey{}) != nil }

// Origin gives the scheme and host by which the client reached the service.
func Origin(r *http.Request) string {
	if Secure(r) {
		return "https://" + r.Host
	}
	return "http://" + r.Host
}

func parseAddress(text string) netip.Addr {
	text = strings.TrimSpace(text)
	address, _ := netip.ParseAddr(text)
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		address = withPort.Addr()
	}
	return address.Unmap().WithZone("")
}

func (l *Listener) trusts(address netip.Addr) bool {
	return slices.ContainsFunc(l.proxies, func(network netip.Prefix) bool { return network.Contains(address) })
}

func (l *Listener) front(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if l.trusts(Client(r)) {
			l.noteBareProxy(r)
			r = l.unproxy(r)
		}
		if Secure(r) {
			w.Header().Set("Strict-Transport-Security", "max-age=31536000")
		}
		if l.flags.HPKP {
			if pins := l.pinHeader(); pins != "" {
				w.Header().Set("Public-Key-Pins", pins)
			}
		}
		next.ServeHTTP(w, r)
	})
}

// noteBareProxy warns of a proxy that adds no X-Forwarded-For, since it is likely to pass on a client's own. A proxy's
// health checks have no client.
func (l *Listener) noteBareProxy(r *http.Request) {
	if r.Header.Get("X-Forwarded-For") == "" && !slices.Contains([]string{"/healthz", "/readyz", "/metrics"}, r.URL.Path) {
		l.hourly.Warn().Stringer("proxy", Client(r)).Msg("a trusted proxy sends no X-Forwarded-For; unless it sets that header, " +
			"clients can choose their address and evade the login limits (see compose/nginx.conf)")
	}
}

// unproxy gives the request as the client made it. Each proxy appends to the headers, so they are read from the right:
// whatever stands left of the first address that is no trusted proxy's is the client's own claim.
func (l *Listener) unproxy(r *http.Request) *http.Request {
	fromRight := func(header string) []string {
		values := strings.Split(strings.Join(r.Header.Values(header), ","), ",")
		slices.Reverse(values)
		return values
	}
	ctx := r.Context()
	if strings.EqualFold(strings.TrimSpace(fromRight("X-Forwarded-Proto")[0]), "https") {
		ctx = context.WithValue(ctx, forwardedTLSKey{}, true)
	}
	r = r.WithContext(ctx)
	if host := strings.TrimSpace(fromRight("X-Forwarded-Host")[0]); host != "" {
		r.Host = host
	}
	for _, hop := range fromRight("X-Forwarded-For") {
		address := parseAddress(hop)
		if !address.IsValid() {
			break
		}
		if r.RemoteAddr = netip.AddrPortFrom(address, 0).String(); !l.trusts(address) {
			break
		}
	}
	return r
}
