package ledger

import (
	"bufio"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// A file is its first line, the ids of the ledgers that it continues, a hash for each erasure, and its last line.
// The lines are sorted, so they do not even tell the order of the erasures.
const (
	firstLine = "Trans.Safe erasure ledger, format 1"
	lastLine  = "end"
	idPrefix  = "id "
	// maxBytes is enough for four million erasures.
	maxBytes = 256 << 20
)

var entryLine = regexp.MustCompile(`^(id [A-Z2-7]{26,64}|erased [0-9a-f]{64})$`)

// Entries is the content of a ledger.
type Entries map[string]struct{}

func erasureLine(pseudonym string) string {
	return fmt.Sprintf("erased %x", sha256.Sum256([]byte("erased pseudonym "+pseudonym)))
}

func (e Entries) has(line string) bool {
	_, found := e[line]
	return found
}

// Read reads a ledger's file.
func Read(path string) (Entries, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("read the erasure ledger: %w", err)
	}
	defer f.Close()
	entries, err := parse(f)
	if err != nil {
		return nil, fmt.Errorf("read the erasure ledger %s: %w", path, err)
	}
	return entries, nil
}

// parse allows for what copying a text may do to it: a byte order mark, other line ends, and blank lines.
func parse(r io.Reader) (Entries, error) {
	entries, begun, ended := Entries{}, false, false
	lines, number := bufio.NewScanner(io.LimitReader(r, maxBytes)), 1
	notALedger := fmt.Errorf("it does not begin with %q", firstLine)
	for ; lines.Scan(); number++ {
		switch line := strings.TrimSpace(strings.TrimPrefix(lines.Text(), "\uFEFF")); {
		case line == "":
		case !begun && line != firstLine:
			return nil, notALedger
		case !begun:
			begun = true
		case !ended && line == lastLine:
			ended = true
		case !ended && entryLine.MatchString(line):
			entries[line] = struct{}{}
		default:
			return nil, fmt.Errorf("line %d is damaged", number)
		}
	}
	switch {
	case lines.Err() != nil:
		return nil, fmt.Errorf("line %d: %w", number, lines.Err())
	case !begun:
		return nil, notALedger
	case !ended:
		return nil, fmt.Errorf("it is cut short after line %d, or has more than %d MiB", number-1, maxBytes>>20)
	}
	return entries, nil
}

// Write replaces the file at path, wholly or not at all. Only one caller at a time may write a path.
func (e Entries) Write(path string) error {
	f, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	lines := slices.Concat([]string{firstLine}, slices.Sorted(maps.Keys(e)), []string{lastLine, ""})
	_, err = f.WriteString(strings.Join(lines, "\n"))
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := os.Rename(f.Name(), path); err != nil {
		return err
	}
	// Not every system can flush a folder.
	if folder, err := os.Open(filepath.Dir(path)); err == nil {
		_ = folder.Sync()
		folder.Close()
	}
	return nil
}
