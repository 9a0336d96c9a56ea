-- name: gatewaySelect
SELECT g.id, g.identifier, g.kind, g.site, g.group_name, g.description, COALESCE(t.name, ''), g.active, g.modified,
       g.last_seen, g.rate, g.clock_offset, g.clock_steady, g.clock_correction, g.last_accepted, g.last_refused
FROM gateways g LEFT JOIN device_types t ON t.id = g.type_id

-- name: gateways
{gatewaySelect} ORDER BY g.identifier

-- name: gateway
{gatewaySelect} WHERE g.identifier = $1

-- name: gatewayByToken
{gatewaySelect} WHERE g.token_hash = $1 AND g.active

-- name: insertGateway
INSERT INTO gateways (id, identifier, kind, site, group_name, description, type_id, active, token_hash, modified)
VALUES ($1, $2, $3, $4, $5, $6, $7, TRUE, $8, $9)

-- name: updateGateway
UPDATE gateways SET kind = $2, site = $3, group_name = $4, description = $5, type_id = $6, active = $7, modified = $8,
    clock_offset = CASE WHEN last_seen = 0 THEN 0 ELSE clock_offset + $9 - clock_correction END, clock_correction = $9
WHERE id = $1

-- name: setGatewayToken
UPDATE gateways SET token_hash = $2, modified = $3 WHERE id = $1

-- name: deleteGateway
DELETE FROM gateways WHERE id = $1

-- name: gatewayActivity
UPDATE gateways SET last_seen = $2, rate = $3, clock_offset = $4, clock_steady = $5,
    last_accepted = CASE WHEN $6 THEN $2 ELSE last_accepted END, last_refused = CASE WHEN $7 THEN $2 ELSE last_refused END
WHERE identifier = $1 AND last_seen <= $2

-- name: deviceTypes
SELECT id, name, kind, description FROM device_types ORDER BY name

-- name: deviceType
SELECT id, name, kind, description FROM device_types WHERE id = $1

-- name: deviceTypeByName
SELECT id, name, kind, description FROM device_types WHERE name = $1

-- name: putDeviceType
INSERT INTO device_types (id, name, kind, description) VALUES ($1, $2, $3, $4)
ON CONFLICT (id) DO UPDATE SET name = excluded.name, kind = excluded.kind, description = excluded.description

-- name: deviceTypeUses
SELECT (SELECT count(*) FROM devices WHERE type_id = $1) + (SELECT count(*) FROM gateways WHERE type_id = $1)

-- name: deleteDeviceType
DELETE FROM device_types WHERE id = $1
