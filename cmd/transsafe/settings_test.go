package main

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
	gocmp "github.com/google/go-cmp/cmp"

	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
)

var writeSettings = flag.Bool("write-settings", false, "write the tables of docs/settings.md from the flags")

func TestTheSettingsPageHasEveryFlagOfServe(t *testing.T) {
	var groups []string
	rows := map[string]string{}
	for _, f := range kong.Must(&serveCommand{}).Model.Flags[1:] {
		if want := "TRANSSAFE_" + strings.ToUpper(strings.ReplaceAll(f.Name, "-", "_")); len(f.Envs) != 1 || f.Envs[0] != want {
			t.Errorf("--%s has the variables %v, not %s", f.Name, f.Envs, want)
		}
		group := cmp.Or(f.Group, &kong.Group{Title: "General"}).Title
		if rows[group] == "" {
			groups = append(groups, group)
		}
		rows[group] += fmt.Sprintf("| `%s` | %s |\n", strings.TrimSpace("--"+f.Name+" "+f.PlaceHolder), f.Help)
	}
	path := filepath.Join(shared.Root(t), "docs", "settings.md")
	page, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	want, _, _ := strings.Cut(string(page), "\n## ")
	for _, group := range groups {
		want += "\n## " + group + "\n\n| Flag | Meaning |\n|---|---|\n" + rows[group]
	}
	if *writeSettings {
		if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if diff := gocmp.Diff(want, string(page)); diff != "" {
		t.Fatalf("run go test ./cmd/transsafe -run Settings -write-settings (-flags +page):\n%s", diff)
	}
}
