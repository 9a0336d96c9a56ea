//go:build full

package browser

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestAFaultyPageIsFoundOut(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", "default-src 'none'; img-src 'self'")
		fmt.Fprint(w, `<!doctype html><html lang="en"><title>Test</title><main>`)
		if r.FormValue("name") == "" {
			fmt.Fprint(w, `<form><p><label>Name <input name="name"></label><p><button>Send</button></form>`)
		} else {
			fmt.Fprint(w, `Thank you <input><script>alert(1)</script>`)
		}
	}))
	defer server.Close()
	p := Start(t)
	p.Visit(server.URL)
	if faults := append(p.audit(), p.unexpected()...); len(faults) > 0 {
		t.Errorf("the sound page has faults: %q", faults)
	}
	p.Fill("Name", "x")
	p.Follow("Send")
	p.See("Thank you")
	if faults := p.audit(); len(faults) != 1 || !strings.HasPrefix(faults[0], "label:") {
		t.Errorf("a field without a label gives %q", faults)
	}
	if faults := p.unexpected(); len(faults) != 1 || !strings.Contains(faults[0], "Content Security Policy") {
		t.Errorf("an inline script gives %q", faults)
	}
	p.Expect("Content Security Policy")
}
