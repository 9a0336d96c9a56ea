package embedded

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"text/template"
)

// The files in a ClickHouse folder, beside the tables in "data".
const (
	// engineLockFile is locked for as long as a ClickHouse child works in the folder.
	engineLockFile = "engine.lock"
	// RunFolder holds the configuration and the password. It is written anew at each start.
	RunFolder = "run"
	// URLFile is the file in RunFolder that has the address with the password.
	URLFile = "url"
)

//go:embed config
var configFiles embed.FS

// engineConfig is what varies in ClickHouse's configuration.
type engineConfig struct {
	HTTPPort, NativePort int
	Sync                 bool
	password             string
}

// PasswordHash is the form in which ClickHouse's configuration holds the password.
func (c engineConfig) PasswordHash() string {
	return fmt.Sprintf("%x", sha256.Sum256([]byte(c.password)))
}

func (c engineConfig) dsn(scheme string, port int) string {
	return fmt.Sprintf("%s://transsafe:%s@127.0.0.1:%d/transsafe", scheme, c.password, port)
}

// write puts the configuration in dir, with the address and password for an operator's own queries.
func (c engineConfig) write(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	templates, err := template.ParseFS(configFiles, "config/*")
	if err != nil {
		return err
	}
	for _, t := range templates.Templates() {
		var content bytes.Buffer
		if err := t.Execute(&content, c); err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(dir, t.Name()), content.Bytes(), 0o600); err != nil {
			return err
		}
	}
	url := fmt.Sprintf("http://transsafe:%s@127.0.0.1:%d/?database=transsafe\n", c.password, c.HTTPPort)
	return os.WriteFile(filepath.Join(dir, URLFile), []byte(url), 0o600)
}

// FreePort gives a loopback port that is free now, for a server that cannot be handed a listener. It lies below
// the ports that systems give to outgoing connections, so none of those takes it while the server restarts.
func FreePort() (port int, err error) {
	for range 100 {
		port = 20000 + rand.IntN(12000)
		var listener net.Listener
		if listener, err = net.Listen("tcp", "127.0.0.1:"+strconv.Itoa(port)); err == nil {
			return port, listener.Close()
		}
	}
	return 0, errors.Join(errors.New("no loopback port is free"), err)
}
