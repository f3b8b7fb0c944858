-- JSON is matched as text here, since PostgreSQL's JSON operators refuse some of what is stored. Quotes inside a
-- string are escaped, so nobody's words can match.

-- name: first_entry_since
SELECT coalesce(min(entry), (SELECT max(entry) + 1 FROM log), 0) FROM log WHERE at >= $1;

-- name: records
SELECT kind, record FROM state
WHERE kind = 'lot' AND (open OR entry >= $1)
   OR kind = 'order' AND entry >= $1
   OR kind = 'work_order' AND entry >= $1 AND record::text LIKE '%"status":"cast"%';

-- name: entries
-- Plans are most of a log's bytes, and are never read. A lot's level needs all its counts and draws.
SELECT entry, at, kind, subjects, body FROM log
WHERE kind IN ('deadline', 'settings')
   OR kind = 'input' AND outcome = 'applied'
      AND (body::text LIKE '%"type":"stock.%' OR entry >= $1 AND array_to_string(subjects, ' ') ~ '(work_order|lot):')
ORDER BY entry;

-- name: replans
-- A revision's record is written once, by the entry that sent it, and so is a cancellation.
SELECT entry, at, issued, revised, cancelled FROM log JOIN (
    SELECT entry,
           count(*) FILTER (WHERE kind = 'revision' AND key LIKE '%/1') AS issued,
           count(*) FILTER (WHERE kind = 'revision' AND key NOT LIKE '%/1') AS revised,
           count(*) FILTER (WHERE kind = 'work_order') AS cancelled
    FROM state
    WHERE entry >= $1 AND (kind = 'revision' OR kind = 'work_order' AND record::text LIKE '%"status":"cancelled"%')
    GROUP BY entry
) AS changes USING (entry);
