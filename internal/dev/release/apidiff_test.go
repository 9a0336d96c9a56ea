package release

import (
	"go/importer"
	"go/token"
	"io"
	"maps"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"golang.org/x/exp/apidiff"

	"github.com/transsafe/transsafe/api"
)

const module = "github.com/transsafe/transsafe"

// apidiff does not look into an alias of an internal type, and outsiders can make values of this one.
var _ = api.ComponentHealth{Name: "", Err: error(nil)}

var (
	internalPackage = regexp.MustCompile(regexp.QuoteMeta(module) + `/internal/[\w/]+\.`)
	changedType     = regexp.MustCompile(`: changed from (.*) to (.*)$`)
)

// exported returns the packages that an outsider can import from the module in a folder, as the compiler saw them.
func exported(t *testing.T, dir string) *apidiff.Module {
	goList := func(args ...string) []string {
		cmd := exec.CommandContext(t.Context(), "go", append([]string{"list", "-buildvcs=false"}, args...)...)
		cmd.Dir = dir
		return strings.FieldsFunc(output(t, cmd), func(r rune) bool { return r == '\n' })
	}
	public := slices.DeleteFunc(goList("-find", "-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, "./..."),
		func(path string) bool { return strings.Contains(path, "/internal/") })
	compiled := map[string]string{}
	for _, line := range goList(append([]string{"-export", "-f", "{{.ImportPath}} {{.Export}}"}, public...)...) {
		path, file, _ := strings.Cut(line, " ")
		compiled[path] = file
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })
	m := &apidiff.Module{Path: module}
	for _, path := range slices.Sorted(maps.Keys(compiled)) {
		p, err := packages.Import(path)
		must(t, err)
		m.Packages = append(m.Packages, p)
	}
	return m
}

// breakingChanges returns what apidiff finds between two folders of the module. An internal package may move,
// because no outsider can have written its path.
func breakingChanges(t *testing.T, before, after string) (changes []string) {
	for _, change := range apidiff.ModuleChanges(exported(t, before), exported(t, after)).Changes {
		types := changedType.FindStringSubmatch(internalPackage.ReplaceAllString(change.Message, "internal."))
		if moved := types != nil && types[1] == types[2]; !change.Compatible && !moved {
			changes = append(changes, change.Message)
		}
	}
	return changes
}

func TestExportedGoNamesOfRelease1AreKept(t *testing.T) {
	t.Parallel()
	released, today := versions(t)
	for _, change := range breakingChanges(t, released.source, today.source) {
		t.Error(change)
	}
}

func TestOnlyWhatBreaksAnOutsiderCountsAsABreakingChange(t *testing.T) {
	write := func(inner, declarations string) string {
		dir := t.TempDir()
		must(t, os.CopyFS(dir, fstest.MapFS{
			"go.mod":                        {Data: []byte("module " + module + "\ngo 1.26\n")},
			"internal/" + inner + "/one.go": {Data: []byte("package one\ntype A int\ntype B int\n")},
			"public/public.go":              {Data: []byte("package public\nimport \"" + module + "/internal/" + inner + "\"\n" + declarations)},
		}))
		return dir
	}
	changes := breakingChanges(t,
		write("one", "var Moved, Retyped one.A\nfunc Removed() {}\ntype Widened interface{ A() }\n"),
		write("base/one", "var Moved one.A\nvar Retyped one.B\nfunc Added() {}\ntype Widened interface{ A(); B() }\n"))
	broken := regexp.MustCompile(`Moved|Retyped|Removed|Added|Widened`).FindAllString(strings.Join(changes, "\n"), -1)
	if slices.Sort(broken); !slices.Equal(broken, []string{"Removed", "Retyped", "Widened"}) {
		t.Fatalf("got %q", changes)
	}
}
