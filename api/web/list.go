package web

import (
	"slices"
	"strings"
)

const pageSize = 50

// A list is one page of the rows that match a search.
type list[T any] struct {
	Rows []T
	// All counts the rows before the search, and Total those that match. First and Last count from 1.
	All, Total, First, Last int
	// Previous and Next are empty at the ends.
	Previous, Next string
}

// paged applies the parameters q and page. A row matches if each word of q is in one of its texts, in any letter case.
func paged[T any](v *visit, rows []T, texts func(*T) []string) list[T] {
	l := list[T]{All: len(rows)}
	if words := strings.Fields(strings.ToLower(v.Query.Get("q"))); len(words) > 0 {
		// More words than anyone types would only cost time.
		words = words[:min(len(words), 16)]
		rows = slices.DeleteFunc(slices.Clone(rows), func(row T) bool {
			text := strings.ToLower(strings.Join(texts(&row), "\n"))
			return slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(text, word) })
		})
	}
	pages := max(1, (len(rows)+pageSize-1)/pageSize)
	page := int(min(max(v.number("page"), 1), int64(pages)))
	l.Total, l.First, l.Last = len(rows), (page-1)*pageSize+1, min(page*pageSize, len(rows))
	l.Rows = rows[l.First-1 : l.Last]
	if page > 1 {
		l.Previous = v.With("page", page-1)
	}
	if page < pages {
		l.Next = v.With("page", page+1)
	}
	return l
}

// narrow keeps the rows whose key is the value of a parameter, if that is given.
func narrow[T any](v *visit, rows []T, parameter string, key func(*T) string) []T {
	wanted := v.Query.Get(parameter)
	return slices.DeleteFunc(rows, func(row T) bool { return wanted != "" && key(&row) != wanted })
}

func count[T any](rows []T, matches func(*T) bool) (n int) {
	for i := range rows {
		if matches(&rows[i]) {
			n++
		}
	}
	return n
}

var searchParameters = []string{"q", "role", "status"}

// Searching reports whether the visitor has narrowed a list.
func (v *visit) Searching() bool {
	return slices.ContainsFunc(searchParameters, func(name string) bool { return v.Query.Get(name) != "" })
}

// Unsearched gives the address of the whole list.
func (v *visit) Unsearched() string {
	query := v.r.URL.Query()
	for _, name := range searchParameters {
		query.Del(name)
	}
	return v.path + "?" + query.Encode()
}
