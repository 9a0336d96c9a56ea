package stream

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/transsafe/transsafe/internal/base/kafkabatch"
	"github.com/transsafe/transsafe/internal/dev/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func newTestClient(t *testing.T, settings TopicSettings) *Client {
	t.Helper()
	return newClientOn(t, testenv.Kafka(t), settings)
}

func newClientOn(t *testing.T, brokers []string, settings TopicSettings) *Client {
	t.Helper()
	client := NewClient(Cluster{Brokers: brokers, Prefix: testenv.Prefix()})
	t.Cleanup(client.Close)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for {
		_, err := client.EnsureTopics(ctx, settings)
		if err == nil {
			if err = client.Ping(ctx); err == nil {
				return client
			}
		}
		if pause(ctx, 100*time.Millisecond); ctx.Err() != nil {
			t.Fatal(err)
		}
	}
}

// readAll gives the values of partition 0 of the readings, from an offset to the end.
func readAll(t *testing.T, client *Client, from int64) (values []string) {
	t.Helper()
	f := fetcher{client: client, topic: TopicReadings, offset: from, maxWait: 100 * time.Millisecond}
	var reader recordReader
	for {
		answer, err := f.next(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		reader.each(&answer, func(r *record) { values = append(values, string(r.value)) }, func(_ logRange, err error) { t.Error(err) })
		if answer.caughtUp {
			return values
		}
	}
}

func writeValues(t *testing.T, client *Client, codec kafka.Compression, values ...string) {
	t.Helper()
	var records []kafka.Record
	for _, value := range values {
		records = append(records, kafka.Record{Value: kafka.NewBytes([]byte(value))})
	}
	answer, err := client.kafka.Produce(t.Context(), &kafka.ProduceRequest{
		Topic: client.cluster.Topic(TopicReadings), RequiredAcks: kafka.RequireAll, Compression: codec, Records: kafka.NewRecordReader(records...),
	})
	if err != nil || answer.Error != nil {
		t.Fatal(answer, err)
	}
}

func TestRecordsAreReadWithEveryCodecAndFromMidBatch(t *testing.T) {
	client := newTestClient(t, TopicSettings{Partitions: 1})
	var want []string
	for _, codec := range []kafka.Compression{0, kafka.Gzip, kafka.Snappy, kafka.Lz4, kafka.Zstd} {
		values := []string{fmt.Sprint(codec, "-a"), strings.Repeat("x", MaxRecord), fmt.Sprint(codec, "-b")}
		writeValues(t, client, codec, values...)
		want = append(want, values...)
	}
	if got := readAll(t, client, 2); !slices.Equal(got, want[2:]) {
		t.Fatalf("got %d values, want %d", len(got), len(want)-2)
	}
}

// brokersWithTransactions gives Apache Kafka or, since the embedded broker has no transactions, plain kfake.
func brokersWithTransactions(t *testing.T) []string {
	t.Helper()
	if testenv.Servers() {
		return testenv.Kafka(t)
	}
	cluster, err := kfake.NewCluster(kfake.NumBrokers(1))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(cluster.Close)
	return cluster.ListenAddrs()
}

func TestAbortedTransactionsAndMarkersAreNotRead(t *testing.T) {
	client := newClientOn(t, brokersWithTransactions(t), TopicSettings{Partitions: 1})
	producer, err := kgo.NewClient(kgo.SeedBrokers(client.cluster.Brokers...), kgo.TransactionalID(client.cluster.Prefix+"tx"),
		kgo.DefaultProduceTopic(client.cluster.Topic(TopicReadings)))
	if err != nil {
		t.Fatal(err)
	}
	defer producer.Close()
	for _, value := range []string{"aborted", "kept", "aborted", "kept too"} {
		if err := producer.BeginTransaction(); err != nil {
			t.Fatal(err)
		}
		if err := producer.ProduceSync(t.Context(), kgo.StringRecord(value)).FirstErr(); err != nil {
			t.Fatal(err)
		}
		if err := producer.EndTransaction(t.Context(), kgo.TransactionEndTry(value != "aborted")); err != nil {
			t.Fatal(err)
		}
	}
	if got := readAll(t, client, 0); !slices.Equal(got, []string{"kept", "kept too"}) {
		t.Fatalf("got %q", got)
	}
}

func TestADamagedBatchCostsOnlyItsOwnRecords(t *testing.T) {
	client := newTestClient(t, TopicSettings{Partitions: 1})
	writeValues(t, client, 0, "a")
	writeValues(t, client, 0, "b", "c")
	writeValues(t, client, 0, "d")
	f := fetcher{client: client, topic: TopicReadings}
	answer, err := f.next(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	second := kafkabatch.EpochAt + int(binary.BigEndian.Uint32(answer.batches[kafkabatch.LengthAt:]))
	answer.batches[second+kafkabatch.HeaderSize+2] ^= 1

	var values []string
	var damaged []logRange
	new(recordReader).each(&answer, func(r *record) { values = append(values, string(r.value)) },
		func(offsets logRange, _ error) { damaged = append(damaged, offsets) })
	if !slices.Equal(values, []string{"a", "d"}) || !slices.Equal(damaged, []logRange{{1, 3}}) {
		t.Fatalf("read %q, and reported %v", values, damaged)
	}
}

func TestAPositionPastTheLogIsReportedAsAReplacedLog(t *testing.T) {
	client := newTestClient(t, TopicSettings{Partitions: 1})
	writeValues(t, client, 0, "a")
	f := fetcher{client: client, topic: TopicReadings, offset: 50}
	answer, err := f.next(t.Context())
	if err != nil || !answer.rewound || f.offset != 0 {
		t.Fatalf("got %+v, %v", answer, err)
	}
}
