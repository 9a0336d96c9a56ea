package uploads

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"strings"
	"time"

	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

const (
	// DefaultChunkSize is in bytes, as are the sizes that follow.
	DefaultChunkSize           = 1 << 20
	minChunkSize, maxChunkSize = 1 << 10, 8 << 20
	maxChunks                  = 10_000
	maxFileSize                = 1 << 30
	maxMetadata                = 4 << 10
	maxFilesInSample           = 1000
	maxFilesOfUser             = 20_000
)

// NewFile announces a file.
type NewFile struct {
	Sample int64  `json:"sample"`
	Name   string `json:"name"`
	Size   int64  `json:"size"`
	// SHA256, in hex, is optional. If the bytes that arrive have another, they are dropped.
	SHA256 string `json:"sha256,omitempty"`
	// ChunkSize is that of every chunk but the last.
	ChunkSize int64 `json:"chunk_size,omitempty"`
	// Metadata is the uploader's own, and is only stored.
	Metadata map[string]any `json:"metadata"`
}

// File is a file of a sample.
type File struct {
	ID int64 `json:"id"`
	NewFile
	// Chunks are numbered from 1, and Received of them have arrived.
	Chunks   int64 `json:"chunks"`
	Received int64 `json:"received"`
	// Complete says that the file is whole and has been checked. It then has its SHA256.
	Complete bool      `json:"complete"`
	Created  time.Time `json:"created"`

	ownerID, upload    int64
	declared, checksum string
}

func (f *File) columns() []any {
	return []any{
		&f.ID, &f.Sample, &f.ownerID, &f.Name, &f.Size, &f.ChunkSize, &f.declared, &f.checksum, &f.upload, registry.JSON(&f.Metadata),
		&f.Created, &f.Received,
	}
}

// ChunkLength gives the size of a chunk.
func (f *File) ChunkLength(number int64) int64 {
	return min(f.ChunkSize, f.Size-(number-1)*f.ChunkSize)
}

func (s *Service) selectFiles(ctx context.Context, by *registry.User, statement string, id int64) ([]File, error) {
	list, err := registry.Select(ctx, s.Admin.Registry, (*File).columns, query(statement), by.ID, id)
	for i := range list {
		f := &list[i]
		f.Chunks, f.Complete, f.SHA256 = (f.Size+f.ChunkSize-1)/f.ChunkSize, f.checksum != "", cmp.Or(f.checksum, f.declared)
	}
	return list, err
}

func (s *Service) ownFile(ctx context.Context, by *registry.User, id int64) (*File, error) {
	list, err := s.selectFiles(ctx, by, "file", id)
	switch {
	case err != nil:
		return nil, err
	case len(list) == 0:
		return nil, problem.New(problem.NotFound, "There is no such file.")
	case list[0].ownerID != by.ID:
		return nil, errNotOwner
	}
	return &list[0], nil
}

// Usage gives how much of their quota by has used.
func (s *Service) Usage(ctx context.Context, by *registry.User) (int64, error) {
	used, err := s.usage(ctx, by)
	if err != nil {
		return 0, err
	}
	return used.bytes, nil
}

type usage struct{ bytes, files int64 }

func (s *Service) usage(ctx context.Context, by *registry.User) (*usage, error) {
	return registry.Get(ctx, s.Admin.Registry, "user", func(u *usage) []any { return []any{&u.bytes, &u.files} }, query("usage"), by.ID)
}

func (s *Service) overQuota(what string, used int64) error {
	return problem.New(problem.TooLarge, "%s would take you over your quota of %d MiB, of which %.1f are used. Delete samples first.",
		what, s.Quota>>20, float64(used)/(1<<20))
}

func encodeMetadata(metadata map[string]any) (string, error) {
	if metadata == nil {
		return "{}", nil
	}
	text, err := json.Marshal(metadata)
	if err != nil || len(text) > maxMetadata {
		return "", problem.Field("metadata", "The metadata must be a JSON object of %d bytes at most.", maxMetadata)
	}
	return string(text), nil
}

func checkSHA256(field, text string) error {
	if sum, err := hex.DecodeString(text); text != "" && (err != nil || len(sum) != sha256.Size) {
		return problem.Field(field, "The %s must be a SHA-256 as 64 hex digits.", field)
	}
	return nil
}

func (n *NewFile) check() error {
	switch {
	case n.Sample <= 0:
		return problem.Field("sample", "The id of the file's sample is required.")
	case n.Size <= 0:
		return problem.Field("size", "The size in bytes is required. An empty file need not be uploaded.")
	case n.Size > maxFileSize:
		return problem.New(problem.TooLarge, "A file can have %d MiB at most.", maxFileSize>>20)
	case n.ChunkSize < minChunkSize || n.ChunkSize > maxChunkSize || n.Size > n.ChunkSize*maxChunks:
		return problem.Field("chunk_size", "The chunk_size must be from %d to %d bytes, and give %d chunks at most.", minChunkSize, maxChunkSize, maxChunks)
	}
	return cmp.Or(checkPath("name", n.Name), checkSHA256("sha256", n.SHA256))
}

// addFile announces a file, which takes its size from the quota. Announcing the same file again gives the first.
func (s *Service) addFile(ctx context.Context, by *registry.User, tokenID int64, n NewFile) (file *File, created bool, err error) {
	n.ChunkSize, n.SHA256 = cmp.Or(n.ChunkSize, DefaultChunkSize), strings.ToLower(n.SHA256)
	metadata, err := encodeMetadata(n.Metadata)
	if err := cmp.Or(n.check(), err); err != nil {
		return nil, false, err
	}
	r := s.Admin.Registry
	file, err = registry.Updated(ctx, r, func(ctx context.Context) (*File, error) {
		_, err1 := s.own(ctx, by, n.Sample)
		others, err2 := s.selectFiles(ctx, by, "filesOfSample", n.Sample)
		used, err3 := s.usage(ctx, by)
		if err := cmp.Or(err1, err2, err3); err != nil {
			return nil, err
		}
		for _, f := range others {
			if f.Name == n.Name && f.Size == n.Size && (f.declared == n.SHA256 || f.SHA256 == n.SHA256) {
				return &f, nil
			} else if strings.HasPrefix(f.Name+"/", n.Name+"/") || strings.HasPrefix(n.Name, f.Name+"/") {
				return nil, problem.New(problem.Conflict, "The sample has another file %q. Delete file %d first.", f.Name, f.ID)
			}
		}
		switch {
		case used.bytes+n.Size > s.Quota:
			return nil, s.overQuota("This file", used.bytes)
		case len(others) >= maxFilesInSample || used.files >= maxFilesOfUser:
			return nil, problem.New(problem.TooLarge, "A sample can have %d files, and a user %d.", maxFilesInSample, maxFilesOfUser)
		}
		id, err := r.NextID(ctx, "files")
		if created = true; err == nil {
			err = r.Exec(ctx, query("insertFile"), id, n.Sample, n.Name, n.Size, n.ChunkSize, n.SHA256, metadata, tokenID, time.Now())
		}
		if err != nil {
			return nil, err
		}
		return s.ownFile(ctx, by, id)
	})
	return file, created, err
}
