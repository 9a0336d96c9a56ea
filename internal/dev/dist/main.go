// Command dist packs a built binary with the ClickHouse library, the manual and the licences into an archive
// that runs without Go, npm or a network. "make dist" runs it in the checkout.
package main

import (
	"archive/tar"
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/transsafe/transsafe/internal/store/embedded"
)

func main() {
	if len(os.Args) != 3 {
		fmt.Fprintln(os.Stderr, "usage: dist BINARY ARCHIVE.tar.gz")
		os.Exit(2)
	}
	if err := run(os.Args[1], os.Args[2]); err != nil {
		fmt.Fprintln(os.Stderr, "dist:", err)
		os.Exit(1)
	}
}

func run(binary, archive string) error {
	library, err := embedded.Library(context.Background(), os.Stderr)
	if err != nil {
		return err
	}
	// These are the sources by their names in the archive.
	files := map[string]string{
		"transsafe": binary, embedded.LibraryFile: library, "LICENSE": "LICENSE",
		// The library is under the same licence as Trans.Safe.
		"licenses/libchdb/LICENSE": "LICENSE", "licenses/libchdb/NOTICE": "internal/dev/dist/libchdb.txt",
	}
	for _, pattern := range []string{"README.md", "docs/*.*", "docs/*/*.*", "compose/monitoring/*", "compose/transsafe.service", "compose/nginx.conf"} {
		names, err := fs.Glob(os.DirFS("."), pattern)
		if err != nil {
			return err
		}
		for _, name := range names {
			files[name] = name
		}
	}
	if err := addLicences(files); err != nil {
		return err
	}
	fmt.Fprintln(os.Stderr, "Packing", archive)
	if err := pack(archive+".partial", strings.TrimSuffix(filepath.Base(archive), ".tar.gz"), files); err != nil {
		return errors.Join(err, os.Remove(archive+".partial"))
	}
	return os.Rename(archive+".partial", archive)
}

// addLicences adds the licence files of every module that is linked into the binary.
func addLicences(files map[string]string) error {
	list := exec.Command("go", "list", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}\n{{end}}{{end}}", "./cmd/transsafe")
	list.Stderr = os.Stderr
	output, err := list.Output()
	if err != nil {
		return err
	}
	for line := range strings.Lines(string(output)) {
		module, dir, ok := strings.Cut(strings.TrimSpace(line), " ")
		if !ok {
			continue
		}
		entries, err := os.ReadDir(dir)
		if err != nil {
			return err
		}
		for _, entry := range entries {
			name := strings.ToUpper(entry.Name())
			if !entry.IsDir() && (strings.HasPrefix(name, "LICEN") || strings.HasPrefix(name, "COPYING") || strings.HasPrefix(name, "NOTICE")) {
				files[path.Join("licenses", module, entry.Name())] = filepath.Join(dir, entry.Name())
			}
		}
	}
	return nil
}

func pack(name, folder string, files map[string]string) error {
	out, err := os.Create(name)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriterSize(out, 1<<20)
	zipped := gzip.NewWriter(buffered)
	archive := tar.NewWriter(zipped)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		if err = add(archive, path.Join(folder, name), files[name]); err != nil {
			break
		}
	}
	return errors.Join(err, archive.Close(), zipped.Close(), buffered.Flush(), out.Close())
}

func add(archive *tar.Writer, name, source string) error {
	f, err := os.Open(source)
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	header := &tar.Header{Name: name, Size: info.Size(), ModTime: info.ModTime(), Mode: 0o644}
	if info.Mode()&0o100 != 0 {
		header.Mode = 0o755
	}
	if err := archive.WriteHeader(header); err != nil {
		return err
	}
	_, err = io.Copy(archive, f)
	return err
}
