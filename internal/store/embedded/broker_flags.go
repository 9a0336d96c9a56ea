package embedded

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/rs/zerolog"
)

// BrokerFlags are the command line's settings for the embedded broker.
type BrokerFlags struct {
	KafkaListen     string   `group:"Embedded broker" env:"TRANSSAFE_KAFKA_LISTEN" default:"127.0.0.1:9092" placeholder:"HOST:PORT" help:"Where the embedded broker listens (default: ${default}). Off loopback it needs a certificate."`
	BrokerAdvertise string   `group:"Embedded broker" env:"TRANSSAFE_BROKER_ADVERTISE" placeholder:"HOST[:PORT]" help:"The address at which gateways reach the broker, if it is not that of --kafka-listen."`
	BrokerCert      string   `group:"Embedded broker" env:"TRANSSAFE_BROKER_CERT" placeholder:"FILE" help:"PEM certificate chain for the broker's TLS. A renewed one is taken without a restart."`
	BrokerKey       string   `group:"Embedded broker" env:"TRANSSAFE_BROKER_KEY" placeholder:"FILE" help:"PEM key of that certificate."`
	BrokerGateway   []string `group:"Embedded broker" env:"TRANSSAFE_BROKER_GATEWAY" placeholder:"NAME=PASSWORD" help:"SCRAM logins that may write the readings of any gateway, with commas between them. The variable keeps them out of the process list."`
	BrokerEquipment []string `group:"Embedded broker" env:"TRANSSAFE_BROKER_EQUIPMENT" placeholder:"NAME=PASSWORD" help:"SCRAM logins that may only read interventions."`
}

// Options reads the certificate and the logins, for a broker in dir whose topics have the given prefix.
func (f *BrokerFlags) Options(dir, prefix string, log zerolog.Logger) (_ BrokerOptions, err error) {
	options := BrokerOptions{Dir: dir, Listen: f.KafkaListen, Advertise: f.BrokerAdvertise, Prefix: prefix, Log: log}
	if options.Gateways, err = parseLogins("--broker-gateway", f.BrokerGateway); err != nil {
		return options, err
	}
	if options.Equipment, err = parseLogins("--broker-equipment", f.BrokerEquipment); err != nil {
		return options, err
	}
	if (f.BrokerCert == "") != (f.BrokerKey == "") {
		return options, errors.New("--broker-cert and --broker-key go together")
	}
	if f.BrokerCert != "" {
		pair := &keyPair{certFile: f.BrokerCert, keyFile: f.BrokerKey, log: log}
		if pair.current, err = tls.LoadX509KeyPair(f.BrokerCert, f.BrokerKey); err != nil {
			return options, fmt.Errorf("read the broker's certificate %s and key %s: %w", f.BrokerCert, f.BrokerKey, err)
		}
		options.TLS = &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: pair.get}
	}
	return options, nil
}

// parseLogins never quotes an entry in an error, since it may be a password.
func parseLogins(flag string, entries []string) (map[string]string, error) {
	logins := map[string]string{}
	for i, entry := range entries {
		if entry = strings.TrimSpace(entry); entry == "" {
			continue
		}
		name, password, ok := strings.Cut(entry, "=")
		if !ok {
			return nil, fmt.Errorf("login %d of %s is not NAME=PASSWORD", i+1, flag)
		}
		if _, twice := logins[name]; twice {
			return nil, fmt.Errorf("%s names %q twice", flag, name)
		}
		logins[name] = password
	}
	return logins, nil
}

// printableASCII is what all SCRAM clients encode alike.
func printableASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' })
}

// splitAdvertised gives port 0 for an address without one.
func splitAdvertised(address string) (host string, port int, _ error) {
	wrong := fmt.Errorf("--broker-advertise takes the HOST or HOST:PORT that gateways connect to, and got %q", address)
	host, portText, err := net.SplitHostPort(address)
	if err != nil {
		host = strings.Trim(address, "[]")
	} else if port, err = strconv.Atoi(portText); err != nil || port < 1 || port > 65535 {
		return "", 0, wrong
	}
	ip, err := netip.ParseAddr(host)
	if host == "" || ip.IsUnspecified() || err != nil && strings.ContainsAny(host, ":/ ") {
		return "", 0, wrong
	}
	return host, port, nil
}

// keyPair is a certificate that follows its files.
type keyPair struct {
	certFile, keyFile string
	log               zerolog.Logger

	mu      sync.Mutex
	current tls.Certificate
	checked time.Time
}

// get reads the files at most every few seconds, and keeps the last good pair while they are being replaced.
func (p *keyPair) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if time.Since(p.checked) > 5*time.Second {
		p.checked = time.Now()
		if pair, err := tls.LoadX509KeyPair(p.certFile, p.keyFile); err != nil {
			p.log.Warn().Err(err).Msg("the broker keeps its certificate, because the new one cannot be read")
		} else {
			p.current = pair
		}
	}
	return new(p.current), nil
}
