package web

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/transsafe/transsafe/internal/app/workspace/uploads"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/offline/study"
	"github.com/transsafe/transsafe/internal/store/registry"
)

const (
	// maxUploadOverhead is what a study's form can have beyond the quota: the headers of its files, and its tables.
	maxUploadOverhead = 16 << 20
	maxUploadFiles    = 20_000
	maxUploadDepth    = 10
	uploadTime        = time.Hour
	// uploadPause is how long an upload may stall.
	uploadPause = time.Minute
)

// uploadStudy takes the files of a study into a temporary folder, and reads that as the command line would.
func (s *site) uploadStudy(v *visit) error {
	f := &form{Title: "Upload a study", template: "study-upload", Fields: []*field{
		{Name: "study", Label: "Name", Optional: true, Hint: "By default the folder's. Uploading under the same name again updates a study."},
		{Name: "tz", Label: "Time zone", Value: v.Zone.String(), Hint: "For times that the recordings give without one."},
		{Name: "date_order", Label: "Dates", Options: []option{{"", "As the files show"}, {"dmy", "Day first"}, {"mdy", "Month first"}}},
		{Name: "decimal", Label: "Decimal mark", Options: []option{{"", "As the files show"}, {"point", "Point"}, {"comma", "Comma"}}},
	}}
	return v.submit(f, func() error {
		options := uploads.Options{TZ: f.text("tz"), DateOrder: f.text("date_order"), Decimal: f.text("decimal")}
		if _, err := options.Reading(); err != nil {
			return err
		}
		release, err := s.uploads.Take(v.User.Name)
		if err != nil {
			return err
		}
		defer release()
		dir, err := os.MkdirTemp("", "transsafe-study-")
		if err != nil {
			return err
		}
		defer os.RemoveAll(dir)
		// The page's own context is too short for an upload, and must also last for the answer to one that failed.
		ctx, cancel := context.WithTimeout(v.r.Context(), uploadTime)
		v.ctx = ctx
		context.AfterFunc(v.r.Context(), cancel)
		dir = filepath.Join(dir, "recording")
		if err := os.Mkdir(dir, 0o700); err != nil {
			return err
		}
		top, err := v.receiveFiles(dir)
		if err != nil {
			return err
		}
		return s.storeStudy(v, filepath.Join(dir, top), cmp.Or(f.text("study"), top), options)
	})
}

// patientReader moves the connection's deadlines for as long as bytes keep coming.
type patientReader struct {
	io.Reader
	control *http.ResponseController
}

func (r patientReader) Read(p []byte) (int, error) {
	// A connection without deadlines has none to move.
	_ = r.control.SetReadDeadline(time.Now().Add(uploadPause))
	return r.Reader.Read(p)
}

// receiveFiles writes the form's files below dir, and returns the folder that holds them all, if there is one.
func (v *visit) receiveFiles(dir string) (top string, err error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return "", err
	}
	defer root.Close()
	control, files := http.NewResponseController(v.w), 0
	_ = control.SetWriteDeadline(time.Now().Add(uploadTime))
	err = v.eachFile(func(name string, content io.Reader) error {
		if files++; files > maxUploadFiles {
			return problem.New(problem.TooLarge, "A study can have %d files.", maxUploadFiles)
		} else if !fs.ValidPath(name) || strings.Count(name, "/") > maxUploadDepth {
			return problem.New(problem.Invalid, "The name %.200q leads out of the study, or more than %d folders deep.", name, maxUploadDepth)
		}
		if first, _, inFolder := strings.Cut(name, "/"); !inFolder || files > 1 && first != top {
			top = ""
		} else {
			top = first
		}
		errFolder := root.MkdirAll(path.Dir(name), 0o700)
		file, err := root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		if err != nil {
			return problem.New(problem.Invalid, "The file %.200q cannot be taken: %v.", name, errors.Unwrap(cmp.Or(errFolder, err)))
		}
		_, err = io.Copy(file, patientReader{content, control})
		return cmp.Or(err, file.Close(), v.ctx.Err())
	})
	if err == nil && files == 0 {
		return "", problem.New(problem.Invalid, "Choose a folder or some files.")
	}
	// A read deadline that passes would end the request while the study is stored.
	if err == nil {
		_, _ = io.Copy(io.Discard, v.r.Body)
		_ = control.SetReadDeadline(time.Time{})
	}
	return top, err
}

// isOneRecording reports whether a folder holds the parts of a single recording, such as an Empatica E4's.
func isOneRecording(dir string) bool {
	entries, err := recording.Entries(os.DirFS(dir), ".")
	return err == nil && recording.IsOne(entries) &&
		!slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return strings.EqualFold(e.Name(), study.LabelsFile) })
}

func (s *site) storeStudy(v *visit, dir, name string, options uploads.Options) error {
	reading, err := options.Reading()
	if name == "" {
		return problem.Field("study", "Give the study a name, and choose the files again.")
	} else if err := cmp.Or(err, registry.CheckName("study", name)); err != nil {
		return err
	}
	if isOneRecording(dir) {
		dir = filepath.Dir(dir)
	}
	var samples []uploads.LocalSample
	// The folder is shown under the study's name, since its real place means nothing to the visitor.
	folder := os.DirFS(dir)
	loaded, err := study.LoadFS(folder, name, reading)
	if err == nil {
		samples, err = uploads.Locate(loaded, folder, options)
	}
	if err != nil {
		return problem.New(problem.Invalid, "Nothing was stored. %.4000v", err)
	}
	for i := range samples {
		err := s.Samples.Store(v.ctx, v.User, v.token.ID, folder, &samples[i])
		if p := problem.As(err); p != nil && p.Kind != problem.Unavailable {
			return problem.New(p.Kind, "%s: %s Stored before it: %s.", samples[i].Name, p.Message, plural(i, "recording"))
		} else if err != nil {
			return err
		}
	}
	if slices.ContainsFunc(loaded.Samples, func(s study.Sample) bool { return s.Events != nil }) {
		loaded.Notes = append(loaded.Notes, study.EventsFile+": the service keeps no ratings; rules backtest measures against them")
	}
	return v.show("study-uploaded", name+" is uploaded", loaded)
}
