-- Raw readings lie in reading_chunks, and those of release 1 in readings. A chunk stays within an hour, which bounds
-- how long before a range it can start.

-- name: reading_slots
SELECT intDiv(toUnixTimestamp64Micro(time), {width:Int64}) * {width:Int64} AS slot, sum(packets)
FROM (
    SELECT time, packets
    FROM reading_chunks
    WHERE person = {person:String} AND ({person:String} != '' OR site = {site:String})
      AND time BETWEEN fromUnixTimestamp64Micro({from:Int64} - {from:Int64} % 3600000000) AND fromUnixTimestamp64Micro({to:Int64})
    UNION ALL
    SELECT time, toInt64(1)
    FROM readings
    WHERE person = {person:String} AND ({person:String} != '' OR site = {site:String})
      AND time BETWEEN fromUnixTimestamp64Micro({from:Int64}) AND fromUnixTimestamp64Micro({to:Int64})
)
GROUP BY slot
ORDER BY slot

-- name: reading_chunks
SELECT person, source, gateway, site, group_name, toUnixTimestamp64Micro(time), checksum, data
FROM reading_chunks
WHERE person = {person:String} AND ({person:String} != '' OR site = {site:String})
  AND time BETWEEN fromUnixTimestamp64Micro({from:Int64} - {from:Int64} % 3600000000) AND fromUnixTimestamp64Micro({to:Int64})
  AND last >= fromUnixTimestamp64Micro({from:Int64})
ORDER BY stored

-- name: readings
SELECT source, type, toUnixTimestamp64Micro(time), seq, gateway, site, group_name, rate,
       formatRow('RowBinary', samples)
FROM readings FINAL
WHERE person = {person:String} AND ({person:String} != '' OR site = {site:String})
  AND time BETWEEN fromUnixTimestamp64Micro({from:Int64}) AND fromUnixTimestamp64Micro({to:Int64})

-- name: newest_readings
-- It leaves out the chunks that go on after the range, which chunks_across gives.
SELECT person, toUnixTimestamp64Micro(max(last))
FROM (
    SELECT person, last
    FROM reading_chunks
    WHERE time BETWEEN fromUnixTimestamp64Micro({from:Int64} - {from:Int64} % 3600000000) AND fromUnixTimestamp64Micro({to:Int64})
      AND last BETWEEN fromUnixTimestamp64Micro({from:Int64}) AND fromUnixTimestamp64Micro({to:Int64})
    UNION ALL
    SELECT person, time
    FROM readings
    WHERE time BETWEEN fromUnixTimestamp64Micro({from:Int64}) AND fromUnixTimestamp64Micro({to:Int64})
)
WHERE person != ''
GROUP BY person

-- name: chunks_across
SELECT person, source, gateway, site, group_name, toUnixTimestamp64Micro(time), checksum, data
FROM reading_chunks
WHERE person != ''
  AND time BETWEEN fromUnixTimestamp64Micro({to:Int64} - {to:Int64} % 3600000000) AND fromUnixTimestamp64Micro({to:Int64})
  AND last > fromUnixTimestamp64Micro({to:Int64})
