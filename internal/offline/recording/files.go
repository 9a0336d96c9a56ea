package recording

import (
	"archive/zip"
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/internal/base/textfile"
)

const (
	maxFiles = 1000
	maxDepth = 8
	// maxPacking is how many times smaller a zip may be than its content. The files of a wristband that lies
	// still reach about 500, and deflate itself ends at 1,032.
	maxPacking = 900
)

// errUnknown reports a file in none of the formats. Among other files, it is passed over.
var errUnknown = errors.New("this is not a recording in a known format")

// unknown is errUnknown with what the file seems to hold.
func unknown(format string, args ...any) error {
	return fmt.Errorf("%w; %s", errUnknown, fmt.Sprintf(format, args...))
}

// Among other files, these are passed over too.
var (
	errEmpty    = errors.New("the file is empty")
	errInnerZip = errors.New("a zip inside a folder or another zip is not opened; name it, or use rules backtest for a study")
)

// member is a file in a folder or a zip.
type member struct {
	name string // with slashes
	size int64
	open func() (io.ReadCloser, error)
}

func (b *builder) readPath(fsys fs.FS, name, shown string) error {
	b.file, b.shown = shown, shown
	if err := b.readAny(fsys, name); err != nil {
		return fmt.Errorf("%s: %w", b.file, err)
	}
	return nil
}

func (b *builder) readAny(fsys fs.FS, name string) error {
	file, err := fsys.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if info.IsDir() {
		members, err := listFolder(fsys, name)
		if err != nil {
			return err
		}
		return b.readMembers(members)
	}
	content := bufio.NewReader(file)
	if magic, _ := content.Peek(4); !isZip(magic) {
		b.total = info.Size()
		return b.readFile(&input{name: path.Base(name), beside: besideIn(fsys, name)}, content)
	}
	at, ok := file.(io.ReaderAt)
	if !ok || !info.Mode().IsRegular() {
		return errors.New("a zip cannot be read from a pipe; name the file itself")
	}
	members, err := listZip(at, info.Size())
	if err != nil {
		return err
	}
	return b.readMembers(members)
}

func isZip(magic []byte) bool {
	return strings.HasPrefix(string(magic), "PK\x03\x04") || strings.HasPrefix(string(magic), "PK\x05\x06")
}

var errTooManyFiles = fmt.Errorf("it holds more than %d files, so it is not one recording", maxFiles)

// isClutter tells what operating systems and editors leave in folders.
func isClutter(name string) bool {
	return slices.ContainsFunc(strings.Split(name, "/"), func(part string) bool {
		return part == "__MACOSX" || strings.HasPrefix(part, "~$") || len(part) > 1 && part[0] == '.' && part != ".."
	})
}

// Files gives the paths in fsys of the files that make up the recording of that name. Those that hold nothing to
// score, such as a readme, are left out.
func Files(fsys fs.FS, name string) ([]string, error) {
	if info, err := fs.Stat(fsys, name); err != nil || !info.IsDir() {
		return []string{name}, err
	}
	members, err := listFolder(fsys, name)
	var paths []string
	for _, m := range withoutSpareWaveforms(slices.DeleteFunc(members, isCompanion)) {
		paths = append(paths, path.Join(name, m.name))
	}
	return paths, err
}

func listFolder(fsys fs.FS, root string) ([]member, error) {
	var members []member
	seen := 0
	err := fs.WalkDir(fsys, root, func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == root {
			return err
		}
		inside := strings.TrimPrefix(name, root+"/")
		if seen++; seen > maxFiles {
			return errTooManyFiles
		}
		if isClutter(inside) || isAppleExtra(inside) || strings.Count(inside, "/") >= maxDepth {
			if entry.IsDir() {
				return fs.SkipDir
			}
			return nil
		}
		info, err := fs.Stat(fsys, name)
		if err == nil && info.Mode().IsRegular() {
			members = append(members, member{inside, info.Size(), func() (io.ReadCloser, error) { return fsys.Open(name) }})
		}
		return err
	})
	return members, err
}

func listZip(file io.ReaderAt, size int64) ([]member, error) {
	archive, err := zip.NewReader(file, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // Nothing is written, so a path can do no harm.
		return nil, fmt.Errorf("the zip is damaged or incomplete: %w", err)
	}
	archive.File = slices.DeleteFunc(archive.File, func(f *zip.File) bool { return isAppleExtra(f.Name) })
	if len(archive.File) > maxFiles {
		return nil, errTooManyFiles
	}
	var members []member
	var unpacked float64
	for _, f := range archive.File {
		name := strings.ReplaceAll(f.Name, `\`, "/")
		switch {
		case name == "[Content_Types].xml", name == "mimetype":
			return nil, errors.New("this is a spreadsheet or a document; save the table as CSV")
		case f.Flags&1 != 0:
			return nil, errors.New("the zip has a password; unpack it and name the folder")
		case !strings.HasSuffix(name, "/") && !isClutter(name):
			// The zip reader fails a file that turns out longer than it was declared.
			unpacked += float64(f.UncompressedSize64)
			members = append(members, member{name, int64(f.UncompressedSize64), f.Open})
		}
	}
	if unpacked > 64<<20 && unpacked > maxPacking*float64(size) {
		return nil, fmt.Errorf("the zip unpacks to more than %d times its size, which no recording does", maxPacking)
	}
	slices.SortFunc(members, func(a, b member) int { return strings.Compare(a.name, b.name) })
	return members, nil
}

// ZipSizes checks a zip's directory as reading it would, and gives the unpacked size of each file in it. It gives nil
// for a file that is no zip.
func ZipSizes(file io.ReaderAt, size int64) (map[string]uint64, error) {
	magic := make([]byte, 4)
	if _, err := file.ReadAt(magic, 0); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	} else if !isZip(magic) {
		return nil, nil
	}
	members, err := listZip(file, size)
	sizes := map[string]uint64{}
	for _, m := range members {
		sizes[m.name] += uint64(m.size)
	}
	return sizes, err
}

func baseName(name string) string { return strings.ToLower(path.Base(name)) }

// isCompanion tells the files that come with a recording and hold nothing to score.
func isCompanion(m member) bool {
	name := baseName(m.name)
	stem := strings.TrimSuffix(name, path.Ext(name))
	return slices.Contains([]string{"tags", "info", "license", "readme", "thumbs", "desktop", "labels"}, stem) ||
		strings.HasPrefix(stem, "marker")
}

// lastWord gives what the name of a device's file ends in, such as hr for HR.csv or Polar_H10_HR.txt.
func lastWord(name string) string {
	name = strings.TrimSuffix(baseName(name), ".gz")
	name = strings.TrimSuffix(name, path.Ext(name))
	return name[strings.LastIndexByte(name, '_')+1:]
}

// withoutSpareWaveforms drops the waveforms of an E4 or a Polar sensor that has also saved its own pulse or beats.
// They are most of the bytes, and scoring prefers the device's own.
func withoutSpareWaveforms(members []member) []member {
	const headerBytes = 100
	if !slices.ContainsFunc(members, func(m member) bool {
		return m.size > headerBytes && slices.Contains([]string{"hr", "ibi", "rr", "ppi"}, lastWord(m.name))
	}) {
		return members
	}
	return slices.DeleteFunc(slices.Clone(members), func(m member) bool {
		word := lastWord(m.name)
		return word == "bvp" || strings.HasPrefix(baseName(m.name), "polar_") && (word == "ppg" || word == "ecg")
	})
}

// readMembers reads the files of a folder or a zip as one recording.
func (b *builder) readMembers(members []member) error {
	all := members
	members = slices.DeleteFunc(slices.Clone(all), isCompanion)
	if kept := withoutSpareWaveforms(members); !b.opts.Waveforms && len(kept) < len(members) {
		members = kept
		b.explain("passed over: the waveform, as the device's own pulse or beats are there")
	}
	// A wearer's export also holds their results, which are not readings.
	if i := slices.IndexFunc(members, func(m member) bool { return baseName(m.name) == "readings.jsonl" }); i >= 0 {
		members = members[i : i+1]
	}
	for _, m := range members {
		b.total += m.size
	}
	if b.total > b.opts.MaxBytes {
		return b.tooLarge()
	}
	container := b.file
	var covered []coverage
	for _, m := range members {
		b.file = strings.TrimRight(container, `/\`) + "/" + strings.ToValidUTF8(m.name, "?")
		b.spans = map[int]*span{}
		err := b.readMember(m, all)
		switch {
		case errors.Is(err, errEmpty), errors.Is(err, errInnerZip):
			b.note("file", err.Error)
		case errors.Is(err, errWFDBPart), errors.Is(err, errBIDSSidecar):
		case errors.Is(err, errUnknown) && !isE4Name(m.name):
			b.note("unknown", func() string {
				return "passed over, as it is not a recording in a known format; name the file alone to see why"
			})
		case err != nil:
			return err
		}
		if covered, err = b.cover(covered, m.name); err != nil {
			b.file = container
			return err
		}
	}
	return nil
}

func (b *builder) readMember(m member, all []member) error {
	content, err := m.open()
	if err != nil {
		return err
	}
	defer content.Close()
	beside := func(name string) (io.ReadCloser, error) {
		if i := slices.IndexFunc(all, func(other member) bool { return other.name == path.Join(path.Dir(m.name), name) }); i >= 0 {
			return all[i].open()
		}
		return nil, fs.ErrNotExist
	}
	return b.readFile(&input{name: path.Base(m.name), beside: beside}, bufio.NewReader(content))
}

// coverage is the time for which a file holds a series.
type coverage struct {
	span
	series int
	file   string
}

// cover adds the file just read. Files may continue each other; two that hold the same signal for the same
// time, or in different folders, are more than one recording.
func (b *builder) cover(covered []coverage, file string) ([]coverage, error) {
	for id := range b.series {
		s := b.spans[id]
		if s == nil {
			continue
		}
		for _, c := range covered {
			if c.series == id && (path.Dir(c.file) != path.Dir(file) || s.first < c.last && c.first < s.last) {
				return nil, fmt.Errorf("it holds several recordings, since %s and %s both have %s; name one of them",
					textfile.Quote(c.file), textfile.Quote(file), b.series[id].Type)
			}
		}
		covered = append(covered, coverage{*s, id, file})
	}
	return covered, nil
}

func (b *builder) tooLarge() error {
	return fmt.Errorf("it is larger than the limit of %d MiB for one recording", b.opts.MaxBytes>>20)
}

// meter ends a file's content when the recording is too large, the builder has failed or the caller gave up.
type meter struct {
	b       *builder
	content io.Reader
}

func (m meter) Read(p []byte) (int, error) {
	b := m.b
	if b.err == nil {
		b.err = b.ctx.Err()
	}
	if b.err == nil && max(b.read, b.total) > b.opts.MaxBytes {
		b.err = b.tooLarge()
	}
	if b.err != nil {
		return 0, b.err
	}
	n, err := m.content.Read(p)
	b.read += int64(n)
	if b.opts.Progress != nil {
		b.opts.Progress(b.read, max(b.read, b.total))
	}
	return n, err
}
