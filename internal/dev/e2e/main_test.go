package e2e

import (
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/stream"
)

func TestMain(m *testing.M) { testenv.Main(m) }

const (
	second = detection.Second
	minute = detection.Minute
	// settled ends a span of readings where no window waits for ticks.
	settled = 9 * second
)

// ago gives a whole minute in the past.
func ago(d time.Duration) detection.Time {
	return detection.TimeOf(time.Now().Add(-d).Truncate(time.Minute))
}

// mixedCrew has every kit, and an overload for everyone that starts a quarter of an hour in.
func mixedCrew(wearers int, start detection.Time) simulate.Config {
	return simulate.Config{
		Seed: 7, Wearers: wearers, Kits: []simulate.Kit{simulate.Wristband, simulate.ChestStrap, simulate.PulseOnly},
		Script: []simulate.Episode{{Condition: simulate.Overload, From: start + 15*minute, To: start + 22*minute}},
	}
}

func publish(t *testing.T, cluster stream.Cluster, records ...stream.Record) {
	t.Helper()
	producer := stream.NewProducer(cluster)
	defer producer.Close()
	if err := producer.Publish(t.Context(), records...); err != nil {
		t.Fatal(err)
	}
}

// refusals gives the counts by "gateway reason".
func refusals(t *testing.T, s *running.Service) map[string]int64 {
	t.Helper()
	counts, err := s.Store.Refusals(t.Context(), "", time.Time{})
	if err != nil {
		t.Fatal(err)
	}
	named := map[string]int64{}
	for _, c := range counts {
		named[c.Gateway+" "+c.Reason] = c.Count
	}
	return named
}

// pulse gives a reading a second of a steady pulse.
func pulse(gateway, device string, from, to detection.Time, bpm float32) func(func(*detection.Packet) error) error {
	return func(visit func(*detection.Packet) error) error {
		for at := from; at < to; at += second {
			p := detection.Packet{
				Place: detection.Place{Gateway: gateway}, Device: device, Type: detection.TypeHR, Time: at, Seq: detection.NoSeq,
				Values: []float32{bpm + float32(at/second%3)},
			}
			if err := visit(&p); err != nil {
				return err
			}
		}
		return nil
	}
}

func stop(t *testing.T, s *running.Service) {
	t.Helper()
	if err := s.Close(); err != nil {
		t.Fatal(err)
	}
}

func readPartition(t *testing.T, s *running.Service, topic string, partition int) []string {
	t.Helper()
	values, err := testenv.ReadPartition(s.Cluster.Brokers, s.Cluster.Topic(topic), partition)
	if err != nil {
		t.Fatal(err)
	}
	return values
}
