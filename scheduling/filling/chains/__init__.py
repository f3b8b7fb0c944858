"""Packs one group's orders into chains of heats, with no thought of dates or lots."""
