package testenv

import (
	"cmp"
	_ "embed"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/transsafe/transsafe/internal/store/embedded"
)

var (
	//go:embed config/slapd.conf
	slapdConfig string
	//go:embed config/directory.ldif
	slapdEntries []byte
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
	config, entries := filepath.Join(dir, "slapd.conf"), filepath.Join(dir, "entries.ldif")
	values := map[string]string{"DIR": dir, "CERT": certificates.Cert, "KEY": certificates.Key}
	secure, err1 := embedded.FreePort()
	plain, err2 := embedded.FreePort()
	err := cmp.Or(err1, err2, os.WriteFile(entries, slapdEntries, 0o600),
		os.WriteFile(config, []byte(os.Expand(slapdConfig, func(name string) string { return values[name] })), 0o600))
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
		err = s.server.await(func() error {
			conn, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", plain))
			if err != nil {
				return err
			}
			return conn.Close()
		})
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// Stop ends the server.
func (s *Slapd) Stop() { s.server.end(syscall.SIGTERM) }
