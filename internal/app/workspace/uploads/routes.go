package uploads

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/transsafe/transsafe/internal/app/workspace/sharing"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

// ChecksumHeader holds the SHA-256 of a chunk or a whole file, in hex.
const ChecksumHeader = "X-Checksum-Sha256"

const (
	// chunkTime is how long one chunk may take to arrive, and checkTime a whole file to be checked or removed.
	chunkTime = 2 * time.Minute
	checkTime = 5 * time.Minute
)

// Module gives the routes.
func (s *Service) Module() rest.Module {
	const chunk = " /file/{file-id}/upload/chunks/{chunk-number}"
	return rest.Module{OpenAPI: files, Routes: []rest.Route{
		{Pattern: "GET /sample", Who: rest.Staff, Handle: s.list},
		{Pattern: "GET /user/{user-id}/samples", Who: rest.Staff, Handle: s.list},
		{Pattern: "POST /sample", Who: rest.Staff, MaxBody: 1 << 20, Handle: s.put},
		{Pattern: "DELETE /sample/{sample-id}", Who: rest.Staff, Timeout: checkTime, Handle: rest.WithID("sample-id", "sample", s.remove)},
		{Pattern: "GET /sample/{sample-id}/files", Who: rest.Staff, Handle: rest.WithID("sample-id", "sample", s.filesOfSample)},
		{Pattern: "GET /user/{user-id}/files", Who: rest.Staff, Handle: s.filesOfOwner},
		{Pattern: "GET /access/{auth-token}/files", Who: rest.Anyone, Handle: s.filesOfToken},
		{Pattern: "POST /file", Who: rest.Staff, Handle: s.announce},
		{Pattern: "DELETE /file/{file-id}", Who: rest.Staff, Timeout: checkTime, Handle: s.withFile(s.deleteFile)},
		{Pattern: "PUT /file/{file-id}/metadata", Who: rest.Staff, Handle: s.withFile(s.setMetadata)},
		{Pattern: "PUT /file/{file-id}/upload", Who: rest.Staff, MaxBody: maxFileSize, Streams: true, Handle: s.withFile(s.uploadWhole)},
		{Pattern: "DELETE /file/{file-id}/upload", Who: rest.Staff, Timeout: checkTime, Handle: s.withFile(s.abortUpload)},
		{Pattern: "HEAD" + chunk, Who: rest.Staff, Handle: s.withFile(s.hasChunk)},
		{Pattern: "PUT" + chunk, Who: rest.Staff, MaxBody: maxChunkSize, Streams: true, Handle: s.withFile(s.uploadChunk)},
	}}
}

func (s *Service) list(c *rest.Call) error {
	list, err := s.List(c.Ctx, c.User, c.Param("user-id"))
	return c.Answer(http.StatusOK, map[string]any{"samples": list}, err)
}

func answerPut(c *rest.Call, body any, created bool, err error) error {
	if created {
		return c.Answer(http.StatusCreated, body, err)
	}
	return c.Answer(http.StatusOK, body, err)
}

func (s *Service) put(c *rest.Call) error {
	var d Description
	if err := c.Decode(&d); err != nil {
		return err
	}
	sample, created, err := s.Put(c.Ctx, c.User, d)
	return answerPut(c, sample, created, err)
}

func (s *Service) remove(c *rest.Call, id int64) error {
	return c.NoContent(s.Delete(c.Ctx, c.User, id))
}

func (s *Service) answerFiles(c *rest.Call, statement string, id int64) error {
	list, err := s.selectFiles(c.Ctx, c.User, statement, id)
	return c.Answer(http.StatusOK, map[string]any{"files": list}, err)
}

func (s *Service) filesOfSample(c *rest.Call, id int64) error {
	if _, err := s.Get(c.Ctx, c.User, id); err != nil {
		return err
	}
	return s.answerFiles(c, "filesOfSample", id)
}

func (s *Service) filesOfOwner(c *rest.Call) error {
	id, err := sharing.Service{Admin: s.Admin}.Owner(c.Ctx, c.User, c.Param("user-id"))
	if err != nil {
		return err
	}
	return s.answerFiles(c, "filesOfOwner", id)
}

// filesOfToken takes the token in its path as the credential. No error may quote it.
func (s *Service) filesOfToken(c *rest.Call) error {
	session, err := s.Admin.Registry.Session(c.Ctx, c.Param("auth-token"))
	if problem.Is(err, problem.NotFound) {
		return rest.ErrDenied
	} else if err != nil {
		return err
	}
	c.User = &session.User
	if err := sharing.NeedStaff(c.User); err != nil {
		return err
	}
	return s.answerFiles(c, "filesOfToken", session.Token.ID)
}

func (s *Service) announce(c *rest.Call) error {
	var n NewFile
	if err := c.Decode(&n); err != nil {
		return err
	}
	file, created, err := s.addFile(c.Ctx, c.User, c.Token.ID, n)
	return answerPut(c, file, created, err)
}

func (s *Service) withFile(handle func(*rest.Call, *File) error) func(*rest.Call) error {
	return func(c *rest.Call) error {
		id, err := c.ID("file-id", "file")
		if err != nil {
			return err
		}
		f, err := s.ownFile(c.Ctx, c.User, id)
		if err != nil {
			return err
		}
		return handle(c, f)
	}
}

func (s *Service) answerFile(c *rest.Call, f *File, err error) error {
	if err == nil {
		f, err = s.ownFile(c.Ctx, c.User, f.ID)
	}
	return c.Answer(http.StatusOK, f, err)
}

func (s *Service) deleteFile(c *rest.Call, f *File) error { return c.NoContent(s.removeFile(c.Ctx, f)) }

func (s *Service) abortUpload(c *rest.Call, f *File) error { return c.NoContent(s.abort(c.Ctx, f)) }

func (s *Service) setMetadata(c *rest.Call, f *File) error {
	var metadata map[string]any
	err := c.Decode(&metadata)
	text, tooLarge := encodeMetadata(metadata)
	if err := cmp.Or(err, tooLarge); err != nil {
		return err
	}
	return s.answerFile(c, f, s.Admin.Registry.Exec(c.Ctx, query("setMetadata"), f.ID, text))
}

func chunkNumber(c *rest.Call, f *File) (int64, error) {
	number, err := c.ID("chunk-number", "chunk")
	if err != nil || number > f.Chunks {
		return 0, problem.New(problem.NotFound, "This file has the chunks 1 to %d.", f.Chunks)
	}
	return number, nil
}

func (s *Service) hasChunk(c *rest.Call, f *File) error {
	number, err := chunkNumber(c, f)
	if err != nil {
		return err
	}
	checksum, err := s.chunkChecksum(c.Ctx, f, number)
	if err != nil || checksum == "" {
		return cmp.Or(err, problem.New(problem.NotFound, "That chunk has not arrived."))
	}
	c.Writer.Header().Set(ChecksumHeader, checksum)
	c.Writer.WriteHeader(http.StatusOK)
	return nil
}

func (s *Service) uploadChunk(c *rest.Call, f *File) error {
	number, err := chunkNumber(c, f)
	if err != nil {
		return err
	}
	return s.answerFile(c, f, s.receive(c, f, number, number))
}

// uploadWhole stores chunks as they come, so that an upload that breaks off can go on by chunks.
func (s *Service) uploadWhole(c *rest.Call, f *File) error {
	return s.answerFile(c, f, s.receive(c, f, 1, f.Chunks))
}

// receive takes a body that holds the chunks from first to last.
func (s *Service) receive(c *rest.Call, f *File, first, last int64) error {
	length := (last-first)*f.ChunkSize + f.ChunkLength(last)
	wrongLength := problem.New(problem.Invalid, "The body must have exactly %d bytes.", length)
	ofChunk, ofFile := c.Request.Header.Get(ChecksumHeader), ""
	if err := checkSHA256(ChecksumHeader, ofChunk); err != nil {
		return err
	} else if c.Request.ContentLength >= 0 && c.Request.ContentLength != length {
		return wrongLength
	} else if first < last {
		ofChunk, ofFile = "", ofChunk
	}
	release, err := s.uploads.Take(c.User.Name)
	if err != nil {
		return err
	}
	defer release()
	buffer := make([]byte, f.ChunkLength(first))
	for number := first; number <= last; number++ {
		c.Extend(chunkTime)
		content := buffer[:f.ChunkLength(number)]
		if _, err := io.ReadFull(c.Request.Body, content); err != nil {
			return rest.BodyError(err)
		}
		if number == last {
			if _, err := io.ReadFull(c.Request.Body, make([]byte, 1)); !errors.Is(err, io.EOF) {
				return wrongLength
			}
		}
		ctx, cancel := context.WithTimeout(c.Ctx, chunkTime/4)
		err := s.putChunk(ctx, f, number, content, ofChunk)
		if cancel(); err != nil {
			return err
		}
	}
	c.Extend(checkTime)
	ctx, cancel := context.WithTimeout(c.Ctx, checkTime)
	defer cancel()
	return s.finish(ctx, f, ofFile)
}
