-- name: deviceSelect
SELECT d.id, d.identifier, d.serial_number, d.manufacturer, d.description, COALESCE(t.name, ''), d.active,
       d.self_registered, d.claim_code, d.last_seen, d.has_data, COALESCE(c.user_id, 0), d.clock_offset, d.clock_steady
FROM devices d
LEFT JOIN device_types t ON t.id = d.type_id
LEFT JOIN claims c ON c.device_id = d.id AND c.ends = 0

-- name: devices
{deviceSelect} ORDER BY d.id

-- name: device
{deviceSelect} WHERE d.identifier = $1

-- name: devicesOf
{deviceSelect} WHERE d.id IN (SELECT device_id FROM claims WHERE user_id = $1 AND ends = 0) ORDER BY d.id

-- name: insertDevice
INSERT INTO devices (id, identifier, serial_number, manufacturer, description, type_id, active, self_registered, claim_code)
VALUES ($1, $2, $3, $4, $5, $6, TRUE, $7, $8)

-- name: updateDevice
UPDATE devices SET serial_number = $2, manufacturer = $3, description = $4, type_id = $5, active = $6, claim_code = $7
WHERE id = $1

-- name: deleteDevice
DELETE FROM devices WHERE id = $1

-- name: countStrayDevices
SELECT count(*) FROM devices d WHERE d.self_registered AND NOT EXISTS (SELECT 1 FROM claims c WHERE c.device_id = d.id)

-- name: deviceActivity
UPDATE devices
SET last_seen = CASE WHEN last_seen < $2 THEN $2 ELSE last_seen END,
    clock_offset = CASE WHEN last_seen <= $2 THEN $4 ELSE clock_offset END,
    clock_steady = CASE WHEN last_seen <= $2 THEN $5 ELSE clock_steady END,
    has_data = has_data OR ($3 AND EXISTS (SELECT 1 FROM claims c WHERE c.device_id = devices.id))
WHERE identifier = $1

-- name: claimSelect
SELECT d.identifier, u.pseudonym, c.starts, c.ends
FROM claims c JOIN devices d ON d.id = c.device_id JOIN users u ON u.id = c.user_id

-- name: claimsOfUser
{claimSelect} WHERE c.user_id = $1 ORDER BY c.id

-- name: claimsOfDevice
{claimSelect} WHERE c.device_id = $1 ORDER BY c.id

-- name: recentClaims
{claimSelect} WHERE c.ends = 0 OR c.ends > $1 ORDER BY c.id

-- name: deviceFreeSince
-- The end of the last claim, whether its row still exists or not; 0 for a device that was never claimed.
SELECT COALESCE(max(moment), 0) FROM (
    SELECT ends AS moment FROM claims WHERE device_id = $1
    UNION ALL SELECT not_before FROM fences WHERE identifier = $2
) AS moments

-- name: insertClaim
INSERT INTO claims (id, device_id, user_id, starts, ends) VALUES ($1, $2, $3, $4, 0)

-- name: endClaimOfDevice
UPDATE claims SET ends = CASE WHEN starts > $2 THEN starts ELSE $2 END WHERE device_id = $1 AND ends = 0

-- name: endClaimsOfUser
UPDATE claims SET ends = CASE WHEN starts > $2 THEN starts ELSE $2 END WHERE user_id = $1 AND ends = 0

-- name: raiseFence
INSERT INTO fences (identifier, not_before) VALUES ($1, $2)
ON CONFLICT (identifier) DO UPDATE SET not_before = excluded.not_before WHERE fences.not_before < excluded.not_before

-- name: tidyFences
DELETE FROM fences WHERE not_before < $1 AND identifier NOT IN (SELECT identifier FROM devices)

-- name: routeDevices
SELECT d.identifier, d.active, COALESCE(f.not_before, 0) FROM devices d LEFT JOIN fences f ON f.identifier = d.identifier
