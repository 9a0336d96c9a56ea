// Package listener owns the HTTP listener: its flags, TLS, timeouts, the headers that secure the transport, and which
// proxies are believed.
package listener

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/rs/zerolog"
)

// Flags are the listener's settings.
type Flags struct {
	Listen       string   `default:"127.0.0.1:8080" env:"TRANSSAFE_LISTEN" placeholder:"HOST:PORT" help:"Address of the API and the web UI (default: ${default})."`
	TLSCert      string   `name:"tls-cert" env:"TRANSSAFE_TLS_CERT" placeholder:"FILE" help:"PEM certificate chain. It is read again when it changes."`
	TLSKey       string   `name:"tls-key" env:"TRANSSAFE_TLS_KEY" placeholder:"FILE" help:"PEM private key of --tls-cert."`
	PlainHTTP    bool     `name:"plain-http" env:"TRANSSAFE_PLAIN_HTTP" help:"Allow HTTP without TLS off loopback, as behind a proxy that ends TLS."`
	TrustedProxy []string `env:"TRANSSAFE_TRUSTED_PROXY" placeholder:"ADDRESS" help:"Addresses or networks of the proxies whose X-Forwarded headers count."`
	HPKP         bool     `name:"hpkp" env:"TRANSSAFE_HPKP" help:"Send the Public-Key-Pins header. Needs --backup-pin."`
	BackupPin    []string `env:"TRANSSAFE_BACKUP_PIN" placeholder:"PIN" help:"Base64 SHA-256 pin of a key that is kept in reserve."`
}

// A handler that streams moves its own deadlines with http.ResponseController.
const (
	headerTimeout = 10 * time.Second
	readTimeout   = 30 * time.Second
	writeTimeout  = 60 * time.Second
	idleTimeout   = 2 * time.Minute
	stopTimeout   = 5 * time.Second
	maxHeader     = 32 << 10
)

// Listener is an open port that does not serve yet.
type Listener struct {
	socket      net.Listener
	flags       Flags
	proxies     []netip.Prefix
	certificate *Certificate
	log, hourly zerolog.Logger
}

// Listen checks the flags and opens the port, so that a mistake shows before anything else has started.
func Listen(flags Flags, log zerolog.Logger) (*Listener, error) {
	l := &Listener{flags: flags, log: log, hourly: log.Sample(&zerolog.BurstSampler{Burst: 1, Period: time.Hour})}
	var err error
	if l.proxies, err = ParseNetworks(flags.TrustedProxy); err != nil {
		return nil, fmt.Errorf("--trusted-proxy: %w", err)
	}
	if (flags.TLSCert == "") != (flags.TLSKey == "") {
		return nil, errors.New("--tls-cert and --tls-key must be given together")
	}
	if flags.TLSCert != "" {
		if l.certificate, err = LoadCertificate(flags.TLSCert, flags.TLSKey, log); err != nil {
			return nil, err
		}
	}
	if err := l.checkPins(); err != nil {
		return nil, err
	}
	address, err := net.ResolveTCPAddr("tcp", flags.Listen)
	if err != nil {
		return nil, fmt.Errorf("--listen: %w", err)
	}
	if !address.IP.IsLoopback() && l.certificate == nil && !flags.PlainHTTP {
		return nil, fmt.Errorf("--listen %s would carry passwords and health data over the network in the clear: "+
			"give --tls-cert and --tls-key, or --plain-http if a proxy ends TLS", flags.Listen)
	}
	if l.socket, err = net.ListenTCP("tcp", address); err != nil {
		return nil, fmt.Errorf("%w: choose another address with --listen", err)
	}
	return l, nil
}

// Addr gives the address that is listened on.
func (l *Listener) Addr() string { return l.socket.Addr().String() }

// URL gives the base URL of the service.
func (l *Listener) URL() string {
	if l.certificate != nil {
		return "https://" + l.Addr()
	}
	return "http://" + l.Addr()
}

// Pin gives the pin of the certificate's key, for apps to check, or "" without TLS.
func (l *Listener) Pin() string {
	if l.certificate == nil {
		return ""
	}
	return l.certificate.Pin()
}

// TLS gives a configuration that follows the certificate's files, or nil without TLS.
func (l *Listener) TLS() *tls.Config {
	if l.certificate == nil {
		return nil
	}
	return l.certificate.Config()
}

// Close gives the port up. It is needed only if Serve is never called.
func (l *Listener) Close() error { return l.socket.Close() }

type stoppingKey struct{}

// Stopping gives a channel that closes when the server of a request begins to stop. A handler that would otherwise
// never end must watch it.
func Stopping(ctx context.Context) <-chan struct{} {
	stopping, _ := ctx.Value(stoppingKey{}).(<-chan struct{})
	return stopping
}

// Serve answers requests until ctx ends, then gives those under way five seconds to finish.
func (l *Listener) Serve(ctx context.Context, handler http.Handler) error {
	base := context.WithValue(context.WithoutCancel(ctx), stoppingKey{}, ctx.Done())
	server := &http.Server{
		Handler: l.front(handler), TLSConfig: l.TLS(), BaseContext: func(net.Listener) context.Context { return base },
		ReadHeaderTimeout: headerTimeout, ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout,
		MaxHeaderBytes: maxHeader, ErrorLog: log.New(serverLog{l.log}, "", 0),
	}
	ended := make(chan error, 1)
	go func() {
		if l.certificate != nil {
			ended <- server.ServeTLS(l.socket, "", "")
		} else {
			ended <- server.Serve(l.socket)
		}
	}()
	select {
	case err := <-ended:
		return err
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(base, stopTimeout)
	defer cancel()
	if server.Shutdown(grace) != nil {
		_ = server.Close()
	}
	if err := <-ended; !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// serverLog takes net/http's own messages. Anyone can cause a failed handshake, so those are no warning.
type serverLog struct{ log zerolog.Logger }

func (s serverLog) Write(line []byte) (int, error) {
	message, level := strings.TrimSpace(string(line)), zerolog.WarnLevel
	if strings.Contains(message, "TLS handshake error") {
		level = zerolog.DebugLevel
	}
	s.log.WithLevel(level).Msg(message)
	return len(line), nil
}
