-- The simulated crew's reports of the interventions that it took: about three in five. The app's route would take a
-- query and an insert for each.
INSERT INTO taken (person, time, type, offered, reason)
SELECT person, time + INTERVAL 1 MINUTE, type, time, 'Simulated'
FROM interventions FINAL
WHERE cityHash64(person, time) % 5 < 3;

-- Their verdicts: one offer in four is not judged, and one in four is called wrong.
INSERT INTO verdicts
SELECT person, time, 1, if(cityHash64(time, person) % 4 = 1, 'wrong', 'right'), time
FROM interventions FINAL
WHERE cityHash64(time, person) % 4 > 0
