-- name: try_lead
SELECT pg_try_advisory_lock($1);

-- name: end_other_writers
-- A leader that froze in the middle of a statement holds its row locks beyond any server-side timeout.
SELECT pg_terminate_backend(pid) FROM pg_stat_activity
WHERE application_name = $1 AND datname = current_database() AND usename = current_user AND pid <> pg_backend_pid();

-- name: compress_quickly
-- A record of some kilobytes is compressed, and by the default method that is nearly a third of the server's work. For the
-- session and not the column, so that a backup can be restored on a server that was built without lz4.
SELECT set_config(name, 'lz4', false) FROM pg_settings WHERE name = 'default_toast_compression' AND 'lz4' = ANY (enumvals);

-- name: begin_epoch
UPDATE leadership SET epoch = epoch + 1, leader = $1 RETURNING epoch;

-- name: leadership
SELECT epoch, leader, head, head_hash FROM leadership;

-- name: leaders_settings
SELECT settings FROM leadership;

-- name: save_leaders_settings
UPDATE leadership SET settings = $2 WHERE epoch = $1;

-- name: is_connected
SELECT EXISTS (SELECT FROM pg_stat_activity WHERE application_name = $1 AND datname = current_database());

-- name: is_led
SELECT EXISTS (
    SELECT FROM pg_locks
    WHERE locktype = 'advisory' AND granted AND objsubid = 1 AND (classid::bigint << 32 | objid::bigint) = $1
      AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
);

-- name: advance_head
UPDATE leadership SET head = $3, head_hash = $4 WHERE epoch = $1 AND head = $2 RETURNING head;

-- name: working_set
SELECT kind, record FROM state
WHERE open OR entry > coalesce((SELECT entry FROM state WHERE kind = 'plan'), 0);

-- name: state_since
SELECT kind, record FROM state WHERE entry > $1;

-- name: state_by_key
SELECT kind, record FROM state JOIN unnest($1::text[], $2::text[]) AS wanted (kind, key) USING (kind, key);

-- name: rows_that_hold
-- Of one source, after the key $1. Its keys begin with $2, which ends in '/', the character before '0'.
SELECT kind, record FROM state
WHERE kind = 'source' AND key > $1 AND key < left($2, -1) || '0' AND json_array_length(record -> 'note' -> 'holds') > 0
ORDER BY key LIMIT $3;

-- name: whole_state
SELECT kind, key, entry, open, record FROM state;

-- name: save_state
INSERT INTO state SELECT * FROM unnest($1::text[], $2::text[], $3::bigint[], $4::boolean[], $5::json[])
ON CONFLICT (kind, key) DO UPDATE SET entry = excluded.entry, open = excluded.open, record = excluded.record;

-- name: clear_state
DELETE FROM state;

-- name: known_events
SELECT event_key, entry, body FROM log WHERE event_key = ANY ($1::bytea[]);

-- name: entries_after
SELECT * FROM log WHERE entry > $1 ORDER BY entry LIMIT $2;

-- name: entries_by_number
SELECT * FROM log WHERE entry = ANY ($1::bigint[]) ORDER BY entry;

-- name: decisions_until
SELECT * FROM log WHERE kind IN ('plan', 'adoption') AND at <= $1 ORDER BY entry;

-- name: entries_about
-- Materialized, or the planner walks the whole log by entry in search of a rare subject.
WITH found AS MATERIALIZED (SELECT entry FROM log WHERE subjects && $1::text[])
SELECT log.* FROM log
JOIN (SELECT entry FROM found WHERE entry < $2 ORDER BY entry DESC LIMIT $3) AS newest USING (entry)
ORDER BY entry DESC;

-- name: taken_about
WITH found AS MATERIALIZED (SELECT * FROM log WHERE subjects && $1::text[] AND event_key IS NOT NULL)
SELECT * FROM found ORDER BY entry;

-- name: count_about
SELECT count(*) FROM log WHERE subjects && $1::text[];

-- name: filed_under
SELECT entry FROM log WHERE entry = ANY ($2::bigint[]) AND $1 = ANY (subjects);

-- name: open_alerts
WITH found AS MATERIALIZED (
    SELECT entry FROM log WHERE subjects && $1::text[]
    EXCEPT SELECT key::bigint FROM state WHERE kind = 'acknowledgement' AND (record ->> 'acknowledged')::boolean
)
SELECT log.* FROM log
JOIN (SELECT entry FROM found WHERE entry < $2 ORDER BY entry DESC LIMIT $3) AS newest USING (entry)
ORDER BY entry DESC;

-- name: count_open_alerts
SELECT count(*) FROM (
    SELECT entry FROM log WHERE subjects && $1::text[]
    EXCEPT SELECT key::bigint FROM state WHERE kind = 'acknowledgement' AND (record ->> 'acknowledged')::boolean
) AS found;

-- name: unsent
SELECT sequence, event FROM outbox
WHERE topic = $2 AND sent_offset IS NULL AND EXISTS (SELECT FROM leadership WHERE epoch = $1)
ORDER BY sequence LIMIT $3;

-- name: mark_sent
UPDATE outbox SET sent_offset = sent.at_offset
FROM unnest($3::bigint[], $4::bigint[]) AS sent (sequence, at_offset)
WHERE topic = $2 AND outbox.sequence = sent.sequence AND EXISTS (SELECT FROM leadership WHERE epoch = $1);

-- name: last_sent
SELECT sent_offset, event FROM outbox WHERE topic = $1 AND sent_offset IS NOT NULL ORDER BY sequence DESC LIMIT 1;

-- name: outbox_after
SELECT sequence, event FROM outbox WHERE topic = $1 AND sequence > $2 ORDER BY sequence LIMIT $3;

-- name: outbox_plans
SELECT event FROM outbox WHERE position('"type":"plan.published"' IN event) > 0 ORDER BY sequence;

-- name: outbox_backlog
SELECT count(*) AS pending, min(at) AS oldest FROM outbox WHERE sent_offset IS NULL;

-- name: resend
WITH marked AS (UPDATE outbox SET sent_offset = NULL WHERE topic = $1 AND sequence >= $2 RETURNING 1)
SELECT count(*) FROM marked;

-- name: submit
INSERT INTO inbox (via, actor, headers, value)
SELECT $1, $2, headers, value FROM unnest($3::json[], $4::bytea[]) WITH ORDINALITY AS events (headers, value, place)
ORDER BY place
RETURNING id;

-- name: inbox_backlog
SELECT count(*) AS pending, max(id) AS newest FROM inbox;

-- name: inbox_waiting
-- Up to and including the millisecond $1.
SELECT id, via, actor, headers, value, at FROM inbox
WHERE at < timestamptz 'epoch' + ($1::bigint + 1) * interval '1 millisecond' ORDER BY at, id LIMIT $2;

-- name: inbox_span
SELECT min(at), max(at) FROM inbox;

-- name: inbox_put_back
UPDATE inbox SET at = least(inbox.at, put.at), value = put.value
FROM unnest($1::bigint[], $2::timestamptz[], $3::bytea[]) AS put (id, at, value) WHERE inbox.id = put.id;

-- name: inbox_holds
SELECT EXISTS (SELECT FROM inbox WHERE id = $1);

-- name: inbox_taken
-- By id, never "up to": ids are drawn in another order than they are committed.
DELETE FROM inbox WHERE id = ANY ($1::bigint[]);

-- name: lock_imports
LOCK TABLE imported IN EXCLUSIVE MODE;

-- name: imports_waiting
SELECT id, value FROM inbox WHERE via = 'import' AND position($1::bytea IN value) > 0 ORDER BY id;

-- name: imported
SELECT key, content FROM imported WHERE kind = $1 AND key = ANY ($2::text[]);

-- name: save_imported
-- Nothing reads the revision, since an import takes none.
INSERT INTO imported SELECT $1, key, -1, content FROM unnest($2::text[], $3::text[]) AS given (key, content)
ON CONFLICT (kind, key) DO UPDATE SET content = excluded.content;

-- name: installation
SELECT current_user AS role,
       current_setting('transaction_read_only')::boolean AS read_only,
       current_setting('fsync')::boolean AS fsync,
       coalesce((SELECT has_schema_privilege(oid, 'CREATE') FROM pg_namespace WHERE nspname = $1),
                has_database_privilege(current_database(), 'CREATE')) AS may_create;

-- name: log_is_guarded
SELECT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = 'log'::regclass AND tgname = 'append_only' AND tgenabled <> 'D');

-- name: ended_heats
-- Newest first, from before an entry and key. A cancelled work order has no end.
SELECT kind, record::text FROM state
WHERE kind = 'work_order' AND NOT open AND entry <= $1 AND (entry, key) < ($1, $2) AND record ->> 'ended_at' IS NOT NULL
ORDER BY entry DESC, key DESC
LIMIT $3;

-- name: news_after
-- What a plan has to answer, oldest first.
SELECT * FROM log WHERE entry > $1 AND (outcome = 'applied' OR kind IN ('deadline', 'settings', 'adoption'))
ORDER BY entry LIMIT $2;

-- name: applied_about
WITH found AS MATERIALIZED (SELECT entry FROM log WHERE subjects && $1::text[])
SELECT log.* FROM log JOIN found USING (entry) WHERE entry > $2 AND outcome = 'applied' ORDER BY entry DESC;

-- name: entries_of_change
SELECT * FROM log WHERE entry >= $1 AND kind = 'input' AND position($2 IN body::text) > 0 ORDER BY entry LIMIT $3;

-- name: inbox_has_request
SELECT EXISTS (SELECT FROM inbox WHERE position($1 IN headers::text) > 0);

-- name: import_waiting
-- How many rows came with the one that has this request.
SELECT count(*) FROM inbox WHERE via = 'import' AND at = (SELECT min(at) FROM inbox WHERE position($1 IN headers::text) > 0);
