package testenv

import (
	"context"
	"crypto/tls"
	"io"
	"net"
	"net/url"
	"sync"
	"testing"
)

// Relay stands between clients and one server, so that a test can make a shared server unreachable for its own
// clients, or put TLS in front of it.
type Relay struct {
	// DSN is the server's DSN with the relay's address in it.
	DSN string

	mu   sync.Mutex
	open context.Context // Done while the relay is cut.
	cut  context.CancelFunc
	// thawed is closed unless the relay is frozen.
	thawed chan struct{}
}

// NewRelay relays to the server of a DSN until the test ends. With secure set, clients must speak TLS.
func NewRelay(t testing.TB, dsn string, secure *tls.Config) *Relay {
	t.Helper()
	address, err := url.Parse(dsn)
	if err != nil {
		t.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	if secure != nil {
		listener = tls.NewListener(listener, secure)
	}
	server := address.Host
	address.Host = listener.Addr().String()
	r := &Relay{DSN: address.String(), thawed: make(chan struct{})}
	close(r.thawed)
	r.open, r.cut = context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			running.Go(func() { r.carry(client, server) })
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		r.Cut()
		running.Wait()
	})
	return r
}

func (r *Relay) carry(client net.Conn, address string) {
	defer client.Close()
	r.mu.Lock()
	ctx, done := context.WithCancel(r.open)
	r.mu.Unlock()
	defer done()
	server, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return
	}
	defer server.Close()
	go func() { _, _ = io.Copy(valve{r, ctx.Done(), server}, client); done() }()
	go func() { _, _ = io.Copy(client, server); done() }()
	<-ctx.Done()
}

// valve holds writes back while its relay is frozen.
type valve struct {
	relay  *Relay
	closed <-chan struct{}
	to     io.Writer
}

func (v valve) Write(b []byte) (int, error) {
	v.relay.mu.Lock()
	thawed := v.relay.thawed
	v.relay.mu.Unlock()
	select {
	case <-thawed:
		return v.to.Write(b)
	case <-v.closed:
		return 0, net.ErrClosed
	}
}

// Freeze keeps connections open, and lets nothing reach the server until thaw is called.
func (r *Relay) Freeze() (thaw func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	thawed := make(chan struct{})
	r.thawed = thawed
	return sync.OnceFunc(func() { close(thawed) })
}

// Cut drops every connection, and each new one until Restore.
func (r *Relay) Cut() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.cut()
}

// Restore undoes Cut.
func (r *Relay) Restore() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.open.Err() != nil {
		r.open, r.cut = context.WithCancel(context.Background())
	}
}
