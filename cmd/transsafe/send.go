package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/progress"
	"github.com/transsafe/transsafe/internal/run/client"
	"github.com/transsafe/transsafe/internal/store/kafkaflags"
	"github.com/transsafe/transsafe/stream"
)

type sendCommand struct {
	File     string `arg:"" help:"A recording: a file, a zip or a folder."`
	Gateway  string `required:"" placeholder:"NAME" help:"The gateway to send as. The service must know it."`
	Device   string `placeholder:"NAME" help:"The wearable to send as, which a wearer must have claimed. Needed unless the recording names its own."`
	KeepTime bool   `help:"Keep the recording's times. Without this, it is moved by whole minutes to end now."`
	URL      string `name:"url" xor:"target" placeholder:"URL" help:"Send over HTTP to this service, in place of Kafka."`
	Token    string `env:"TRANSSAFE_GATEWAY_TOKEN" placeholder:"TOKEN" help:"The gateway's token, for --url."`
	Stdout   bool   `xor:"target" help:"Print the readings as JSON Lines, in place of sending them."`
	Rules    string `placeholder:"FILE" help:"The rule file that declares the recording's further types of reading."`
	FileFlags
	kafkaflags.Flags
}

func (c *sendCommand) Run(ctx context.Context, con *console) error {
	rs, err := loadRules(c.Rules)
	if err != nil {
		return err
	}
	kinds := detection.KindsWith(rs.Types)
	opts, err := c.options(kinds)
	if err != nil {
		return err
	}
	publisher, closePublisher, err := c.publisher(ctx, con)
	if err != nil {
		return err
	}
	defer closePublisher()
	rec, err := openRecording(ctx, con, c.File, opts)
	if err != nil {
		return err
	}
	defer rec.Close()
	status := progress.New(con.err)
	replay := client.Replay{Gateway: c.Gateway, Device: c.Device, Progress: status.Share("Sending")}
	if !c.KeepTime {
		replay.Shift = client.ShiftToEnd(rec, time.Now())
	}
	batcher := client.NewBatcher(publisher, kinds)
	err = replay.Send(ctx, rec, batcher)
	status.Clear()
	if err != nil {
		return err
	}
	if receipts, ok := publisher.(*client.HTTP); ok && receipts.Refused > 0 {
		if receipts.Accepted == 0 {
			return fmt.Errorf("the service refused every reading: %s", receipts.FirstRefusal)
		}
		printNotes(con, []string{fmt.Sprintf("the service refused %d readings in whole or in part; the first: %s", receipts.Refused, receipts.FirstRefusal)})
	}
	first, last := (rec.First + replay.Shift).UTC(), (rec.Last + replay.Shift).UTC()
	fmt.Fprintf(con.err, "Sent %d readings from %s to %s, moved by %d minutes.\n",
		batcher.Packets, first.Format(time.RFC3339), last.Format(time.RFC3339), replay.Shift/detection.Minute)
	if c.Stdout {
		return nil
	}
	fmt.Fprintln(con.err, "They are scored if the gateway is added and the device claimed. If no levels come, see Refused readings in the web UI.")
	if time.Since(first) > 24*time.Hour {
		printNotes(con, []string{"the service keeps only readings from the time of the device's claim, and a first claim reaches back 24 hours"})
	}
	return nil
}

func (c *sendCommand) publisher(ctx context.Context, con *console) (client.Publisher, func(), error) {
	if c.URL == "" {
		return kafkaOrStdout(ctx, con, &c.Flags, c.Stdout)
	}
	if c.Token == "" {
		return nil, nil, errors.New("--url needs the gateway's token, by --token or TRANSSAFE_GATEWAY_TOKEN")
	}
	server, err := client.New(c.URL)
	return &client.HTTP{Client: server, Token: c.Token}, func() {}, err
}

func kafkaOrStdout(ctx context.Context, con *console, flags *kafkaflags.Flags, stdout bool) (client.Publisher, func(), error) {
	if stdout {
		return client.Lines{Writer: con.out}, func() {}, nil
	}
	cluster, err := flags.Cluster()
	if err != nil {
		return nil, nil, err
	}
	if err := client.Reach(ctx, cluster.Brokers); err != nil {
		return nil, nil, fmt.Errorf("%w\nGive --kafka the address that the service prints as \"Kafka for gateways\"", err)
	}
	fmt.Fprintf(con.err, "Sending to Kafka at %s.\n", strings.Join(cluster.Brokers, ", "))
	producer := stream.NewProducer(cluster)
	return producer, func() { producer.Close() }, nil
}
