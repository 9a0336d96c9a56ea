-- A deleted user who had samples leaves a nameless row with the role 'deleted', which owns them until they are removed.

-- name: countSamplesOf
SELECT count(*) FROM samples WHERE owner_id = $1

-- name: leaveRemains
-- Each statement takes the user's id. No name has a capital letter in its key, so nothing finds this one.
DELETE FROM tokens WHERE user_id = $1;
DELETE FROM profiles WHERE user_id = $1;
DELETE FROM collaborators WHERE owner_id = $1 OR viewer_id = $1;
DELETE FROM jobs WHERE owner_id = $1;
UPDATE users SET role = 'deleted', active = FALSE, name = '', name_key = 'DELETED ' || pseudonym,
    email = '', phone = '', origin = '', password_hash = ''
WHERE id = $1

-- name: remainingSamples
SELECT s.id FROM samples s JOIN users u ON u.id = s.owner_id WHERE u.role = 'deleted'

-- name: remainingFiles
SELECT id, chunk_size FROM files WHERE sample_id = $1

-- name: removeChunks
DELETE FROM chunks WHERE file_id = $1 AND number IN (SELECT number FROM chunks WHERE file_id = $1 LIMIT $2)

-- name: removeSample
DELETE FROM samples WHERE id = $1

-- name: removeRemains
DELETE FROM users WHERE role = 'deleted' AND NOT EXISTS (SELECT 1 FROM samples s WHERE s.owner_id = users.id)
