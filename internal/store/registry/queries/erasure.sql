-- name: erase
-- Each statement takes the user's id.
UPDATE devices SET has_data = FALSE, last_seen = 0, clock_offset = 0, clock_steady = FALSE
WHERE id IN (SELECT device_id FROM claims WHERE user_id = $1)
  AND id NOT IN (SELECT device_id FROM claims WHERE user_id <> $1);
DELETE FROM claims WHERE user_id = $1;
DELETE FROM phones WHERE user_id = $1;
DELETE FROM push_subscriptions WHERE token_id IN (SELECT id FROM tokens WHERE user_id = $1);
DELETE FROM preferences WHERE user_id = $1;
DELETE FROM known_addresses WHERE user_id = $1;
DELETE FROM throttles WHERE user_id = $1;
DELETE FROM partner_grants WHERE user_id = $1;
DELETE FROM trial_people WHERE user_id = $1;
DELETE FROM outbox WHERE pseudonym IN (SELECT pseudonym FROM users WHERE id = $1);
DELETE FROM system_log WHERE user_id = $1 AND anonymous = '';
UPDATE system_log SET message = anonymous, anonymous = '', user_id = NULL WHERE user_id = $1

-- name: renewPseudonym
UPDATE users SET pseudonym = $2, last_login = 0, previous_login = 0, reports = 0, answered_offer = 0, restored = 0, restored_from = 0
WHERE id = $1

-- name: insertPurge
INSERT INTO purges (pseudonym, requested, last_swept) VALUES ($1, $2, 0)

-- name: purges
SELECT pseudonym, requested, last_swept FROM purges ORDER BY requested, pseudonym

-- name: markSwept
UPDATE purges SET last_swept = $2 WHERE pseudonym = $1

-- name: finishPurge
DELETE FROM purges WHERE pseudonym = $1
