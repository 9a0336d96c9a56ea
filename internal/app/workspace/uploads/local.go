package uploads

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/offline/study"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// LocalSample is a recording in a folder, as it is to be uploaded.
type LocalSample struct {
	Description
	Files []LocalFile
}

// LocalFile is a file of a LocalSample. Path is its place in the folder, and Name that in the sample.
type LocalFile struct {
	Path, Name string
	Size       int64
}

// Locate finds the files of a study that was loaded from folder.
func Locate(s *study.Study, folder fs.FS, options Options) ([]LocalSample, error) {
	samples := make([]LocalSample, len(s.Samples))
	for i, sample := range s.Samples {
		files, err := locateFiles(folder, sample.Name)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", sample.Name, err)
		}
		samples[i] = LocalSample{Description{Study: s.Name, Name: sample.Name, Person: sample.Person, Options: options}, files}
		for _, span := range sample.Spans {
			const second = float64(detection.Second)
			samples[i].Labels = append(samples[i].Labels, Label{float64(span.Start) / second, float64(span.End) / second, span.Label.String()})
		}
	}
	return samples, nil
}

func locateFiles(folder fs.FS, name string) (files []LocalFile, _ error) {
	paths, err := recording.Files(folder, name)
	if err != nil {
		return nil, err
	}
	for _, file := range paths {
		info, err := fs.Stat(folder, file)
		if err != nil {
			return nil, err
		}
		if _, err := fs.Stat(folder, path.Join(path.Dir(file), exportAccount)); err == nil && path.Base(file) == exportReadings {
			return nil, errors.New("this is a wearer's export, which is theirs alone and cannot be a sample")
		}
		if info.Size() > 0 {
			files = append(files, LocalFile{file, cmp.Or(strings.TrimPrefix(file[len(name):], "/"), path.Base(file)), info.Size()})
		}
	}
	if files == nil {
		return nil, errors.New("the recording is empty")
	}
	return files, nil
}

// Announcements returns the sample's files with their checksums, for the stored sample of that id.
func (l *LocalSample) Announcements(folder fs.FS, id int64) ([]NewFile, error) {
	list := make([]NewFile, len(l.Files))
	for i, f := range l.Files {
		file, err := folder.Open(f.Path)
		if err != nil {
			return nil, err
		}
		hash := sha256.New()
		_, err = io.Copy(hash, file)
		if err := cmp.Or(err, file.Close()); err != nil {
			return nil, err
		}
		list[i] = NewFile{Sample: id, Name: f.Name, Size: f.Size, SHA256: hex.EncodeToString(hash.Sum(nil))}
	}
	return list, nil
}

// Among reports whether the file is one of those announced, with the same content.
func (f *File) Among(wanted []NewFile) bool {
	return slices.ContainsFunc(wanted, func(w NewFile) bool { return w.Name == f.Name && w.SHA256 == f.SHA256 })
}

// Store uploads a sample from a folder of this process, as a client would over the routes.
func (s *Service) Store(ctx context.Context, by *registry.User, tokenID int64, folder fs.FS, local *LocalSample) error {
	sample, created, err := s.Put(ctx, by, local.Description)
	if err != nil {
		return err
	}
	err = s.storeFiles(ctx, by, tokenID, folder, local, sample.ID)
	if created && problem.As(err) != nil {
		return cmp.Or(s.Delete(ctx, by, sample.ID), err)
	}
	return err
}

func (s *Service) storeFiles(ctx context.Context, by *registry.User, tokenID int64, folder fs.FS, local *LocalSample, id int64) error {
	wanted, err1 := local.Announcements(folder, id)
	stored, err2 := s.selectFiles(ctx, by, "filesOfSample", id)
	err := cmp.Or(err1, err2)
	for i := 0; i < len(stored) && err == nil; i++ {
		if !stored[i].Among(wanted) {
			err = s.removeFile(ctx, &stored[i])
		}
	}
	// All are announced first, or a sample that lacks its later files would count as ready.
	announced := make([]*File, len(wanted))
	for i := 0; i < len(wanted) && err == nil; i++ {
		announced[i], _, err = s.addFile(ctx, by, tokenID, wanted[i])
	}
	for i := 0; i < len(wanted) && err == nil; i++ {
		if !announced[i].Complete {
			err = s.storeFile(ctx, folder, local.Files[i].Path, announced[i])
		}
	}
	return err
}

func (s *Service) storeFile(ctx context.Context, folder fs.FS, name string, f *File) error {
	file, err := folder.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	buffer := make([]byte, f.ChunkLength(1))
	for number := int64(1); number <= f.Chunks; number++ {
		content := buffer[:f.ChunkLength(number)]
		if _, err := io.ReadFull(file, content); err != nil {
			return err
		}
		if err := s.putChunk(ctx, f, number, content, ""); err != nil {
			return err
		}
	}
	return s.finish(ctx, f, "")
}
