//go:build full

package web_test

import (
	"errors"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/rs/zerolog"

	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/browser"
	"github.com/transsafe/transsafe/internal/run/demo"
	"github.com/transsafe/transsafe/rules"
)

var images = flag.String("images", "", "the folder that gets the manual's pictures of the demo")

func TestTheDemosPagesAreFilled(t *testing.T) {
	d, err := demo.Start(t.Context(), demo.Options{Listen: "127.0.0.1:0", KafkaListen: "127.0.0.1:0", Log: zerolog.New(t.Output()).Level(zerolog.WarnLevel)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { d.Close() })
	p := browser.Start(t)
	p.Resize(1280, 900)
	picture := func(name string, texts ...string) {
		t.Helper()
		p.See(append(texts, "are simulated")...)
		if path := filepath.Join(*images, "web-"+name+".png"); *images != "" {
			p.Screenshot(path)
			if size := must(os.Stat(path)).Size(); size >= 200_000 {
				t.Errorf("%s has %d bytes, which is too much for the manual", path, size)
			}
		}
		p.Audit("demo-" + name)
	}

	logIn(p, d.URL, d.Admin.Name, d.Admin.Password)
	p.Follow("Data Statistics")
	p.Follow("14 days")
	picture("statistics", "Interventions per day", "Level and environment", "Which interventions help?")
	p.Fill("Date of the change", daysAgo(7).Format(time.DateOnly))
	p.Follow("Compare")
	p.See("The day of the change is left out.")
	p.Resize(360, 740)
	p.Prefer("prefers-color-scheme", "dark")
	p.Audit("demo-statistics-narrow")
	p.Resize(1280, 900)
	p.Prefer("prefers-color-scheme", "light")

	testenv.Eventually(t, func() error {
		if p.Visit(d.URL + "/gateways/info?id=" + demo.FaultyGateway); !strings.Contains(p.Text(), "What to do") {
			return errors.New("the faulty gateway has no refusals")
		}
		return nil
	})
	picture("gateway", "Readings arrive")
	for _, path := range []string{"", "gateways"} {
		p.Visit(d.URL + "/" + path)
		auditBothWays(p, "demo-page-"+path)
	}
	p.Resize(1280, 900)

	p.Follow("Rules")
	p.Follow("Edit Rules")
	p.Fill("Rule file", strings.Replace(string(rules.DefaultSource()), "lasted", "lastet", 1))
	p.Wait(`document.querySelector(".marks [data-message]")`)
	browser.Eval[chromedp.Void](p, `document.querySelector(".sheet").scrollTo(0, 0); scrollTo(0, 0)`)
	picture("rules", "1 error")
}
