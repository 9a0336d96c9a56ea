-- name: userColumns
u.id, u.name, u.role, u.active, u.email, u.phone, u.origin, u.password_hash, u.pseudonym, u.created, u.last_login,
u.previous_login, u.password_reset, u.reports, u.restored, u.restored_from

-- name: users
SELECT {userColumns} FROM users u WHERE u.role <> 'deleted' ORDER BY u.name_key

-- name: userByName
SELECT {userColumns} FROM users u WHERE u.name_key = $1

-- name: userByID
SELECT {userColumns} FROM users u WHERE u.id = $1 AND u.role <> 'deleted'

-- name: countUsers
SELECT count(*) FROM users

-- name: countOtherAdmins
SELECT count(*) FROM users WHERE role = 'admin' AND active AND id <> $1

-- name: insertUser
INSERT INTO users (id, name, name_key, role, active, email, phone, origin, password_hash, pseudonym, created)
VALUES ($1, $2, $3, $4, TRUE, $5, $6, $7, $8, $9, $10)

-- name: updateUser
UPDATE users SET role = $2, active = $3, email = $4, phone = $5 WHERE id = $1

-- name: setPassword
UPDATE users SET password_hash = $2 WHERE id = $1

-- name: markPasswordReset
UPDATE users SET password_reset = $2 WHERE id = $1

-- name: countReport
UPDATE users SET reports = reports + 1 WHERE id = $1

-- name: deleteUser
DELETE FROM users WHERE id = $1

-- name: recordLogin
UPDATE users SET previous_login = last_login, last_login = $2 WHERE id = $1

-- name: insertToken
INSERT INTO tokens (hash, id, user_id, issuer, issued, expires) VALUES ($1, $2, $3, $4, $5, $6)

-- name: trimTokens
DELETE FROM tokens WHERE user_id = $1 AND id NOT IN (SELECT id FROM tokens WHERE user_id = $1 ORDER BY id DESC LIMIT $2)

-- name: session
SELECT {userColumns}, t.id, t.issuer, t.issued, t.expires
FROM tokens t JOIN users u ON u.id = t.user_id WHERE t.hash = $1 AND t.expires > $2 AND u.active

-- name: tokens
SELECT id, issuer, issued, expires FROM tokens WHERE user_id = $1 AND expires > $2 ORDER BY id

-- name: revokeToken
DELETE FROM tokens WHERE user_id = $1 AND id = $2

-- name: revokeTokens
DELETE FROM tokens WHERE user_id = $1

-- name: signedInStaff
SELECT {userColumns} FROM users u
WHERE u.origin = $1 AND u.role <> 'proband' AND u.password_hash = ''
  AND EXISTS (SELECT 1 FROM tokens t WHERE t.user_id = u.id AND t.expires > $2)

-- name: revokeIssued
DELETE FROM tokens WHERE issuer = $1

-- name: tidyTokens
DELETE FROM tokens WHERE expires <= $1

-- name: phones
SELECT identifier, name, platform, registered FROM phones WHERE user_id = $1 ORDER BY registered, identifier

-- name: putPhone
INSERT INTO phones (user_id, identifier, name, platform, registered) VALUES ($1, $2, $3, $4, $5)
ON CONFLICT (user_id, identifier) DO UPDATE SET name = excluded.name, platform = excluded.platform, registered = excluded.registered

-- name: trimPhones
DELETE FROM phones WHERE user_id = $1
AND identifier NOT IN (SELECT identifier FROM phones WHERE user_id = $1 ORDER BY registered DESC LIMIT $2)

-- name: deletePhone
DELETE FROM phones WHERE user_id = $1 AND identifier = $2

-- name: pushSubscriptions
SELECT {userColumns}, s.id, s.endpoint, s.p256dh, s.auth, s.created, t.expires, s.told_offer, s.told_stop, s.told_logout
FROM push_subscriptions s JOIN tokens t ON t.id = s.token_id JOIN users u ON u.id = t.user_id
WHERE t.expires > $1 AND u.active

-- name: pushSubscription
{pushSubscriptions} AND s.id = $2

-- name: pushSubscriptionsAfter
{pushSubscriptions} AND s.id > $2 ORDER BY s.id

-- name: pushSubscriptionsOf
{pushSubscriptions} AND u.id = $2 ORDER BY s.id

-- name: samePushSubscription
SELECT count(*) FROM push_subscriptions WHERE token_id = $1 AND endpoint = $2 AND p256dh = $3 AND auth = $4

-- name: replacePushSubscription
DELETE FROM push_subscriptions WHERE token_id = $1 OR endpoint = $2

-- name: insertPushSubscription
-- It adds nothing if a logout or an erasure has overtaken the request.
INSERT INTO push_subscriptions (id, token_id, endpoint, p256dh, auth, created)
SELECT CAST($3 AS BIGINT), t.id, CAST($4 AS TEXT), CAST($5 AS TEXT), CAST($6 AS TEXT), CAST($7 AS BIGINT)
FROM tokens t JOIN users u ON u.id = t.user_id WHERE t.id = $1 AND u.pseudonym = $2

-- name: trimPushSubscriptions
DELETE FROM push_subscriptions WHERE token_id IN (SELECT id FROM tokens WHERE user_id = $1) AND id NOT IN (
    SELECT s.id FROM push_subscriptions s JOIN tokens t ON t.id = s.token_id WHERE t.user_id = $1 ORDER BY s.id DESC LIMIT $2)

-- name: notePushed
UPDATE push_subscriptions SET told_offer = $2, told_stop = $3, told_logout = $4 WHERE id = $1

-- name: deletePushSubscription
DELETE FROM push_subscriptions WHERE id = $1

-- name: unsubscribePush
DELETE FROM push_subscriptions WHERE token_id = $1

-- name: invited
SELECT user_id FROM tokens WHERE issuer = $1 AND expires > $2
