package mqtt

import (
	"strings"
	"testing"
)

func TestFlagsNameABrokerOrSayWhatIsWrong(t *testing.T) {
	for flags, want := range map[Flags]Broker{
		{MQTT: "mqtt://broker.example"}:                          {address: "broker.example:1883"},
		{MQTT: "mqtts://[::1]/"}:                                 {address: "[::1]:8883"},
		{MQTT: "mqtt://ann:a%40b@broker.example:7"}:              {address: "broker.example:7", user: "ann", password: "a@b"},
		{MQTT: "mqtt://ann@broker.example:7", MQTTPassword: "c"}: {address: "broker.example:7", user: "ann", password: "c"},
	} {
		got, err := flags.Broker()
		if err != nil || (got.tls != nil) != strings.HasPrefix(flags.MQTT, "mqtts") {
			t.Fatalf("%s gives %+v: %v", flags.MQTT, got, err)
		}
		if got.tls = nil; *got != want {
			t.Errorf("%s gives %+v, want %+v", flags.MQTT, got, want)
		}
	}
	for flags, want := range map[Flags]string{
		{MQTTUser: "ann"}:                                     "need --mqtt",
		{MQTT: "broker.example:1883"}:                         "--mqtt takes",
		{MQTT: "ws://ann:secret@broker.example"}:              "--mqtt takes",
		{MQTT: "mqtt://broker.example/topic"}:                 "--mqtt takes",
		{MQTT: "mqtt://broker.example", MQTTCA: "ca.pem"}:     "need an mqtts://",
		{MQTT: "mqtts://broker.example", MQTTCA: "flags.go"}:  "--mqtt-ca: flags.go holds no PEM",
		{MQTT: "mqtts://broker.example", MQTTCert: "its.pem"}: "both --mqtt-cert and --mqtt-key",
	} {
		if _, err := flags.Broker(); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%+v gives %v, want %q", flags, err, want)
		}
	}
}
