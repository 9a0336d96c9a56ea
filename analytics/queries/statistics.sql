-- name: window_parts
-- Each insert takes the next block number, and a part covers a range of them. So any insert changes a
-- partition's mark, even one that commits late, while an erasure does not.
SELECT partition_id, toInt64(cityHash64(max(max_block_number), sum(max_block_number - min_block_number + 1)))
FROM system.parts
WHERE database = currentDatabase() AND table = 'windows' AND active AND rows > 0
GROUP BY partition_id

-- name: window_mark
SELECT toInt64(sum(intHash64(bitXor(cityHash64(person), toUInt64(toUnixTimestamp64Micro(time))) + toUInt64(revision))))
FROM windows
WHERE time >= fromUnixTimestamp64Micro({start:Int64}) AND time < fromUnixTimestamp64Micro({end:Int64})

-- name: rolled_days
SELECT toUnixTimestamp64Micro(time), toUnixTimestamp64Micro(day_end), parts_mark, window_mark
FROM rolled_days FINAL
WHERE time BETWEEN fromUnixTimestamp64Micro({from:Int64}) AND fromUnixTimestamp64Micro({to:Int64})

-- name: mark_rolled
INSERT INTO rolled_days
SELECT fromUnixTimestamp64Micro({start:Int64}), fromUnixTimestamp64Micro({end:Int64}), {parts_mark:Int64}, {window_mark:Int64}

-- name: roll_up
-- The numbers of the buckets are explained in buckets.go.
INSERT INTO person_days
SELECT fromUnixTimestamp64Micro({start:Int64}), fromUnixTimestamp64Micro({end:Int64}), group_name, person,
       groupBitOr(bitShiftLeft(toUInt64(1), bucket)),
       sumResample(0, 36, 1)(milliseconds, bucket), sumResample(0, 36, 1)(level_sum, bucket), now64(6)
FROM (
    SELECT group_name, person, state,
           least(intDiv(level_hundredths, 100), 9) AS whole_level,
           if(isNaN(co2), 0, 1 + (co2 >= {co2:Array(Float32)}[1]) + (co2 >= {co2:Array(Float32)}[2]) + (co2 >= {co2:Array(Float32)}[3])) AS co2_band,
           if(isNaN(air_temp), 0, 1 + (air_temp >= {air_temp:Array(Float32)}[1]) + (air_temp >= {air_temp:Array(Float32)}[2]) + (air_temp >= {air_temp:Array(Float32)}[3])) AS air_temp_band,
           if(isNaN(noise), 0, 1 + (noise >= {noise:Array(Float32)}[1]) + (noise >= {noise:Array(Float32)}[2]) + (noise >= {noise:Array(Float32)}[3])) AS noise_band,
           if(isNaN(light), 0, 1 + (light >= {light:Array(Float32)}[1]) + (light >= {light:Array(Float32)}[2]) + (light >= {light:Array(Float32)}[3])) AS light_band,
           sum(intDiv(step_us, 1000)) AS milliseconds, sum(intDiv(step_us, 1000) * level_hundredths) AS level_sum
    FROM windows FINAL
    WHERE time >= fromUnixTimestamp64Micro({start:Int64}) AND time < fromUnixTimestamp64Micro({end:Int64})
    GROUP BY group_name, person, state, whole_level, co2_band, air_temp_band, noise_band, light_band
    HAVING milliseconds > 0 AND has({states:Array(String)}, state)
)
ARRAY JOIN arrayMap(number -> toUInt8(number), arraySlice([
    indexOf({states:Array(String)}, state) - 1,
    6 + greatest(whole_level, 1),
    toInt64(16 + co2_band), toInt64(21 + air_temp_band), toInt64(26 + noise_band), toInt64(31 + light_band),
    toInt64(36 + (co2_band > 0) + 2 * (air_temp_band > 0) + 4 * (noise_band > 0) + 8 * (light_band > 0))
]::Array(Int64), 1, if(indexOf({states:Array(String)}, state) <= 3, 7, 1))) AS bucket
GROUP BY group_name, person
SETTINGS max_bytes_before_external_group_by = 500000000

-- name: time_cells
-- The table erased comes with the query. Arrays go out packed, as in reads.sql.
SELECT toUnixTimestamp64Micro(time) AS start, toUnixTimestamp64Micro(day_end) AS finish, group_name,
       formatRow('RowBinary', groupArray(toInt64(buckets))),
       formatRow('RowBinary', sumForEach(milliseconds)),
       formatRow('RowBinary', sumForEach(level_sums))
FROM person_days FINAL
WHERE time BETWEEN fromUnixTimestamp64Micro({from:Int64}) AND fromUnixTimestamp64Micro({to:Int64}) AND person NOT IN erased
GROUP BY time, day_end, group_name

-- name: offers
-- Each intervention is one number, laid out as load_cells.go describes.
SELECT group_name, formatRow('RowBinary', groupArray(toInt64(
    bitShiftLeft(cityHash64(person), 28) + bitShiftLeft(toUInt64(judged), 26) +
    toUInt64(intDiv(toUnixTimestamp64Micro(time) - {from:Int64}, 1000000) * 16 + type * 2) +
    (bitXor(cityHash64(person), toUInt64(toUnixTimestamp64Micro(time))) IN (
        SELECT bitXor(cityHash64(person), toUInt64(toUnixTimestamp64Micro(offered)))
        FROM taken
        WHERE offered BETWEEN fromUnixTimestamp64Micro({from:Int64}) AND fromUnixTimestamp64Micro({to:Int64})
    ))
)))
FROM interventions FINAL
LEFT JOIN (
    SELECT person, time, indexOf(['right', 'wrong'], verdict) AS judged
    FROM verdicts FINAL
    WHERE of_offer = 1 AND time BETWEEN fromUnixTimestamp64Micro({from:Int64}) AND fromUnixTimestamp64Micro({to:Int64})
) AS said USING (person, time)
WHERE time BETWEEN fromUnixTimestamp64Micro({from:Int64}) AND fromUnixTimestamp64Micro({to:Int64})
  AND type BETWEEN 1 AND 6 AND person NOT IN erased
GROUP BY group_name
SETTINGS join_use_nulls = 0
