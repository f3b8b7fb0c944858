"""What binds a replan in the next hours: heats that are charged, and heats that the crew is counting on."""

import math
from datetime import datetime, timedelta
from typing import NamedTuple

from heatplan.scheduling.chemistry import Prescription, SharingRules

UPSET = 24
"""Changing a firm heat costs so many times `change_cost`. This and the figures below are assumptions."""
_NEXT_SHIFT, _FADING = 8, 5
"""The same just after the firm hours. What that is above 1 falls to 1/e in so many times the firm hours."""
NEAR = 5
"""A heat of at least this weight is near, and moving it past another near one counts as so many moves."""
DRIFT = 0.25
"""The share of an upset that it costs to move a firm heat by an hour or more."""
NO_DRIFT = timedelta(minutes=15)
"""A firm heat that moves by no more has kept its time."""
LADLE_WAITS, FIRM_WAITS = timedelta(minutes=30), timedelta(hours=4)
"""For a full tundish. After that, the sequence starts with fewer heats."""


class Charge(NamedTuple):
    """A heat whose scrap is in the furnace. Its limits and weight stay, whatever becomes of its orders."""

    steel: Prescription
    """With the heat's limits as its windows, and a code that no other prescription has."""
    billet: str
    weight_kg: int
    ready: datetime | None = None
    """In a shop without stages, it is cast no sooner."""

    def suits(self, prescription: Prescription, billet: str, rules: SharingRules) -> bool:
        own, wanted = self.steel, prescription.windows
        return (
            (self.billet, own.family) == (billet, prescription.family)
            and own.extra_machinability >= prescription.extra_machinability
            and all(low <= own.window(e).low and own.window(e).high <= high for e, (low, high) in wanted.items())
            and not any(rules.alloys(e, own.windows[e]) for e in own.windows.keys() - wanted.keys())
        )


class Firmness(NamedTuple):
    weight: float = 1.0
    """Revising the heat costs so many times `change_cost`."""
    start: datetime | None = None
    """Of a firm heat, as it was published."""
    has_lapsed: bool = False
    """It was firm, and has been put off. What it was then spared is no cause to revise it now."""


def weight_of(beyond: timedelta, firm: timedelta) -> float:
    """For a heat that is to start so long after the firm hours end."""
    return 1 + (_NEXT_SHIFT - 1) * math.exp(-beyond / (_FADING * firm)) if firm else 1.0
