package push

import (
	"errors"
	"fmt"
	"net/mail"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// Flags are the settings of Web Push, for kong. Without PushContact it is off.
type Flags struct {
	PushContact string   `group:"Web Push" env:"TRANSSAFE_PUSH_CONTACT" placeholder:"ADDRESS" help:"Switches Web Push on. Push services get this e-mail or https:// address as the sender's."`
	PushHost    []string `group:"Web Push" env:"TRANSSAFE_PUSH_HOST" placeholder:"HOST[:PORT]" help:"The push services to use in place of Google's, Mozilla's, Apple's and Microsoft's. *.HOST covers subdomains."`
}

// knownHosts are the push services of Chrome, Firefox, Safari and Edge.
var knownHosts = []string{"fcm.googleapis.com", "updates.push.services.mozilla.com", "*.push.apple.com", "*.notify.windows.com"}

// Settings are checked Flags.
type Settings struct {
	contact string
	hosts   hosts
}

// Settings checks the flags. It returns nil if Web Push is off.
func (f Flags) Settings() (*Settings, error) {
	if f.PushContact == "" {
		if len(f.PushHost) > 0 {
			return nil, errors.New("--push-host needs --push-contact")
		}
		return nil, nil
	}
	s := &Settings{contact: strings.TrimPrefix(f.PushContact, "mailto:")}
	page, pageErr := url.Parse(s.contact)
	mailbox, mailErr := mail.ParseAddress(s.contact)
	if (pageErr != nil || page.Scheme != "https" || page.Host == "") && (mailErr != nil || mailbox.Address != s.contact) {
		return nil, fmt.Errorf("--push-contact takes an e-mail or https:// address, and got %q", f.PushContact)
	}
	listed := f.PushHost
	if len(listed) == 0 {
		listed = knownHosts
	}
	for _, host := range listed {
		address := host
		if !strings.Contains(host, "://") {
			address = "https://" + host
		}
		u, err := url.Parse(address)
		if err != nil || u.Hostname() == "" || u.User != nil || strings.Trim(u.Path, "/") != "" || !safeScheme(u) ||
			strings.Contains(strings.TrimPrefix(u.Host, "*."), "*") {
			return nil, fmt.Errorf("--push-host takes HOST[:PORT], *.HOST, or http:// and a loopback address, and got %q", host)
		}
		s.hosts = append(s.hosts, originOf(u))
	}
	return s, nil
}

func safeScheme(u *url.URL) bool {
	ip, _ := netip.ParseAddr(u.Hostname())
	return u.Scheme == "https" || u.Scheme == "http" && ip.IsLoopback()
}

type origin struct{ scheme, host string }

func originOf(u *url.URL) origin {
	host := strings.ToLower(u.Host)
	if u.Scheme == "https" {
		host = strings.TrimSuffix(host, ":443")
	}
	return origin{u.Scheme, host}
}

// hosts are where messages may go. A wearer gives the address, so without them the service would post wherever told.
type hosts []origin

func (h hosts) allow(endpoint string) bool {
	u, err := url.Parse(endpoint)
	if err != nil || u.User != nil || strings.ContainsAny(u.Host, "%*") {
		return false
	}
	target := originOf(u)
	return slices.ContainsFunc(h, func(listed origin) bool {
		domain, wild := strings.CutPrefix(listed.host, "*")
		return listed == target || wild && listed.scheme == target.scheme && strings.HasSuffix(target.host, domain)
	})
}
