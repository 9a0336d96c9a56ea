package ledger

import (
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/internal/store/registry"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Never change this text: it stands for the ledgers that operators keep. The hash is that of the pseudonym "p1".
const format1 = `Trans.Safe erasure ledger, format 1
erased ef9ae3dfe6e7eb92bb5fe0d9727ced9250f3bdc5cce59be9eab9cd7df6ba36e9
id ABCDEFGHIJKLMNOPQRSTUVWXYZ
end
`

func TestALedgerSurvivesCopyingAsText(t *testing.T) {
	want := Entries{erasureLine("p1"): {}, "id ABCDEFGHIJKLMNOPQRSTUVWXYZ": {}}
	for _, text := range []string{format1, strings.TrimSpace(format1), "\uFEFF" + strings.ReplaceAll(format1, "\n", " \r\n\r\n")} {
		if got, err := parse(strings.NewReader(text)); err != nil || !maps.Equal(got, want) {
			t.Errorf("%q gives %v, %v", text, got, err)
		}
	}
}

func TestABadLedgerIsNamedAndLeftAlone(t *testing.T) {
	r := must(registry.Open(t.Context(), filepath.Join(t.TempDir(), "registry.db")))
	defer r.Close()
	for text, want := range map[string]string{
		"":                                   "does not begin with",
		"root:x:0:0\n":                       "does not begin with",
		strings.Repeat("x", 1<<17):           "line 1",
		format1[:60]:                         "line 2 is damaged",
		strings.TrimSuffix(format1, "end\n"): "cut short after line 3",
		format1 + format1:                    "line 5 is damaged",
	} {
		path := filepath.Join(t.TempDir(), "ledger")
		must(0, os.WriteFile(path, []byte(text), 0o600))
		if _, err := Open(t.Context(), path, nil, r); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("%.80q should be refused with its path and %q: %v", text, want, err)
		}
		if string(must(os.ReadFile(path))) != text {
			t.Errorf("%.80q was overwritten", text)
		}
	}
}

func TestALedgerCatchesUpAfterItsDiskWasAway(t *testing.T) {
	ctx, disk := t.Context(), filepath.Join(t.TempDir(), "disk")
	r := must(registry.Open(ctx, filepath.Join(t.TempDir(), "registry.db")))
	defer r.Close()
	erase := func(name string) string {
		user := must(r.CreateUser(ctx, registry.User{Name: name, Role: registry.Proband}))
		must(0, r.Erase(ctx, user.ID))
		return user.Pseudonym
	}
	must(0, os.Mkdir(disk, 0o700))
	path := filepath.Join(disk, "ledger")
	l := must(Open(ctx, path, nil, r))
	first := erase("first")
	must(0, l.Update(ctx))
	must(0, r.FinishPurge(ctx, first))

	must(0, os.RemoveAll(disk))
	second := erase("second")
	if err := l.Update(ctx); err == nil || l.Holds(second) {
		t.Errorf("without its disk, the ledger gives %v", err)
	}
	must(0, os.Mkdir(disk, 0o700))
	must(0, l.Update(ctx))
	if entries := must(Read(path)); !entries.has(erasureLine(first)) || !entries.has(erasureLine(second)) || !must(entries.Continues(ctx, r)) {
		t.Errorf("the ledger has %v", entries)
	}
}
