package listener

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"github.com/transsafe/transsafe/internal/dev/testenv"
)

const loopback = "127.0.0.1:0"

var backupPin = base64.StdEncoding.EncodeToString(make([]byte, sha256.Size))

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func serve(t *testing.T, flags Flags) *Listener {
	l := must(Listen(flags, zerolog.Nop()))
	ended := make(chan error)
	go func() {
		ended <- l.Serve(t.Context(), http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, Client(r), " ", Origin(r)) }))
	}()
	t.Cleanup(func() { must(0, <-ended) })
	return l
}

func get(url string, config *tls.Config, header http.Header) (*http.Response, string, error) {
	request := must(http.NewRequest(http.MethodGet, url, nil))
	request.Header = header
	response, err := (&http.Transport{TLSClientConfig: config, DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return nil, "", err
	}
	defer response.Body.Close()
	return response, string(must(io.ReadAll(response.Body))), nil
}

func TestUnsafeFlagsAreRefused(t *testing.T) {
	c := testenv.NewCertificates(t)
	own := must(LoadCertificate(c.Cert, c.Key, zerolog.Nop())).Pin()
	for want, flags := range map[string]Flags{
		"--plain-http":    {Listen: ":0"},
		"together":        {Listen: loopback, TLSCert: c.Cert},
		"no such file":    {Listen: loopback, TLSCert: c.Cert, TLSKey: c.Key + "x"},
		"--trusted-proxy": {Listen: loopback, TrustedProxy: []string{"proxy.example"}},
		"not a SHA-256":   {Listen: loopback, BackupPin: []string{"abc"}},
		"needs --tls":     {Listen: loopback, HPKP: true, BackupPin: []string{backupPin}},
		"another key":     {Listen: loopback, TLSCert: c.Cert, TLSKey: c.Key, HPKP: true, BackupPin: []string{own}},
		"another address": {Listen: serve(t, Flags{Listen: loopback}).Addr()},
	} {
		if _, err := Listen(flags, zerolog.Nop()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gave %v, want %q", flags, err, want)
		}
	}
}

func TestTLSFollowsItsFiles(t *testing.T) {
	old, renewed := testenv.NewCertificates(t), testenv.NewCertificates(t)
	l := serve(t, Flags{Listen: loopback, TLSCert: old.Cert, TLSKey: old.Key, HPKP: true, BackupPin: []string{backupPin}})
	check := func(trusting *tls.Config) {
		t.Helper()
		response, _, err := get(l.URL(), trusting, http.Header{}) //nolint:bodyclose // get does.
		if err != nil {
			t.Fatal(err)
		}
		sum := sha256.Sum256(response.TLS.PeerCertificates[0].RawSubjectPublicKeyInfo)
		pin := base64.StdEncoding.EncodeToString(sum[:])
		want := fmt.Sprintf(`pin-sha256="%s"; pin-sha256="%s"; max-age=5184000`, pin, backupPin)
		if l.Pin() != pin || response.Header.Get("Public-Key-Pins") != want || response.Header.Get("Strict-Transport-Security") == "" {
			t.Errorf("the pin %s and the header %v, want HSTS and %s", l.Pin(), response.Header, want)
		}
	}
	check(old.Client())
	must(0, os.WriteFile(old.Cert, must(os.ReadFile(renewed.Cert)), 0o600))
	check(old.Client())
	must(0, os.WriteFile(old.Key, must(os.ReadFile(renewed.Key)), 0o600))
	check(renewed.Client())

	outdated := renewed.Client().Clone()
	outdated.MinVersion, outdated.MaxVersion = tls.VersionTLS10, tls.VersionTLS11
	if conn, err := tls.Dial("tcp", l.Addr(), outdated); err == nil {
		conn.Close()
		t.Error("TLS 1.1 was accepted")
	}
}

func TestForwardedHeadersCountOnlyFromNamedProxies(t *testing.T) {
	header := http.Header{
		"X-Forwarded-For":   {"203.0.113.9, 192.0.2.1:4711", "10.1.2.3"},
		"X-Forwarded-Proto": {"https"}, "X-Forwarded-Host": {"safe.example"},
	}
	for proxies, want := range map[string]string{
		"10.0.0.0/8":           "127.0.0.1 http://127.0.0.1",
		"127.0.0.1":            "10.1.2.3 https://safe.example",
		"127.0.0.1,10.0.0.0/8": "192.0.2.1 https://safe.example",
	} {
		response, body, err := get(serve(t, Flags{Listen: loopback, TrustedProxy: strings.Split(proxies, ",")}).URL(), nil, header) //nolint:bodyclose // get does.
		if err != nil || !strings.HasPrefix(body, want) {
			t.Fatalf("trusting %s: %q, %v; want %q", proxies, body, err, want)
		}
		if hsts := response.Header.Get("Strict-Transport-Security") != ""; hsts != strings.Contains(want, "https") {
			t.Errorf("trusting %s: HSTS %t", proxies, hsts)
		}
	}
}

func TestStoppingLetsAStreamSayGoodbye(t *testing.T) {
	l := must(Listen(Flags{Listen: loopback}, zerolog.Nop()))
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	go func() {
		_ = l.Serve(ctx, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			stop()
			<-Stopping(r.Context())
			fmt.Fprint(w, "goodbye ", r.Context().Err())
		}))
	}()
	if _, body, err := get(l.URL(), nil, http.Header{}); body != "goodbye <nil>" { //nolint:bodyclose // get does.
		t.Errorf("got %q, %v", body, err)
	}
}
