// Package browser drives headless Chromium in tests, the way a person would: by the words on buttons and labels. An
// error in the page's console, and so any breach of its content security policy, fails the test.
package browser

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
)

// patience is how long one step may take on a loaded machine.
const patience = 90 * time.Second

// Page is the one tab of a browser with a fresh profile. Its methods end the test if they fail.
type Page struct {
	// Ctx runs any other action of chromedp in the tab.
	Ctx context.Context

	t        testing.TB
	mu       sync.Mutex
	faults   []string
	expected []string
}

// Start opens a browser of 1280 by 800 pixels, which is closed when the test ends.
func Start(t testing.TB) *Page {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(program(t)), chromedp.DisableGPU, chromedp.StartTimeout(patience),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("hide-scrollbars", true), chromedp.Flag("lang", "en-GB"),
		// Chromium does not start as root with its sandbox.
		chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	p := &Page{t: t}
	ctx, closeTab := chromedp.NewContext(allocator, chromedp.WithListener(p.listen))
	p.Ctx = ctx
	t.Cleanup(func() {
		closeTab()
		release()
		for _, fault := range p.unexpected() {
			t.Errorf("the browser's console: %s", fault)
		}
	})
	if err := chromedp.Do(ctx); err != nil {
		t.Fatalf("starting Chromium: %v", err)
	}
	p.Resize(1280, 800)
	return p
}

func program(t testing.TB) string {
	t.Helper()
	for _, name := range []string{os.Getenv("TRANSSAFE_TEST_CHROMIUM"), "chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Fatal("no chromium on PATH: run `.ci/install tests`, or name one in TRANSSAFE_TEST_CHROMIUM")
	return ""
}

func (p *Page) listen(event any) {
	var fault string
	switch e := event.(type) {
	case *runtime.EventExceptionThrown:
		fault = e.ExceptionDetails.Text
		if thrown := e.ExceptionDetails.Exception; thrown != nil {
			fault += " " + thrown.Description
		}
	case *runtime.EventConsoleAPICalled:
		if e.Type == "error" {
			fault = "console.error:"
			for _, argument := range e.Args {
				fault += " " + string(argument.Value) + argument.Description
			}
		}
	case *log.EventEntryAdded:
		if e.Entry.Level == log.EntryLevelError {
			fault = e.Entry.Text + " " + e.Entry.URL
		}
	}
	if fault != "" {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.faults = append(p.faults, fault)
	}
}

// Expect lets console errors pass that contain one of the texts. Chromium logs each refused request as one, with
// words such as "status of 401".
func (p *Page) Expect(texts ...string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.expected = append(p.expected, texts...)
}

func (p *Page) unexpected() []string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(p.faults), func(fault string) bool {
		return slices.ContainsFunc(p.expected, func(text string) bool { return strings.Contains(fault, text) })
	})
}

// Do runs actions of chromedp.
func (p *Page) Do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	Run(p, chromedp.Steps(steps...))
}

// Run runs an action of chromedp that has a result.
func Run[T any](p *Page, action chromedp.Action[T]) T {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.Ctx, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		p.fail(err)
	}
	return result
}

// Eval gives the value of a JavaScript expression, and waits for it if it is a promise.
func Eval[T any](p *Page, expression string) T {
	p.t.Helper()
	return Run(p, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
}

// fail ends the test with what the page shows.
func (p *Page) fail(err error) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.Ctx, 10*time.Second)
	defer cancel()
	shown, _ := chromedp.Run(ctx, chromedp.Evaluate[string](`location.href + "\n" + document.body.innerText.slice(0, 3000)`))
	p.t.Fatalf("%v\nThe browser is at %s", err, shown)
}

// Resize sets the size of the window's inside.
func (p *Page) Resize(width, height int) {
	p.t.Helper()
	p.Do(chromedp.EmulateViewport(int64(width), int64(height)))
}

// Prefer sets a preference of the user's system, such as "prefers-color-scheme" to "dark".
func (p *Page) Prefer(name, value string) {
	p.t.Helper()
	params := emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: name, Value: value}}}
	if _, err := chromedp.Call(p.Ctx, emulation.SetEmulatedMedia, params); err != nil {
		p.fail(fmt.Errorf("setting %s: %w", name, err))
	}
}

// Scripts switches the page's own JavaScript on or off.
func (p *Page) Scripts(on bool) {
	p.t.Helper()
	if _, err := chromedp.Call(p.Ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: !on}); err != nil {
		p.fail(fmt.Errorf("switching scripts: %w", err))
	}
}
