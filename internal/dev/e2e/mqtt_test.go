//go:build full

package e2e

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/rs/zerolog"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/app/mqtt"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
	"github.com/transsafe/transsafe/internal/run/service"
	"github.com/transsafe/transsafe/stream"
)

const cabTopic = "transsafe/cab-12/readings"

// startMosquitto starts a broker with the manual's settings and access rule. The user "root" may publish anywhere.
func startMosquitto(t *testing.T, moreSettings string) (*testenv.Mosquitto, mqtt.Flags) {
	t.Helper()
	page, err := os.ReadFile(filepath.Join(shared.Root(t), "docs", "gateways.md"))
	files := regexp.MustCompile("(?s)# /etc/mosquitto/conf.d/transsafe.conf\n(.*?)# /etc/mosquitto/acl\n(.*?)```").FindStringSubmatch(string(page))
	if files == nil {
		t.Fatalf("the manual has no settings for Mosquitto: %v", err)
	}
	// Debian's own file has the first line.
	broker := testenv.StartMosquitto(t, "persistence true\n"+files[1]+moreSettings, files[2]+"user root\ntopic write #\n", "transsafe", "cab-12", "cab-13", "root")
	return broker, mqtt.Flags{MQTT: "mqtt://" + broker.Addr, MQTTUser: "transsafe", MQTTPassword: testenv.MosquittoPassword}
}

func mqttArgs(flags mqtt.Flags) []string {
	return []string{"--mqtt", flags.MQTT, "--mqtt-user", flags.MQTTUser, "--mqtt-password", flags.MQTTPassword}
}

func awaitLog(t *testing.T, log *running.Log, text string) {
	t.Helper()
	testenv.Eventually(t, func() error {
		if !strings.Contains(log.String(), text) {
			return fmt.Errorf("the log lacks %q: %s", text, log)
		}
		return nil
	})
}

func TestARecordingPublishedByMosquittoPubGivesTheLevelsThatScorePrints(t *testing.T) {
	t.Parallel()
	broker, flags := startMosquitto(t, "")
	checkMainJob(t, func(_ stream.Cluster, args []string) string {
		lines, said := transsafe(t, append(args, "--stdout")...)
		broker.Publish("cab-12", cabTopic, string(lines), "-l")
		return said
	}, mqttArgs(flags)...)
}

func TestTheMQTTTopicNamesTheGatewayAndRefusalsShowOnItsPage(t *testing.T) {
	t.Parallel()
	files := testenv.NewCertificates(t)
	broker, flags := startMosquitto(t, fmt.Sprintf("cafile %s\ncertfile %s\nkeyfile %s\nrequire_certificate true\n", files.CA, files.Cert, files.Key))
	flags.MQTT, flags.MQTTCA, flags.MQTTCert, flags.MQTTKey = "mqtts://"+broker.Addr, files.CA, files.Cert, files.Key
	send := func(user, topic, body string, args ...string) {
		broker.Publish(user, topic, body, append(args, "--cafile", files.CA, "--cert", files.Cert, "--key", files.Key)...)
	}
	reading := func(gateway string) string {
		return fmt.Sprintf(`{%s"type":"co2","unit":"ppm","time":%d,"value":900}`, gateway, time.Now().Unix())
	}
	send("cab-12", cabTopic, `{"type":"co2","unit":"ppm","time":"2020-01-01T00:00:00Z","value":900}`, "-s", "--retain")
	s := running.Start(t, func(c *service.Config) { c.MQTT = flags })
	s.AddGateway(detection.Place{Gateway: "cab-12", Site: "tram-12"})
	s.AddGateway(detection.Place{Gateway: "cab-13", Site: "tram-13"})

	send("cab-13", cabTopic, `{"type":"forged"}`, "-s")
	send("cab-12", cabTopic, reading(""), "-s", "--retain")
	send("cab-12", cabTopic, "", "-n", "--retain")
	send("cab-12", cabTopic, reading(`"gateway":"cab-13",`)+"\njunk\n"+reading(`"gateway":"cab-12",`), "-s")
	send("cab-12", cabTopic, strings.Repeat(" ", stream.MaxRecord+100_000), "-s")
	send("root", "transsafe//readings", reading(`"gateway":"cab-13",`), "-s")
	send("root", "transsafe/"+strings.Repeat("x", 60_000)+"/readings", reading(`"gateway":"cab-13",`), "-s")
	send("root", "transsafe/cab-99/readings", reading(""), "-s")
	want := map[string]int64{"cab-12 wrong_gateway": 1, "cab-12 malformed": 1, "cab-12 too_large": 1, " wrong_gateway": 2, "cab-99 unknown_gateway": 1}
	testenv.Eventually(t, func() error {
		if diff := cmp.Diff(want, refusals(t, s)); diff != "" {
			return fmt.Errorf("the refusals (-want +got):\n%s", diff)
		}
		return nil
	})
	_, metrics := s.Try(running.ScrapeToken, http.MethodGet, "/metrics", nil)
	_, diagnosis := s.Try(s.Admin(), http.MethodGet, "admin/gateways/cab-12/diagnosis", nil)
	for _, text := range []string{"transsafe_readings_total 2\n", "transsafe_mqtt_messages_total 6\n", "transsafe_mqtt_connected 1\n", "its own MQTT topic"} {
		if !strings.Contains(string(metrics)+string(diagnosis), text) {
			t.Errorf("neither the metrics nor the diagnosis %s have %q", diagnosis, text)
		}
	}

	stop(t, s)
	for says, spoil := range map[string]func(*mqtt.Flags){
		"refused the login": func(f *mqtt.Flags) { f.MQTTPassword = "another password" },
		"see --mqtt-ca":     func(f *mqtt.Flags) { f.MQTTCA = testenv.NewCertificates(t).CA },
	} {
		config := s.Config
		spoil(&config.MQTT)
		if _, err := service.Start(t.Context(), config, zerolog.Nop(), nil); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("the start gives %v, want %q", err, says)
		}
	}
}

func TestMQTTMessagesKeepTheirOrderThroughOutagesAndAKill(t *testing.T) {
	t.Parallel()
	broker, flags := startMosquitto(t, "")
	s := running.Start(t, func(c *service.Config) { c.Roles, c.Partitions = []string{service.RoleAPI}, 1 })
	var sent []string
	send := func() {
		from := len(sent)
		for i := range 1500 {
			sent = append(sent, fmt.Sprintf(`{"seq":%d}`, from+i))
		}
		broker.Publish("cab-12", cabTopic, strings.Join(sent[from:], "\n")+"\n", "-l")
	}
	awaitAll := func() {
		t.Helper()
		testenv.Eventually(t, func() error {
			seen := map[string]bool{}
			firsts := slices.DeleteFunc(readPartition(t, s, stream.TopicReadings, 0), func(body string) (again bool) {
				again, seen[body] = seen[body], true
				return again
			})
			if !slices.Equal(firsts, sent) {
				return fmt.Errorf("Kafka has %d of %d messages, or has them out of order", len(firsts), len(sent))
			}
			return nil
		})
	}

	// An instance that cannot reach Kafka acknowledges nothing.
	notKafka, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer notKafka.Close()
	go func() {
		for conn, err := notKafka.Accept(); err == nil; conn, err = notKafka.Accept() {
			conn.Close()
		}
	}()
	producer := stream.NewProducer(stream.Cluster{Brokers: []string{notKafka.Addr().String()}})
	defer producer.Close()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	address, _ := flags.Broker()
	log := &running.Log{}
	cutOff, err := mqtt.Start(ctx, mqtt.Config{Broker: address, Registry: s.Registry, Producer: producer, Log: zerolog.New(log)})
	if err != nil {
		t.Fatal(err)
	}
	send()
	awaitLog(t, log, "will try again")
	cancel()
	cutOff.Wait()

	// While one instance has its turn, another sends nothing a second time.
	holder := running.Serve(t, append(mqttArgs(flags), "--roles", "api", "--kafka", strings.Join(s.Cluster.Brokers, ","), "--kafka-prefix", s.Cluster.Prefix,
		"--clickhouse", s.Config.ClickHouse, "--registry", s.Config.Registry)...).Ready()
	standby := s.Another(t, func(c *service.Config) { c.MQTT = flags })
	send()
	awaitAll()
	if records := len(readPartition(t, s, stream.TopicReadings, 0)); records != len(sent) {
		t.Errorf("Kafka has %d records of %d messages", records, len(sent))
	}

	send()
	holder.Kill()
	send()
	awaitAll()

	broker.Stop()
	awaitLog(t, standby.Log, "will try again")
	broker.Start()
	send()
	awaitAll()
}
