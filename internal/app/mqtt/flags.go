package mqtt

import (
	"cmp"
	"crypto/tls"
	"errors"
	"net"
	"net/url"
	"strings"

	"github.com/transsafe/transsafe/internal/base/tlsfiles"
)

// Flags are the broker's settings, for kong. Without MQTT there is none.
type Flags struct {
	MQTT         string `group:"MQTT" name:"mqtt" env:"TRANSSAFE_MQTT" placeholder:"URL" help:"Take readings from an MQTT 5 broker, as mqtt://HOST:PORT or mqtts://HOST:PORT."`
	MQTTUser     string `group:"MQTT" name:"mqtt-user" env:"TRANSSAFE_MQTT_USER" placeholder:"NAME" help:"The login."`
	MQTTPassword string `group:"MQTT" name:"mqtt-password" env:"TRANSSAFE_MQTT_PASSWORD" placeholder:"TEXT" help:"Its password."`
	MQTTCA       string `group:"MQTT" name:"mqtt-ca" env:"TRANSSAFE_MQTT_CA" placeholder:"FILE" help:"PEM certificates to trust (default: the system's)."`
	MQTTCert     string `group:"MQTT" name:"mqtt-cert" env:"TRANSSAFE_MQTT_CERT" placeholder:"FILE" help:"PEM client certificate."`
	MQTTKey      string `group:"MQTT" name:"mqtt-key" env:"TRANSSAFE_MQTT_KEY" placeholder:"FILE" help:"Its PEM key."`
	MQTTClientID string `group:"MQTT" name:"mqtt-client-id" env:"TRANSSAFE_MQTT_CLIENT_ID" placeholder:"TEXT" help:"The same in all instances (default: a random one from the registry)."`
}

// Broker says how to reach a broker.
type Broker struct {
	address, user, password, clientID string
	// tls is nil for plain TCP.
	tls *tls.Config
}

var defaultPorts = map[string]string{"mqtt": "1883", "mqtts": "8883"}

// Broker checks the flags, and connects to nothing. It returns nil if they name no broker.
func (f Flags) Broker() (*Broker, error) {
	address, err := url.Parse(f.MQTT)
	switch {
	case f == Flags{}:
		return nil, nil
	case f.MQTT == "":
		return nil, errors.New("the flags --mqtt-… need --mqtt")
	// The URL is not quoted, because it may hold a password.
	case err != nil || defaultPorts[address.Scheme] == "" || address.Hostname() == "" || strings.Trim(address.Path, "/") != "" || address.RawQuery != "":
		return nil, errors.New("--mqtt takes mqtt://HOST:PORT or mqtts://HOST:PORT")
	case address.Scheme == "mqtt" && f.MQTTCA+f.MQTTCert+f.MQTTKey != "":
		return nil, errors.New("--mqtt-ca, --mqtt-cert and --mqtt-key need an mqtts:// address")
	}
	password, _ := address.User.Password()
	b := &Broker{
		address: net.JoinHostPort(address.Hostname(), cmp.Or(address.Port(), defaultPorts[address.Scheme])),
		user:    cmp.Or(f.MQTTUser, address.User.Username()), password: cmp.Or(f.MQTTPassword, password), clientID: f.MQTTClientID,
	}
	if address.Scheme == "mqtts" {
		b.tls, err = tlsfiles.Client("--mqtt", f.MQTTCA, f.MQTTCert, f.MQTTKey)
	}
	return b, err
}
