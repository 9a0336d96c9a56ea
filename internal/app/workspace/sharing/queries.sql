-- name: members
SELECT u.id, u.name, u.email, COALESCE(p.first_name, ''), COALESCE(p.last_name, ''), COALESCE(p.institution, ''),
       COALESCE(p.job_title, '')
FROM users u LEFT JOIN profiles p ON p.user_id = u.id WHERE u.role <> 'proband'

-- name: staff
{members} AND u.active ORDER BY u.name_key

-- name: member
{members} AND u.name_key = $1

-- name: collaborators
{members} AND u.id IN (SELECT viewer_id FROM collaborators WHERE owner_id = $1) ORDER BY u.name_key

-- name: sharers
{members} AND u.id IN (SELECT owner_id FROM collaborators WHERE viewer_id = $1) ORDER BY u.name_key

-- name: add
INSERT INTO collaborators (owner_id, viewer_id) VALUES ($1, $2) ON CONFLICT DO NOTHING

-- name: remove
DELETE FROM collaborators WHERE owner_id = $1 AND viewer_id = $2

-- name: shares
SELECT count(*) FROM shares WHERE owner_id = $1 AND viewer_id = $2

-- name: hiddenDrafts
SELECT version FROM rulesets r
WHERE NOT r.built_in
  AND NOT EXISTS (SELECT 1 FROM activations a WHERE a.version = r.version)
  AND NOT EXISTS (SELECT 1 FROM shares s WHERE s.owner_id = r.author_id AND s.viewer_id = $1)

-- name: putProfile
INSERT INTO profiles (user_id, first_name, last_name, institution, job_title) VALUES ($1, $2, $3, $4, $5)
ON CONFLICT (user_id) DO UPDATE SET first_name = excluded.first_name, last_name = excluded.last_name,
    institution = excluded.institution, job_title = excluded.job_title
