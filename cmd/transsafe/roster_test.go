package main

import (
	"path/filepath"
	"testing"

	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

func TestListsAreImportedAndExported(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TRANSSAFE_DATA", dir)
	r, err := registry.Open(t.Context(), filepath.Join(dir, "registry.db"))
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	if _, err := r.Bootstrap(t.Context(), "", rules.DefaultSource()); err != nil {
		t.Fatal(err)
	}
	const gateways = "identifier;site\ncab-1;Bus 1\n"
	administer(t, gateways+"cab-2\n", 1, "-:3: The site is required.", "import", "gateways", "-")
	administer(t, gateways, 0, `add "cab-1": site "Bus 1"`, "import", "gateways", "-", "--dry-run")
	administer(t, gateways, 0, "identifier,token\ncab-1,", "import", "gateways", "-")
	exported := administer(t, "", 0, "cab-1,wearable,Bus 1,,,,true,", "export", "gateways")
	if out := administer(t, exported, 0, "0 added, 0 changed, 1 unchanged", "import", "gateways", "-"); out != "" {
		t.Errorf("an import that changes nothing prints %q", out)
	}
	administer(t, "username\nkim\n", 2, "--url takes an address", "import", "users", "-", "--url", "example.org")
	administer(t, "username\nkim\n", 0, "kim,https://example.org/invitation?code=", "import", "users", "-", "--url", "https://example.org/")
	administer(t, "", 0, "kim,https://example.org/invitation?code=", "user", "invite", "KIM", "--url", "https://example.org")
	administer(t, "", 1, "cannot be invited", "user", "invite", "admin")
}
