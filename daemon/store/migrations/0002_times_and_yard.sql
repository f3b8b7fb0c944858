-- The tables stay as they are, but their JSON gains timetables, lots, a planner's changes and mapped records. Release 1.0.0
-- would overlook some of those and fail on others. The new number makes it refuse the database instead.
COMMENT ON TABLE log IS 'Append-only. Each entry replays by the rules of its own edition.';
