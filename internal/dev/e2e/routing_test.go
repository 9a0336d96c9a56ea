package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/segmentio/kafka-go"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/stream"
)

func reading(gateway, device string, at time.Time, value string) string {
	return fmt.Sprintf(`{"gateway":%q,"device":%q,"type":"hr","unit":"bpm","time":%d,"value":%s}`, gateway, device, at.UnixMilli(), value)
}

func TestBadInputIsCountedByReasonAndChangesNoOtherResult(t *testing.T) {
	t.Parallel()
	s, start := running.Start(t), ago(time.Hour)
	crew := running.NewCrew(t, s.Registry, mixedCrew(2, start))
	gateway, device := crew.Wearers[1].Gateway, crew.Wearers[1].Device
	at := (start + 10*minute).UTC()

	s.Publish(crew.Span(start, start+10*minute))
	writer := &kafka.Writer{
		Addr: kafka.TCP(s.Cluster.Brokers...), Topic: s.Cluster.Topic(stream.TopicReadings), Balancer: kafka.Murmur2Balancer{},
		RequiredAcks: kafka.RequireAll, BatchTimeout: time.Millisecond, BatchBytes: 2 << 20, Transport: &kafka.Transport{},
	}
	defer writer.Close()
	var messages []kafka.Message
	for _, value := range []string{
		"\xff\x00 junk", `{"gateway":`, "", strings.Repeat(" ", stream.MaxRecord+1),
		reading("stranger", device, at, "200"),
		reading(gateway, device, time.Now().Add(24*time.Hour), "200"),
		reading(gateway, device, time.Date(2019, 1, 1, 0, 0, 0, 0, time.UTC), "200"),
		reading(gateway, device, at, "0"),
		reading(gateway, "nobodys", at, "200"),
	} {
		messages = append(messages, kafka.Message{Key: []byte(gateway), Value: []byte(value)})
	}
	if err := writer.WriteMessages(t.Context(), messages...); err != nil {
		t.Fatal(err)
	}
	publish(t, s.Cluster, stream.Record{Gateway: gateway, Body: []byte(reading(crew.Wearers[0].Gateway, crew.Wearers[0].Device, at, "200"))})
	s.Publish(crew.Span(start+10*minute, start+20*minute+settled))

	crew.Check(s.Store)
	s.Drain()
	want := map[string]int64{"stranger unknown_gateway": 1, gateway + " malformed": 3}
	for _, reason := range []string{"too_large", "future", "too_old", "bad_value", "unclaimed_device", "wrong_gateway"} {
		want[gateway+" "+reason] = 1
	}
	if diff := cmp.Diff(want, refusals(t, s)); diff != "" {
		t.Fatal(diff)
	}
	counts, _ := s.Store.Refusals(t.Context(), "stranger", time.Time{})
	stored := readPartition(t, s, stream.TopicReadings, counts[0].Last.Partition)
	if got := stored[counts[0].Last.Offset]; !strings.Contains(got, "stranger") {
		t.Errorf("the refusal's position holds %.80s", got)
	}
	if d, err := s.Registry.Device(t.Context(), "nobodys"); err != nil || !d.SelfRegistered || d.HasData || !d.Sending(time.Now()) && d.LastSeen.IsZero() {
		t.Errorf("the unclaimed wearable is %+v, %v", d, err)
	}
	if g, err := s.Registry.Gateway(t.Context(), gateway); err != nil || !g.Sending(time.Now()) || g.ClockOffset == 0 {
		t.Errorf("the gateway is %+v, %v", g, err)
	}
}

func user(t *testing.T, s *running.Service, name string) *registry.User {
	t.Helper()
	u, err := s.Registry.User(t.Context(), name)
	if err != nil {
		t.Fatal(err)
	}
	return u
}

func TestAHandOverGivesEachPersonOnlyTheirOwnReadings(t *testing.T) {
	t.Parallel()
	s := running.Start(t)
	s.AddGateway(detection.Place{Gateway: "cab", Site: "tram"})
	early, late := s.AddWearer("early", "strap"), s.AddUser("late", "proband")
	s.Publish(pulse("cab", "strap", ago(5*time.Minute), ago(4*time.Minute), 60))
	s.Drain()

	before := time.Now()
	s.Call(early, http.MethodDelete, "device/strap", nil, nil)
	s.Call(late, http.MethodPost, "device", map[string]string{"DeviceIdentifier": "strap"}, nil)
	after := time.Now()
	// The second packet starts before the hand-over, and its second value lies after it.
	publish(t, s.Cluster, stream.Record{Gateway: "cab", Body: []byte(reading("cab", "strap", after.Add(time.Second), "120") +
		fmt.Sprintf(`{"device":"strap","type":"hr","unit":"bpm","time":%d,"rate":0.02,"values":[61,121]}`, before.UnixMilli()-1))})
	s.Drain()

	for name, want := range map[string]struct {
		count    int
		min, max float32
	}{"early": {61, 60, 62}, "late": {1, 120, 120}} {
		count := 0
		if err := s.Store.EachReading(t.Context(), user(t, s, name).Pseudonym, 0, ago(-time.Hour), func(p *detection.Packet) error {
			for _, value := range p.Values {
				if count++; value < want.min || value > want.max {
					t.Errorf("%s has the value %v", name, value)
				}
			}
			return nil
		}); err != nil || count != want.count {
			t.Errorf("%s has %d values: %v", name, count, err)
		}
	}
}

func TestAPersonWhoChangesVehicleKeepsTheirBaseline(t *testing.T) {
	t.Parallel()
	s, start := running.Start(t), ago(time.Hour)
	s.AddGateway(detection.Place{Gateway: "cab-1", Site: "tram-1"})
	s.AddGateway(detection.Place{Gateway: "cab-2", Site: "tram-2"})
	s.AddGateway(detection.Place{Gateway: "air-2", Site: "tram-2"})
	s.AddWearer("driver", "strap")
	publish(t, s.Cluster, stream.Record{Gateway: "air-2", Body: fmt.Appendf(nil,
		`{"type":"co2","unit":"ppm","time":%d,"rate":0.1,"values":[1400,1400,1400,1400,1400,1400]}`, (start+11*minute)/second)})
	s.Publish(pulse("cab-1", "strap", start, start+10*minute, 70))
	s.Drain()
	s.Publish(pulse("cab-2", "strap", start+10*minute, start+12*minute+settled, 70))
	s.Drain()

	windows := running.Stored(t, s.Store, user(t, s, "driver").Pseudonym)
	for _, w := range windows {
		if w.End >= start+9*minute && !w.State.HasLevel() {
			t.Errorf("at %v the state is %s", w.End.UTC(), w.State)
		}
	}
	last := windows[len(windows)-1]
	if co2, _ := last.Feature("co2"); last.End != start+12*minute || last.Site != "tram-2" || co2 != 1400 {
		t.Fatalf("the last window is %+v", last)
	}
}
