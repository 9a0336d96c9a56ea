package web

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"sync"
	"time"
)

//go:embed templates static
var files embed.FS

// templates has each page by its file's name. The files in templates/parts belong to all of them.
var templates = sync.OnceValue(func() map[string]*template.Template {
	parts := template.Must(template.New("").Funcs(functions).Option("missingkey=error").ParseFS(files, "templates/parts/*.html"))
	names, _ := fs.Glob(files, "templates/*.html")
	pages := map[string]*template.Template{}
	for _, name := range names {
		pages[strings.TrimSuffix(path.Base(name), ".html")] = template.Must(template.Must(parts.Clone()).ParseFS(files, name))
	}
	return pages
})

type asset struct {
	content []byte
	hash    string
}

// assets has the static files by their paths.
var assets = sync.OnceValue(func() map[string]asset {
	names, _ := fs.Glob(files, "static/*")
	all := map[string]asset{}
	for _, name := range names {
		content, _ := files.ReadFile(name)
		all["/"+name] = asset{content, fmt.Sprintf("%.6x", sha256.Sum256(content))}
	}
	return all
})

// assetTypes does not depend on the system's table of types, which may be wrong.
var assetTypes = map[string]string{".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".svg": "image/svg+xml"}

// assetURL changes with the file, so that a browser may keep it for good.
func assetURL(name string) string { return "/static/" + name + "?v=" + assets()["/static/"+name].hash }

func serveStatic(w http.ResponseWriter, r *http.Request) bool {
	a, ok := assets()[r.URL.Path]
	if !ok {
		return false
	}
	w.Header().Set("Content-Type", assetTypes[path.Ext(r.URL.Path)])
	w.Header().Set("Cache-Control", "no-cache")
	if r.URL.Query().Get("v") == a.hash {
		w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(a.content))
	return true
}
