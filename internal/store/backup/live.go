package backup

import (
	"archive/tar"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/transsafe/transsafe/internal/store/embedded"
	"github.com/transsafe/transsafe/internal/store/registry"
)

const (
	// workFolder belongs to the backups of a running service.
	workFolder = ".backup"
	// The service holds servingLock, and a backup turnLock.
	servingLock  = workFolder + "/serving.lock"
	turnLock     = workFolder + "/turn.lock"
	registryCopy = workFolder + "/" + registryFile

	offsetsFolder = kafkaFolder + "/coordinator"
	topicsFolder  = kafkaFolder + "/topics"
)

// Allow lets backups be taken of a folder that this process has locked, until end is called. All three stores must
// run in it, and be done with their migrations.
func Allow(dir string) (end func() error, err error) {
	if err := os.MkdirAll(filepath.Join(dir, workFolder), 0o700); err != nil {
		return nil, err
	}
	serving := flock.New(filepath.Join(dir, servingLock))
	return serving.Close, errors.Join(serving.Lock(), Sweep(dir))
}

// Sweep removes what a backup that was killed has left, since no erasure reaches that. Whoever calls Allow must call
// it regularly.
func Sweep(dir string) error {
	turn := flock.New(filepath.Join(dir, turnLock))
	defer turn.Close()
	if free, err := turn.TryLock(); !free {
		return err
	}
	return removeCopies(dir)
}

func removeCopies(dir string) error {
	return errors.Join(os.RemoveAll(filepath.Join(dir, frozenFolder)), os.RemoveAll(filepath.Join(dir, registryCopy)))
}

// takeTurn makes sure that a service allows backups, and that no other is under way.
func takeTurn(ctx context.Context, dir string) (*flock.Flock, error) {
	serving := flock.New(filepath.Join(dir, servingLock), flock.SetFlag(os.O_RDONLY))
	defer serving.Close()
	if free, err := serving.TryRLock(); free || errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("the data folder %s is %w, and that is not a ready service with all three stores embedded: wait for it, or stop it first",
			dir, embedded.ErrFolderInUse)
	} else if err != nil {
		return nil, err
	}
	// Sweep has the turn for a moment.
	waiting, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	turn := flock.New(filepath.Join(dir, turnLock))
	_, err := turn.TryLockContext(waiting, 20*time.Millisecond)
	if errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("another backup of %s is under way", dir)
	}
	return turn, err
}

// snapshot holds the files of a running service as they were, until release.
type snapshot struct {
	dir     string
	entries []entry
}

// listRunning lists a folder that a service is writing to. The entries keep their content until release.
func listRunning(ctx context.Context, dir string) (_ []entry, release func(), err error) {
	turn, err := takeTurn(ctx, dir)
	if err != nil {
		return nil, nil, err
	}
	s := &snapshot{dir: dir}
	release = func() {
		for _, e := range s.entries {
			if e.file != nil {
				e.file.Close()
			}
		}
		_ = removeCopies(dir) // Sweep tries again.
		turn.Close()
	}
	if err := s.take(ctx); err != nil {
		release()
		return nil, nil, fmt.Errorf("take a snapshot of the running service: %w", err)
	}
	// A folder comes before its content, and once.
	entries := slices.SortedFunc(slices.Values(s.entries), func(a, b entry) int { return cmp.Compare(a.Name, b.Name) })
	return slices.CompactFunc(entries, func(a, b entry) bool { return a.Name == b.Name }), release, nil
}

// take copies whatever says "this is done" before the work that it speaks of, and a result before its source. A
// restored service then finds what a crash could have left: it may do work again, under the same keys, and skips none.
//
//  1. The groups' offsets vouch for samples, refusals, raw readings and registered wearables.
//  2. ClickHouse's checkpoints vouch for its other tables, and all of it comes from the samples.
//  3. The samples and the registry refer to each other: an event that has left the outbox must be in the log, and one
//     in the log must be known to the registry, like every pseudonym. So the registry stands still meanwhile.
//  4. The readings come last, or the detector would take their log for a new one, and forget what it has seen.
func (s *snapshot) take(ctx context.Context) error {
	clickHouse, err := findClickHouse(s.dir)
	if err := cmp.Or(err, removeCopies(s.dir), s.hold(offsetsFolder, nil)); err != nil {
		return err
	}
	parts, err := clickHouse.freeze(ctx, s.dir)
	if err != nil {
		return err
	}
	s.entries = append(s.entries, parts...)
	if err := s.hold(".", func(name string) bool {
		return name == offsetsFolder || name == topicsFolder || strings.HasPrefix(name, registryFile) || changesWithRows(name)
	}); err != nil {
		return err
	}
	copied := filepath.Join(s.dir, registryCopy)
	if err := registry.Copy(ctx, filepath.Join(s.dir, registryFile), copied, func() error {
		return s.hold(topicsFolder, ofReadings)
	}); err != nil {
		return err
	}
	if err := s.hold(topicsFolder, func(name string) bool { return path.Dir(name) == topicsFolder && !ofReadings(name) }); err != nil {
		return err
	}
	info, err := os.Stat(copied)
	if err != nil {
		return err
	}
	s.entries = append(s.entries, entry{Header: fileHeader(registryFile, info), source: copied})
	// A service that has started again meanwhile may have migrated a store.
	_, err = clickHouse.ask(ctx, "ping", nil)
	return err
}

func ofReadings(name string) bool { return strings.Contains(name, embedded.TopicReadings) }

// hold lists a folder and opens its files. They only grow, or are replaced or deleted whole, so an open file and its
// size keep the content.
func (s *snapshot) hold(folder string, skip func(name string) bool) error {
	entries, err := list(s.dir, folder, func(name string) bool { return path.Ext(name) == ".tmp" || skip != nil && skip(name) })
	if err != nil {
		return err
	}
	// Retention deletes a log's oldest segments. Going backwards, it cannot leave a gap.
	for _, e := range slices.Backward(entries) {
		if e.Typeflag == tar.TypeReg {
			if e.file, err = os.Open(e.source); errors.Is(err, fs.ErrNotExist) {
				continue
			} else if err != nil {
				return err
			}
			info, err := e.file.Stat()
			if err != nil {
				return errors.Join(err, e.file.Close())
			}
			e.Header = fileHeader(e.Name, info)
		}
		s.entries = append(s.entries, e)
	}
	return nil
}
