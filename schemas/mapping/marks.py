"""Which of two records about one thing is the older, for senders that have no revisions."""

from dataclasses import dataclass
from typing import Literal

SNAPSHOT_LEEWAY_MS = 600_000
"""How long before a snapshot's own time a change may have been committed, and yet not be in it."""


@dataclass(slots=True)
class Mark:
    """A record's place in its sender's history. It is part of the stored format."""

    by: Literal["offset", "time", "revision", "log"] = "offset"
    position: tuple[int, ...] = ()
    committed: int = 0
    """With `log`, the database's time in milliseconds."""
    snapshot: bool = False
    arrival: int = 0
    """The entry under which the record was first logged. Unlike an offset, it survives a topic that is made anew."""

    def precedes(self, stored: "Mark") -> bool:
        """What the sender leaves open, the order of arrival decides."""
        if self.by == stored.by and self.position and stored.position and self.position != stored.position:
            older, newer = (self, stored) if self.position < stored.position else (stored, self)
            if self.by != "log" or _clock_agrees(older, newer):
                return older is self
        return self.arrival < stored.arrival

    def is_later(self, stored: "Mark") -> bool:
        """By the sender's own word. A snapshot says again what it has said before."""
        return self.by == stored.by and not self.snapshot and self.position > stored.position

    def just_after(self, arrival: int) -> "Mark":
        """For a deletion without a place of its own, so that a repeat of the last record does not undo it."""
        return Mark(self.by, (*self.position[:3], 1) if self.position else (), self.committed, False, arrival)


def _clock_agrees(older: Mark, newer: Mark) -> bool:
    """A database that was restored or moved counts its log anew, and then only the clock shows what is later."""
    # A transaction that was open when a snapshot began has a lower position than the snapshot, which did not see it.
    leeway = SNAPSHOT_LEEWAY_MS if newer.snapshot and not older.snapshot else 0
    return older.committed + leeway <= newer.committed
