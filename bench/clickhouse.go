package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/transsafe/transsafe/internal/store/embedded"
)

const (
	// queryInterval is long, because the answers count as ClickHouse's work.
	queryInterval = 500 * time.Millisecond
	// quietPolls is how many of those intervals must pass without a merge or a new part.
	quietPolls = 2
)

// clickhouse is an embedded ClickHouse under test.
type clickhouse struct {
	pid
	// url has the login, and names no database.
	url string
}

// clickhouseIn finds the server that works in a folder.
func clickhouseIn(dir string, p pid) (clickhouse, error) {
	address, err := os.ReadFile(filepath.Join(dir, embedded.RunFolder, "url"))
	server, _, _ := strings.Cut(string(address), "?")
	return clickhouse{p, server}, err
}

// startClickHouse starts a server apart from any service, so that each has its own account. The caller closes it.
func startClickHouse(ctx context.Context, dir string) (*embedded.ClickHouse, clickhouse, error) {
	dir = filepath.Join(dir, "clickhouse")
	server, err := embedded.StartClickHouse(ctx, embedded.ClickHouseOptions{Dir: dir})
	if err != nil {
		return nil, clickhouse{}, err
	}
	c, err := clickhouseIn(dir, pid(server.PID()))
	if err != nil {
		_ = server.Close()
	}
	return server, c, err
}

func (c clickhouse) ask(ctx context.Context, statement string) (string, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.url, strings.NewReader(statement))
	if err != nil {
		return "", err
	}
	answer, err := http.DefaultClient.Do(request)
	if err != nil {
		return "", err
	}
	defer answer.Body.Close()
	text, err := io.ReadAll(answer.Body)
	if answer.StatusCode != http.StatusOK {
		return "", fmt.Errorf("ClickHouse answered %s to %s: %s", answer.Status, statement, text)
	}
	return string(text), err
}

// number runs a query whose answer is one whole number.
func (c clickhouse) number(ctx context.Context, query string) (int64, error) {
	text, err := c.ask(ctx, query)
	if err != nil {
		return 0, err
	}
	return strconv.ParseInt(strings.TrimSpace(text), 10, 64)
}

// login splits the address as the Java client wants it.
func (c clickhouse) login() (endpoint, user, password string, _ error) {
	address, err := url.Parse(c.url)
	if err != nil {
		return "", "", "", err
	}
	password, _ = address.User.Password()
	return "http://" + address.Host, address.User.Username(), password, nil
}

// rawTables are where a build of Trans.Safe, or the peer, may keep raw readings, and how their packets are counted.
var rawTables = map[string]string{"readings": "count()", "reading_chunks": "sum(packets)"}

// holding says what is in the tables. Repeats are counted, since a run without faults has no reason to write any.
type holding struct{ readings, windows int64 }

func (c clickhouse) holding(ctx context.Context) (h holding, _ error) {
	tables, err := c.ask(ctx, "SHOW TABLES FROM transsafe")
	if err != nil {
		return h, err
	}
	for _, table := range strings.Fields(tables) {
		if count, ok := rawTables[table]; ok {
			packets, err := c.number(ctx, "SELECT "+count+" FROM transsafe."+table)
			if err != nil {
				return h, err
			}
			h.readings += packets
		}
	}
	h.windows, err = c.number(ctx, "SELECT count() FROM transsafe.windows")
	return h, err
}

// holds reports whether everything has arrived. More than was sent is an error.
func (c clickhouse) holds(ctx context.Context, want holding) (bool, error) {
	h, err := c.holding(ctx)
	if err == nil && (h.readings > want.readings || h.windows > want.windows) {
		err = fmt.Errorf("ClickHouse has %d readings and %d windows, not %d and %d", h.readings, h.windows, want.readings, want.windows)
	}
	return h == want, err
}

// settle waits until no merge runs and the parts have stopped changing.
func (c clickhouse) settle(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for quiet, last := 0, ""; ; {
		now, err := c.ask(ctx, "SELECT (SELECT count() FROM system.merges), sum(cityHash64(table, name)) FROM system.parts WHERE active")
		if err != nil {
			return err
		}
		if quiet++; now != last || !strings.HasPrefix(now, "0\t") {
			quiet, last = 0, now
		}
		if quiet == quietPolls {
			return nil
		}
		if err := sleep(ctx, queryInterval); err != nil {
			return fmt.Errorf("waiting for merges to settle: %w", err)
		}
	}
}

// rawBytes returns what the raw readings take on disk.
func (c clickhouse) rawBytes(ctx context.Context) (total int64, _ error) {
	for table := range rawTables {
		bytes, err := c.number(ctx, "SELECT sum(bytes_on_disk) FROM system.parts WHERE active AND table = '"+table+"'")
		if err != nil {
			return 0, err
		}
		total += bytes
	}
	return total, nil
}
