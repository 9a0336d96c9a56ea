package main

import (
	"cmp"
	"context"
	_ "embed" // For the peer's tables.
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

//go:embed peers/tables.sql
var peerTables string

// peer is a JVM that runs its job whenever it is told to, so that measured runs have compiled code.
type peer struct {
	*trial
	*process
	engine, devices string
	// orders is its standard input, which takes a line for each job. Job.java has the fields.
	orders *os.File
	count  tally
	// peak is the most memory of its first job. Later ones add what earlier ones left behind.
	peak int64
}

func (l *lab) peers(elements ...string) string {
	return filepath.Join(append([]string{l.root, "bench", "peers"}, elements...)...)
}

// javaOptions are those with which the peers did best. One that stores nothing gets the heap below which it lost
// speed. The memory of the one that stores is in no ratio, so it gets room for its batches and few collections.
func javaOptions(engine string, people int) []string {
	heap := []string{"-Xms64m", "-Xmn48m", "-Xmx" + strconv.Itoa(160+people/100) + "m"}
	if engine == storing {
		heap = []string{"-Xms1500m", "-Xmn512m", "-Xmx1500m"}
	}
	return append(heap,
		"-XX:+UseSerialGC", "-XX:-UsePerfData",
		// A compiler thread that ended would take its time out of sight, and it would count as the job's.
		"-XX:-UseDynamicNumberOfCompilerThreads",
		"-Xlog:disable", "-Xlog:all=warning:stderr", "-Dorg.slf4j.simpleLogger.defaultLogLevel=error", "-Djava.net.preferIPv4Stack=true",
	)
}

// startPeer returns a JVM that has warmed up on the topic. The caller kills it.
func (t *trial) startPeer(ctx context.Context, engine string, options []string) (*peer, error) {
	class, classpath, warmUp := "FlinkJob", flink, t.readings
	if engine == streams {
		class, classpath, warmUp = "StreamsJob", streams, t.readings/3 // That takes about as long as Flink's whole pass.
	}
	jars, err := os.ReadFile(t.peers("target", classpath+".classpath"))
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp(t.dir, engine+"-")
	if err != nil {
		return nil, err
	}
	p := &peer{trial: t, engine: engine, devices: filepath.Join(dir, "devices")}
	var devices strings.Builder
	for _, wearer := range t.crew.Wearers {
		fmt.Fprintln(&devices, wearer.Device)
	}
	if err := os.WriteFile(p.devices, []byte(devices.String()), 0o600); err != nil {
		return nil, err
	}
	var input *os.File
	if input, p.orders, err = os.Pipe(); err != nil {
		return nil, err
	}
	defer input.Close()
	if p.process, err = t.start(ctx, input, &p.count, "java", slices.Concat(javaOptions(engine, len(t.people)), options, []string{
		"-Djava.io.tmpdir=" + dir, "-cp", t.peers("target", "classes") + string(os.PathListSeparator) + string(jars), "transsafe.bench." + class,
	})...); err != nil {
		p.orders.Close()
		return nil, err
	}
	if _, err := t.inNewFolder(ctx, func(ctx context.Context, dir string) (result, error) { return p.pass(ctx, dir, warmUp) }); err != nil {
		p.kill()
		return nil, err
	}
	return p, nil
}

func (p *peer) kill() {
	p.process.kill()
	p.orders.Close()
}

func (p *peer) run(ctx context.Context, dir string) (result, error) {
	return p.pass(ctx, dir, p.readings)
}

// pass runs a new job over so many readings, and checks its results if that was the whole topic.
func (p *peer) pass(ctx context.Context, dir string, readings int64) (result, error) {
	topic := peerPrefix + filepath.Base(dir)
	if err := p.broker.create(ctx, topic); err != nil {
		return result{}, err
	}
	order := []string{p.broker.addr, p.topic(), topic, p.devices, dir, strconv.FormatInt(readings, 10)}
	var db clickhouse
	if p.engine == storing {
		server, started, err := startClickHouse(ctx, dir)
		if err != nil {
			return result{}, err
		}
		defer server.Close()
		db = started
		for statement := range strings.SplitSeq(strings.TrimSuffix(peerTables, ";\n"), ";\n") {
			if _, err := db.ask(ctx, statement); err != nil {
				return result{}, err
			}
		}
		endpoint, user, password, err := db.login()
		if err != nil {
			return result{}, err
		}
		order = append(order, endpoint, user, password)
	}

	p.count.reset()
	began := p.now(p.pid, db.pid)
	if _, err := fmt.Fprintln(p.orders, strings.Join(order, "\t")); err != nil {
		return result{}, err
	}
	if err := p.follow(ctx, p.process, db.pid, &began, countInterval, func() (int64, bool, error) {
		scored := p.count.readings.Load()
		return scored, scored >= readings, nil
	}); err != nil {
		return result{}, err
	}
	// A peer that stores nothing is done with its last reading. One that stores has its last batches still to send.
	end := p.now(p.pid, db.pid)
	p.peak = cmp.Or(p.peak, p.peakMemory())
	if err := p.await(ctx, countInterval, "end its job", func() (bool, error) { return p.count.ended.Load(), nil }); err != nil || readings < p.readings {
		return result{}, err
	}
	if p.engine == storing {
		end = p.now(p.pid, db.pid)
		if err := db.settle(ctx); err != nil {
			return result{}, err
		}
		end.broker, end.clickhouse = p.brokerPID.work(), db.cpu()
	}
	r := p.between(began, end, p.peak)
	r.clickhousePeak = db.peakMemory()

	var windows []byte
	err := readPartition(ctx, p.broker.addr, topic, 0, func(record []byte) { windows = append(windows, record...) })
	if err == nil {
		r.agreed, err = p.checkWindows(windows)
	}
	if err == nil && p.engine == storing {
		err = p.checkStored(ctx, db)
	}
	return r, err
}

func (p *peer) checkWindows(rows []byte) (agreed int, _ error) {
	if int64(len(rows)) != p.windows()*peerWindowBytes {
		return 0, fmt.Errorf("it gave %d windows, not %d", len(rows)/peerWindowBytes, p.windows())
	}
	got := map[windowKey]features{}
	for row := range slices.Chunk(rows, peerWindowBytes) {
		if key, f := decodePeerWindow(row); key.person < checkedPeople {
			got[key] = f
		}
	}
	return p.reference.check(got)
}

// checkStored holds the peer's tables to what is asked of ours.
func (p *peer) checkStored(ctx context.Context, db clickhouse) error {
	if h, err := db.holding(ctx); err != nil {
		return err
	} else if h.readings != p.readings {
		return fmt.Errorf("it stored %d readings, not %d", h.readings, p.readings)
	}
	windows, err := db.ask(ctx, "SELECT * FROM transsafe.windows FORMAT RowBinary")
	if err != nil {
		return err
	}
	if _, err := p.checkWindows([]byte(windows)); err != nil {
		return fmt.Errorf("in ClickHouse: %w", err)
	}
	sums, err := db.ask(ctx, fmt.Sprintf(`SELECT count(), sum(toUnixTimestamp64Milli(time)), sum(arraySum(v -> toInt64(round(v * 1000)), samples))
		FROM transsafe.readings WHERE person < %d`, checkedPeople))
	if err != nil {
		return err
	}
	var raw digest
	if _, err := fmt.Sscan(sums, &raw.packets, &raw.milliseconds, &raw.thousandths); err != nil {
		return err
	}
	return p.reference.checkRaw(raw)
}
