package listener

import (
	"crypto/sha256"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/rs/zerolog"
)

// Certificate is a key pair that follows its two files.
type Certificate struct {
	certFile, keyFile string
	log               zerolog.Logger

	mu    sync.Mutex
	pair  *tls.Certificate
	pin   string
	stamp string
}

// LoadCertificate reads a PEM certificate chain and its key.
func LoadCertificate(certFile, keyFile string, log zerolog.Logger) (*Certificate, error) {
	c := &Certificate{certFile: certFile, keyFile: keyFile, log: log}
	c.stamp = c.fileStamp()
	if err := c.load(); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *Certificate) fileStamp() (stamp string) {
	for _, path := range []string{c.certFile, c.keyFile} {
		if info, err := os.Stat(path); err == nil {
			stamp += fmt.Sprintln(info.ModTime().UnixNano(), info.Size())
		}
	}
	return stamp
}

func (c *Certificate) load() error {
	pair, err := tls.LoadX509KeyPair(c.certFile, c.keyFile)
	if err != nil {
		return fmt.Errorf("the certificate %s with the key %s: %w", c.certFile, c.keyFile, err)
	}
	sum := sha256.Sum256(pair.Leaf.RawSubjectPublicKeyInfo)
	c.pair, c.pin = &pair, base64.StdEncoding.EncodeToString(sum[:])
	return nil
}

// current looks at the files for each handshake, which costs far less than the handshake does. While they do not
// make a pair, as between the writing of one and the other, the last good pair stays.
func (c *Certificate) current(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if stamp := c.fileStamp(); stamp != c.stamp {
		c.stamp = stamp
		if err := c.load(); err != nil {
			c.log.Warn().Err(err).Msg("keeping the old certificate")
		} else {
			c.log.Info().Str("pin", c.pin).Time("expires", c.pair.Leaf.NotAfter).Msg("loaded a new certificate")
		}
	}
	return c.pair, nil
}

// Config gives a server's configuration, for TLS 1.2 and later.
func (c *Certificate) Config() *tls.Config {
	return &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: c.current}
}

// Pin gives the base64 SHA-256 of the public key, as RFC 7469 defines it.
func (c *Certificate) Pin() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.pin
}

func (l *Listener) checkPins() error {
	for _, pin := range l.flags.BackupPin {
		if sum, err := base64.StdEncoding.Strict().DecodeString(pin); err != nil || len(sum) != sha256.Size {
			return fmt.Errorf("--backup-pin %q is not a SHA-256 in base64", pin)
		}
	}
	switch {
	case !l.flags.HPKP:
		return nil
	case l.certificate == nil:
		return errors.New("--hpkp needs --tls-cert and --tls-key")
	case l.pinHeader() == "":
		return errors.New("--hpkp needs the --backup-pin of another key, or losing this key would lock every client out")
	}
	return nil
}

// pinHeader gives "" if no backup pin is left, as after the reserve key has come into use.
func (l *Listener) pinHeader() string {
	pin := l.Pin()
	backups := slices.DeleteFunc(slices.Clone(l.flags.BackupPin), func(backup string) bool { return backup == pin })
	if len(backups) == 0 {
		return ""
	}
	return `pin-sha256="` + pin + `"; pin-sha256="` + strings.Join(backups, `"; pin-sha256="`) + `"; max-age=5184000`
}
