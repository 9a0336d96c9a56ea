//go:build full

package compose_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/app/ldapauth"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/run/service"
	"github.com/transsafe/transsafe/internal/store/embedded"
)

func TestBehindNginx(t *testing.T) {
	const enrolling, outside = "127.0.0.2", "127.0.0.3"
	slapd, certificates := testenv.StartSlapd(t), testenv.NewCertificates(t)
	s := running.Start(t, func(c *service.Config) {
		c.Roles, c.HTTP.TrustedProxy = []string{service.RoleAPI}, []string{"127.0.0.1"}
		c.Directory = ldapauth.Flags{
			LDAPURL: slapd.URL, LDAPBase: "dc=example,dc=org", LDAPUserAttribute: "uid",
			EnrolGroup: []string{"cn=drivers,dc=example,dc=org"}, EnrolNetwork: []string{enrolling},
		}
	})
	start := func(site string) string {
		port, err := embedded.FreePort()
		if err != nil {
			t.Fatal(err)
		}
		address := fmt.Sprint("127.0.0.1:", port)
		testenv.StartNginx(t, strings.NewReplacer("listen 443", "listen "+address, "127.0.0.1:8080", strings.TrimPrefix(s.URL, "http://"),
			"/etc/transsafe/cert.pem", certificates.Cert, "/etc/transsafe/key.pem", certificates.Key).Replace(site), port)
		return address
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	// send takes the header as names and values in turn.
	send := func(from, method, url, body string, header ...string) io.Reader {
		t.Helper()
		request, _ := http.NewRequestWithContext(ctx, method, url, strings.NewReader(body))
		for i := 0; i < len(header); i += 2 {
			request.Header.Set(header[i], header[i+1])
		}
		dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}
		response, err := (&http.Transport{DialContext: dialer.DialContext, TLSClientConfig: certificates.Client(), DisableKeepAlives: true}).RoundTrip(request)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { response.Body.Close() })
		return io.MultiReader(strings.NewReader(fmt.Sprintln(response.StatusCode, response.Header)), response.Body)
	}
	want := func(text string, answer io.Reader) {
		t.Helper()
		if all, _ := io.ReadAll(answer); !strings.Contains(string(all), text) {
			t.Errorf("want %q in %.1000s", text, all)
		}
	}
	const ipcheck, warning = "/api/v1/enrol?action=ipcheck", "sends no X-Forwarded-For"

	shipped := "https://" + start(read(t, "nginx.conf"))
	want(`"error":false`, send(enrolling, "GET", shipped+ipcheck, ""))
	want("IP_NOT_ALLOWED", send(outside, "GET", shipped+ipcheck, "", "X-Forwarded-For", enrolling))
	want("Strict-Transport-Security", send(outside, "GET", shipped+"/healthz", "", "X-Forwarded-Proto", "http"))
	want("200", send("127.0.0.1", "GET", s.URL+"/healthz", ""))
	if strings.Contains(s.Log.String(), warning) {
		t.Error("the shipped file, or a health check, draws the warning")
	}

	plain := "http://" + start("server { listen 443; location / { proxy_pass http://127.0.0.1:8080; } }")
	want(`"error":false`, send(outside, "GET", plain+ipcheck, "", "X-Forwarded-For", enrolling))
	for range 2 {
		want("IP_NOT_ALLOWED", send(enrolling, "GET", plain+ipcheck, ""))
	}
	if warned := strings.Count(s.Log.String(), warning); warned != 1 {
		t.Errorf("a plain proxy_pass drew %d warnings", warned)
	}

	// nginx's own limit is 1 MiB. The service must be the one to answer.
	gateway := s.AddGateway(detection.Place{Gateway: "cab", Site: "tram"})
	want("application/json", send(outside, "POST", shipped+"/api/v1/readings", strings.Repeat(" ", 1<<20+1), "Authorization", "Bearer "+gateway))

	// The stream's first lines arrive while it is open.
	wearer := s.AddWearer("driver", "strap")
	events := bufio.NewScanner(send(outside, "GET", shipped+"/api/v1/notifications/stream?monitoring=true", "", "Authorization", "Bearer "+wearer))
	if !events.Scan() || !strings.Contains(events.Text(), "text/event-stream") || !events.Scan() {
		t.Errorf("the stream gave %q, %v", events.Text(), events.Err())
	}
}
