package testenv

import (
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
