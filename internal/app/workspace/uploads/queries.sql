-- name: visibleSamples
-- $1 is the viewer.
SELECT s.id, s.owner_id, u.name, s.study, s.name, s.person, s.labels, s.options, s.created,
       (SELECT count(*) FROM files f WHERE f.sample_id = s.id),
       (SELECT count(*) FROM files f WHERE f.sample_id = s.id AND f.checksum <> ''),
       (SELECT CAST(COALESCE(sum(f.size), 0) AS BIGINT) FROM files f WHERE f.sample_id = s.id)
FROM samples s JOIN users u ON u.id = s.owner_id
WHERE s.owner_id IN (SELECT owner_id FROM shares WHERE viewer_id = $1)

-- name: samples
{visibleSamples} AND (s.owner_id = $2 OR $2 = 0) ORDER BY u.name_key, s.study, s.name

-- name: sample
{visibleSamples} AND s.id = $2

-- name: findSample
SELECT id FROM samples WHERE owner_id = $1 AND study = $2 AND name = $3

-- name: countSamples
SELECT count(*) FROM samples WHERE owner_id = $1

-- name: putSample
INSERT INTO samples (id, owner_id, study, name, person, labels, options, created) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
ON CONFLICT (id) DO UPDATE SET person = excluded.person, labels = excluded.labels, options = excluded.options

-- name: deleteSample
DELETE FROM samples WHERE id = $1

-- name: usage
SELECT CAST(COALESCE(sum(f.size), 0) AS BIGINT)
       + (SELECT COALESCE(sum(octet_length(labels)), 0) FROM samples WHERE owner_id = $1),
       count(*)
FROM files f JOIN samples s ON s.id = f.sample_id WHERE s.owner_id = $1

-- name: visibleFiles
SELECT f.id, f.sample_id, s.owner_id, f.name, f.size, f.chunk_size, f.declared, f.checksum, f.upload, f.metadata, f.created,
       (SELECT count(*) FROM chunks c WHERE c.file_id = f.id)
FROM files f JOIN samples s ON s.id = f.sample_id
WHERE s.owner_id IN (SELECT owner_id FROM shares WHERE viewer_id = $1)

-- name: file
{visibleFiles} AND f.id = $2

-- name: filesOfSample
{visibleFiles} AND f.sample_id = $2 ORDER BY f.name

-- name: filesOfOwner
{visibleFiles} AND s.owner_id = $2 ORDER BY f.id

-- name: filesOfToken
{visibleFiles} AND f.token_id = $2 ORDER BY f.id

-- name: insertFile
INSERT INTO files (id, sample_id, name, size, chunk_size, declared, checksum, upload, metadata, token_id, created)
VALUES ($1, $2, $3, $4, $5, $6, '', 1, $7, $8, $9)

-- name: setMetadata
UPDATE files SET metadata = $2 WHERE id = $1

-- name: deleteFile
DELETE FROM files WHERE id = $1

-- name: sameUpload
SELECT count(*) FROM files WHERE id = $1 AND upload = $2

-- name: completeFile
UPDATE files SET checksum = $3 WHERE id = $1 AND upload = $2

-- name: restartUpload
UPDATE files SET checksum = '', upload = upload + 1 WHERE id = $1 AND upload = $2

-- name: deleteChunks
DELETE FROM chunks WHERE file_id = $1 AND number IN (SELECT number FROM chunks WHERE file_id = $1 LIMIT $2)

-- name: countChunks
SELECT count(*) FROM chunks WHERE file_id = $1

-- name: chunkChecksum
SELECT checksum FROM chunks WHERE file_id = $1 AND number = $2

-- name: chunk
SELECT c.content FROM chunks c JOIN files f ON f.id = c.file_id WHERE c.file_id = $1 AND c.number = $2 AND f.upload = $3

-- name: insertChunk
INSERT INTO chunks (file_id, number, checksum, content) VALUES ($1, $2, $3, $4)
