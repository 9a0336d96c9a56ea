package study

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

func sameName(a, b string) bool { return strings.EqualFold(norm.NFC.String(a), norm.NFC.String(b)) }

// finder finds files by the names that labels written on another system give them.
type finder struct {
	fsys     fs.FS
	listings map[string][]fs.DirEntry
}

// find takes backslashes, another letter case or Unicode form, and a name without its extension, as long as
// only one file fits.
func (f finder) find(name string) (string, error) {
	name = path.Clean(strings.ReplaceAll(name, `\`, "/"))
	if !fs.ValidPath(name) || name == "." {
		return "", errors.New("is not inside the study's folder")
	}
	if _, err := fs.Stat(f.fsys, name); err == nil {
		return name, nil
	}
	found := "."
	for part := range strings.SplitSeq(name, "/") {
		if _, ok := f.listings[found]; !ok {
			f.listings[found], _ = fs.ReadDir(f.fsys, found) // What cannot be listed has no matches.
		}
		matches := slices.DeleteFunc(slices.Clone(f.listings[found]), func(e fs.DirEntry) bool {
			return !sameName(e.Name(), part) && !sameName(strings.TrimSuffix(e.Name(), path.Ext(e.Name())), part)
		})
		switch {
		case len(matches) > 1:
			return "", fmt.Errorf("may be %s or %s", matches[0].Name(), matches[1].Name())
		case len(matches) == 1:
			found = path.Join(found, matches[0].Name())
		case strings.ContainsFunc(name, func(r rune) bool { return r > 127 }):
			return "", errors.New("is not in the study's folder; if its letters look wrong, name the labels' code page with --encoding")
		default:
			return "", errors.New("is not in the study's folder")
		}
	}
	return found, nil
}
