package browser

import (
	"os"
	"path/filepath"

	"github.com/chromedp/chromedp"

	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
)

// Audit runs axe-core on the page as it is now, and fails the test for each serious or critical fault, and if the
// page is wider than the window. With TRANSSAFE_TEST_SCREENSHOTS set to a folder, it also saves name.png there.
func (p *Page) Audit(name string) {
	p.t.Helper()
	if dir := os.Getenv("TRANSSAFE_TEST_SCREENSHOTS"); dir != "" {
		p.save(filepath.Join(dir, name+".png"), Run(p, chromedp.FullScreenshot(100)))
	}
	for _, fault := range p.audit() {
		p.t.Errorf("%s: %s", name, fault)
	}
}

func (p *Page) audit() []string {
	p.t.Helper()
	if !Eval[bool](p, `"axe" in window`) {
		source, err := os.ReadFile(filepath.Join(shared.Root(p.t), ".tools", "js", "node_modules", "axe-core", "axe.min.js"))
		if err != nil {
			p.t.Fatalf("axe-core comes with `.ci/install tests`: %v", err)
		}
		Eval[chromedp.Void](p, string(source))
	}
	// Without preload, axe-core fetches no style sheets, which a strict policy would refuse.
	faults := Eval[[]string](p, `axe.run({preload: false, resultTypes: ["violations"]}).then(result => result.violations
		.filter(violation => violation.impact === "serious" || violation.impact === "critical")
		.map(({id, help, nodes}) => id + ": " + help + ": " + nodes[0].html + " " + nodes[0].failureSummary))`)
	if Eval[bool](p, `document.documentElement.scrollWidth > document.documentElement.clientWidth`) {
		faults = append(faults, "the page is wider than the window")
	}
	return faults
}

// Screenshot saves what the window shows as a PNG file.
func (p *Page) Screenshot(path string) {
	p.t.Helper()
	p.save(path, Run(p, chromedp.CaptureScreenshot()))
}

func (p *Page) save(path string, image []byte) {
	p.t.Helper()
	err := os.MkdirAll(filepath.Dir(path), 0o755)
	if err == nil {
		err = os.WriteFile(path, image, 0o644)
	}
	if err != nil {
		p.t.Fatal(err)
	}
}
