-- The reads of reads.sql that apps poll, for many people at once.

-- name: crowd_last_ends
SELECT person, toUnixTimestamp64Micro(max(time))
FROM windows
WHERE person IN {persons:Array(String)} AND time >= fromUnixTimestamp64Micro({from:Int64})
GROUP BY person

-- name: crowd_windows
SELECT person, toUnixTimestamp64Micro(time), length_us, step_us, gateway, site, group_name, version, state, level_hundredths, reason,
       feature_names, formatRow('RowBinary', feature_values),
       term_names, formatRow('RowBinary', term_values),
       left_out, rule_errors, intervention, intervention_reason, toUnixTimestamp64Micro(intervention_expires)
FROM windows FINAL
WHERE time >= fromUnixTimestamp64Micro({from:Int64}) AND (person, time) IN (
    SELECT wanted.1, fromUnixTimestamp64Micro(wanted.2, 'UTC')
    FROM (SELECT arrayJoin(arrayZip({persons:Array(String)}, {ends:Array(Int64)})) AS wanted)
)

-- name: crowd_over_limit
SELECT person
FROM windows
WHERE person IN {persons:Array(String)} AND time >= fromUnixTimestamp64Micro({from:Int64})
GROUP BY person
HAVING count() > {limit:Int64}

-- name: crowd_levels
SELECT person, toUnixTimestamp64Micro(time), level_hundredths, state, intervention, version, reason
FROM windows FINAL
WHERE person IN {persons:Array(String)} AND level_hundredths > 0 AND time >= fromUnixTimestamp64Micro({from:Int64})
ORDER BY person, time

-- name: crowd_app_results
SELECT person, toUnixTimestamp64Micro(time), level, do_intervention
FROM app_results FINAL
WHERE person IN {persons:Array(String)} AND time >= fromUnixTimestamp64Micro({from:Int64})
ORDER BY person, time
LIMIT {limit:Int64} + 1 BY person

-- name: crowd_interventions
SELECT person, toUnixTimestamp64Micro(time), toUnixTimestamp64Micro(expires), type, reason, state, level_hundredths
FROM interventions FINAL
WHERE person IN {persons:Array(String)} AND time >= fromUnixTimestamp64Micro({from:Int64})
ORDER BY person, time
LIMIT {limit:Int64} + 1 BY person

-- name: crowd_responses
SELECT person, toUnixTimestamp64Micro(time), toUnixTimestamp64Micro(min(acknowledged)), false
FROM acknowledgements
WHERE person IN {persons:Array(String)} AND time >= fromUnixTimestamp64Micro({from:Int64})
GROUP BY person, time
UNION ALL
SELECT person, toUnixTimestamp64Micro(offered), toUnixTimestamp64Micro(min(time)), true
FROM taken
WHERE person IN {persons:Array(String)} AND offered >= fromUnixTimestamp64Micro({from:Int64})
GROUP BY person, offered
