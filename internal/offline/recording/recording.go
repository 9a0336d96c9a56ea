// Package recording reads one person's recording, in any of the formats that devices and people save, and
// gives it as packets in time order.
//
// Open parses the files once. Each format's reader hands its samples to a builder, which checks them and
// spools them in sorted runs, so that neither the length of a recording nor the order of its rows matters for
// memory. Each merges the runs.
package recording

import (
	"context"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// DefaultMaxBytes is the most text that a recording may hold once unpacked: over a year of a wristband's files.
const DefaultMaxBytes = 32 << 30

// The names in the packets of a recording that does not name its gateway and device.
const (
	DefaultGateway = "recording"
	DefaultDevice  = "wearable"
)

// Options settle what a recording leaves open. The zero value suits a clean file.
type Options struct {
	textfile.Options
	// Kinds are the accepted types of reading; by default the built-in ones.
	Kinds detection.Kinds
	// Zone is that of times without an offset; by default UTC.
	Zone *time.Location
	// Start is when a recording without dates began; by default noon of 1 January 2000 in Zone.
	Start time.Time
	// TimeUnit says what a table's times count if they are small numbers: "s", "ms" or "min" since the start,
	// or a spreadsheet's "days".
	TimeUnit string
	// Devices, if any, are the only wearables whose readings are kept.
	Devices []string
	// Columns say what columns or channels hold, over what their headings say.
	Columns []Column
	// Rate is the rows a second of a table that has no times.
	Rate float64
	// Waveforms has a waveform read even where the device's own pulse or beats are there too.
	Waveforms bool
	// MaxBytes limits the unpacked size; by default DefaultMaxBytes.
	MaxBytes int64
	// Progress is told how many of the recording's bytes have been read.
	Progress func(done, total int64)
}

// Signal is one type of reading from one source.
type Signal struct {
	// Device is empty for the environment.
	Device string
	Type   string
}

// Recording is a recording that has been read and checked. It must be closed.
type Recording struct {
	// Format names what the content turned out to be.
	Format string
	// First and Last are the times of the first sample and the last.
	First, Last detection.Time
	// Dated is false if the files have no dates, so that times count from Options.Start.
	Dated   bool
	Signals []Signal
	// Legend says which column became which signal, in which unit, and what was passed over.
	Legend []string
	// Notes say what was refused or passed over, and where, each kind once.
	Notes []string

	series []series
	spool  *spool
}

// Open reads the file, zip or folder at path.
func Open(ctx context.Context, path string, opts Options) (*Recording, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if info.IsDir() {
		return open(ctx, os.DirFS(path), ".", path, opts)
	}
	return open(ctx, os.DirFS(filepath.Dir(path)), filepath.Base(path), path, opts)
}

// OpenFS reads the file, zip or folder of that name in fsys. A zip's fs.File must be an io.ReaderAt.
func OpenFS(ctx context.Context, fsys fs.FS, name string, opts Options) (*Recording, error) {
	return open(ctx, fsys, name, name, opts)
}

func open(ctx context.Context, fsys fs.FS, name, shown string, opts Options) (*Recording, error) {
	if opts.Rate != 0 && !isRate(opts.Rate) {
		return nil, fmt.Errorf("--rate takes the rows a second, from %g to %g, and got %g", slowestRate, fastestRate, opts.Rate)
	}
	b := newBuilder(ctx, opts)
	err := b.readPath(fsys, name, shown)
	var rec *Recording
	if err == nil {
		rec, err = b.finish(shown)
	}
	if err != nil {
		b.spool.close()
		return nil, err
	}
	return rec, nil
}

// Close frees the temporary file that a long recording needs.
func (r *Recording) Close() { r.spool.close() }

// Each gives the packets in the order of their first samples, and stops at visit's first error. Every call
// gives the same packets. A packet is valid during the visit, which may change it.
func (r *Recording) Each(visit func(*detection.Packet) error) error {
	var packet detection.Packet
	triples := map[string]*triple{}
	return r.spool.each(func(e *entry) error {
		if e.time < r.First || e.time > r.Last {
			return nil
		}
		s := &r.series[e.series]
		packet = detection.Packet{
			Place: detection.Place{Gateway: s.gateway}, Device: s.Device, Type: s.Type,
			Time: e.time, Rate: e.rate, Seq: e.seq, Values: e.values,
		}
		if s.axis != noAxis {
			if triples[s.Device] == nil {
				triples[s.Device] = &triple{time: math.MinInt64}
			}
			if packet.Values = triples[s.Device].add(e.time, s.axis, e.values[0]); packet.Values == nil {
				return nil
			}
		}
		return visit(&packet)
	})
}

// triple joins the axes of acceleration that a long table holds in rows of their own, however far apart.
type triple struct {
	time   detection.Time
	seen   [3]bool
	values [3]float32
}

// add gives the three values once it has them all.
func (t *triple) add(at detection.Time, axis axis, value float32) []float32 {
	if at != t.time {
		*t = triple{time: at}
	}
	t.seen[axis-axisX], t.values[axis-axisX] = true, value
	if t.seen != [3]bool{true, true, true} {
		return nil
	}
	t.seen = [3]bool{}
	return t.values[:]
}
