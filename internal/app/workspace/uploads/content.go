package uploads

import (
	"cmp"
	"context"
	"io"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/offline/study"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// Scorable gives a sample in the form that a backtest takes. A fault of the recording is a problem.Invalid.
func (s *Service) Scorable(by *registry.User, sample *Sample) (study.Sample, error) {
	labelled, err1 := spans(sample.Labels)
	options, err2 := sample.Options.Reading()
	open := func(ctx context.Context, given recording.Options) (*recording.Recording, error) {
		list, err := s.selectFiles(ctx, by, "filesOfSample", sample.ID)
		if err != nil {
			return nil, err
		}
		if len(list) == 0 || slices.ContainsFunc(list, func(f File) bool { return !f.Complete }) {
			return nil, problem.New(problem.Conflict, "The sample %q is no longer complete.", sample.Name)
		}
		root, stored := sample.Name, folder{}
		for _, f := range list {
			name := sample.Name + "/" + f.Name
			if len(list) == 1 {
				// A zip is a recording only by itself, and an E4 file is known by its name.
				name = f.Name
				root = name
			}
			stored[name] = s.content(ctx, &f)
		}
		options := options
		options.Kinds = given.Kinds
		rec, err := recording.OpenFS(ctx, stored, root, options)
		for _, c := range stored {
			// The readers may take a failed read for the end of a file.
			if c.err != nil {
				if rec != nil {
					rec.Close()
				}
				return nil, c.err
			}
		}
		if err != nil {
			return nil, problem.New(problem.Invalid, "The sample %q of %q cannot be read: %.1000v", sample.Name, sample.Study, err)
		}
		return rec, nil
	}
	return study.Sample{Name: sample.Name, Person: sample.Person, Spans: labelled, Open: open}, cmp.Or(err1, err2)
}

// content reads a file's chunks, and holds one at a time. It is for one goroutine.
type content struct {
	fetch  func(number int64) ([]byte, error)
	file   *File
	number int64
	chunk  []byte
	// err is the registry's first error.
	err error
}

func (s *Service) content(ctx context.Context, f *File) *content {
	return &content{file: f, fetch: func(number int64) ([]byte, error) {
		rows, err := registry.Select(ctx, s.Admin.Registry, registry.Column[[]byte], query("chunk"), f.ID, number, f.upload)
		if err != nil || len(rows) == 0 {
			return nil, cmp.Or(err, errRestarted)
		}
		return rows[0], nil
	}}
}

func (c *content) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) && c.err == nil {
		at := offset + int64(n)
		if at < 0 || at >= c.file.Size {
			return n, io.EOF
		}
		if number := at/c.file.ChunkSize + 1; number != c.number {
			c.chunk, c.err = c.fetch(number)
			c.number = number
			continue
		}
		n += copy(p[n:], c.chunk[at%c.file.ChunkSize:])
	}
	return n, c.err
}

// folder shows files, by their paths, as a file system.
type folder map[string]*content

func (d folder) Open(name string) (fs.File, error) {
	if c := d[name]; c != nil {
		return &node{SectionReader: io.NewSectionReader(c, 0, c.file.Size), name: name, content: c}, nil
	}
	if entries, _ := d.ReadDir(name); len(entries) == 0 {
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	return &node{SectionReader: io.NewSectionReader(strings.NewReader(""), 0, 0), name: name}, nil
}

func (d folder) ReadDir(name string) ([]fs.DirEntry, error) {
	children := map[string]bool{}
	for file := range d {
		if below, ok := strings.CutPrefix(file, name+"/"); ok {
			child, _, _ := strings.Cut(below, "/")
			children[name+"/"+child] = true
		}
	}
	var entries []fs.DirEntry
	for _, child := range slices.Sorted(maps.Keys(children)) {
		entries = append(entries, fs.FileInfoToDirEntry(&node{name: child, content: d[child]}))
	}
	return entries, nil
}

// node is an open file, or without content a directory, and is its own fs.FileInfo.
type node struct {
	*io.SectionReader
	name    string
	content *content
}

func (n *node) Stat() (fs.FileInfo, error) { return n, nil }
func (n *node) Name() string               { return path.Base(n.name) }
func (n *node) IsDir() bool                { return n.content == nil }
func (n *node) ModTime() time.Time         { return time.Time{} }
func (n *node) Sys() any                   { return nil }

func (n *node) Size() int64 {
	if n.IsDir() {
		return 0
	}
	return n.content.file.Size
}

func (n *node) Mode() fs.FileMode {
	if n.IsDir() {
		return fs.ModeDir
	}
	return 0
}

func (n *node) Close() error {
	if !n.IsDir() {
		n.content.number, n.content.chunk = 0, nil
	}
	return nil
}
