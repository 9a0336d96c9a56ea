package embedded

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
)

// LibraryFile is the name of the ClickHouse library, beside the binary and in the cache.
const LibraryFile = "libchdb.so"

// libraryVersion is the release of the npm packages that carry the library.
const libraryVersion = "26.7.3-stable.1"

// A release is the npm package that carries the library for one platform.
type release struct {
	name   string
	sha512 string // Of the package's tarball, in base64. Empty if we have none on record: then it is never fetched.
}

var releases = map[string]release{
	"linux/amd64":  {"@chdb/lib-linux-x64-gnu", "XP97mMqnc5tZpKQywR8N7cLTsHNiTmHr30pC5mzo3jWmukjKn2IBa60c2B/gWUNcuFjOMjWoorQICCqBVj5wpw=="},
	"linux/arm64":  {name: "@chdb/lib-linux-arm64-gnu"},
	"darwin/amd64": {name: "@chdb/lib-darwin-x64"},
	"darwin/arm64": {name: "@chdb/lib-darwin-arm64"},
}

func (r release) spec() string { return r.name + "@" + libraryVersion }

// byHand tells how to do without the automatic download.
func (r release) byHand() string {
	return fmt.Sprintf("take %s out of the npm package %s and put it beside the transsafe binary or name it in CHDB_LIB_PATH; "+
		"or use a ClickHouse server with --clickhouse", LibraryFile, r.spec())
}

// Library gives the path of the ClickHouse library. It looks at CHDB_LIB_PATH, beside the binary and in the user's
// cache; failing those, it fetches the library into the cache with npm, and reports on that to progress, which may be nil.
func Library(ctx context.Context, progress io.Writer) (string, error) {
	return findLibrary(ctx, runtime.GOOS+"/"+runtime.GOARCH, cmp.Or(progress, io.Discard))
}

func findLibrary(ctx context.Context, platform string, progress io.Writer) (string, error) {
	release, ok := releases[platform]
	if !ok {
		return "", fmt.Errorf("the embedded ClickHouse does not run on %s: use a ClickHouse server with --clickhouse", platform)
	}
	if named := os.Getenv("CHDB_LIB_PATH"); named != "" {
		for _, path := range []string{named, filepath.Join(named, LibraryFile)} {
			if isFile(path) {
				return filepath.Abs(path)
			}
		}
		return "", fmt.Errorf("CHDB_LIB_PATH is %s, which is neither the ClickHouse library nor a folder with %s", named, LibraryFile)
	}
	if binary, err := os.Executable(); err == nil {
		if target, err := filepath.EvalSymlinks(binary); err == nil {
			binary = target
		}
		if path := filepath.Join(filepath.Dir(binary), LibraryFile); isFile(path) {
			return path, nil
		}
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", fmt.Errorf("there is no cache folder for the ClickHouse library (%w): %s", err, release.byHand())
	}
	path := filepath.Join(cache, "transsafe", "chdb-"+libraryVersion, LibraryFile)
	if isFile(path) {
		return path, nil
	}
	if release.sha512 == "" {
		return "", fmt.Errorf("the ClickHouse library for %s is not fetched automatically, because its checksum is not on record: %s",
			platform, release.byHand())
	}
	if err := release.fetch(ctx, path, progress); err != nil {
		return "", fmt.Errorf("fetch the ClickHouse library: %w\nTry again, or %s", err, release.byHand())
	}
	return path, nil
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}
