"""What happened in a plant, as plain facts. Weights are whole kilograms, and every moment has a time zone."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from typing import NamedTuple

from heatplan.daemon.report.loads import Roster
from heatplan.scheduling.caster import Step


class Part(NamedTuple):
    """Steel for an order."""

    kg: int
    late: bool = False
    early: bool = False
    """The order was not due on the day when its heat started."""


class CastHeat(NamedTuple):
    start: datetime
    weight_kg: int
    parts: Sequence[Part]
    """What they leave of the weight is non-planned."""
    opens_sequence: bool | None = None
    """None where nothing tells which tundish it went through."""
    off_spec: bool = False
    steps: Sequence[Step] = ()
    """Its casting is one of them."""


class Drawn(NamedTuple):
    at: datetime
    part: Part


class Stocked(NamedTuple):
    """A lot that came into the yard, or a count's correction of one, which may be negative."""

    at: datetime
    kg: int


class Replan(NamedTuple):
    """How many work orders it touched."""

    at: datetime
    issued: int
    revised: int
    cancelled: int


@dataclass(frozen=True, slots=True)
class History:
    zone: tzinfo
    heats: Sequence[CastHeat]
    draws: Sequence[Drawn]
    lots: Sequence[Stocked]
    replans: Sequence[Replan]
    rosters: Sequence[Roster] = ()

    def days(self) -> tuple[date, date] | None:
        """The first and the last on which anything was cast, drawn or stocked."""
        moments = [*(heat.start for heat in self.heats), *(d.at for d in self.draws), *(s.at for s in self.lots)]
        if not moments:
            return None
        return min(moments).astimezone(self.zone).date(), max(moments).astimezone(self.zone).date()
