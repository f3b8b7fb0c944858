-- name: inbox_head
SELECT id FROM inbox ORDER BY at, id LIMIT 1;

-- name: outbox_heads
SELECT topic, min(sequence) AS head, count(*) AS pending, min(at) AS oldest FROM outbox
WHERE sent_offset IS NULL GROUP BY topic;

-- name: positions
SELECT kind, record FROM state WHERE kind = 'position';
