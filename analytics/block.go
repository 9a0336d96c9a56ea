package analytics

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"

	chproto "github.com/ClickHouse/ch-go/proto"
)

// block is the rows of one insert into one table, as columns.
type block struct {
	table   string
	names   []string
	columns []column
	rows    int
}

// field adds a column of type C to b.
func field[C any, P interface {
	*C
	column
}](b *block, name string) P {
	c := P(new(C))
	b.names, b.columns = append(b.names, name), append(b.columns, c)
	return c
}

func (b *block) reset() {
	for _, c := range b.columns {
		c.reset()
	}
	b.rows = 0
}

// insert sends the block, and returns once it is on the server's disk. It leaves the block as it is.
func (s *Store) insert(ctx context.Context, b *block) error {
	if b.rows == 0 {
		return nil
	}
	statement := fmt.Sprintf("INSERT INTO %s (%s)", b.table, strings.Join(b.names, ", "))
	send := s.insertNative
	if s.overHTTP {
		send = s.insertHTTP
	}
	return failure("insert into "+b.table, send(ctx, statement, b))
}

// insertHTTP streams the columns' own buffers as the request's body.
func (s *Store) insertHTTP(ctx context.Context, statement string, b *block) error {
	pieces := [][]byte{binary.AppendUvarint(binary.AppendUvarint(nil, uint64(len(b.columns))), uint64(b.rows))}
	for i, c := range b.columns {
		pieces = c.appendWire(append(pieces, appendString(appendString(nil, b.names[i]), c.typeName())))
	}
	body := &lentBuffers{pieces: pieces}
	defer body.takeBack()
	return s.conn.InsertFormat(ctx, "Native", statement, body)
}

// insertNative has the driver's columns decode ours, the one way to fill them in bulk.
func (s *Store) insertNative(ctx context.Context, statement string, b *block) error {
	batch, err := s.conn.PrepareBatch(ctx, statement)
	if err != nil {
		return err
	}
	defer batch.Close()
	var pieces net.Buffers
	for _, c := range b.columns {
		first := len(pieces)
		pieces = c.appendWire(pieces)
		if _, ok := c.(*labelColumn); ok {
			pieces[first] = pieces[first][labelPrefix:]
		}
	}
	reader := chproto.NewReader(&pieces)
	for i, target := range batch.Columns() {
		if want := b.columns[i].typeName(); string(target.Type()) != want {
			return fmt.Errorf("column %s has the type %s, not %s", b.names[i], target.Type(), want)
		}
		if err := target.Decode(reader, b.rows); err != nil {
			return err
		}
	}
	return batch.Send()
}

// lentBuffers reads from buffers until they are taken back. net/http may go on reading a body after its request
// has failed, by which time the batch is being filled again.
type lentBuffers struct {
	mu     sync.Mutex
	pieces net.Buffers
	gone   bool
}

func (l *lentBuffers) Read(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.gone {
		return 0, io.ErrClosedPipe
	}
	return l.pieces.Read(p)
}

func (l *lentBuffers) takeBack() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.gone = true
}
