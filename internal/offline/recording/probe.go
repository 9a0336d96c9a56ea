package recording

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// probeBytes is how much of a recording Probe reads.
const probeBytes = 128 << 10

// Probe reads the beginning of a file, zip or folder, and returns why it is no recording, or nil. A recording that
// is ambiguous, or faulty further on, passes: opening it says what to do.
func Probe(fsys fs.FS, name string, opts Options) error {
	ctx, enough := context.WithCancel(context.Background())
	defer enough()
	b := newBuilder(ctx, opts)
	defer b.spool.close()
	b.opts.Progress = func(done, _ int64) {
		if done > probeBytes && len(b.series) > 0 {
			enough()
		}
	}
	err := b.readAny(fsys, name)
	switch {
	case errors.Is(err, errUnknown):
		return errors.New("it is not a recording in a known format")
	case errors.Is(err, textfile.ErrAmbiguous), err != nil && len(b.series) > 0:
		return nil
	case err != nil:
		return err
	}
	rec, err := b.finish(name)
	switch {
	case err != nil:
		return errors.New("it holds no usable reading")
	case !slices.ContainsFunc(rec.Signals, func(s Signal) bool { return s.Device != "" }):
		return errors.New("it holds no reading of a wearable")
	case rec.Last-rec.First < detection.Minute: // Any short list of numbers can pass for beats.
		return fmt.Errorf("as %s, it would last less than a minute", rec.Format)
	}
	return nil
}

// IsOne tells whether a folder's entries are the parts of one recording, as an Empatica E4, Polar Sensor Logger or
// an export leaves them, rather than a recording each.
func IsOne(entries []fs.DirEntry) bool {
	signals, others := map[string]bool{}, 0
	for _, entry := range entries {
		name := baseName(entry.Name())
		signal := lastWord(name)
		switch {
		case name == "readings.jsonl":
			return true
		case isCompanion(member{name: name}):
		case entry.IsDir() || !isE4Name(name) && !strings.HasPrefix(name, "polar_"):
			others++
		case signals[signal]:
			return false
		default:
			signals[signal] = true
		}
	}
	return len(signals) > others
}

// Entries lists a folder without what operating systems and editors leave in it.
func Entries(fsys fs.FS, folder string) ([]fs.DirEntry, error) {
	entries, err := fs.ReadDir(fsys, folder)
	return slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return isClutter(e.Name()) }), err
}
