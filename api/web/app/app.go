// Package app owns the phone app for wearers: an installable web app that is served as it is written, and that
// uses only the public app routes. docs/phone-app.md has a map of its files.
package app

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"path"
	"slices"
	"strings"
	"sync"
	"time"
)

// Path is where the app is served.
const Path = "/app/"

const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; manifest-src 'self'; " +
	"worker-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

//go:embed static
var static embed.FS

// The system's table of types is not used, since on Windows other programs can change it.
var contentTypes = map[string]string{
	"":             "text/html; charset=utf-8",
	".css":         "text/css; charset=utf-8",
	".js":          "text/javascript; charset=utf-8",
	".png":         "image/png",
	".svg":         "image/svg+xml",
	".webmanifest": "application/manifest+json",
}

// Config says how the app presents itself.
type Config struct {
	// Simulated has every screen say that its data is simulated.
	Simulated bool
}

// New gives the handler for Path, what lies under it, and Path without its last slash.
func New(config Config) http.Handler {
	load := sync.OnceValues(config.shell)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", policy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-cache")
		files, version := load()
		name, inside := strings.CutPrefix(r.URL.Path, Path)
		switch content := files[name]; {
		case r.Method != http.MethodGet && r.Method != http.MethodHead:
			header.Set("Allow", "GET, HEAD")
			http.Error(w, "The app's files can only be read.", http.StatusMethodNotAllowed)
		case !inside || name == "index.html":
			http.Redirect(w, r, Path, http.StatusMovedPermanently)
		case content == nil:
			http.Error(w, "The app has no such file. It starts at "+Path, http.StatusNotFound)
		default:
			header.Set("Content-Type", contentTypes[path.Ext(name)])
			header.Set("ETag", `"`+version+`"`)
			http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(content))
		}
	})
}

// shell gives all files by their names under Path, and a version that changes with any of them.
func (c Config) shell() (files map[string][]byte, version string) {
	files = map[string][]byte{}
	names, _ := fs.Glob(static, "static/*") // Neither this nor reading an embedded file can fail.
	for _, name := range names {
		files[path.Base(name)], _ = static.ReadFile(name)
	}
	for _, size := range iconSizes {
		files[fmt.Sprintf("icon-%d.png", size)] = drawIcon(size)
	}
	files[""] = files["index.html"]
	delete(files, "index.html")
	if c.Simulated {
		files[""] = bytes.Replace(files[""], []byte(`id="simulated" hidden`), []byte(`id="simulated"`), 1)
	}

	hash := sha256.New()
	names = slices.Sorted(maps.Keys(files))
	for _, name := range names {
		hash.Write(files[name])
	}
	version = fmt.Sprintf("%.8x", hash.Sum(nil))
	// A browser installs the service worker anew when its text changes, so that holds the version.
	list, _ := json.Marshal(map[string]any{"version": version, "files": names})
	files["sw.js"] = bytes.Replace(files["sw.js"], []byte(`{ version: "", files: [] }`), list, 1)
	return files, version
}
