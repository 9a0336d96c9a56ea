-- One day of 1,000 simulated people in 20 groups, each with an eight-hour shift. The features are left empty,
-- since neither statistics nor levels read them.
INSERT INTO windows (person, time, length_us, step_us, gateway, site, group_name, version, state, level_hundredths, reason,
                     intervention, co2, air_temp, noise, light)
WITH intDiv(number, 2880) AS wearer, number % 2880 AS step,
     intHash32(number + {p_day:Int64}) AS fast, intHash32(intDiv(number, 30) + {p_day:Int64}) AS slow,
     slow % 20 = 0 AS held, 100 + slow % 400 + intDiv(slow, 400) % 400 + fast % 100 AS level
SELECT leftPad(toString(wearer), 32, '0'),
       fromUnixTimestamp64Micro({p_day:Int64} + toInt64(wearer % 3 * 2880 + step) * 10000000), 60000000, 10000000,
       concat('cab-', toString(wearer)), concat('cab-', toString(wearer)), concat('depot-', toString(wearer % 20)), 1,
       multiIf(held, 'active', level >= 700, 'overload', level <= 300, 'underload', 'normal'), if(held, 0, level),
       ['Your pulse and skin response are about your usual.', 'Your pulse is above your usual, and the air is stale.'][1 + slow % 2],
       if(fast % 1000 = 0, 1 + slow % 6, 0), 400 + slow % 1800, 18 + slow % 19, 45 + slow % 43, slow % 997
FROM numbers(2880000)
SETTINGS min_insert_block_size_rows = 3000000, min_insert_block_size_bytes = 0
