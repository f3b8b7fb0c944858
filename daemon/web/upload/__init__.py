"""Files that a planner uploads: read in a process of their own, previewed, and applied."""
