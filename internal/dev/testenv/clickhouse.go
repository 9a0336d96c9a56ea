package testenv

import (
	"context"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/internal/store/embedded"
)

var sharedClickHouse = shared("clickhouse", func(dir string) (*embedded.ClickHouse, error) {
	server, err := embedded.StartClickHouse(context.Background(),
		embedded.ClickHouseOptions{Dir: dir, Progress: os.Stderr, Native: true, Unsynced: true})
	if err == nil {
		afterAll(func() { _ = server.Close() })
	}
	return server, err
})

// ClickHouse gives the DSN of a database that no other test uses, and drops it after the test. The database
// does not exist yet. One server runs for all tests of the binary.
func ClickHouse(t testing.TB) string {
	t.Helper()
	return clickHouseDatabase(t, Servers()).String()
}

// ClickHouseNative is ClickHouse over the native protocol in every pass. A wrong password there aborts the server.
func ClickHouseNative(t testing.TB) string {
	t.Helper()
	return clickHouseDatabase(t, true).String()
}

func clickHouseDatabase(t testing.TB, native bool) *url.URL {
	t.Helper()
	server := sharedClickHouse(t)
	dsn := server.DSN()
	if native {
		dsn = server.NativeDSN()
	}
	address, err := url.Parse(dsn)
	if err != nil {
		t.Fatal(err)
	}
	name := freshName()
	address.Path = "/" + name
	t.Cleanup(func() {
		ClickHouseQuery(t, strings.TrimSuffix(server.DSN(), "transsafe"), "DROP DATABASE IF EXISTS "+name)
	})
	return address
}

// ClickHouseQuery runs one statement in the database of an http:// DSN, and gives the answer as tab-separated text.
func ClickHouseQuery(t testing.TB, dsn, query string) string {
	t.Helper()
	address, err := url.Parse(dsn)
	if err != nil {
		t.Fatal(err)
	}
	if database := strings.Trim(address.Path, "/"); database != "" {
		address.RawQuery = url.Values{"database": {database}}.Encode()
	}
	address.Path = "/"
	response, err := http.Post(address.String(), "text/plain", strings.NewReader(query))
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		t.Fatalf("%s: %s: %s %v", query, response.Status, answer, err)
	}
	return strings.TrimSuffix(string(answer), "\n")
}

// ClickHouseTLS is ClickHouse behind TLS, over HTTP or the native protocol. A relay ends the TLS.
func ClickHouseTLS(t testing.TB, certificates *Certificates, native bool) string {
	t.Helper()
	dsn := NewRelay(t, clickHouseDatabase(t, native).String(), certificates.Mutual()).DSN
	return strings.Replace(dsn, "http://", "https://", 1) + "?secure=true"
}
