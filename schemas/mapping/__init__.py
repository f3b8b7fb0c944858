"""Turns the records of other systems into events, as the settings describe. Nothing here does any I/O."""
