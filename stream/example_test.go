package stream_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/store/embedded"
	"github.com/transsafe/transsafe/stream"
)

// Act as a gateway: encode a packet as a reading, and publish it.
func ExampleProducer() {
	brokers, stop := startKafka() // With a running service, use the address that it prints.
	defer stop()
	producer := stream.NewProducer(stream.Cluster{Brokers: brokers})
	defer producer.Close()

	reading := stream.AppendReading(nil, &detection.Packet{
		Place: detection.Place{Gateway: "cab-12"}, Device: "band-1", Type: detection.TypeEDA, Seq: detection.NoSeq,
		Time: detection.TimeOf(time.Date(2026, 3, 2, 8, 15, 0, 0, time.UTC)), Rate: 4, Values: []float32{0.5, 0.5, 0.75, 1},
	}, detection.KindsWith(nil))
	if err := producer.Publish(context.Background(), stream.Record{Gateway: "cab-12", Body: reading}); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("Kafka has %s\n", reading)
	// Output:
	// Kafka has {"gateway":"cab-12","device":"band-1","type":"eda","unit":"uS","time":1772439300000,"rate":4,"values":[0.5,0.5,0.75,1]}
}

// Check a gateway's record as the service would. One bad reading does not cost its neighbours.
func ExampleDecoder() {
	record := `{"gateway":"cab-12","device":"band-1","type":"skin_temp","unit":"F","time":1772439300,"value":91.4}
{"gateway":"cab-12","device":"band-1","type":"hr","unit":"bpm","time":1772439300,"value":900}`
	stream.NewDecoder(detection.KindsWith(nil)).Decode([]byte(record),
		func(_ int, p *detection.Packet) { fmt.Println("accepted", p.Type, p.Values) },
		func(f stream.Fault) { fmt.Println("refused line", f.Line, "as", f.Reason) })
	// Output:
	// accepted skin_temp [33]
	// refused line 2 as bad_value
}

// startKafka starts a broker with the service's topics.
func startKafka() (brokers []string, stop func()) {
	dir, err := os.MkdirTemp("", "transsafe-example-")
	if err != nil {
		log.Fatal(err)
	}
	broker, err := embedded.StartBroker(embedded.BrokerOptions{Dir: dir, Listen: "127.0.0.1:0"})
	if err != nil {
		log.Fatal(err)
	}
	client := stream.NewClient(stream.Cluster{Brokers: broker.Brokers()})
	defer client.Close()
	if _, err := client.EnsureTopics(context.Background(), stream.TopicSettings{}); err != nil {
		log.Fatal(err)
	}
	return broker.Brokers(), func() {
		_ = broker.Close()
		_ = os.RemoveAll(dir)
	}
}
