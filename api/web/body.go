package web

import (
	"errors"
	"io"
	"mime"
	"net/http"
	"net/url"
	"strings"

	"github.com/transsafe/transsafe/internal/base/problem"
)

// maxFields bounds the fields of a form that has files.
const maxFields = 32

// formLimit returns how many bytes the page's form can have.
func (v *visit) formLimit(withFiles bool) int64 {
	switch {
	case strings.HasPrefix(v.path, "/rules/"):
		return maxRulesForm
	case strings.HasSuffix(v.path, "/import"):
		return maxImportForm
	case v.path == "/studies/upload" && withFiles:
		return v.site.Samples.Quota + maxUploadOverhead
	}
	return maxForm
}

// readForm reads a form's fields. Files must come last, and are left for eachFile, so that none is taken before the
// form's token has been checked.
func (v *visit) readForm() error {
	mediaType, _, _ := mime.ParseMediaType(v.r.Header.Get("Content-Type"))
	withFiles := mediaType == "multipart/form-data"
	limit := v.formLimit(withFiles)
	if v.r.ContentLength > limit {
		return formError(&http.MaxBytesError{Limit: limit})
	}
	v.r.Body = http.MaxBytesReader(v.w, v.r.Body, limit)
	if withFiles {
		return formError(v.readFields())
	}
	return formError(v.r.ParseForm())
}

func (v *visit) readFields() (err error) {
	if v.parts, err = v.r.MultipartReader(); err != nil {
		return err
	}
	v.r.PostForm = url.Values{}
	for range maxFields {
		if err := v.nextPart(); err != nil || v.part == nil {
			return err
		} else if _, isFile := v.fileName(); isFile {
			return nil
		}
		value, err := io.ReadAll(http.MaxBytesReader(v.w, v.part, maxForm))
		if err != nil {
			return err
		}
		v.r.PostForm.Add(v.part.FormName(), string(value))
	}
	return errors.New("too many fields")
}

// nextPart leaves part nil at the form's end.
func (v *visit) nextPart() (err error) {
	// An error that only wraps io.EOF is a form that broke off.
	if v.part, err = v.parts.NextPart(); err == io.EOF {
		return nil
	}
	return err
}

// fileName keeps the folders, which Part.FileName drops. A field in which no file was chosen has the empty name.
func (v *visit) fileName() (name string, isFile bool) {
	_, parameters, _ := mime.ParseMediaType(v.part.Header.Get("Content-Disposition"))
	name, isFile = parameters["filename"]
	return name, isFile
}

// eachFile calls take for each file of the form, as it arrives.
func (v *visit) eachFile(take func(name string, content io.Reader) error) error {
	for v.part != nil {
		if name, _ := v.fileName(); name != "" {
			if err := take(name, formReader{v.part}); err != nil {
				return err
			}
		}
		if err := v.nextPart(); err != nil {
			return formError(err)
		}
	}
	return nil
}

// formReader makes a problem of a failed read, which tells it from a failure to store what was read.
type formReader struct{ io.Reader }

func (r formReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if errors.Is(err, io.EOF) {
		return n, io.EOF
	}
	return n, formError(err)
}

func formError(err error) error {
	if tooLarge, is := errors.AsType[*http.MaxBytesError](err); is {
		return problem.New(problem.TooLarge, "The form holds more than %s. Go back and send less.", size(tooLarge.Limit))
	} else if err != nil {
		return problem.New(problem.Invalid, "The form could not be read. Go back and send it again.")
	}
	return nil
}
