package uploads

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/store/registry"
)

var errRestarted = problem.New(problem.Conflict, "The file was deleted, or its upload aborted, in the meantime.")

// chunkChecksum gives "" for a chunk that has not arrived.
func (s *Service) chunkChecksum(ctx context.Context, f *File, number int64) (string, error) {
	found, err := registry.Select(ctx, s.Admin.Registry, registry.Column[string], query("chunkChecksum"), f.ID, number)
	if err != nil || len(found) == 0 {
		return "", err
	}
	return found[0], nil
}

// putChunk stores a chunk. A stored one never changes, so what finish has checked stays true.
func (s *Service) putChunk(ctx context.Context, f *File, number int64, content []byte, declared string) error {
	sum := sha256.Sum256(content)
	checksum := hex.EncodeToString(sum[:])
	if declared != "" && !strings.EqualFold(declared, checksum) {
		return problem.New(problem.Invalid, "Chunk %d arrived with the SHA-256 %s, which is not the one given. Send it again.", number, checksum)
	}
	r := s.Admin.Registry
	return r.Update(ctx, func(ctx context.Context) error {
		same, err1 := r.Number(ctx, query("sameUpload"), f.ID, f.upload)
		stored, err2 := s.chunkChecksum(ctx, f, number)
		switch err := cmp.Or(err1, err2); {
		case err != nil:
			return err
		case same == 0:
			return errRestarted
		case stored == checksum:
			return nil
		case stored != "":
			return problem.New(problem.Conflict, "Chunk %d has arrived before, with other bytes. Abort the upload to start again.", number)
		}
		return r.Exec(ctx, query("insertChunk"), f.ID, number, checksum, content)
	})
}

// abort drops a file's bytes, and keeps its announcement. Every writer of the registry waits for a transaction, so each
// drops only some chunks, and leaves the file as one that is partly uploaded.
func (s *Service) abort(ctx context.Context, f *File) error {
	r, batch := s.Admin.Registry, maxChunkSize/f.ChunkSize
	for upload := f.upload; ; upload++ {
		dropped, err := registry.Updated(ctx, r, func(ctx context.Context) (int64, error) {
			if changed, err := r.Affect(ctx, query("restartUpload"), f.ID, upload); err != nil || changed == 0 {
				return 0, err
			}
			return r.Affect(ctx, query("deleteChunks"), f.ID, batch)
		})
		if err != nil || dropped < batch {
			return err
		}
	}
}

// removeFile deletes a file with its announcement.
func (s *Service) removeFile(ctx context.Context, f *File) error {
	if err := s.abort(ctx, f); err != nil {
		return err
	}
	return s.Admin.Registry.Exec(ctx, query("deleteFile"), f.ID)
}

// finish checks a file once all its chunks are there, and marks it complete. If it is refused, its bytes are dropped.
func (s *Service) finish(ctx context.Context, f *File, declared string) error {
	r := s.Admin.Registry
	if received, err := r.Number(ctx, query("countChunks"), f.ID); err != nil || received < f.Chunks || f.Complete {
		return err
	}
	content, hash := s.content(ctx, f), sha256.New()
	if _, err := io.Copy(hash, io.NewSectionReader(content, 0, f.Size)); err != nil {
		return err
	}
	checksum, refusal := hex.EncodeToString(hash.Sum(nil)), checkZip(content, f)
	for _, want := range []string{f.declared, declared} {
		if want != "" && !strings.EqualFold(want, checksum) {
			refusal = problem.New(problem.Invalid, "The file arrived with the SHA-256 %s, which is not the one given. Upload it again.", checksum)
		}
	}
	switch {
	case content.err != nil:
		return content.err
	case refusal != nil:
		return cmp.Or(s.abort(ctx, f), refusal)
	}
	if changed, err := r.Affect(ctx, query("completeFile"), f.ID, f.upload, checksum); err != nil || changed == 0 {
		return cmp.Or(err, errRestarted)
	}
	return nil
}

// A wearer's export is known by these two files.
const exportReadings, exportAccount = "readings.jsonl", "account.json"

// checkZip applies the readers' limits at once, and not only in a run. Nothing is unpacked.
func checkZip(content io.ReaderAt, f *File) error {
	sizes, err := recording.ZipSizes(&rationed{content, maxZipDirectory}, f.Size)
	if err != nil {
		return problem.New(problem.Invalid, "%s: %v.", f.Name, err)
	}
	var unpacked float64
	held := map[string]bool{}
	for name, size := range sizes {
		unpacked, held[path.Base(name)] = unpacked+float64(size), true
	}
	switch {
	case unpacked > maxUnpacked:
		return problem.New(problem.TooLarge, "%s unpacks to more than %d GiB.", f.Name, maxUnpacked>>30)
	case held[exportReadings] && held[exportAccount]:
		return problem.New(problem.Invalid, "%s is a wearer's export. That data is theirs alone, and cannot be a sample.", f.Name)
	}
	return nil
}

// maxZipDirectory is far above what 1,000 entries take. The zip reader holds all entries in memory before they can be
// counted, and a file of nothing else would have millions.
const maxZipDirectory = 4 << 20

// rationed reads only so many bytes.
type rationed struct {
	io.ReaderAt
	left int
}

func (r *rationed) ReadAt(p []byte, offset int64) (int, error) {
	if r.left -= len(p); r.left < 0 {
		return 0, fmt.Errorf("its list of files is longer than %d MiB", maxZipDirectory>>20)
	}
	return r.ReaderAt.ReadAt(p, offset)
}
