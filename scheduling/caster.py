"""A caster, whose rules make a plan dated, and a heat's place in the timetable."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal
from typing import NamedTuple

from heatplan.scheduling.chemistry import Prescription

ANY_OTHER = "*"
ONLY_CASTER = "caster"
"""The name of the caster in a plant that names none."""


class Transition(NamedTuple):
    """What it takes for one family to follow another."""

    same_tundish: bool = False
    minutes: int = 0
    """On top of the turnaround or billet change."""
    cost: Decimal = Decimal(0)


class Hours(NamedTuple):
    """A stretch of every week on the plant's wall clock, counted from Monday 00:00. It may run into the next week."""

    opens: timedelta
    closes: timedelta


class Stop(NamedTuple):
    start: datetime
    end: datetime


@dataclass(frozen=True, slots=True)
class Tundish:
    """A sequence that has begun, and that a heat can go on with at the moment when the caster is free."""

    heats: int
    """How many it has taken."""
    members: tuple[Prescription, ...]
    """Of the last of them."""
    overtime_until: datetime | None = None
    """A crew finishes a sequence that runs late, so until then only a stop ends it, and not the working hours."""
    life: int | None = None
    """How many heats it lasts, if an earlier heat allows fewer than the last."""


@dataclass(frozen=True, slots=True)
class Caster:
    """Every moment has a time zone."""

    start: datetime
    """When the caster is free, or was. The first turnaround counts from then."""
    zone: tzinfo = UTC
    heat_minutes: int = 66
    tundish_heats: int = 6
    extra_machinability_tundish_heats: int = 3
    turnaround_minutes: int = 60
    billet_change_minutes: int = 120
    hours: tuple[Hours, ...] = ()
    """With none, the caster always works."""
    stops: tuple[Stop, ...] = ()
    lead_days: int = 0
    ahead_days: int = 7
    transitions: Mapping[tuple[str, str], Transition] = field(default_factory=dict, hash=False)
    """By the families before and after."""
    last_family: str | None = None
    last_billet: str | None = None
    now: datetime | None = None
    """No sequence starts before this."""
    tundish: Tundish | None = None
    name: str = ONLY_CASTER
    billets: tuple[str, ...] = ()
    """With none, it casts every size."""

    def transition(self, before: str | None, after: str) -> Transition | None:
        if before is None:
            return None
        pairs = [(before, after)] if before == after else [(before, after), (before, ANY_OTHER), (ANY_OTHER, after)]
        return next((self.transitions[pair] for pair in pairs if pair in self.transitions), None)

    def minutes(self, prescription: Prescription) -> int:
        return prescription.minutes.get(self.name) or prescription.heat_minutes or self.heat_minutes

    def takes(self, billet: str | None) -> bool:
        return not self.billets or billet in self.billets

    def tundish_life(self, members: Collection[Prescription]) -> int:
        """How many heats a tundish lasts that has had a heat of these prescriptions."""
        is_extra = any(member.extra_machinability for member in members)
        usual = self.extra_machinability_tundish_heats if is_extra else self.tundish_heats
        return min((member.tundish_heats or usual for member in members), default=usual)

    @property
    def life_in_use(self) -> int:
        """Of the tundish that is on it."""
        life = self.tundish_life(self.tundish.members if self.tundish else ())
        return min(life, (self.tundish and self.tundish.life) or life)


class Step(NamedTuple):
    """A heat's time on one unit of the melt shop."""

    stage: str
    unit: str
    start: datetime
    end: datetime


class Slot(NamedTuple):
    """When a heat is cast. The times are in UTC, so that their difference is the time that passes."""

    sequence: int
    """From 1, in order of start. 0 is the sequence that has already begun on its caster."""
    start: datetime
    end: datetime
    caster: str = ONLY_CASTER
    steps: tuple[Step, ...] = ()
    """In the order of its route."""
    wash: bool = False
    """Its furnace must be washed first, as the heat before leaves too much of an element in it."""
