"""What is noted for the report alone. No plan is made from any of it."""

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import ClassVar, Literal

Urgency = Literal["short_notice", "remake"]
LateCause = Literal["short_notice", "remake", "stop", "slips", "displaced", "planned"]


@dataclass(frozen=True, slots=True)
class Haste:
    """Why an order had to be fitted into a plan that had not reckoned with it."""

    cause: Urgency
    entry: int
    last_number: int
    """A work order with a higher number was issued since."""
    heat: str | None = None
    """The one whose steel is made again."""


@dataclass(frozen=True, slots=True)
class LineTerms:
    """What held for a line when its heat started. Later dates, deadlines and prices do not judge it anew."""

    cast_by: datetime
    early: bool
    upgrade_per_t: Decimal


@dataclass(frozen=True, slots=True)
class Causes:
    """Of a heat's lateness and of its room."""

    late: dict[str, LateCause] = field(default_factory=dict)
    """By order, where a plan had foreseen it."""
    melted_for: Urgency | None = None
    terms: dict[str, LineTerms] = field(default_factory=dict)
    """By order."""


@dataclass(frozen=True, slots=True)
class Expected:
    """A heat as a shift found it planned, and what became of it."""

    number: str
    revision: int
    caster: str
    start: datetime
    orders: tuple[str, ...]
    """Emptied when the shift's record is closed."""
    started_at: datetime | None = None
    """Only if it was started in this revision."""


@dataclass(frozen=True, slots=True)
class ShiftRecord:
    kind: ClassVar[str] = "shift"
    key: str
    """When it began, in UTC, so that keys sort by time."""
    entry: int
    expected: tuple[Expected, ...] = ()
    """The next day's heats that were not yet charged, in casting order. One whose orders change is taken out."""
    charges: int = 0
    """How many the furnace reported."""
    called_too_late: int = 0
    upset: tuple[str, ...] = ()
    """The heats that were upset in the furnace."""
    open: bool = True
    """Until its last heat is a day overdue."""

    @property
    def start(self) -> datetime:
        return datetime.fromisoformat(self.key)
