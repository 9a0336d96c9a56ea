// Package study owns the researcher's work on recordings: scoring one, measuring a ruleset against a study's
// labels, and fitting its parameters. It uses the service's own engine for every decision.
package study

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/internal/offline/recording"
)

// Study is a set of labelled recordings.
type Study struct {
	Name    string
	Samples []Sample
}

// Sample is one person's recording with its labels.
type Sample struct {
	Name, Person string
	// Spans are in the order of their starts, and those with different labels do not overlap.
	Spans []Span
	// Open reads the recording.
	Open func(context.Context, recording.Options) (*recording.Recording, error)
}

// LabelsFile is the name of a study's labels.
const LabelsFile = "labels.csv"

// Load reads the labels of the study in a folder. The path may also be that of the labels themselves.
func Load(folder string, opts recording.Options) (*Study, error) {
	info, err := os.Stat(folder)
	if err != nil {
		return nil, err
	}
	labels := LabelsFile
	if !info.IsDir() {
		if strings.EqualFold(filepath.Ext(folder), ".zip") {
			return nil, fmt.Errorf("%s: a study is a folder of recordings with %s; if this zip holds one, unpack it", folder, LabelsFile)
		}
		folder, labels = filepath.Dir(folder), filepath.Base(folder)
	}
	absolute, err := filepath.Abs(folder)
	if err != nil {
		return nil, err
	}
	study, err := load(os.DirFS(folder), labels, opts)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", filepath.Join(folder, labels), err)
	}
	study.Name = filepath.Base(absolute)
	return study, nil
}

// LoadFS reads the labels of the study at the root of fsys.
func LoadFS(fsys fs.FS, name string, opts recording.Options) (*Study, error) {
	study, err := load(fsys, LabelsFile, opts)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", LabelsFile, err)
	}
	study.Name = name
	return study, nil
}

func load(fsys fs.FS, labels string, opts recording.Options) (*Study, error) {
	files := finder{fsys: fsys, listings: map[string][]fs.DirEntry{}}
	name, err := files.find(labels)
	if err != nil {
		return nil, errors.New("there is no such file; a study needs one, with the columns recording, person, start, end and label")
	}
	file, err := fsys.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.Size() > maxLabelBytes {
		return nil, fmt.Errorf("the file is larger than the limit of %d MiB", maxLabelBytes>>20)
	}
	samples, err := readLabels(file, opts.Options, files.find)
	if err != nil {
		return nil, err
	}
	for i := range samples {
		samples[i].Open = func(ctx context.Context, opts recording.Options) (*recording.Recording, error) {
			return recording.OpenFS(ctx, fsys, samples[i].Name, opts)
		}
	}
	return &Study{Samples: samples}, nil
}

// finder finds files by the names that labels written on another system give them.
type finder struct {
	fsys     fs.FS
	listings map[string][]fs.DirEntry
}

// find takes backslashes, another letter case or Unicode form, and a name without its extension, as long as
// only one file fits.
func (f finder) find(name string) (string, error) {
	name = path.Clean(strings.ReplaceAll(name, `\`, "/"))
	if !fs.ValidPath(name) || name == "." {
		return "", errors.New("is not inside the study's folder")
	}
	if _, err := fs.Stat(f.fsys, name); err == nil {
		return name, nil
	}
	found := "."
	for part := range strings.SplitSeq(name, "/") {
		if _, ok := f.listings[found]; !ok {
			f.listings[found], _ = fs.ReadDir(f.fsys, found) // What cannot be listed has no matches.
		}
		matches := slices.DeleteFunc(slices.Clone(f.listings[found]), func(e fs.DirEntry) bool {
			return !sameName(e.Name(), part) && !sameName(strings.TrimSuffix(e.Name(), path.Ext(e.Name())), part)
		})
		switch {
		case len(matches) > 1:
			return "", fmt.Errorf("may be %s or %s", matches[0].Name(), matches[1].Name())
		case len(matches) == 1:
			found = path.Join(found, matches[0].Name())
		case strings.ContainsFunc(name, func(r rune) bool { return r > 127 }):
			return "", errors.New("is not in the study's folder; if its letters look wrong, name the labels' code page with --encoding")
		default:
			return "", errors.New("is not in the study's folder")
		}
	}
	return found, nil
}
