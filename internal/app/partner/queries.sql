-- name: select
SELECT id, name, created FROM partner_servers

-- name: servers
{select} ORDER BY name_key

-- name: server
{select} WHERE id = $1

-- name: serverByToken
{select} WHERE token_hash = $1

-- name: clash
SELECT CASE WHEN id = $1 THEN 'id' WHEN name_key = $2 THEN 'name' ELSE 'token' END
FROM partner_servers WHERE id = $1 OR name_key = $2 OR token_hash = $3 ORDER BY 1

-- name: insert
INSERT INTO partner_servers (id, name, name_key, token_hash, created) VALUES ($1, $2, $3, $4, $5)

-- name: delete
DELETE FROM partner_servers WHERE id = $1

-- name: users
SELECT name, active, created FROM users WHERE origin = $1 ORDER BY name_key

-- name: countUsers
SELECT count(*) FROM users WHERE origin = $1

-- name: insertGrant
INSERT INTO partner_grants (token_id, user_id, server, issued, expires) VALUES ($1, $2, $3, $4, $5)

-- name: trimGrants
DELETE FROM partner_grants WHERE user_id = $1 AND expires < $2

-- name: grants
SELECT g.token_id, g.server, g.issued, g.expires, EXISTS (SELECT 1 FROM tokens t WHERE t.id = g.token_id AND t.expires > $2)
FROM partner_grants g WHERE g.user_id = $1 ORDER BY g.token_id DESC
