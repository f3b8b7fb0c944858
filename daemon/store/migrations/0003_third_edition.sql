-- Release 1.1.0 would replay entries of the third edition by its own rules, and overlook
-- what their JSON has gained. The new number makes it refuse the database instead.
COMMENT ON TABLE log IS 'Append-only. Each entry replays by the rules of its own edition, of which there are three.';

-- An event in the inbox takes its turn among those on Kafka. All rows of one statement have one time.
ALTER TABLE inbox ADD COLUMN at timestamptz NOT NULL DEFAULT statement_timestamp();
CREATE INDEX inbox_turn ON inbox (at, id);

-- A digest of each setting of the last leader, which a standby must match to take over.
ALTER TABLE leadership ADD COLUMN settings json;

-- With these, a report reads only the days that it is about.
CREATE INDEX log_at ON log (at, entry);
CREATE INDEX log_rules ON log (entry) WHERE kind IN ('deadline', 'settings');
-- The day on which a heat started, or else ended. JSON is matched as text, since PostgreSQL's JSON operators refuse some
-- of what is stored.
CREATE FUNCTION heat_day(record json) RETURNS text LANGUAGE sql IMMUTABLE
AS $$ SELECT substring(record::text FROM '"(?:started|ended)_at":"([0-9-]{10})') $$;
CREATE INDEX state_heat_day ON state (heat_day(record) COLLATE "C", entry)
WHERE kind = 'work_order' AND record::text NOT LIKE '%"status":"cancelled"%';
