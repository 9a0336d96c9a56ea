package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/stream"
)

// forgetGroups does what Kafka does a week after the workers have stopped.
func forgetGroups(t *testing.T, s *running.Service, groups ...string) {
	t.Helper()
	for _, group := range groups {
		testenv.Eventually(t, func() error {
			answer := request(t, s, &kmsg.DeleteGroupsRequest{Groups: []string{s.Cluster.Prefix + "transsafe." + group}})
			return kerr.ErrorForCode(answer.(*kmsg.DeleteGroupsResponse).Groups[0].ErrorCode)
		})
	}
}

func TestAStopThatOutlastsTheGroupsOffsetsLosesAndRepeatsNothing(t *testing.T) {
	t.Parallel()
	s, start := running.Start(t, onePartition), ago(time.Hour)
	crew := running.NewCrew(t, s.Registry, mixedCrew(2, start))
	s.Publish(crew.Span(start, start+8*minute+settled))
	s = withoutWorker(t, s)
	expire(t, s, stream.TopicReadings)
	forgetGroups(t, s, "router", "detector", "archive")
	s.Publish(crew.Span(start+8*minute+settled, start+16*minute+settled))
	// This reading is refused. Read again, it would be accepted.
	s.Publish(pulse("added later", "band", start, start+second, 70))

	s = withoutWorker(t, s.Another(t, bothRoles))
	forgetGroups(t, s, "router", "archive")
	s.AddGateway(detection.Place{Gateway: "added later", Site: "tram"})
	s.Publish(crew.Span(start+16*minute+settled, start+25*minute+settled))
	s = s.Another(t, bothRoles)
	crew.Check(s.Store)
	s.Drain()
	if diff := cmp.Diff(map[string]int64{"added later unknown_gateway": 1}, refusals(t, s)); diff != "" {
		t.Errorf("refusals (-want +got):\n%s", diff)
	}
}

func TestTheBookmarkOfAnotherLogSkipsNothing(t *testing.T) {
	t.Parallel()
	s := running.Start(t, onePartition, apiOnly)
	for range 3 {
		publish(t, s.Cluster, stream.Record{Gateway: "cab", Body: []byte("not JSON")})
	}
	if err := s.Registry.SaveBookmarks(t.Context(), []registry.Bookmark{{Offset: 2, Checksum: 1}}); err != nil {
		t.Fatal(err)
	}
	s = s.Another(t, bothRoles)
	if s.Drain(); refusals(t, s)["cab malformed"] != 3 {
		t.Errorf("of three records, the router counted %v", refusals(t, s))
	}
}

func TestAGatewaysTokenIsItsLoginToTheEmbeddedBroker(t *testing.T) {
	t.Parallel()
	s := running.StartEmbedded(t, t.TempDir(), onePartition)
	token := s.AddGateway(detection.Place{Gateway: "cab-1", Site: "tram"})
	s.AddGateway(detection.Place{Gateway: "cab-2", Site: "bus"})
	connect := func(name, token string) (*kafka.Conn, error) {
		dialer := kafka.Dialer{SASLMechanism: plain.Mechanism{Username: name, Password: token}}
		conn, err := dialer.DialLeader(t.Context(), "tcp", s.BrokerAddr, stream.TopicReadings, 0)
		if err == nil {
			t.Cleanup(func() { _ = conn.Close() })
		}
		return conn, err
	}
	send := func(conn *kafka.Conn, as string) error {
		_, err := conn.WriteMessages(kafka.Message{
			Key: []byte(as), Headers: []kafka.Header{{Key: "transsafe-gateway", Value: []byte(as)}},
			Value: fmt.Appendf(nil, `{"gateway":%q,"type":"co2","unit":"ppm","time":%d,"value":900}`, as, time.Now().Unix()),
		})
		return err
	}
	if _, err := connect("cab-2", token); !errors.Is(err, kafka.SASLAuthenticationFailed) {
		t.Errorf("another gateway's token gave %v", err)
	}
	conn, err := connect("cab-1", token)
	if err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(send(conn, "cab-1"), send(conn, "cab-2")); err != nil {
		t.Fatal(err)
	}
	s.Drain()
	if diff := cmp.Diff(map[string]int64{"cab-1 wrong_gateway": 1}, refusals(t, s)); diff != "" {
		t.Errorf("refusals (-want +got):\n%s", diff)
	}

	renewed, err := s.Registry.RenewGatewayToken(t.Context(), "cab-1")
	if err != nil {
		t.Fatal(err)
	}
	if send(conn, "cab-1") == nil {
		t.Error("a connection outlasts its token")
	}
	if conn, err = connect("cab-1", renewed); err != nil {
		t.Fatal(err)
	}
	s.Call(s.Admin(), http.MethodPatch, "admin/gateways/cab-1", map[string]bool{"active": false}, nil)
	if send(conn, "cab-1") == nil {
		t.Error("an inactive gateway can send")
	}
	if records := readPartition(t, s, stream.TopicReadings, 0); len(records) != 2 {
		t.Errorf("the topic holds %q", records)
	}
}
