package push

import (
	"strings"
	"testing"
)

func TestOnlyTheKnownOrTheListedHostsAreAllowed(t *testing.T) {
	for listed, endpoints := range map[string]map[string]bool{
		"": {
			"https://fcm.googleapis.com/fcm/send/a": true, "https://FCM.googleapis.com:443/a": true, "https://web.push.apple.com/a": true,
			"https://updates.push.services.mozilla.com/wpush/v2/a": true, "https://wns2-db5p.notify.windows.com/w/?token=a%2b": true,
			"http://fcm.googleapis.com/a": false, "https://fcm.googleapis.com:8443/a": false, "https://fcm.googleapis.com.example/a": false,
			"https://fcm.googleapis.com@push.example/a": false, "https://push.example/.push.apple.com": false, "https://notpush.apple.com/a": false,
			"https://ann@fcm.googleapis.com/a": false, "https://[::1%25.push.apple.com]/a": false, "fcm.googleapis.com": false, "": false,
		},
		"push.example:8443 *.relay.example http://127.0.0.1:7": {
			"https://push.example:8443/a": true, "https://eu.relay.example/a": true, "http://127.0.0.1:7/a": true,
			"https://push.example/a": false, "https://relay.example/a": false, "http://127.0.0.1:8/a": false, "https://fcm.googleapis.com/a": false,
		},
	} {
		settings, err := Flags{PushContact: "ops@example.org", PushHost: strings.Fields(listed)}.Settings()
		if err != nil {
			t.Fatal(err)
		}
		for endpoint, want := range endpoints {
			if settings.hosts.allow(endpoint) != want {
				t.Errorf("with the hosts %q, allowing %q is not %t", listed, endpoint, want)
			}
		}
	}
}

func TestWrongFlagsAreNamed(t *testing.T) {
	const contact = "https://example.org/contact"
	for _, c := range []struct{ contact, host, want string }{
		{"", "push.example", "needs --push-contact"}, {"yes", "", "--push-contact takes"}, {"Ops <ops@example.org>", "", "--push-contact takes"},
		{contact, "*", "--push-host takes"}, {contact, "http://push.example", "--push-host takes"}, {contact, "push.example/path", "--push-host takes"},
	} {
		if _, err := (Flags{PushContact: c.contact, PushHost: strings.Fields(c.host)}).Settings(); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v gives %v", c, err)
		}
	}
}
