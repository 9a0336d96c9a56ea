-- Times come in and go out as Unix microseconds. FINAL hides the rows that a replay wrote again.
-- Long arrays go out packed into a string, as their length and their bytes.

-- name: window_slots
SELECT intDiv(toUnixTimestamp64Micro(time), {width:Int64}) * {width:Int64} AS slot, toInt64(count())
FROM windows
WHERE person = {person:String}
  AND time BETWEEN fromUnixTimestamp64Micro({from:Int64}) AND fromUnixTimestamp64Micro({to:Int64})
GROUP BY slot
ORDER BY slot

-- name: windows
SELECT toUnixTimestamp64Micro(time), length_us, step_us, gateway, site, group_name, version, state, level_hundredths, reason,
       feature_names, formatRow('RowBinary', feature_values),
       term_names, formatRow('RowBinary', term_values),
       left_out, rule_errors, intervention, intervention_reason, toUnixTimestamp64Micro(intervention_expires)
FROM windows FINAL
WHERE person = {person:String}
  AND time BETWEEN fromUnixTimestamp64Micro({from:Int64}) AND fromUnixTimestamp64Micro({to:Int64})
ORDER BY time

-- name: last_window
SELECT toUnixTimestamp64Micro(time)
FROM windows
WHERE person = {person:String} AND time >= fromUnixTimestamp64Micro({from:Int64})
ORDER BY time DESC
LIMIT 1

-- name: last_windows
SELECT person, toUnixTimestamp64Micro(max(time)) FROM windows GROUP BY person

-- name: levels
-- The caller sorts: for one page, ORDER BY costs the server almost as much as the rest.
SELECT toUnixTimestamp64Micro(time), level_hundredths, state, intervention, version, reason
FROM windows FINAL
WHERE person = {person:String} AND level_hundredths > 0
  AND time BETWEEN fromUnixTimestamp64Micro({from:Int64}) AND fromUnixTimestamp64Micro({to:Int64})

-- name: app_results
SELECT toUnixTimestamp64Micro(time), level, do_intervention
FROM app_results FINAL
WHERE person = {person:String}
  AND time BETWEEN fromUnixTimestamp64Micro({from:Int64}) AND fromUnixTimestamp64Micro({to:Int64})
ORDER BY time
LIMIT {limit:Int64}

-- name: interventions
SELECT toUnixTimestamp64Micro(time), toUnixTimestamp64Micro(expires), type, reason, state, level_hundredths
FROM interventions FINAL
WHERE person = {person:String} AND time > fromUnixTimestamp64Micro({after:Int64})
ORDER BY time
LIMIT {limit:Int64}

-- name: responses
SELECT toUnixTimestamp64Micro(time), toUnixTimestamp64Micro(min(acknowledged)), false
FROM acknowledgements
WHERE person = {person:String} AND time >= fromUnixTimestamp64Micro({from:Int64})
GROUP BY time
UNION ALL
SELECT toUnixTimestamp64Micro(offered), toUnixTimestamp64Micro(min(time)), true
FROM taken
WHERE person = {person:String} AND offered >= fromUnixTimestamp64Micro({from:Int64})
GROUP BY offered

-- name: last_offer
SELECT toUnixTimestamp64Micro(time)
FROM interventions
WHERE person = {person:String} AND ({type:UInt8} = 0 OR type = {type:UInt8})
  AND time BETWEEN fromUnixTimestamp64Micro({from:Int64}) AND fromUnixTimestamp64Micro({to:Int64})
ORDER BY time DESC
LIMIT 1

-- name: taken
SELECT toUnixTimestamp64Micro(time), type, reason, intervention_id
FROM taken FINAL
WHERE person = {person:String}
ORDER BY time, type, intervention_id

-- name: any_of_gateway
SELECT 1 FROM {table:Identifier} WHERE gateway = {gateway:String} LIMIT 1

-- name: refusals
SELECT gateway, reason, total, last.2, last.3, last.4, last.1, last.5, last.6
FROM (
    SELECT gateway, reason, sum(refused) AS total,
           max((toUnixTimestamp64Micro(time), kafka_partition, kafka_offset, reading_index, refused, detail)) AS last
    FROM refusals FINAL
    WHERE ({gateway:String} = '' OR gateway = {gateway:String}) AND time >= fromUnixTimestamp64Micro({since:Int64})
    GROUP BY gateway, reason
)
ORDER BY total DESC, gateway, reason
LIMIT {limit:Int64}

-- name: newest_windows
SELECT person, toUnixTimestamp64Micro(max(time))
FROM windows
WHERE time BETWEEN fromUnixTimestamp64Micro({from:Int64}) AND fromUnixTimestamp64Micro({to:Int64})
GROUP BY person
