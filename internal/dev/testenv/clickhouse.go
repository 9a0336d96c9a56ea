package testenv

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/internal/store/embedded"
)

// clickHouseServer holds a server's DSNs, over HTTP and the native protocol.
type clickHouseServer struct{ http, native string }

var embeddedClickHouse = shared("clickhouse", func(dir string) (clickHouseServer, error) {
	server, err := embedded.StartClickHouse(context.Background(),
		embedded.ClickHouseOptions{Dir: dir, Progress: os.Stderr, Native: true, Unsynced: true})
	if err != nil {
		return clickHouseServer{}, err
	}
	afterAll(func() { _ = server.Close() })
	return clickHouseServer{server.DSN(), server.NativeDSN()}, nil
})

// oldestClickHouse is a whole server of the oldest release that is supported.
var oldestClickHouse = shared("clickhouse-lts", func(dir string) (s clickHouseServer, _ error) {
	httpPort, err1 := embedded.FreePort()
	nativePort, err2 := embedded.FreePort()
	password := rand.Text()
	config, err3 := writeConfig(dir, "clickhouse.xml", map[string]any{"DIR": dir, "HTTP": httpPort, "NATIVE": nativePort, "PASSWORD": password})
	if err := cmp.Or(err1, err2, err3); err != nil {
		return s, err
	}
	cmd := exec.Command("clickhouse-lts", "--config-file="+config)
	cmd.Dir = dir
	server, err := startDaemon(cmd, filepath.Join(dir, "log"))
	if err != nil {
		return s, err
	}
	afterAll(func() { server.end(os.Kill) })
	const dsn = "%s://transsafe:%s@127.0.0.1:%d/transsafe"
	s = clickHouseServer{fmt.Sprintf(dsn, "http", password, httpPort), fmt.Sprintf(dsn, "clickhouse", password, nativePort)}
	return s, cmp.Or(server.awaitPort(httpPort), server.awaitPort(nativePort))
})

// ClickHouse gives the DSN of a database that no other test uses, and drops it after the test. The database
// does not exist yet. One server runs for all tests of the binary.
func ClickHouse(t testing.TB) string {
	t.Helper()
	return clickHouseDatabase(t, Servers()).String()
}

// ClickHouseHTTP is ClickHouse over HTTP in every pass.
func ClickHouseHTTP(t testing.TB) string {
	t.Helper()
	return clickHouseDatabase(t, false).String()
}

// ClickHouseNative is ClickHouse over the native protocol in every pass. A wrong password there aborts the embedded server.
func ClickHouseNative(t testing.TB) string {
	t.Helper()
	return clickHouseDatabase(t, true).String()
}

// passClickHouse is the server of this pass of the tests.
func passClickHouse(t testing.TB) clickHouseServer {
	t.Helper()
	if Servers() {
		return oldestClickHouse(t)
	}
	return embeddedClickHouse(t)
}

func clickHouseDatabase(t testing.TB, native bool) *url.URL {
	t.Helper()
	server := passClickHouse(t)
	dsn := server.http
	if native {
		dsn = server.native
	}
	address, err := url.Parse(dsn)
	if err != nil {
		t.Fatal(err)
	}
	name := freshName()
	address.Path = "/" + name
	t.Cleanup(func() {
		ClickHouseQuery(t, strings.TrimSuffix(server.http, "transsafe"), "DROP DATABASE IF EXISTS "+name)
	})
	return address
}

// ClickHouseQuery runs one statement in the database of a DSN, and gives the answer as tab-separated text. It speaks
// HTTP, so a native DSN must lead to the server that this package started.
func ClickHouseQuery(t testing.TB, dsn, query string) string {
	t.Helper()
	address, err := url.Parse(dsn)
	if err != nil {
		t.Fatal(err)
	}
	if address.Scheme == "clickhouse" {
		return ClickHouseQuery(t, strings.TrimSuffix(passClickHouse(t).http, "/transsafe")+address.Path, query)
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
