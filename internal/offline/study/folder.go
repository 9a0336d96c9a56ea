package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/transsafe/transsafe/internal/offline/recording"
)

// LabelsFile is the name of a study's labels, and EventsFile that of its rated episodes.
const (
	LabelsFile = "labels.csv"
	EventsFile = "events.csv"
)

const (
	maxSamples = 10_000
	// maxEntries bounds the files and subfolders that are looked at, and maxDepth how deep they lie.
	maxEntries = 20_000
	maxDepth   = 8
	maxNotes   = 100
)

var likeLabels = regexp.MustCompile(`(?i)(^|[^a-z])l[ae]+b+(e?l+|le)s?([^a-z]|$)`)

// folder gathers the samples of one folder.
type folder struct {
	fsys  fs.FS
	path  string // as messages name it
	opts  recording.Options
	files finder

	samples map[string]*Sample
	// labelled is set once labels have been read. They name all the samples that there are.
	labelled bool
	entries  int
	notes    []string
}

func newFolder(fsys fs.FS, path string, opts recording.Options) *folder {
	return &folder{fsys: fsys, path: path, opts: opts, files: finder{fsys, map[string][]fs.DirEntry{}}, samples: map[string]*Sample{}}
}

func (f *folder) shown(name string) string { return filepath.Join(f.path, name) }

func (f *folder) note(name, text string) {
	if len(f.notes) < maxNotes {
		f.notes = append(f.notes, name+": "+text)
	} else if len(f.notes) == maxNotes {
		f.notes = append(f.notes, "further files and rows were passed over")
	}
}

// load reads the whole folder. A table that the user named stands for labels.csv or events.csv, by its columns.
func (f *folder) load(name, table string) (*Study, error) {
	labels, errLabels := f.files.find(LabelsFile)
	events, _ := f.files.find(EventsFile)
	if table != "" {
		switch f.kindOf(table) {
		case labelsTable, noTable:
			labels, errLabels = table, nil
		case eventsTable:
			events = table
		}
	}
	if errLabels == nil {
		if err := f.readTable(labels, labelsTable); err != nil {
			return nil, err
		}
		f.labelled = true
	}
	files, err := f.topFiles()
	if err != nil {
		return nil, err
	}
	tables := map[string]bool{labels: true}
	for _, file := range files {
		if kind := f.kindOf(file); kind != noTable && file != labels && f.samples[file] == nil {
			tables[file] = true
			if err := f.takeTable(file, kind, file == events); err != nil {
				return nil, err
			}
		}
	}
	if f.labelled {
		f.noteUnlabelled(files)
	} else if err := f.walk(".", tables); err != nil {
		return nil, err
	}
	return f.study(name)
}

func (f *folder) kindOf(name string) tableKind { return kindOfFile(f.fsys, name, f.opts.Options) }

// list gives a folder's entries, and counts them towards the limit.
func (f *folder) list(dir string) ([]fs.DirEntry, error) {
	entries, err := recording.Entries(f.fsys, dir)
	if f.entries += len(entries); f.entries > maxEntries {
		return nil, fmt.Errorf("%s: there are more than %d files and folders in it", f.shown("."), maxEntries)
	}
	return entries, err
}

func (f *folder) topFiles() (names []string, err error) {
	entries, err := f.list(".")
	f.entries = 0
	for _, entry := range entries {
		if info, err := fs.Stat(f.fsys, entry.Name()); err == nil && info.Mode().IsRegular() {
			names = append(names, entry.Name())
		}
	}
	return names, err
}

// takeTable reads a table other than the labels.
func (f *folder) takeTable(name string, kind tableKind, isEvents bool) error {
	switch {
	case kind == eventsTable && isEvents:
		return f.readTable(name, eventsTable)
	case kind == eventsTable:
		f.note(name, "its ratings are passed over, as it is not named "+EventsFile)
	case f.labelled:
	case kind == labelsTable || likeLabels.MatchString(name):
		return f.misnamedLabels(name)
	case kind == spansTable:
		f.note(name, "it has no column label or rating, so only its people are read")
	}
	if f.labelled {
		return nil
	}
	return f.readTable(name, peopleTable)
}

func (f *folder) misnamedLabels(name string) error {
	return fmt.Errorf("%s looks like labels; save it as %s with the columns recording, person, start, end and label, or move it away to go without",
		f.shown(name), LabelsFile)
}

func (f *folder) noteUnlabelled(files []string) {
	left := slices.DeleteFunc(files, func(name string) bool { return f.samples[name] != nil || recording.Probe(f.fsys, name, f.opts) != nil })
	if len(left) > 0 {
		f.note(left[0], fmt.Sprintf("passed over, as it has no labels (recordings like it: %d); put those in a folder of their own", len(left)))
	}
}

// walk adds the recordings that no table has named.
func (f *folder) walk(dir string, tables map[string]bool) error {
	entries, err := f.list(dir)
	switch {
	case err != nil:
		return err
	case strings.Count(dir, "/") >= maxDepth:
		return fmt.Errorf("%s lies more than %d folders deep", f.shown(dir), maxDepth)
	case dir != "." && recording.IsOne(entries):
		return f.consider(dir)
	}
	for _, entry := range entries {
		name := path.Join(dir, entry.Name())
		if tables[name] || f.samples[name] != nil {
			continue
		}
		info, err := fs.Stat(f.fsys, name)
		switch {
		case err == nil && info.IsDir():
			err = f.walk(name, tables)
		case err != nil || !info.Mode().IsRegular():
			f.note(name, "passed over, as it is not a file that can be read")
			continue
		case dir != "." && f.kindOf(name) != noTable:
			err = fmt.Errorf("%s has its own %s; name that folder itself", f.shown(dir), entry.Name())
		default:
			err = f.consider(name)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// consider adds a file or folder if it is a recording. That is settled before anything is scored, since a stray
// file that counted as a person would change who is held out.
func (f *folder) consider(name string) error {
	reason := recording.Probe(f.fsys, name, f.opts)
	switch {
	case reason == nil:
		_, err := f.addSample(name, personOf(name))
		return err
	case likeLabels.MatchString(path.Base(name)):
		return f.misnamedLabels(name)
	}
	f.note(name, "passed over: "+reason.Error())
	return nil
}

// personOf gives the first subfolder that a recording lies in, or else its name up to an underscore or a dot.
func personOf(name string) string {
	person, _, inFolder := strings.Cut(name, "/")
	if end := strings.IndexAny(person, "_."); !inFolder && end > 0 {
		person = person[:end]
	}
	return norm.NFC.String(person)
}

// addSample gives the sample of a file, and adds it if it is new.
func (f *folder) addSample(name, person string) (*Sample, error) {
	if f.samples[name] == nil {
		if len(f.samples) == maxSamples {
			return nil, fmt.Errorf("a study has at most %d recordings", maxSamples)
		}
		f.samples[name] = &Sample{Name: name, Person: person, Open: func(ctx context.Context, opts recording.Options) (*recording.Recording, error) {
			return recording.OpenFS(ctx, f.fsys, name, opts)
		}}
	}
	return f.samples[name], nil
}

func (f *folder) sorted() []*Sample {
	return slices.SortedFunc(maps.Values(f.samples), func(a, b *Sample) int { return cmp.Compare(a.Name, b.Name) })
}

func (f *folder) study(name string) (*Study, error) {
	study := &Study{Name: name, Folder: f.fsys, Notes: f.notes}
	for _, sample := range f.sorted() {
		study.Samples = append(study.Samples, *sample)
	}
	if study.Samples == nil {
		lines := append([]string{f.shown(".") + ": no recording was found, and no " + LabelsFile}, f.notes[:min(len(f.notes), 5)]...)
		return nil, errors.New(strings.Join(lines, "\n"))
	}
	return study, nil
}
