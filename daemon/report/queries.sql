-- JSON is matched as text here, since PostgreSQL's JSON operators refuse some of what is stored. Quotes inside a
-- string are escaped, so nobody's words can match. The index on heat_day leaves out cancelled work orders, so each
-- statement that uses it says so too.

-- name: use_indexes
-- The planner takes each subject for a 200th of the log, and would read all of it for a week's heats.
SET LOCAL enable_seqscan = off;

-- name: first_entry_since
SELECT entry FROM log WHERE at >= $1 ORDER BY at, entry LIMIT 1;

-- name: rules
SELECT entry, at, kind, subjects, body FROM log WHERE kind IN ('deadline', 'settings') ORDER BY entry;

-- name: heats
-- Of the days from $1 to $2, with the last one before them and the first one after.
WITH heats AS NOT MATERIALIZED (
    SELECT kind, key, record, entry, heat_day(record) COLLATE "C" AS day FROM state
    WHERE kind = 'work_order' AND record::text NOT LIKE '%"status":"cancelled"%'
)
SELECT kind, key, record, 'within' AS place FROM heats WHERE day BETWEEN $1 AND $2
UNION ALL (SELECT kind, key, record, 'before' FROM heats WHERE day < $1 ORDER BY day DESC, entry DESC LIMIT 1)
UNION ALL (SELECT kind, key, record, 'after' FROM heats WHERE day > $2 ORDER BY day, entry LIMIT 1);

-- name: heats_without_times
-- Those that release 1.0.0 logged between the entries $1 and $2. A correction has given one a later entry.
SELECT kind, key, record FROM state
WHERE kind = 'work_order' AND record::text NOT LIKE '%"status":"cancelled"%' AND heat_day(record) COLLATE "C" IS NULL
  AND entry >= $1 AND (entry < $2 OR record::text LIKE '%"correction":{%') AND record::text LIKE '%"status":"cast"%';

-- name: lots
-- Those that lay in the yard at some time after the entry $1, and had come by the day $2. Under a plant's own clock ($3),
-- a count's day is not the plant's.
SELECT kind, key, record FROM state AS lot
WHERE kind = 'lot' AND (open OR entry >= $1)
  AND (substring(record::text FROM '"since":"([0-9-]{10})') COLLATE "C" <= $2 OR $3 AND NOT EXISTS (
      SELECT FROM state WHERE kind = 'work_order' AND key = lot.key AND heat_day(record) COLLATE "C" > $2));

-- name: shifts
SELECT kind, record FROM state WHERE kind = 'shift' AND key BETWEEN $1 AND $2;

-- name: events
-- Materialized, or the planner walks the whole log. Plans are most of a log's bytes, and are never read.
WITH found AS MATERIALIZED (SELECT entry, at, kind, outcome, subjects, body FROM log WHERE subjects && $1::text[])
SELECT entry, at, kind, subjects, body FROM found WHERE kind = 'input' AND outcome = 'applied';

-- name: replans
-- A revision's record is written once, by the entry that sent it, and so is a cancellation.
SELECT entry, (SELECT at FROM log WHERE log.entry = state.entry),
       count(*) FILTER (WHERE kind = 'revision' AND key LIKE '%/1') AS issued,
       count(*) FILTER (WHERE kind = 'revision' AND key NOT LIKE '%/1') AS revised,
       count(*) FILTER (WHERE kind = 'work_order') AS cancelled
FROM state
WHERE entry >= $1 AND entry < $2
  AND (kind = 'revision' OR kind = 'work_order' AND record::text LIKE '%"status":"cancelled"%')
GROUP BY entry;
