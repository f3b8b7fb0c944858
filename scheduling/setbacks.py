"""A plant's recent slips, stops and misses, and how much time they say to keep in hand. Times are minutes."""

import math
from dataclasses import astuple, dataclass

_MEMORY = 400
"""Heats. A setback that lies so many back counts 1/e as much."""
_FEWEST_HEATS = 30
"""A shorter history is thinned out to this, so that one bad first day does not count as the rule."""
_LONGEST = 24 * 60
"""No reserve can cover a longer setback."""
_EXPOSURE = 6
"""A heat is held up by the setbacks of about so many: its own, and those just before it."""
_MOST_LOSS, _MOST_RISK = 0.5, 0.5


@dataclass(frozen=True, slots=True)
class Setbacks:
    """Sums that fade with every heat. These fields are a stored format."""

    heats: float = 0
    lost: float = 0
    """Of a caster's time."""
    delays: float = 0
    squares: float = 0
    """Of how much later steel was ready, and of the squares of that."""

    def after_a_heat(self) -> "Setbacks":
        heats, *sums = (round(each * (1 - 1 / _MEMORY), 3) for each in astuple(self))
        return Setbacks(heats + 1, *sums)

    def with_one(self, lost: float, delay: float, share: float = 1) -> "Setbacks":
        """A negative share takes one back."""
        lost, delay = min(lost, _LONGEST), min(delay, _LONGEST)
        more = 0, lost, delay, delay**2
        return Setbacks(*(max(0, round(a + share * b, 3)) for a, b in zip(astuple(self), more, strict=True)))

    def loss(self, heat_minutes: int) -> float:
        """What a sequence takes longer, as a share of its time. It moves in steps, and so do the timetable's times."""
        return min(_MOST_LOSS, round(50 * self.lost / max(self.heats, _FEWEST_HEATS) / heat_minutes) / 50)

    @property
    def risk(self) -> float:
        """That a heat with no time in hand turns late."""
        if not self.squares:
            return 0.0
        return min(_MOST_RISK, _EXPOSURE * 2 * self.delays**2 / self.squares / max(self.heats, _FEWEST_HEATS))

    def reserve(self, waiting: float) -> int:
        """For a heat whose lateness would cost as much as so many minutes of waiting earn.

        Delays are taken to be exponential. One more minute in hand pays as long as the risk that it removes is worth
        more than a minute of waiting, as in the newsvendor's problem.
        """
        if not self.risk:
            return 0
        mean = self.squares / self.delays / 2
        return 60 * round(mean * math.log(max(1.0, self.risk * waiting / mean)) / 60)
