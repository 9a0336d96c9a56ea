//go:build full

package app_test

import (
	"cmp"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/security"
	"github.com/chromedp/chromedp"
	"github.com/skip2/go-qrcode"

	"github.com/transsafe/transsafe/internal/dev/testenv/running"
)

var images = flag.String("images", "", "the folder that gets the manual's pictures of the demo")

func TestANewcomerRunsTheDemoAndIsOfferedHelp(t *testing.T) {
	temporary := t.TempDir()
	command := exec.Command(running.Binary(t), "demo", "--listen", "127.0.0.1:0", "--kafka-listen", "127.0.0.1:0", "--phone-listen", "127.0.0.1:0")
	command.Env = append(os.Environ(), "TMPDIR="+temporary)
	demo := running.Launch(t, command).Ready()
	p := openPhone(t, demo.URL)
	p.Do(chromedp.EmulateViewport(390, 844, chromedp.EmulateScale(1.5)))
	folder := cmp.Or(*images, t.TempDir())
	picture := func(name string, texts ...string) {
		p.check("demo-"+name, append(texts, "Simulated data")...)
		p.Wait(`!document.getElementById("toast").textContent`)
		p.Screenshot(filepath.Join(folder, "phone-"+name+".png"))
	}

	login := regexp.MustCompile(`/app/\n +(\S+) +(\S+)`).FindStringSubmatch(demo.Log.String())
	if login == nil {
		t.Fatal("no login for the app is printed")
	}
	p.logIn(login[1], login[2])
	picture("offer", "Breathe slowly")
	p.Click("Not now")
	p.Wait(`document.getAnimations().length === 0`)
	picture("now", "Under strain", "Help was offered")
	checkLevelNames(t, p)
	browseHistory(p)
	p.Click("Help")
	p.Prefer("prefers-color-scheme", "dark")
	p.Click("Try it: Breathing")
	picture("breathing", "Breathe out")

	scanCode(t, p, demo.Log.String())

	demo.Signal(os.Interrupt)
	p.Expect("net::ERR_")
	must(t, demo.Wait())
	if left, err := os.ReadDir(temporary); len(left) > 0 || err != nil {
		t.Errorf("the demo left %v behind: %v", left, err)
	}
}

// scanCode opens what the printed QR code holds, past the warning about the certificate.
func scanCode(t *testing.T, p phone, printed string) {
	t.Helper()
	found := regexp.MustCompile(`(?s)(\S+) +(\S+) +can claim.*Your phone (https://\S+)`).FindStringSubmatch(printed)
	if found == nil {
		t.Fatalf("no address for a phone is printed:\n%s", printed)
	}
	link := found[3] + "#login/password=" + found[2] + "&username=" + found[1]
	code, err := qrcode.New(link, qrcode.Low)
	must(t, err)
	if !strings.Contains(strings.NewReplacer("  \x1b[97;40m", "", "\x1b[0m", "").Replace(printed), code.ToSmallString(false)) {
		t.Errorf("the code for %s is not printed:\n%s", link, printed)
	}
	_, err = chromedp.Call(p.Ctx, security.SetIgnoreCertificateErrors, security.SetIgnoreCertificateErrorsParams{Ignore: true})
	must(t, err)
	p.Expect("SSL certificate error") // Such a page gets no service worker.
	p.Visit(link)
	p.Click("Log in")
	p.check("demo-welcome", "Who sees it")
}
