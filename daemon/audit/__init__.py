"""For the auditor: verify the log, replay it, and tell what it says."""
