package client

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/app/workspace/uploads"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/offline/study"
)

// StudyUpload is a study's folder on its way to a service. It sends only what the service lacks, so doing it again
// resumes it, or brings the service up to date with the folder.
type StudyUpload struct {
	// Token is a user's. Without one, User and Password log in for as long as the upload takes.
	Token, User, Password string
	Study                 *study.Study
	// Folder holds the study's recordings.
	Folder  fs.FS
	Options uploads.Options
	// Progress, if set, is told how many of the study's bytes the service has.
	Progress func(done, total int64)
	// Patience is how long a service that cannot be reached is waited for, once the upload has begun.
	Patience time.Duration
}

// Uploaded says what an upload did.
type Uploaded struct {
	// Samples has the ids.
	Samples []int64
	// Of the study's Bytes, Sent were not there before.
	Bytes, Sent int64
}

type uploader struct {
	StudyUpload
	Uploaded
	client *Client
	done   int64
}

type localFile struct {
	path string
	size int64
}

// Upload sends the study. What it has sent when it fails stays on the service.
func (s StudyUpload) Upload(ctx context.Context, c *Client) (Uploaded, error) {
	u := &uploader{StudyUpload: s, client: c}
	files := make([][]localFile, len(s.Study.Samples))
	for i, sample := range s.Study.Samples {
		var err error
		if files[i], err = u.list(sample.Name); err != nil {
			return Uploaded{}, fmt.Errorf("%s: %w", sample.Name, err)
		}
	}
	token, logOut, err := c.session(ctx, s.Token, s.User, s.Password)
	if err != nil {
		return Uploaded{}, err
	}
	defer logOut()
	u.Token = token
	for i, sample := range s.Study.Samples {
		if err := u.sendSample(ctx, sample, files[i]); err != nil {
			return u.Uploaded, fmt.Errorf("%s: %w", sample.Name, err)
		}
	}
	return u.Uploaded, nil
}

func (u *uploader) list(name string) (files []localFile, _ error) {
	paths, err := recording.Files(u.Folder, name)
	if err != nil {
		return nil, err
	}
	for _, path := range paths {
		info, err := fs.Stat(u.Folder, path)
		if err != nil {
			return nil, err
		}
		if info.Size() > 0 {
			files, u.Bytes = append(files, localFile{path, info.Size()}), u.Bytes+info.Size()
		}
	}
	if files == nil {
		return nil, errors.New("the recording is empty")
	}
	return files, nil
}

// request sends bytes as they are, and any other body as JSON. Every request of an upload can be repeated.
func (u *uploader) request(ctx context.Context, method, route string, body, answer any) (err error) {
	r := call{method: method, route: route, token: u.Token, contentType: "application/octet-stream", answer: answer}
	if r.body, _ = body.([]byte); r.body == nil && body != nil {
		r.contentType = "application/json"
		if r.body, err = json.Marshal(body); err != nil {
			return err
		}
	}
	for deadline := time.Now().Add(u.Patience); ; {
		err := u.client.do(ctx, r)
		away := errors.Is(err, errUnreachable) || hasStatus(err, http.StatusBadGateway) || hasStatus(err, http.StatusGatewayTimeout)
		if !away || len(u.Samples) == 0 || time.Now().After(deadline) {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Second):
		}
	}
}

func (u *uploader) sendSample(ctx context.Context, sample study.Sample, files []localFile) error {
	description := uploads.Description{Study: u.Study.Name, Name: sample.Name, Person: sample.Person, Options: u.Options}
	for _, span := range sample.Spans {
		const second = float64(detection.Second)
		description.Labels = append(description.Labels,
			uploads.Label{Start: float64(span.Start) / second, End: float64(span.End) / second, Label: span.Label.String()})
	}
	var stored uploads.Sample
	if err := u.request(ctx, http.MethodPost, "sample", description, &stored); err != nil {
		return err
	}
	u.Samples = append(u.Samples, stored.ID)
	wanted := make([]uploads.NewFile, len(files))
	for i, f := range files {
		checksum, err := u.checksum(f.path)
		if err != nil {
			return err
		}
		name := cmp.Or(strings.TrimPrefix(f.path[len(sample.Name):], "/"), path.Base(f.path))
		wanted[i] = uploads.NewFile{Sample: stored.ID, Name: name, Size: f.size, SHA256: checksum}
	}
	if err := u.removeOthers(ctx, stored.ID, wanted); err != nil {
		return err
	}
	// All are announced first, or a sample that lacks its later files would count as ready.
	announced := make([]uploads.File, len(files))
	for i := range files {
		if err := u.request(ctx, http.MethodPost, "file", wanted[i], &announced[i]); err != nil {
			return err
		}
	}
	for i, f := range files {
		if err := u.sendFile(ctx, f.path, &announced[i]); err != nil {
			return err
		}
	}
	return nil
}

func (u *uploader) checksum(path string) (string, error) {
	file, err := u.Folder.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return hex.EncodeToString(hash.Sum(nil)), err
}

// removeOthers deletes a sample's files that have changed in the folder, or left it.
func (u *uploader) removeOthers(ctx context.Context, sample int64, wanted []uploads.NewFile) error {
	var stored struct{ Files []uploads.File }
	if err := u.request(ctx, http.MethodGet, fmt.Sprintf("sample/%d/files", sample), nil, &stored); err != nil {
		return err
	}
	for _, f := range stored.Files {
		if slices.ContainsFunc(wanted, func(w uploads.NewFile) bool { return w.Name == f.Name && w.SHA256 == f.SHA256 }) {
			continue
		}
		if err := u.request(ctx, http.MethodDelete, fmt.Sprint("file/", f.ID), nil, nil); err != nil && !hasStatus(err, http.StatusNotFound) {
			return err
		}
	}
	return nil
}

func (u *uploader) advance(bytes int64) {
	if u.done += bytes; u.Progress != nil {
		u.Progress(u.done, u.Bytes)
	}
}

func (u *uploader) sendFile(ctx context.Context, path string, f *uploads.File) error {
	if f.Complete {
		u.advance(f.Size)
		return nil
	}
	file, err := u.Folder.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	buffer, resumed := make([]byte, f.ChunkLength(1)), f.Received > 0
	for number := int64(1); number <= f.Chunks; number++ {
		content, route := buffer[:f.ChunkLength(number)], fmt.Sprintf("file/%d/upload/chunks/%d", f.ID, number)
		if _, err := io.ReadFull(file, content); err != nil {
			return fmt.Errorf("read %s: %w", path, err)
		}
		// The last chunk is sent in any case, since it is what has the file checked.
		there := resumed && number < f.Chunks && u.request(ctx, http.MethodHead, route, nil, nil) == nil
		if !there {
			if err := u.request(ctx, http.MethodPut, route, content, f); err != nil {
				return err
			}
			u.Sent += int64(len(content))
		}
		u.advance(int64(len(content)))
	}
	if !f.Complete {
		return fmt.Errorf("the upload of %s was aborted on the service meanwhile", path)
	}
	return nil
}
