package kafkaserver

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/rs/zerolog"
	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// coordinator keeps the list of topics, the consumer groups and their committed offsets.
type coordinator struct {
	cluster *kfake.Cluster
	pipes   *pipeListener
	marker  string // This file exists while the coordinator runs, and so after a crash.
}

func openCoordinator(dir string, log zerolog.Logger) (*coordinator, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	c := &coordinator{marker: filepath.Join(dir, "running")}
	if _, err := os.Stat(c.marker); err == nil {
		// kfake would append offsets behind a torn one, where no later start finds them. Stopping rewrites its file.
		if err := c.start(dir, log); err != nil {
			return nil, err
		}
		c.cluster.Close()
	}
	if err := os.WriteFile(c.marker, nil, 0o600); err != nil {
		return nil, err
	}
	return c, c.start(dir, log)
}

func (c *coordinator) start(dir string, log zerolog.Logger) (err error) {
	// The members of groups ended with the last process. Remembering them would make the new ones wait.
	if err := os.Remove(filepath.Join(dir, "session_state.json")); err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	c.pipes = &pipeListener{conns: make(chan net.Conn), closed: make(chan struct{})}
	c.cluster, err = kfake.NewCluster(
		kfake.NumBrokers(1), kfake.ClusterID("transsafe"), kfake.DefaultNumPartitions(1),
		kfake.DataDir(dir), kfake.SyncWrites(), kfake.WithLogger(coordinatorLog{log}),
		kfake.ListenFn(func(string, string) (net.Listener, error) { return c.pipes, nil }),
		kfake.GroupMinSessionTimeout(100*time.Millisecond),
		kfake.BrokerConfigs(map[string]string{
			"state.log.compact.bytes": "1048576",
			// A century. kfake would forget offsets after a quiet week, even those of a live group.
			"offsets.retention.minutes": "52560000",
		}),
	)
	if err != nil {
		return fmt.Errorf("read the topics and offsets in %s: %w", dir, err)
	}
	return nil
}

func (c *coordinator) close() error {
	c.cluster.Close()
	return os.Remove(c.marker)
}

// upstream is a connection to the coordinator.
type upstream struct {
	conn      net.Conn
	formatter *kmsg.RequestFormatter
	detach    func() bool
}

// connect opens a connection that ends with ctx, even in the middle of a request.
func (c *coordinator) connect(ctx context.Context, client string) *upstream {
	near, far := net.Pipe()
	select {
	case c.pipes.conns <- far:
	case <-c.pipes.closed:
		_ = far.Close()
	}
	return &upstream{
		conn:      near,
		formatter: kmsg.NewRequestFormatter(kmsg.FormatterClientID(client)),
		detach:    context.AfterFunc(ctx, func() { _ = near.Close() }),
	}
}

func (u *upstream) ask(req kmsg.Request) (kmsg.Response, error) {
	if _, err := u.conn.Write(u.formatter.AppendRequest(nil, req, 0)); err != nil {
		return nil, err
	}
	var size [4]byte
	if _, err := io.ReadFull(u.conn, size[:]); err != nil {
		return nil, err
	}
	frame, err := readFrame(u.conn, int(binary.BigEndian.Uint32(size[:])))
	if err != nil {
		return nil, err
	}
	reader := kbin.Reader{Src: frame}
	reader.Int32() // The request's id.
	response := req.ResponseKind()
	return response, response.ReadFrom(reader.Src)
}

func (u *upstream) close() {
	u.detach()
	_ = u.conn.Close()
}

// pipeListener hands kfake connections from within the process, so that it has no port of its own.
type pipeListener struct {
	conns  chan net.Conn
	closed chan struct{}
	once   sync.Once
}

func (l *pipeListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *pipeListener) Close() error {
	l.once.Do(func() { close(l.closed) })
	return nil
}

// Addr is never dialled: each endpoint puts its own address in the answers.
func (l *pipeListener) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)} }

// coordinatorLog passes on kfake's warnings and errors.
type coordinatorLog struct{ log zerolog.Logger }

func (l coordinatorLog) Logf(level kfake.LogLevel, format string, args ...any) {
	if level <= kfake.LogLevelWarn {
		l.log.Warn().Str("detail", fmt.Sprintf(format, args...)).Msg("the broker's coordinator reports a problem")
	}
}
