-- name: visible
-- $1 is the viewer, who gets the plots only while they may see every sample.
SELECT j.id, j.owner_id, u.name, j.state, j.done, j.total, j.message, j.created, j.finished,
       r.version, r.ruleset, r.against, r.samples, r.results,
       EXISTS (SELECT 1 FROM run_plots p WHERE p.run_id = r.id) AND r.samples = (
           SELECT count(*) FROM run_samples l JOIN samples s ON s.id = l.sample_id
           WHERE l.run_id = r.id AND s.owner_id IN (SELECT owner_id FROM shares WHERE viewer_id = $1))
FROM runs r JOIN jobs j ON j.id = r.id JOIN users u ON u.id = j.owner_id
WHERE (j.owner_id IN (SELECT owner_id FROM shares WHERE viewer_id = $1)
       OR EXISTS (SELECT 1 FROM run_samples l JOIN samples s ON s.id = l.sample_id WHERE l.run_id = r.id AND s.owner_id = $1))

-- name: runs
{visible} AND (j.owner_id = $2 OR $2 = 0) ORDER BY r.id DESC

-- name: run
{visible} AND r.id = $2

-- name: insert
INSERT INTO runs (id, version, ruleset, against, samples, results, source) VALUES ($1, $2, $3, $4, $5, '[]', $6)

-- name: link
INSERT INTO run_samples (run_id, sample_id) VALUES ($1, $2)

-- name: order
SELECT j.owner_id, r.against, r.samples, r.source FROM runs r JOIN jobs j ON j.id = r.id WHERE r.id = $1

-- name: samples
SELECT s.id FROM run_samples l JOIN samples s ON s.id = l.sample_id WHERE l.run_id = $1 ORDER BY s.owner_id, s.study, s.name

-- name: setResults
UPDATE runs SET results = $2 WHERE id = $1

-- name: insertPlots
INSERT INTO run_plots (run_id, gzipped) VALUES ($1, $2)

-- name: plots
SELECT gzipped FROM run_plots WHERE run_id = $1

-- name: orphanedPlots
SELECT p.run_id FROM run_plots p JOIN runs r ON r.id = p.run_id
WHERE r.samples <> (SELECT count(*) FROM run_samples l WHERE l.run_id = r.id)

-- name: deletePlots
DELETE FROM run_plots WHERE run_id = $1
