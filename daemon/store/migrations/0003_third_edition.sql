-- The tables stay as they are. Release 1.1.0 would replay entries of the third edition by its own rules, and overlook
-- what their JSON has gained. The new number makes it refuse the database instead.
COMMENT ON TABLE log IS 'Append-only. Each entry replays by the rules of its own edition, of which there are three.';
