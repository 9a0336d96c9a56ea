-- name: verdicts
SELECT toUnixTimestamp64Micro(time), verdict
FROM verdicts FINAL
WHERE person = {person:String} AND verdict != ''
  AND time BETWEEN fromUnixTimestamp64Micro({from:Int64}) AND fromUnixTimestamp64Micro({to:Int64})
ORDER BY time, of_offer

-- name: states
SELECT toUnixTimestamp64Micro(time), step_us, state, level_hundredths
FROM windows FINAL
WHERE person = {person:String}
  AND time BETWEEN fromUnixTimestamp64Micro({from:Int64}) AND fromUnixTimestamp64Micro({to:Int64})
ORDER BY time
