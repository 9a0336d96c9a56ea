package analytics

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"strings"
	"sync"

	"github.com/ClickHouse/ch-go/proto"
)

// block is the rows of one insert into one table, as columns.
type block struct {
	table   string
	names   []string
	columns []column
	rows    int
	// encoded is reused from insert to insert.
	encoded proto.Buffer
}

// field adds a column of type C to b.
func field[C any, P interface {
	*C
	column
}](b *block, name string) P {
	c := P(new(C))
	if nested, ok := any(c).(interface{ init() }); ok {
		nested.init()
	}
	b.names, b.columns = append(b.names, name), append(b.columns, c)
	return c
}

func (b *block) reset() {
	for _, c := range b.columns {
		c.Reset()
	}
	b.rows = 0
}

// insert sends the block, and returns once it is on the server's disk. It leaves the block's rows as they are.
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

func (s *Store) insertHTTP(ctx context.Context, statement string, b *block) error {
	input := make([]proto.InputColumn, len(b.columns))
	for i, c := range b.columns {
		input[i] = proto.InputColumn{Name: b.names[i], Data: c}
	}
	body, end := b.stream(func(w *proto.Writer) error {
		return proto.Block{Columns: len(input), Rows: b.rows}.WriteBlock(w, 0, input)
	})
	defer end()
	return s.conn.InsertFormat(ctx, "Native", statement, body)
}

// insertNative has the driver's columns decode ours, the one way to fill them in bulk.
func (s *Store) insertNative(ctx context.Context, statement string, b *block) error {
	batch, err := s.conn.PrepareBatch(ctx, statement)
	if err != nil {
		return err
	}
	defer batch.Close()
	body, end := b.stream(func(w *proto.Writer) error {
		for _, c := range b.columns {
			if labels, ok := c.(proto.Preparable); ok {
				if err := labels.Prepare(); err != nil {
					return err
				}
			}
			c.WriteColumn(w)
		}
		return nil
	})
	defer end()
	reader := proto.NewReader(body)
	for i, target := range batch.Columns() {
		if want := b.columns[i].Type(); string(target.Type()) != string(want) {
			return fmt.Errorf("column %s has the type %s, not %s", b.names[i], target.Type(), want)
		}
		if err := target.Decode(reader, b.rows); err != nil {
			return err
		}
	}
	return batch.Send()
}

// stream returns what encode writes, and a function after which the columns are no longer read. net/http may go on
// reading a body after its request has failed, by which time the batch is being filled again.
func (b *block) stream(encode func(*proto.Writer) error) (body io.Reader, end func()) {
	reader, pipe := io.Pipe()
	var writing sync.WaitGroup
	writing.Go(func() {
		b.encoded.Reset()
		buffered := bufio.NewWriterSize(pipe, 32<<10)
		w := proto.NewWriter(buffered, &b.encoded)
		err := encode(w)
		if err == nil {
			_, _ = w.Flush() // The buffered writer keeps the error.
			err = buffered.Flush()
		}
		pipe.CloseWithError(err)
	})
	return reader, func() {
		reader.Close()
		writing.Wait()
	}
}
