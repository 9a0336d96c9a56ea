package backup

import (
	"bytes"
	"context"
	"embed"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/transsafe/transsafe/internal/store/embedded"
	"github.com/transsafe/transsafe/internal/store/registry"
)

//go:embed queries.sql
var queryFiles embed.FS

var query = registry.LoadQueries(queryFiles, "queries.sql")

const (
	// tablesFolder has a folder XXX/UUID for each table, with its parts, and one for each database.
	tablesFolder = clickHouseFolder + "/data/store"
	// frozenFolder is where freezing links the tables' parts, in a folder like tablesFolder.
	frozenFolder = clickHouseFolder + "/data/shadow/transsafe"
)

// clickHouse is the address of a running embedded ClickHouse. Its password lasts until the service stops.
type clickHouse string

func findClickHouse(dir string) (clickHouse, error) {
	address, err := os.ReadFile(filepath.Join(dir, clickHouseFolder, embedded.RunFolder, embedded.URLFile))
	return clickHouse(bytes.TrimSpace(address)), err
}

func (c clickHouse) ask(ctx context.Context, statement string, params url.Values) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, string(c)+"&"+params.Encode(), strings.NewReader(query(statement)))
	if err != nil {
		return nil, err
	}
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, fmt.Errorf("ask the service's ClickHouse: %w", err)
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("the service's ClickHouse answered: %s", bytes.TrimSpace(answer))
	}
	return answer, err
}

// freeze has each table link the parts that it has at one moment, and lists them under the names of the originals.
// A part never changes, and the links keep it through merges and deletions.
func (c clickHouse) freeze(ctx context.Context, dir string) ([]entry, error) {
	answer, err := c.ask(ctx, "tables", nil)
	for rows := json.NewDecoder(bytes.NewReader(answer)); err == nil && rows.More(); {
		var table struct{ Database, Name string }
		if err = rows.Decode(&table); err == nil {
			_, err = c.ask(ctx, "freeze", url.Values{"param_database": {table.Database}, "param_table": {table.Name}})
		}
	}
	if err != nil {
		return nil, err
	}
	frozen := path.Join(frozenFolder, path.Base(tablesFolder))
	entries, err := list(dir, frozen, nil)
	for _, e := range entries {
		e.Name = tablesFolder + strings.TrimPrefix(e.Name, frozen)
	}
	return entries, err
}

// changesWithRows reports whether a name in the data folder is a part, or other work of a running ClickHouse.
func changesWithRows(name string) bool {
	inTable, _ := path.Match(tablesFolder+"/*/*/*", name)
	return inTable && path.Ext(name) != ".sql" && path.Base(name) != "format_version.txt" || name == clickHouseFolder+"/data/tmp"
}
