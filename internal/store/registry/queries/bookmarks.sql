-- name: putBookmark
INSERT INTO installation (name, value) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = excluded.value

-- name: bookmarks
SELECT value FROM installation WHERE name LIKE 'bookmark %'
