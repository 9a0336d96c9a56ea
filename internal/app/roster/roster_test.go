package roster_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/rs/zerolog"
	"golang.org/x/text/encoding/unicode"

	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/app/roster"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type fixture struct {
	*admin.Service
	t  *testing.T
	by *registry.User
}

func start(t *testing.T) *fixture {
	r := must(registry.Open(t.Context(), filepath.Join(t.TempDir(), "registry.db")))
	t.Cleanup(func() { r.Close() })
	by := must(r.CreateUser(t.Context(), registry.User{Name: "admin", Role: registry.Admin, PasswordHash: "set"}))
	return &fixture{admin.New(admin.Config{Registry: r, Log: zerolog.Nop()}), t, by}
}

func (f *fixture) load(list roster.List, text string) *roster.Report {
	return must(list.Import(f.t.Context(), f.Service, f.by, roster.File{Content: []byte(text)}))
}

// store expects how many rows are added, changed and unchanged.
func (f *fixture) store(list roster.List, text string, want ...int) *roster.Report {
	f.t.Helper()
	r := f.load(list, text)
	if got := []int{len(r.Added), len(r.Changed), r.Unchanged}; r.Faults != nil || !cmp.Equal(got, want) {
		f.t.Fatalf("%q gives %v with the faults %v, want %v", text[:min(len(text), 200)], got, r.Faults, want)
	}
	return r
}

func (f *fixture) export(list roster.List) string {
	var text strings.Builder
	if err := list.Export(f.t.Context(), f.Registry, &text); err != nil {
		f.t.Fatal(err)
	}
	return text.String()
}

// state changes with any write that an import makes.
func (f *fixture) state() string {
	entries := must(f.Registry.Entries(f.t.Context(), registry.LogFilter{}, 0, 1))
	return fmt.Sprint(must(f.Registry.Revision(f.t.Context())), entries, f.export(roster.Users), f.export(roster.Gateways), f.export(roster.Wearables))
}

func TestAFleetIsPreviewedThenStoredOnce(t *testing.T) {
	f := start(t)
	fleet := "identifier,site,group\n"
	for i := range 300 {
		fleet += fmt.Sprintf("cab-%d,Bus %[1]d,north\n", i)
	}
	before := f.state()
	preview := must(roster.Gateways.Import(t.Context(), f.Service, f.by, roster.File{Content: []byte(fleet), Preview: true}))
	if len(preview.Added) != 300 || preview.Tokens() != nil || f.state() != before {
		t.Fatalf("the preview adds %d, and must neither store nor give tokens", len(preview.Added))
	}
	tokens := f.store(roster.Gateways, fleet, 300, 0, 0).Tokens()
	if g := must(f.Registry.GatewayByToken(t.Context(), tokens[300][1])); g.Identifier != "cab-299" || g.Site != "Bus 299" || !g.Active {
		t.Errorf("the last token is that of %+v", g)
	}
	before = f.state()
	if f.store(roster.Gateways, fleet, 0, 0, 300); f.state() != before {
		t.Error("importing again has changed something")
	}
	changed := f.store(roster.Gateways, "identifier,site,group,active\ncab-1,,,FALSCH\nspare,Yard,,no\n", 1, 1, 0).Changed[0]
	if want := []string{`group "north" to ""`, `active "true" to "false"`}; !cmp.Equal(changed.Details, want) {
		t.Errorf("the changes are %q", changed.Details)
	}
	for _, want := range []string{"\ncab-1,wearable,Bus 1,,,,false,\n", "\nspare,wearable,Yard,,,,false,\n", "\ncab-2,wearable,Bus 2,north,,,true,\n"} {
		if !strings.Contains(f.export(roster.Gateways), want) {
			t.Errorf("the export lacks %q", want)
		}
	}
	if _, err := roster.Gateways.Import(t.Context(), f.Service, &registry.User{Role: registry.Analyzer}, roster.File{}); !problem.Is(err, problem.Forbidden) {
		t.Errorf("an analyzer gets %v", err)
	}
}

func TestEveryFaultIsNamedByItsLineAndNothingIsStored(t *testing.T) {
	f := start(t)
	f.store(roster.Wearables, "identifier\n007\n", 1, 0, 0)
	before := f.state()
	for _, c := range []struct {
		list roster.List
		text string
		want []string
	}{
		{roster.Gateways, "Fleet\n\nidentifier,kind,site,type\ngood,,Bus 1\n,truck,,Box\ngood,,Bus 2\na,,b,,c\nlast,,#N/A\n", []string{
			`5 The kind must be wearable or environmental, not "truck"`, "5 The identifier is required", "5 The site is required",
			`5 There is no device type "Box"`, `6 "good" is also in line 4`, "7 The row has 5 cells", "8 The site is #N/A",
		}},
		{roster.Users, "username,role,email,Password\nkim,,kim@example.org\nKIM\nana,boss,ana@\nadmin,analyzer\n", []string{
			"1 No password is imported", "2 A proband has a user name and a password only", `3 "KIM" is also in line 2`,
			"4 The role must be", "4 The e-mail address must", `5 "admin" is the last administrator`,
		}},
		{roster.Wearables, "identifier;serial number;Serial_Number\n7\nband;1,23457E+11\n\"open\n", []string{
			`1 The column "Serial_Number" stands twice`, `2 "7" looks like "007"`, "3 The serial_number is 1,23457E+11", "4 The file cannot be read from here on",
		}},
		{roster.Wearables, "identifier,site\ncab,Bus\n", []string{"1 Only gateways have a site"}},
		{roster.Wearables, "band-1\nband-2\n", []string{"0 No header with the column identifier"}},
		{roster.Wearables, "identifier\n", []string{"0 The file has no rows"}},
		{roster.Wearables, "PK\x03\x04\x14\x00\x00\x00\x08\x00\x00\x00!\x00xl/workbook.xml", []string{"0 This is not a text file"}},
		{roster.Wearables, "identifier\n" + strings.Repeat("x\n", roster.MaxRows+1), []string{"10002 A file can have 10000 rows"}},
		{roster.Wearables, strings.Repeat("x", roster.MaxBytes+1), []string{"0 The file is larger than 4 MiB"}},
	} {
		var got []string
		for i, fault := range f.load(c.list, c.text).Faults {
			if got = append(got, fmt.Sprint(fault.Line, " ", fault.Message)); i < len(c.want) && strings.HasPrefix(got[i], c.want[i]) {
				got[i] = c.want[i]
			}
		}
		if diff := cmp.Diff(c.want, got); diff != "" {
			t.Errorf("%.40q: %s", c.text, diff)
		}
	}
	if f.state() != before {
		t.Error("a file with faults has changed something")
	}
}

func TestAListIsReadAsSpreadsheetsSaveIt(t *testing.T) {
	f := start(t)
	f.store(roster.Gateways, "identifier,site,group\n#12,\"Bus 12, front\",Köln\n007,Bus 7,\n", 2, 0, 0)
	for _, text := range []string{
		"\ufeffsep=;\r\nIdentifier;Site;Group\r\n#12;Bus 12, front;Köln\r\n=\"007\";Bus 7;\r\n;;\r\n",
		"Gateway\n\nGruppe;Kennung *;Standort;Driver\nK\xf6ln; #12 ;Bus 12, front;x\n;'007;Bus 7\n# checked in May\n\x1a",
		must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("identifier\tsite\tgroup\r#12\tBus 12, front\tKöln\r007\tBus 7")),
	} {
		f.store(roster.Gateways, text, 0, 0, 2)
	}
	if notes := f.store(roster.Gateways, "identifier,gruop\n007,south\n", 0, 0, 1).Notes; len(notes) != 1 || !strings.Contains(notes[0].Message, `"gruop" is not known`) {
		t.Errorf("a misspelt column gives the notes %v", notes)
	}
}

func TestAnExportHoldsNoFormulaAndIsReadBackWhole(t *testing.T) {
	first, second := start(t), start(t)
	must(first.CreateDevice(t.Context(), first.by, registry.Device{Identifier: "=1+1", SerialNumber: "-5", Description: "Says \"hi\";@all\n# twice"}))
	must(first.AddUser(t.Context(), first.by, registry.User{Name: "@ana", Role: registry.Analyzer, Phone: "+49 30 1"}))
	if text := first.export(roster.Wearables); !strings.Contains(text, "\n'=1+1,'-5,") || !strings.Contains(text, ";'@all") {
		t.Errorf("the export is %q", text)
	}
	for list, others := range map[roster.List]int{roster.Wearables: 0, roster.Users: 1} {
		text := first.export(list)
		first.store(list, text, 0, 0, 1+others)
		if second.store(list, text, 1, 0, others); second.export(list) != text {
			t.Errorf("%q comes back as %q", text, second.export(list))
		}
	}
	if u := must(second.Registry.User(t.Context(), "@ana")); u.Phone != "+49 30 1" || !u.Invitable() {
		t.Errorf("the user is %+v", u)
	}
}
