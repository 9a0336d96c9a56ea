package demo

import (
	"net"
	"testing"
)

func TestPhonesAreOfferedOnlyAnAddressInTheLocalNetwork(t *testing.T) {
	for _, c := range []struct {
		name, ip string
		flags    net.Flags
		want     bool
	}{
		{"wlan0", "192.168.1.20", net.FlagRunning, true},
		{"en0", "10.1.2.3", net.FlagRunning, true},
		{"wlan0", "192.168.1.20", net.FlagUp, false},
		{"eth0", "203.0.113.7", net.FlagRunning, false},
		{"lo", "127.0.0.1", net.FlagRunning, false},
		{"docker0", "172.17.0.1", net.FlagRunning, false},
		{"utun3", "10.8.0.2", net.FlagRunning, false},
	} {
		got := reachable(net.Interface{Name: c.name, Flags: c.flags}, []net.Addr{&net.IPNet{IP: net.ParseIP(c.ip)}})
		if (got != nil) != c.want {
			t.Errorf("%s on %s gives %v", c.ip, c.name, got)
		}
	}
}
