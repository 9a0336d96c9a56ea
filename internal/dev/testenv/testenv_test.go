package testenv

import (
	"net/http"
	"strings"
	"testing"
)

func TestMain(m *testing.M) { Main(m) }

func TestEachTestGetsItsOwnClickHouseDatabase(t *testing.T) {
	first, second := clickHouseDatabase(t, false), clickHouseDatabase(t, false)
	server := strings.TrimSuffix(first.String(), first.Path)
	for _, database := range []string{first.Path[1:], second.Path[1:]} {
		ClickHouseQuery(t, server, "CREATE DATABASE "+database)
	}
	ClickHouseQuery(t, first.String(), "CREATE TABLE numbers (n UInt8) ENGINE MergeTree ORDER BY n")
	if got := ClickHouseQuery(t, first.String(), "SHOW TABLES"); got != "numbers" {
		t.Errorf("the first database has the tables %q", got)
	}
	if got := ClickHouseQuery(t, second.String(), "SHOW TABLES"); got != "" {
		t.Errorf("the second database has the tables %q", got)
	}
}

func TestARelayAddsTLSAndCanBeCut(t *testing.T) {
	certificates := NewCertificates(t)
	address := clickHouseDatabase(t, false)
	address.Scheme, address.Path = "https", "/ping"
	relay := NewRelay(t, address.String(), certificates.Mutual())
	client := http.Client{Transport: &http.Transport{TLSClientConfig: certificates.Client()}}
	for i, step := range []struct {
		do        func()
		reachable bool
	}{{func() {}, true}, {relay.Cut, false}, {relay.Restore, true}} {
		step.do()
		response, err := client.Get(relay.DSN)
		if err == nil {
			_ = response.Body.Close()
		}
		if (err == nil) != step.reachable {
			t.Errorf("step %d: reachable should be %t, and the error is %v", i, step.reachable, err)
		}
	}
}
