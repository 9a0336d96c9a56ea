package registry

import (
	"context"
	"encoding/json"
	"fmt"
)

// Bookmark says how far the routers have read a partition of the readings topic.
type Bookmark struct {
	Partition int    `json:"partition"`
	Offset    int64  `json:"offset"`
	Checksum  uint32 `json:"checksum"`
}

// SaveBookmarks replaces the bookmarks of their partitions.
func (r *Registry) SaveBookmarks(ctx context.Context, bookmarks []Bookmark) error {
	return r.execEach(ctx, query("putBookmark"), len(bookmarks), func(i int) []any {
		text, _ := json.Marshal(bookmarks[i]) // Numbers always encode.
		return []any{fmt.Sprint("bookmark ", bookmarks[i].Partition), string(text)}
	})
}

// Bookmarks lists the bookmarks of all partitions that have one.
func (r *Registry) Bookmarks(ctx context.Context) ([]Bookmark, error) {
	return Select(ctx, r, func(b *Bookmark) []any { return []any{JSON(b)} }, query("bookmarks"))
}
