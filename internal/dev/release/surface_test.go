package release

import (
	"io/fs"
	"maps"
	"net/http"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/stream"
)

// A list holds names that outsiders rely on. Release 1's must be within today's.
type list map[string]bool

// hold fails for each name that today's list lacks. Release 1's must have the samples, which shows that it was read right.
func hold(t *testing.T, released, today list, samples ...string) {
	t.Helper()
	for _, name := range samples {
		if !released[name] {
			t.Errorf("%q was not found in release 1", name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(released)) {
		if !today[name] {
			t.Errorf("release 1 has %q, and today's program does not", name)
		}
	}
	t.Logf("release 1 has %d names", len(released))
}

var (
	commandLine = regexp.MustCompile(`(?m)^  ([a-z][a-z-]*(?: [a-z][a-z-]*)*)(?: \(([a-z,-]+)\))?(?:  |$)`)
	flagLine    = regexp.MustCompile(`^ {2,6}(?:(-\w), )?--(\[no-\])?([a-z0-9-]+)`)
	variable    = regexp.MustCompile(`\$([A-Z][A-Z0-9_]+)`)
)

// commandsAndFlags reads the help of every command.
func (v version) commandsAndFlags(t *testing.T) list {
	names := list{}
	_, commands, _ := strings.Cut(v.run(t, "--help"), "\nCommands:\n")
	for _, found := range commandLine.FindAllStringSubmatch(commands, -1) {
		command, flag := found[1], ""
		names[command] = true
		for alias := range strings.FieldsFuncSeq(found[2], func(r rune) bool { return r == ',' }) {
			names[command[:strings.LastIndex(command, " ")+1]+alias] = true
		}
		for line := range strings.Lines(v.run(t, append(strings.Fields(command), "--help")...)) {
			if found := flagLine.FindStringSubmatch(line); found != nil {
				flag = command + " --" + found[3]
				names[flag] = true
				if found[1] != "" {
					names[command+" "+found[1]] = true
				}
				if found[2] != "" {
					names[command+" --no-"+found[3]] = true
				}
			}
			for _, name := range variable.FindAllString(line, -1) {
				names[flag+" "+name] = true
			}
		}
	}
	return names
}

// inSource returns the first group of each match in the Go files of the product.
func (v version) inSource(t *testing.T, pattern string) list {
	names, expression := list{}, regexp.MustCompile(pattern)
	for _, top := range []string{"analytics", "api", "cmd", "internal", "stream"} {
		must(t, filepath.WalkDir(filepath.Join(v.source, top), func(path string, entry fs.DirEntry, err error) error {
			switch {
			case err != nil:
				return err
			case slices.Contains([]string{"dev", "testenv"}, entry.Name()):
				return fs.SkipDir
			case strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go"):
				for _, found := range expression.FindAllStringSubmatch(readFile(t, path), -1) {
					names[found[1]] = true
				}
			}
			return nil
		}))
	}
	return names
}

func TestCommandsFlagsAndVariablesOfRelease1AreKept(t *testing.T) {
	t.Parallel()
	released, today := versions(t)
	hold(t, released.commandsAndFlags(t), today.commandsAndFlags(t),
		"version", "user reset", "user add --role", "rules tune -o", "simulate --no-environment", "serve --data $TRANSSAFE_DATA")
	const withoutFlag = `os\.(?:Getenv|LookupEnv)\("(\w+)"\)`
	hold(t, released.inSource(t, withoutFlag), today.inSource(t, withoutFlag), "CHDB_LIB_PATH")
}

// described returns the operations in a service's OpenAPI description, with "x" for each parameter of a path.
func described(c *running.Client) list {
	var description struct{ Paths map[string]map[string]any }
	c.Call("", http.MethodGet, "openapi.json", nil, &description)
	names, parameter := list{}, regexp.MustCompile(`\{[^}]+\}`)
	for path, operations := range description.Paths {
		for method := range operations {
			if method != "parameters" {
				names[strings.ToUpper(method)+" "+parameter.ReplaceAllString(path, "x")] = true
			}
		}
	}
	return names
}

// answered returns the requests that a service knows. Without a token it refuses most, but not with 404 or 405.
func answered(c *running.Client, requests list) list {
	names := list{}
	for request := range requests {
		method, path, _ := strings.Cut(request, " ")
		if status, _ := c.Try("", method, path, nil); status != http.StatusNotFound && status != http.StatusMethodNotAllowed {
			names[request] = true
		}
	}
	return names
}

func TestRoutesOfRelease1AreKept(t *testing.T) {
	t.Parallel()
	released, today := versions(t)
	serve := func(v version) *running.Client {
		return running.NewClient(t, running.ServeProgram(t, v.program, "--data", t.TempDir()).Ready().URL, stream.Cluster{})
	}
	before, now := serve(released), serve(today)
	operations := described(before)
	hold(t, operations, described(now), "GET /stressdata", "DELETE /device/x")

	// Pages, probes and the bare paths for older apps are not described. Try whatever could be one.
	candidates := list{}
	for operation := range operations {
		candidates[operation], candidates[strings.ToUpper(operation)] = true, true
		candidates[strings.Replace(operation, " ", " /api/v1", 1)] = true
	}
	for path := range released.inSource(t, `"(/[a-z/-]*)"`) {
		candidates["GET "+path], candidates["POST "+path] = true, true
	}
	routes := answered(before, candidates)
	hold(t, routes, answered(now, routes), "GET /healthz", "GET /metrics", "GET /STRESSDATA", "POST /api/v1/readings", "POST /login", "GET /app/")
	if routes["GET /export"] {
		t.Error("a path that release 1 does not have counts as answered")
	}
}
