package testenv

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/transsafe/transsafe/internal/store/embedded"
)

// MosquittoPassword is that of every user of a Mosquitto.
const MosquittoPassword = "a broker's password"

// Mosquitto is the MQTT broker from Debian's package, on loopback.
type Mosquitto struct {
	// Addr is its host and port.
	Addr string

	t      testing.TB
	dir    string
	port   int
	server *daemon
}

// StartMosquitto starts a broker for one test. In its settings, /etc/mosquitto stands for a folder that has the
// files acl and passwords.
func StartMosquitto(t testing.TB, settings, acl string, users ...string) *Mosquitto {
	t.Helper()
	port, err := embedded.FreePort()
	m := &Mosquitto{t: t, dir: t.TempDir(), port: port, Addr: fmt.Sprint("127.0.0.1:", port)}
	// "user root" keeps root from becoming a user who cannot read the folder, and does nothing for others.
	settings = fmt.Sprintf("user root\npersistence_location /etc/mosquitto/\nlistener %d 127.0.0.1\n%s", port, settings)
	passwords := ""
	for _, user := range users {
		passwords += user + ":" + MosquittoPassword + "\n"
	}
	for name, text := range map[string]string{"conf": strings.ReplaceAll(settings, "/etc/mosquitto", m.dir), "acl": acl, "passwords": passwords} {
		err = cmp.Or(err, os.WriteFile(filepath.Join(m.dir, name), []byte(text), 0o600))
	}
	if err != nil {
		t.Fatal(err)
	}
	if said, err := exec.Command("mosquitto_passwd", "-U", filepath.Join(m.dir, "passwords")).CombinedOutput(); err != nil {
		t.Fatalf(`mosquitto_passwd, which "make test-all" installs: %v: %s`, err, said)
	}
	t.Cleanup(m.Stop)
	m.Start()
	return m
}

// Start undoes Stop.
func (m *Mosquitto) Start() {
	m.t.Helper()
	var err error
	if m.server, err = startDaemon(exec.Command("/usr/sbin/mosquitto", "-c", filepath.Join(m.dir, "conf")), filepath.Join(m.dir, "log")); err == nil {
		err = m.server.awaitPort(m.port)
	}
	if err != nil {
		m.t.Fatal(err)
	}
}

// Stop ends the broker, which saves its sessions if it is set to.
func (m *Mosquitto) Stop() { m.server.end(syscall.SIGTERM) }

// Publish runs mosquitto_pub with QoS 1 as a user, with a text as its standard input.
func (m *Mosquitto) Publish(user, topic, input string, args ...string) {
	m.t.Helper()
	cmd := exec.CommandContext(m.t.Context(), "mosquitto_pub",
		append([]string{"-h", "127.0.0.1", "-p", strconv.Itoa(m.port), "-q", "1", "-u", user, "-P", MosquittoPassword, "-t", topic}, args...)...)
	cmd.Stdin = strings.NewReader(input)
	if said, err := cmd.CombinedOutput(); err != nil {
		m.t.Fatalf("mosquitto_pub: %v: %s", err, said)
	}
}
