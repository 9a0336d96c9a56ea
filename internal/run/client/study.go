package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"time"

	"github.com/transsafe/transsafe/internal/app/workspace/uploads"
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

// Upload sends the study. What it has sent when it fails stays on the service.
func (s StudyUpload) Upload(ctx context.Context, c *Client) (Uploaded, error) {
	u := &uploader{StudyUpload: s, client: c}
	samples, err := uploads.Locate(s.Study, s.Folder, s.Options)
	if err != nil {
		return Uploaded{}, err
	}
	for _, sample := range samples {
		for _, f := range sample.Files {
			u.Bytes += f.Size
		}
	}
	token, logOut, err := c.session(ctx, s.Token, s.User, s.Password)
	if err != nil {
		return Uploaded{}, err
	}
	defer logOut()
	u.Token = token
	for _, sample := range samples {
		if err := u.sendSample(ctx, &sample); err != nil {
			return u.Uploaded, fmt.Errorf("%s: %w", sample.Name, err)
		}
	}
	return u.Uploaded, nil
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

func (u *uploader) sendSample(ctx context.Context, sample *uploads.LocalSample) error {
	var stored uploads.Sample
	if err := u.request(ctx, http.MethodPost, "sample", sample.Description, &stored); err != nil {
		return err
	}
	u.Samples = append(u.Samples, stored.ID)
	wanted, err := sample.Announcements(u.Folder, stored.ID)
	if err != nil {
		return err
	}
	if err := u.removeOthers(ctx, stored.ID, wanted); err != nil {
		return err
	}
	// All are announced first, or a sample that lacks its later files would count as ready.
	announced := make([]uploads.File, len(wanted))
	for i := range wanted {
		if err := u.request(ctx, http.MethodPost, "file", wanted[i], &announced[i]); err != nil {
			return err
		}
	}
	for i, f := range sample.Files {
		if err := u.sendFile(ctx, f.Path, &announced[i]); err != nil {
			return err
		}
	}
	return nil
}

// removeOthers deletes a sample's files that have changed in the folder, or left it.
func (u *uploader) removeOthers(ctx context.Context, sample int64, wanted []uploads.NewFile) error {
	var stored struct{ Files []uploads.File }
	if err := u.request(ctx, http.MethodGet, fmt.Sprintf("sample/%d/files", sample), nil, &stored); err != nil {
		return err
	}
	for _, f := range stored.Files {
		if f.Among(wanted) {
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
