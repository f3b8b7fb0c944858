"""From a record, or the clock, to an entry of the log."""
