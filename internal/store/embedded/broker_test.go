//go:build unix

package embedded_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/store/embedded"
)

const readings = "transsafe.readings"

func startBroker(t testing.TB, options embedded.BrokerOptions) *embedded.Broker {
	t.Helper()
	if options.Dir == "" {
		options.Dir = t.TempDir()
	}
	options.Listen = "127.0.0.1:0"
	broker := must(embedded.StartBroker(options))(t)
	t.Cleanup(func() { check(t, broker.Close()) })
	return broker
}

// producer writes to partition 0 and waits for the acknowledgement.
type producer struct {
	*kafka.Client
	compression kafka.Compression
	clock       time.Time
}

func newProducer(t testing.TB, address string, transport *kafka.Transport) *producer {
	t.Cleanup(transport.CloseIdleConnections)
	return &producer{Client: &kafka.Client{Addr: kafka.TCP(address), Transport: transport, Timeout: time.Minute}}
}

func (p *producer) send(topic string, values ...string) error {
	var records []kafka.Record
	for _, value := range values {
		records = append(records, kafka.Record{Value: kafka.NewBytes([]byte(value)), Time: p.clock})
	}
	response, err := p.Produce(context.Background(), &kafka.ProduceRequest{
		Topic: topic, RequiredAcks: kafka.RequireAll, Compression: p.compression, Records: kafka.NewRecordReader(records...),
	})
	if err != nil {
		return err
	}
	return response.Error
}

func wantRecords(t *testing.T, address string, want ...string) {
	t.Helper()
	if got := must(testenv.ReadPartition([]string{address}, readings, 0))(t); !slices.Equal(got, want) {
		t.Errorf("the topic has %d records, %.20q, and should have %d, %.20q", len(got), got, len(want), want)
	}
}

func TestEveryAcknowledgedRecordSurvivesAKill(t *testing.T) {
	dir := t.TempDir()
	broker := startHost(t, "broker", dir)
	testenv.CreateTopic(t, []string{broker.said}, readings, 1, "segment.bytes", "20000")
	acknowledged := make(chan string, 100_000)
	var writers sync.WaitGroup
	for writer := range 8 {
		p := newProducer(t, broker.said, &kafka.Transport{})
		writers.Go(func() {
			for i := range 10_000 {
				value := fmt.Sprint(writer, " ", i)
				if p.send(readings, value) != nil {
					return
				}
				acknowledged <- value
			}
		})
	}
	testenv.Eventually(t, func() error {
		if len(acknowledged) < 1000 {
			return errors.New("too few records were acknowledged")
		}
		return nil
	})
	broker.kill()
	writers.Wait()
	close(acknowledged)

	stored := map[string]int{}
	for _, value := range must(testenv.ReadPartition(startBroker(t, embedded.BrokerOptions{Dir: dir}).Brokers(), readings, 0))(t) {
		stored[value]++
	}
	for value := range acknowledged {
		if stored[value] != 1 {
			t.Fatalf("record %q is there %d times", value, stored[value])
		}
	}
}

func TestAFullDiskGivesErrorsAndLeavesNoTrace(t *testing.T) {
	dir := t.TempDir()
	broker := startHost(t, "broker", dir)
	testenv.CreateTopic(t, []string{broker.said}, readings, 1)
	p := newProducer(t, broker.said, &kafka.Transport{})
	check(t, p.send(readings, "before"))
	broker.limitFiles(t, 1000)
	if err := p.send(readings, strings.Repeat("x", 2000)); !errors.Is(err, kafka.KafkaStorageError) {
		t.Errorf("a record that does not fit gives %v", err)
	}
	wantRecords(t, broker.said, "before")
	broker.limitFiles(t, 1<<30)
	check(t, p.send(readings, "after"))
	broker.kill()
	wantRecords(t, startBroker(t, embedded.BrokerOptions{Dir: dir}).Addr(), "before", "after")
}

func TestLargeRecordsAreTakenWithEveryCodecAndOversizedOnesRefused(t *testing.T) {
	broker := startBroker(t, embedded.BrokerOptions{})
	testenv.CreateTopic(t, broker.Brokers(), readings, 1)
	p := newProducer(t, broker.Addr(), &kafka.Transport{})
	if err := p.send(readings, strings.Repeat("x", 9<<20)); !errors.Is(err, kafka.MessageSizeTooLarge) {
		t.Errorf("9 MiB gives %v", err)
	}
	var want []string
	for _, p.compression = range []kafka.Compression{0, kafka.Gzip, kafka.Snappy, kafka.Lz4, kafka.Zstd} {
		want = append(want, p.compression.String()+strings.Repeat("x", 2<<20))
		check(t, p.send(readings, want[len(want)-1]))
	}
	if err := p.send(readings, strings.Repeat("x", 65<<20)); !errors.Is(err, kafka.InvalidRecord) {
		t.Errorf("65 MiB when unpacked gives %v", err)
	}
	wantRecords(t, broker.Addr(), want...)
}

func logBytes(t *testing.T, dir string) (total int64) {
	for _, path := range must(filepath.Glob(filepath.Join(dir, "topics", "*", "*")))(t) {
		if info, err := os.Stat(path); err == nil {
			total += info.Size()
		}
	}
	return total
}

func TestRetentionFreesTheDiskAfterARestartAndOffsetsGoOn(t *testing.T) {
	options := embedded.BrokerOptions{Dir: t.TempDir(), TrimEvery: time.Hour}
	broker := startBroker(t, options)
	testenv.CreateTopic(t, broker.Brokers(), readings, 1, "retention.ms", "50", "segment.ms", "10")
	p := newProducer(t, broker.Addr(), &kafka.Transport{})
	p.clock = time.Now().AddDate(10, 0, 0)
	check(t, p.send(readings, "a", "b", "c"))
	check(t, broker.Close())
	if logBytes(t, options.Dir) == 0 {
		t.Fatal("the records are not where this test looks")
	}

	options.TrimEvery = 10 * time.Millisecond
	broker = startBroker(t, options)
	testenv.Eventually(t, func() error {
		if size := logBytes(t, options.Dir); size > 0 {
			return fmt.Errorf("%d bytes are left", size)
		}
		return nil
	})
	check(t, broker.Close())
	conn := must(kafka.DialLeader(t.Context(), "tcp", startBroker(t, options).Addr(), readings, 0))(t)
	defer conn.Close()
	if first, next, err := conn.ReadOffsets(); err != nil || first != 3 || next != 3 {
		t.Errorf("the empty log runs from %d to %d, not from 3 to 3: %v", first, next, err)
	}
}

func TestAGatewayWithAnOldClockExpiresNothing(t *testing.T) {
	broker := startBroker(t, embedded.BrokerOptions{TrimEvery: 10 * time.Millisecond})
	testenv.CreateTopic(t, broker.Brokers(), readings, 1, "retention.ms", "3600000", "segment.bytes", "1")
	testenv.CreateTopic(t, broker.Brokers(), "fleeting", 1, "retention.ms", "1", "segment.ms", "1")
	p := newProducer(t, broker.Addr(), &kafka.Transport{})
	p.clock = time.Unix(60, 0)
	check(t, errors.Join(p.send(readings, "from 1970"), p.send(readings, "also")))
	// A whole round of retention lies between these two expiries.
	for range 2 {
		check(t, p.send("fleeting", "soon gone"))
		testenv.Eventually(t, func() error {
			if left, err := testenv.ReadPartition(broker.Brokers(), "fleeting", 0); err != nil || len(left) > 0 {
				return fmt.Errorf("%q is left: %w", left, err)
			}
			return nil
		})
	}
	wantRecords(t, broker.Addr(), "from 1970", "also")
}

func TestRecordsThatOutlivedTheirRetentionInAStopCanStillBeRead(t *testing.T) {
	options := embedded.BrokerOptions{Dir: t.TempDir()}
	broker := startBroker(t, options)
	testenv.CreateTopic(t, broker.Brokers(), readings, 1, "retention.ms", "0", "segment.ms", "0")
	check(t, newProducer(t, broker.Addr(), &kafka.Transport{}).send(readings, "unread"))
	// A start begins a round of retention, and a stop waits for it.
	check(t, errors.Join(broker.Close(), startBroker(t, options).Close()))
	wantRecords(t, startBroker(t, options).Addr(), "unread")
}

func TestADeletedTopicLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	broker := startBroker(t, embedded.BrokerOptions{Dir: dir})
	testenv.CreateTopic(t, broker.Brokers(), readings, 2)
	p := newProducer(t, broker.Addr(), &kafka.Transport{})
	check(t, p.send(readings, "gone"))
	check(t, must(p.DeleteTopics(t.Context(), &kafka.DeleteTopicsRequest{Topics: []string{readings}}))(t).Errors[readings])
	if size := logBytes(t, dir); size != 0 {
		t.Errorf("%d bytes are left", size)
	}
	testenv.CreateTopic(t, broker.Brokers(), readings, 1)
	wantRecords(t, broker.Addr())
}

// join joins a group that would wait longer for a silent member than any test does.
func join(t *testing.T, address string) *kafka.Generation {
	t.Helper()
	group := must(kafka.NewConsumerGroup(kafka.ConsumerGroupConfig{
		ID: "routers", Brokers: []string{address}, Topics: []string{readings},
		SessionTimeout: 5 * time.Minute, RebalanceTimeout: 5 * time.Minute,
	}))(t)
	t.Cleanup(func() { _ = group.Close() })
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	return must(group.Next(ctx))(t)
}

func TestAfterARestartGroupsKeepTheirOffsetsAndWaitForNobody(t *testing.T) {
	dir := t.TempDir()
	resume := func(address string, from, to int64) {
		t.Helper()
		generation := join(t, address)
		if got := generation.Assignments[readings]; len(got) != 1 || got[0].Offset != from {
			t.Fatalf("the assignment is %v, and should be at offset %d", got, from)
		}
		check(t, generation.CommitOffsets(map[string]map[int]int64{readings: {0: to}}))
	}
	stopped := startBroker(t, embedded.BrokerOptions{Dir: dir})
	testenv.CreateTopic(t, stopped.Brokers(), readings, 1)
	resume(stopped.Addr(), kafka.FirstOffset, 10)
	check(t, stopped.Close())

	for offset := int64(10); offset < 40; offset += 10 {
		killed := startHost(t, "broker", dir)
		resume(killed.said, offset, offset+10)
		killed.kill()
		torn := must(os.OpenFile(filepath.Join(dir, "coordinator", "groups.log"), os.O_WRONLY|os.O_APPEND, 0))(t)
		must(torn.WriteString("\x50\x00\x00\x00half a commit"))(t)
		check(t, torn.Close())
	}
}

func TestAWaitingConsumerGetsARecordWhenItArrives(t *testing.T) {
	broker := startBroker(t, embedded.BrokerOptions{})
	testenv.CreateTopic(t, broker.Brokers(), readings, 1)
	p := newProducer(t, broker.Addr(), &kafka.Transport{})
	reader := kafka.NewReader(kafka.ReaderConfig{Brokers: broker.Brokers(), Topic: readings, MaxWait: time.Hour, ReadBatchTimeout: time.Hour})
	defer reader.Close()
	defer broker.Close() // This ends the reader's wait.
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Second)
	defer cancel()
	for _, value := range []string{"one", "two", "three"} {
		check(t, p.send(readings, value))
		if got := must(reader.ReadMessage(ctx))(t); string(got.Value) != value {
			t.Fatalf("read %q, not %q", got.Value, value)
		}
	}
}

func TestWhatIsNotKafkaEndsOnlyItsOwnConnection(t *testing.T) {
	broker := startBroker(t, embedded.BrokerOptions{})
	for name, sent := range map[string]string{
		"HTTP":            "GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n",
		"TLS":             "\x16\x03\x01\x02\x00\x01\x00\x01\xfc\x03\x03",
		"no length":       "\x00\x00\x00\x00\x00\x03\x00\x01",
		"over the limit":  "\x7f\xff\xff\xff\x00\x00\x00\x07",
		"unknown version": "\x00\x00\x00\x0a\x00\x03\x00\x63\x00\x00\x00\x01\xff\xff",
		"cut short":       "\x00\x00\x00\x0b\x00\x00\x00\x07\x00\x00\x00\x01\xff\xff\x00",
	} {
		conn := must(net.Dial("tcp", broker.Addr()))(t)
		check(t, conn.SetDeadline(time.Now().Add(time.Minute)))
		must(io.WriteString(conn, sent))(t)
		if answer, err := io.ReadAll(conn); len(answer) > 0 || errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("%s: the broker should hang up, and gave %q, %v", name, answer, err)
		}
		check(t, conn.Close())
	}
	testenv.CreateTopic(t, broker.Brokers(), readings, 1)
}

func TestAnAddressInUseNamesTheFlag(t *testing.T) {
	_, err := embedded.StartBroker(embedded.BrokerOptions{Dir: t.TempDir(), Listen: startBroker(t, embedded.BrokerOptions{}).Addr()})
	wantError(t, err, "--kafka-listen")
}
