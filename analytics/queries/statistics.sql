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

-- name: mark_rolled
INSERT INTO rolled_days
SELECT fromUnixTimestamp64Micro({start:Int64}), fromUnixTimestamp64Micro({end:Int64}), {parts_mark:Int64}, {window_mark:Int64}

-- name: day_windows
-- Each window is one number. From the top: its second since the start, 15 bits for its step in seconds, 10 for its
-- level, 3 for its state, and 3 for the band of each factor, the last first. Arrays go out packed, as in reads.sql.
SELECT person, group_name, formatRow('RowBinary', groupArray(toInt64(
    bitShiftLeft(intDiv(toUnixTimestamp64Micro(time) - {start:Int64}, 1000000), 40) +
    bitShiftLeft(least(intDiv(step_us, 1000000), 32767), 25) + least(level_hundredths, 1000) * 32768 +
    (transform(state, {states:Array(String)}, [0, 1, 2, 3, 4, 5, 6], 6)) * 4096 +
    if(isNaN(light), 0, 1 + (light >= {light:Array(Float32)}[1]) + (light >= {light:Array(Float32)}[2]) + (light >= {light:Array(Float32)}[3])) * 512 +
    if(isNaN(noise), 0, 1 + (noise >= {noise:Array(Float32)}[1]) + (noise >= {noise:Array(Float32)}[2]) + (noise >= {noise:Array(Float32)}[3])) * 64 +
    if(isNaN(air_temp), 0, 1 + (air_temp >= {air_temp:Array(Float32)}[1]) + (air_temp >= {air_temp:Array(Float32)}[2]) + (air_temp >= {air_temp:Array(Float32)}[3])) * 8 +
    if(isNaN(co2), 0, 1 + (co2 >= {co2:Array(Float32)}[1]) + (co2 >= {co2:Array(Float32)}[2]) + (co2 >= {co2:Array(Float32)}[3]))
)))
FROM windows FINAL
WHERE time >= fromUnixTimestamp64Micro({start:Int64}) AND time < fromUnixTimestamp64Micro({end:Int64})
  AND step_us >= 1000000 AND has({states:Array(String)}, state)
GROUP BY person, group_name
ORDER BY person
SETTINGS max_bytes_before_external_group_by = 500000000, max_bytes_before_external_sort = 500000000, do_not_merge_across_partitions_select_final = 1

-- name: day_offers
SELECT person, intDiv(toUnixTimestamp64Micro(time), 1000000), toInt64(level_hundredths), toInt64(type), toBool((person, time) IN (
    SELECT person, offered
    FROM taken
    WHERE offered >= fromUnixTimestamp64Micro({start:Int64}) AND offered < fromUnixTimestamp64Micro({end:Int64})
)), toInt64(judged)
FROM interventions FINAL
LEFT JOIN (
    SELECT person, time, indexOf(['right', 'wrong'], verdict) AS judged
    FROM verdicts FINAL
    WHERE of_offer = 1 AND time >= fromUnixTimestamp64Micro({start:Int64}) AND time < fromUnixTimestamp64Micro({end:Int64})
) AS said USING (person, time)
WHERE time >= fromUnixTimestamp64Micro({start:Int64}) AND time < fromUnixTimestamp64Micro({end:Int64}) AND type BETWEEN 1 AND 6
ORDER BY time
SETTINGS join_use_nulls = 0

-- name: editions
SELECT toUnixTimestamp64Micro(time), any(day_start), any(day_end), max(edition), argMax(window_mark, edition)
FROM cells
WHERE time BETWEEN fromUnixTimestamp64Micro({from:Int64}) AND fromUnixTimestamp64Micro({to:Int64}) AND person = ''
GROUP BY time

-- name: members
SELECT person, toInt64(dense_rank() OVER (ORDER BY group_name, edition)), people, data
FROM cells FINAL
WHERE time = fromUnixTimestamp64Micro({date:Int64}) AND person != ''

-- name: cells
-- The table erased comes with the query.
SELECT toUnixTimestamp64Micro(time), group_name, anyIf(data, person = '')
FROM cells FINAL
WHERE time BETWEEN fromUnixTimestamp64Micro({from:Int64}) AND fromUnixTimestamp64Micro({to:Int64}) AND (person = '' OR person NOT IN erased)
GROUP BY time, group_name, edition
HAVING countIf(person != '') >= {people:Int64}
ORDER BY time
