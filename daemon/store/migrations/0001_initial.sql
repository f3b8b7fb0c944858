-- The one row that every write transaction updates first. That serialises writers before they draw an entry or
-- sequence number, and turns away a leader whose epoch has passed.
CREATE TABLE leadership (
    only_row  boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    epoch     bigint NOT NULL DEFAULT 0,
    leader    text NOT NULL DEFAULT '',
    head      bigint NOT NULL DEFAULT 0,
    head_hash text NOT NULL DEFAULT ''
);
INSERT INTO leadership DEFAULT VALUES;

CREATE TABLE log (
    entry     bigint PRIMARY KEY,
    at        timestamptz NOT NULL,
    kind      text NOT NULL,
    outcome   text,
    -- Set on the first usable delivery of an event only, so that no event can take effect twice.
    event_key bytea,
    subjects  text[] COLLATE "C" NOT NULL,
    -- json, not jsonb: the hash covers the exact text.
    body      json NOT NULL,
    -- bytea, since input may hold NUL and invalid UTF-8, which text refuses.
    raw       bytea,
    hash      text NOT NULL
);
CREATE UNIQUE INDEX log_event ON log (event_key) WHERE event_key IS NOT NULL;
CREATE INDEX log_subjects ON log USING gin (subjects);

CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'the audit log is append-only';
END $$;
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON log
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- What the log adds up to, Kafka offsets included. `heatplan audit replay` can rebuild it.
CREATE TABLE state (
    kind   text COLLATE "C" NOT NULL,
    key    text COLLATE "C" NOT NULL,
    entry  bigint NOT NULL,
    open   boolean NOT NULL,
    record json NOT NULL,
    PRIMARY KEY (kind, key)
);
CREATE INDEX state_open ON state (kind) WHERE open;
CREATE INDEX state_entry ON state (entry);

CREATE TABLE outbox (
    topic       text NOT NULL,
    sequence    bigint NOT NULL,
    at          timestamptz NOT NULL,
    event       bytea NOT NULL,
    -- Null until the broker has acknowledged the event.
    sent_offset bigint,
    PRIMARY KEY (topic, sequence)
);
CREATE INDEX outbox_unsent ON outbox (topic, sequence) WHERE sent_offset IS NULL;

-- Events from HTTP and from files wait here for the leader, which moves each to the log.
CREATE TABLE inbox (
    id      bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    via     text NOT NULL,
    actor   text NOT NULL,
    headers json NOT NULL,
    value   bytea NOT NULL
);

-- What `heatplan import` last sent for each order and prescription.
CREATE TABLE imported (
    kind     text COLLATE "C" NOT NULL,
    key      text COLLATE "C" NOT NULL,
    revision bigint NOT NULL,
    content  text NOT NULL,
    PRIMARY KEY (kind, key)
);
