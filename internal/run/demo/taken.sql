-- The simulated crew's reports of the interventions that it took: about three in five. The app's route would take a
-- query and an insert for each.
INSERT INTO taken (person, time, type, offered, reason)
SELECT person, time + INTERVAL 1 MINUTE, type, time, 'Simulated'
FROM interventions FINAL
WHERE cityHash64(person, time) % 5 < 3
