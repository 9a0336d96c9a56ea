package testenv

import (
	"cmp"
	"fmt"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/transsafe/transsafe/internal/store/embedded"
)

// Slapd is OpenLDAP from Debian's package, on loopback, with the entries of config/directory.ldif.
type Slapd struct {
	// URL is ldaps://, and StartTLSURL is ldap://.
	URL, StartTLSURL string
	Certificates     *Certificates

	server *daemon
}

// StartSlapd starts a server for one test.
func StartSlapd(t testing.TB) *Slapd {
	t.Helper()
	dir, certificates := t.TempDir(), NewCertificates(t)
	secure, err1 := embedded.FreePort()
	plain, err2 := embedded.FreePort()
	config, err3 := writeConfig(dir, "slapd.conf", map[string]any{"DIR": dir, "CERT": certificates.Cert, "KEY": certificates.Key})
	entries, err4 := writeConfig(dir, "directory.ldif", nil)
	err := cmp.Or(err1, err2, err3, err4)
	if err != nil {
		t.Fatal(err)
	}
	if said, err := exec.Command("/usr/sbin/slapadd", "-q", "-f", config, "-l", entries).CombinedOutput(); err != nil {
		t.Fatalf(`slapadd, which "make test-all" installs: %v: %s`, err, said)
	}
	s := &Slapd{URL: fmt.Sprint("ldaps://127.0.0.1:", secure), StartTLSURL: fmt.Sprint("ldap://127.0.0.1:", plain), Certificates: certificates}
	// -d keeps it in the foreground.
	s.server, err = startDaemon(exec.Command("/usr/sbin/slapd", "-f", config, "-h", s.URL+" "+s.StartTLSURL, "-d", "none"), filepath.Join(dir, "log"))
	if err == nil {
		t.Cleanup(s.Stop)
		err = s.server.awaitPort(plain)
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// Stop ends the server.
func (s *Slapd) Stop() { s.server.end(syscall.SIGTERM) }
