package study

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/internal/offline/recording"
)

// Load finds the recordings of a folder, and reads the tables that describe them. The path may also be that of
// such a table, or of one recording.
func Load(path string, opts recording.Options) (*Study, error) {
	studies, err := LoadAll([]string{path}, opts)
	if err != nil {
		return nil, err
	}
	return studies[0], nil
}

// LoadFS is Load for the whole of a file system, which the study and its messages call name.
func LoadFS(fsys fs.FS, name string, opts recording.Options) (*Study, error) {
	return newFolder(fsys, name, opts).load(name, "")
}

// source is a folder as the paths name it: whole, by one of its tables, or by some of its recordings.
type source struct {
	dir, table string
	recordings []string
}

// LoadAll is Load for several paths, and reports the faults of all. Recordings that are named one by one form one
// study for each folder that they lie in.
func LoadAll(paths []string, opts recording.Options) ([]*Study, error) {
	var sources []source
	var faults []error
	for _, path := range paths {
		named, err := sourceOf(path, opts)
		if err != nil {
			faults = append(faults, err)
		} else {
			sources = named.joined(sources)
		}
	}
	studies := make([]*Study, len(sources))
	for i, s := range sources {
		var err error
		studies[i], err = s.load(opts)
		faults = append(faults, err)
	}
	if err := errors.Join(faults...); err != nil {
		return nil, err
	}
	return studies, nil
}

func sourceOf(path string, opts recording.Options) (source, error) {
	info, err := os.Stat(path)
	if err != nil {
		return source{}, err
	}
	if path = filepath.Clean(path); info.IsDir() {
		fsys := os.DirFS(path)
		entries, err := recording.Entries(fsys, ".")
		if _, noLabels := newFolder(fsys, path, opts).files.find(LabelsFile); err != nil || noLabels == nil || !recording.IsOne(entries) {
			return source{dir: path}, err
		}
		if path, err = filepath.Abs(path); err != nil { // The name of "." is in the folder above.
			return source{}, err
		}
	} else if !info.Mode().IsRegular() {
		return source{}, fmt.Errorf("%s is neither a file nor a folder", path)
	}
	dir, name := filepath.Dir(path), filepath.Base(path)
	switch {
	case info.IsDir():
	case strings.EqualFold(name, LabelsFile) || kindOfFile(os.DirFS(dir), name, opts.Options) != noTable:
		return source{dir: dir, table: name}, nil
	case zipHoldsLabels(path, info.Size()):
		return source{}, fmt.Errorf("%s: a study is a folder of recordings with %s; this zip holds one, so unpack it", path, LabelsFile)
	}
	return source{dir: dir, recordings: []string{name}}, nil
}

func zipHoldsLabels(path string, size int64) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	sizes, _ := recording.ZipSizes(file, size) // Reading it as a recording names any fault.
	for name := range sizes {
		if strings.EqualFold(filepath.Base(name), LabelsFile) {
			return true
		}
	}
	return false
}

// joined adds s to the sources so that nothing counts twice, as it would when a shell expands "shifts/*" to the
// recordings and their table.
func (s source) joined(sources []source) []source {
	i := slices.IndexFunc(sources, func(other source) bool {
		return other.dir == s.dir && (other.recordings != nil || s.recordings != nil || other.table == s.table)
	})
	switch {
	case i < 0:
		return append(sources, s)
	case s.recordings == nil:
		sources[i] = s
	case sources[i].recordings != nil:
		sources[i].recordings = append(sources[i].recordings, s.recordings...)
	}
	return sources
}

func (s source) load(opts recording.Options) (*Study, error) {
	absolute, err := filepath.Abs(s.dir)
	if err != nil {
		return nil, err
	}
	f, name := newFolder(os.DirFS(s.dir), s.dir, opts), filepath.Base(absolute)
	if s.recordings == nil {
		return f.load(name, s.table)
	}
	for _, one := range s.recordings {
		if err := f.consider(one); err != nil {
			return nil, err
		}
	}
	if len(s.recordings) == 1 {
		name = s.recordings[0]
	}
	return f.study(name)
}
