"""The intake of records that a mapping reads. Whatever it decides is in the log, so a replay needs none of it."""
