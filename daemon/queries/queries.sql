-- JSON is matched as text here, since PostgreSQL's JSON operators refuse some of what is stored. Quotes inside a
-- string are escaped, so nobody's words can match.

-- name: withdrawn_orders
-- Cancelled ones if $1, or else closed ones. The last changed come first.
SELECT kind, record::text FROM state
WHERE kind = 'order' AND NOT open AND record::text LIKE '%"data":{%'
  AND (record::text LIKE '%"cancelled":true%') = $1 AND ($1 OR record::text LIKE '%"closed_by":"%')
ORDER BY entry DESC, key;

-- name: past
-- Orders with the pattern $1 in their code, lots with it as their code, and the work order $2. Whole codes come first.
SELECT kind, record::text FROM state
WHERE NOT open
  AND (kind = 'order' AND key ~ $1 OR kind = 'lot' AND key ~ ('^' || $1 || '$') OR kind = 'work_order' AND key = $2)
ORDER BY kind = 'order' AND key !~ ('^' || $1 || '$'), entry DESC, key
LIMIT $3;
