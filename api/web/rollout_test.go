//go:build full

package web_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/transsafe/transsafe/internal/dev/testenv/browser"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
)

// auditBothWays sees a page wide and light, then narrow and dark.
func auditBothWays(p *browser.Page, name string) {
	p.Audit(name)
	p.Resize(360, 740)
	p.Prefer("prefers-color-scheme", "dark")
	p.Audit(name + "-narrow")
	p.Resize(1280, 800)
	p.Prefer("prefers-color-scheme", "light")
}

func (f *fixture) file(name, content string) string {
	path := filepath.Join(f.t.TempDir(), name)
	f.ok(os.MkdirAll(filepath.Dir(path), 0o700))
	f.ok(os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestAFleetIsRolledOutFromAnEmptyInstallation(t *testing.T) {
	f := start(t)
	p := browser.Start(t)
	logIn(p, f.URL, "admin", running.AdminPassword)
	auditBothWays(p, "first-steps")
	preview := func(content string) {
		p.Do(chromedp.SetUploadFiles("#file", []string{f.file("list.csv", content)}))
		p.Follow("Preview")
	}
	p.Follow("Gateway Management")
	p.Follow("Import CSV")
	preview("identifier;site;kind;driver\ncab-1;;\ncab-1;Bus 1;bus\n")
	p.See("3 faults")
	auditBothWays(p, "import-faults")
	preview("identifier;site;group\ncab-1;Bus 1;North\ncab-2;Bus 2;North\n")
	auditBothWays(p, "import-preview")
	p.Follow("Import")
	p.See("2 added")
	auditBothWays(p, "import-tokens")

	p.Follow("User Management")
	p.Follow("Import CSV")
	preview("username\ndriver-1\ndriver-2\ndriver-3\n")
	p.Follow("Import")
	p.See("3 invitations", "Print")
	auditBothWays(p, "invitations")
	code := browser.Eval[string](p, `document.querySelector(".invitation code").textContent`)
	p.Follow("Log off")
	p.Resize(360, 740)
	p.Visit(f.URL + "/invitation?code=" + code)
	p.Audit("invitation")
	p.Fill("Password", running.Password)
	p.Fill("Password again", running.Password)
	p.Follow("Set Password")
	p.See("Open the App", "driver-1")
	p.Audit("welcome")
}

func TestAParamIsTriedOnAnUploadedFolderWithoutLeavingThePage(t *testing.T) {
	f := start(t)
	p := browser.Start(t)
	logIn(p, f.URL, "admin", running.AdminPassword)
	p.Follow("Studies")
	p.Follow("Upload Study")
	folder := filepath.Dir(filepath.Dir(f.file("shifts/driver/monday.csv", racingPulse())))
	p.Do(chromedp.SetUploadFiles("#folder", []string{folder}))
	p.Wait(`document.getElementById("folder").files.length === 1`)
	p.Follow("Upload")
	p.See("shifts is uploaded", "without labels")
	p.Audit("study-uploaded")
	p.Follow("Try Rules on It")

	browser.Eval[bool](p, `window.stayed = true`)
	p.Fill("Rule file", tunable)
	p.See("0 to 0.3")
	p.Fill("Find in the reference", "clamp")
	p.See("Held between")
	p.Fill("heart", "1")
	p.See("Must be 0 to 0.3")
	for offers, heart := range []string{"0.01", "0.2"} {
		p.Fill("heart", heart)
		p.Wait(`document.getElementById("source").value.includes("{value: ` + heart + `, min: 0, max: 0.3} # a remark")`)
		p.Click("Start Run")
		p.Wait(fmt.Sprintf(`window.stayed && document.querySelector("iframe")?.contentDocument.body?.innerText.includes("offers: %d, against")`, offers))
	}
	auditBothWays(p, "editor-with-plots")
}
