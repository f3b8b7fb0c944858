"""The melt shop around the casters: the stages that a heat passes, and their units."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from heatplan.scheduling.caster import Caster, Hours, Step, Stop
from heatplan.scheduling.chemistry import Prescription

MOST_STAGES, MOST_CASTERS = 30, 30
"""The search keeps a bit for each."""


@dataclass(frozen=True, slots=True)
class Stage:
    name: str
    units: tuple[str, ...]
    minutes: int = 0
    """With 0, only heats whose prescriptions give minutes go there."""
    transfer_minutes: int = 10
    """From here to the heat's next stage or its caster."""
    max_wait_minutes: int = 30
    """How much longer than that the ladle may wait."""
    after_casting: bool = False
    """A heat takes a unit the moment that its casting ends."""
    hours: tuple[Hours, ...] = ()
    stops: tuple[Stop, ...] = ()

    def minutes_on(self, unit: str, members: Iterable[Prescription]) -> int:
        """For a heat of these prescriptions. With 0, the heat does not go to that unit."""
        return max(p.minutes.get(unit, p.minutes.get(self.name, self.minutes)) for p in members)

    def is_passed_by(self, members: Iterable[Prescription]) -> bool:
        return any(self.minutes_on(unit, [member]) for member in members for unit in self.units)


class Visit(NamedTuple):
    """How a heat is to pass a stage, if the shop allows it."""

    stage: str
    unit: str
    wait: int = 0
    """The seconds for which its ladle waits afterwards."""


class Melt(NamedTuple):
    """A heat on a unit or a caster, as far as the next one inherits from it."""

    unit: str
    start: datetime
    minima: Mapping[str, Decimal]


@dataclass(frozen=True, slots=True)
class Shop:
    stages: tuple[Stage, ...] = ()
    """In the order in which a heat passes them."""
    casters: tuple[Caster, ...] = ()
    """With none, the problem's own caster is the only one."""
    stops: Mapping[str, tuple[Stop, ...]] = field(default_factory=dict, hash=False)
    """Of single units of the stages, by their names."""
    busy: tuple[Step, ...] = ()
    """The steps of heats that have left the plan, such as those under a hood."""
    start: datetime | None = None
    """No step begins before this. By default that is when the problem's caster is free."""
    first_cast: datetime | None = None
    """Without stages, the furnace needs notice: no heat that is yet to be charged starts before this."""
    last_melts: tuple[Melt, ...] = ()
    """Of the heats that have left the plan."""
