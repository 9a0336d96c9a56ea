package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/store/embedded"
	"github.com/transsafe/transsafe/rules"
	"github.com/transsafe/transsafe/stream"
)

type kcatCommand struct {
	Wearers int `default:"100" help:"Size of the crew (default: ${default})."`
	Packets int `default:"720000" help:"Packets in all (default: ${default})."`
	profiling
}

// Run times the same file twice: through an embedded broker and back, and through the whole service.
func (c *kcatCommand) Run(ctx context.Context, l *lab) error {
	// A wristband sends at least four packets a second, so this span holds enough.
	w, err := newWorkload(packets, c.Wearers, c.Packets/max(c.Wearers, 1)/4)
	if err != nil {
		return err
	}
	file := filepath.Join(l.dir, "packets")
	windows, err := c.write(file, w)
	if err != nil {
		return err
	}
	plain, err := c.roundTrip(ctx, l, file)
	if err != nil {
		return err
	}
	in, err := l.installNew(ctx, w, rules.DefaultSource(), c.args()...)
	if err != nil {
		return err
	}
	defer in.remove()
	began := time.Now()
	if err := produceWithKcat(ctx, in.cluster.Brokers[0], file); err != nil {
		return err
	}
	if err := in.awaitStored(ctx, in.cluster, in.clickhouse, holding{int64(c.Packets), windows}); err != nil {
		return err
	}
	scored := time.Since(began)
	t := newTable("Packets", "Wearers", "Produce and read back", "Produce, score and store")
	t.add(grouped(c.Packets), grouped(c.Wearers), seconds(plain), seconds(scored))
	_, err = fmt.Fprint(l.out, t)
	return err
}

// write makes kcat's input, a key and a packet a line, and gives the number of windows that the packets close.
func (c *kcatCommand) write(path string, w *workload) (windows int64, _ error) {
	file, err := os.Create(path)
	if err != nil {
		return 0, err
	}
	out, scorer, left := bufio.NewWriter(file), newOffline(rules.Default(), w.crew.Wearers), c.Packets
	err = w.each(func(p *detection.Packet) error {
		if left--; left < 0 {
			return nil
		}
		scorer.add(p, func(*detection.Window) { windows++ })
		line := append(append(out.AvailableBuffer(), p.Gateway...), '|')
		_, err := out.Write(append(stream.AppendReading(line, p, kinds), '\n'))
		return err
	})
	// Synced, so that the disk is not busy with it while the broker is timed.
	return windows, errors.Join(err, out.Flush(), file.Sync(), file.Close())
}

func produceWithKcat(ctx context.Context, addr, file string) error {
	_, err := output(ctx, "", "kcat", "-P", "-b", addr, "-t", stream.TopicReadings, "-K", "|", "-l", file)
	return err
}

// roundTrip uses the service's broker with nothing else running.
func (c *kcatCommand) roundTrip(ctx context.Context, l *lab, file string) (time.Duration, error) {
	b, err := embedded.StartBroker(embedded.BrokerOptions{Dir: filepath.Join(l.dir, "broker"), Listen: "127.0.0.1:0"})
	if err != nil {
		return 0, err
	}
	defer b.Close()
	if err := ensureTopics(ctx, stream.Cluster{Brokers: b.Brokers()}); err != nil {
		return 0, err
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	began := time.Now()
	if err := produceWithKcat(ctx, b.Addr(), file); err != nil {
		return 0, err
	}
	// With -c it ends at the last record. With -e, or a full queue, it would wait and flatter us.
	err = exec.CommandContext(ctx, "kcat", "-C", "-q", "-b", b.Addr(), "-t", stream.TopicReadings, "-o", "beginning",
		"-c", fmt.Sprint(c.Packets), "-X", "queued.min.messages=10000000", "-X", "queued.max.messages.kbytes=2000000",
		"-X", "fetch.wait.max.ms=10").Run()
	if err != nil {
		return 0, fmt.Errorf("read back with kcat: %w", err)
	}
	return time.Since(began), nil
}
