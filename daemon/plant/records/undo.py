"""The plan as a planner's change found it."""

from dataclasses import dataclass, field
from typing import ClassVar

from heatplan.daemon.plant.records.book import LotRecord
from heatplan.daemon.plant.records.shifts import Haste
from heatplan.schemas.plan import DrawRow
from heatplan.schemas.timetable import TimetableRow


@dataclass(frozen=True, slots=True)
class HeatAsItWas:
    number: str
    revision: int
    """Of its work order, which has the lines."""
    edited: dict[str, int] | None
    """The lines of an edit that was yet to be published."""
    caster: str | None
    locked_by: str | None
    placed: bool
    begun: bool
    charged: bool
    firm: bool


@dataclass(frozen=True, slots=True)
class Restored:
    """What only a plan can put back."""

    draws: tuple[DrawRow, ...]
    firm: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class RestorePoint:
    kind: ClassVar[str] = "restore_point"
    key: str
    """The change's id."""
    entry: int
    """Of the change's first event."""
    is_settled: bool
    """The plan had answered all that came before."""
    heats: tuple[HeatAsItWas, ...]
    """In casting order."""
    timetable: tuple[TimetableRow, ...]
    draws: tuple[DrawRow, ...]
    must_complete: tuple[str, ...] = ()
    hastes: dict[str, Haste] = field(default_factory=dict)
    """These two are of the open orders, which lose them when they are changed."""
    lots: tuple[LotRecord, ...] = ()
    """Only if the change may count one."""

    open: ClassVar[bool] = False
