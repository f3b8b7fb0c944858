"""What happened in a plant, as plain facts. Weights are whole kilograms, and every moment has a time zone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from decimal import Decimal
from typing import NamedTuple

from heatplan.daemon.plant.records import ShiftRecord
from heatplan.daemon.report.loads import Roster
from heatplan.scheduling.caster import Step
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Rules


class Part(NamedTuple):
    """Steel for an order."""

    kg: int
    late_seconds: int = 0
    late_cause: str = "unknown"
    priority: Decimal = Decimal(1)
    early: bool = False
    """The order was not due on the day when its heat started."""
    is_extra: bool = False
    short_kg: int = 0
    """What the order ended short by, if this is its last part."""
    upgrade_per_t: Decimal = Decimal(0)


class Changeover(NamedTuple):
    """From the heat before on its caster."""

    opens_sequence: bool
    changes_billet: bool
    transition_cost: Decimal


class CastHeat(NamedTuple):
    start: datetime
    weight_kg: int
    parts: Sequence[Part]
    non_planned: Mapping[str, int]
    """What the parts leave of the weight, by cause."""
    rules: Rules
    changeover: Changeover | None = None
    """None in a plant without a caster."""
    off_spec: bool = False
    steps: Sequence[Step] = ()
    """Its casting is one of them."""
    scrap_kg: int = 0
    steel: Sequence[Prescription] = ()
    """Its work order's limits."""
    washed: bool = False


class Drawn(NamedTuple):
    at: datetime
    part: Part
    rules: Rules
    is_dated: bool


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
    rosters: Sequence[Roster]
    shifts: Sequence[ShiftRecord]
    until: datetime
    """Nothing is known of the time after this."""

    def days(self) -> tuple[date, date] | None:
        """The first and the last on which anything was cast, drawn or stocked."""
        moments = [*(heat.start for heat in self.heats), *(d.at for d in self.draws), *(s.at for s in self.lots)]
        if not moments:
            return None
        return min(moments).astimezone(self.zone).date(), max(moments).astimezone(self.zone).date()
