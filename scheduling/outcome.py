"""What a search is given to spend, and what it returns. Importing this does not load the compiler."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from heatplan.scheduling.caster import Slot
from heatplan.scheduling.model import Heat
from heatplan.scheduling.rules.score import Score
from heatplan.scheduling.yard import Draw


@dataclass(frozen=True, slots=True)
class Budget:
    iterations: int | None = None
    """Generations of the swarm; by default a number that suits the problem. This alone decides the plan."""
    seconds: float | None = None
    """A cap on top, for search and bound together. A search that it cuts short is not repeatable."""


@dataclass(frozen=True, slots=True)
class GroupResult:
    prescriptions: tuple[str, ...]
    objective: Decimal
    """With the lots that its orders can use, and without what a timetable adds, as is the bound."""
    lower_bound: Decimal
    billet: str = ""


@dataclass(frozen=True, slots=True)
class Progress:
    stage: str
    """"compiling" or "searching"."""
    done: float = 0.0
    """The share of the budget that is spent, from 0 to 1."""
    objective: Decimal | None = None
    lower_bound: Decimal | None = None


@dataclass(frozen=True, slots=True)
class Result:
    heats: tuple[Heat, ...]
    """In casting sequence, validated. A pinned heat, and one kept as published, carries its number.

    In a dated plan a heat that takes a published one's place with other lines carries that number too."""
    score: Score
    lower_bound: Decimal
    """No valid plan that honours the pinned heats has a lower objective."""
    groups: tuple[GroupResult, ...]
    """Their objectives and bounds add up to the whole plan's, but for a timetable and lots that suit no order."""
    iterations: int
    seconds: float
    timetable: tuple[Slot, ...] = ()
    """One for each heat, if the problem has a caster."""
    draws: tuple[Draw, ...] = ()
    """Sorted by lot and order."""
    waiting: Mapping[str, str] = field(default_factory=dict, hash=False)
    """The orders whose own terms no heat can meet, each with the cause. The plan and its score leave them out."""

    @property
    def optimal(self) -> bool:
        return self.score.objective <= self.lower_bound
