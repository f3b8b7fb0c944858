"""Checks of an installation that change nothing, each with the way to mend what it finds."""
