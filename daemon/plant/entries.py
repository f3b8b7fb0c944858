"""The entries of the audit log. The state is a function of these alone, so their fields are a stored format."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Any, ClassVar, Literal

from heatplan.daemon.plant.overrides import Hold
from heatplan.daemon.plant.sources import Mapped
from heatplan.daemon.settings import PlanningSettings
from heatplan.daemon.settings.caster import CasterSettings
from heatplan.daemon.settings.planning import BilletSettings
from heatplan.daemon.settings.shop import InOrder, StageSettings
from heatplan.scheduling.caster import ONLY_CASTER, Slot, Step
from heatplan.schemas.outputs import Alert, Cause, Lock, Started
from heatplan.schemas.plan import DrawRow, GroupSummary, PlanScore, WorkOrder
from heatplan.schemas.timetable import TimetableRow

Outcome = Literal["applied", "stale", "repeated", "rejected", "noted"]
"""`noted` is for a mapped record that is no event by itself."""

EDITION = 3
"""Of the rules that judge an input. A logged one replays by its own: 1 is of release 1.0.0, and 2 of 1.1.0."""


# This and InputEntry are made for every record, and freezing a dataclass triples the cost of making it.
@dataclass(slots=True)
class Origin:
    via: Literal["kafka", "http", "import"]
    topic: str | None = None
    partition: int | None = None
    offset: int | None = None
    timestamp: int | None = None
    """Kafka's, in milliseconds."""
    actor: str | None = None
    """The name of the token, or of the user who imported."""
    inbox: int | None = None

    def arrival(self, logged: datetime) -> datetime:
        """Kafka's stamp, since a backlog arrived long before it was logged."""
        sent = (self.timestamp or 0) / 1000
        return datetime.fromtimestamp(sent, UTC) if 0 < sent < logged.timestamp() else logged


@dataclass(frozen=True, slots=True)
class Timing:
    """When what the caster reports has happened."""

    at: datetime
    doubted: datetime | None = None
    """The report's own time, if it was not believed."""
    ahead: bool = False
    """It was believed, although it was yet to come."""


@dataclass(slots=True)
class InputEntry:
    """A record that came in, whatever became of it. Its bytes are stored beside this."""

    kind: ClassVar[str] = "input"
    origin: Origin
    outcome: Outcome
    words: str
    """What it did, or why it did nothing."""
    headers: dict[str, str] = field(default_factory=dict)
    source: str | None = None
    id: str | None = None
    type: str | None = None
    data: Any = None
    """As it was understood, so that a replay does not depend on how a later version reads the bytes."""
    alerts: tuple[Alert, ...] = ()
    timing: Timing | None = None
    """Of a heat's report that was applied. Release 1.0.0 wrote none."""
    mapped: Mapped | None = None
    edition: int = 1


@dataclass(frozen=True, slots=True)
class ClockEntry:
    """Time has passed without a report, and the timetable no longer holds."""

    kind: ClassVar[str] = "clock"
    words: str


@dataclass(frozen=True, slots=True)
class DeadlineEntry:
    kind: ClassVar[str] = "deadline"
    deadline: date
    cause: str


@dataclass(frozen=True, slots=True)
class SettingsEntry:
    kind: ClassVar[str] = "settings"
    planning: PlanningSettings
    other: dict[str, object]
    """The rest that bears on a plan: the solver's settings and the time zone."""
    changed: tuple[str, ...]
    version: str
    caster: CasterSettings | None = None
    keeps_yard: bool = False
    stages: InOrder[StageSettings] = field(default_factory=dict)
    casters: InOrder[CasterSettings] = field(default_factory=dict)
    billets: dict[str, BilletSettings] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class WorkOrderChange:
    type: Literal["work-order.issued", "work-order.revised", "work-order.cancelled"]
    number: str
    revision: int
    reason: str
    sheet: WorkOrder | None = None
    causes: tuple[int, ...] = ()
    """The entries that the reason speaks of."""
    removed: tuple[str, ...] = ()
    """Orders that the work order no longer holds."""


@dataclass(frozen=True, slots=True)
class DrawChange:
    lot: str
    order: str
    kg: int
    """What is reserved from now on. 0 withdraws the reservation."""
    reason: str
    causes: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class Search:
    """One call of the solver."""

    solver: str
    seed: int
    budget_seconds: float
    iterations: int
    seconds: float
    groups: int


@dataclass(frozen=True, slots=True)
class TundishSequence:
    """The next heats of a caster, back to back. A row for each would swell the log."""

    number: int
    start: datetime
    minutes: tuple[int, ...]
    caster: str = ONLY_CASTER
    steps: tuple[tuple[tuple[int, int, int], ...], ...] = ()
    """For each step of each heat: its place in `Dating.units`, its seconds from the casting's start, and its length."""
    washes: tuple[int, ...] = ()
    """The places of the heats that need one."""


@dataclass(frozen=True, slots=True)
class Dating:
    """What a caster adds to a decision."""

    sequences: tuple[TundishSequence, ...]
    free_since: datetime
    """When the caster was taken to be free, in a plant that names none."""
    turned_late: dict[str, datetime]
    """Orders, each with the end of its last late heat."""
    no_longer_late: tuple[str, ...]
    uncastable: dict[str, str] = field(default_factory=dict)
    """As release 1.1.0 logged `PlanEntry.waiting`."""
    units: tuple[tuple[str, str], ...] = ()
    """Each after its stage."""
    casters_free_since: dict[str, datetime] = field(default_factory=dict)
    charged: dict[str, datetime | None] = field(default_factory=dict)
    """By report or by presumption. Without stages, each has the time from which it can be cast."""
    firm: dict[str, str] = field(default_factory=dict)
    """Each with the reason why it last had to give way, if it had to."""
    on_time: tuple[str, ...] = ()
    """Of the orders that were known to be late, those that this timetable does not have late."""

    def slots(self) -> list[Slot]:
        """In casting order."""
        return sorted((slot for sequence in self.sequences for slot in self._slots(sequence)), key=turn)

    def _slots(self, sequence: TundishSequence) -> Iterator[Slot]:
        end = sequence.start
        for at, minutes in enumerate(sequence.minutes):
            start, end = end, end + timedelta(minutes=minutes)
            steps = (
                Step(*self.units[unit], start + timedelta(seconds=after), start + timedelta(seconds=after + length))
                for unit, after, length in (sequence.steps[at] if sequence.steps else ())
            )
            yield Slot(sequence.number, start, end, sequence.caster, tuple(steps), at in sequence.washes)


def turn(slot: Slot) -> tuple[datetime, str]:
    """Sorts slots into the casting order."""
    return slot.start, slot.caster


@dataclass(frozen=True, slots=True)
class PlanEntry:
    """A decision. It was made from the state after the entry just before it."""

    kind: ClassVar[str] = "plan"
    plan: int
    version: str
    searches: tuple[Search, ...]
    causes: tuple[Cause, ...]
    cause_count: int
    deadline: date
    score: PlanScore
    lower_bound: float
    changes: tuple[WorkOrderChange, ...]
    casting_order: tuple[str, ...]
    started: tuple[Started, ...]
    new_groups: dict[str, GroupSummary]
    dropped_groups: tuple[str, ...]
    stale_groups: tuple[str, ...]
    finished: dict[str, int]
    """Orders that are cast, each with the kilograms that it ended short by."""
    basis: str = ""
    dating: Dating | None = None
    draws: tuple[DrawRow, ...] = ()
    draw_changes: tuple[DrawChange, ...] = ()
    edited: tuple[str, ...] = ()
    """The work orders whose edits it answers."""
    waiting: dict[str, str] = field(default_factory=dict)
    """The orders that no plan can hold, each with the cause."""

    @property
    def uncastable(self) -> dict[str, str]:
        return self.waiting or (self.dating.uncastable if self.dating else {})

    def timetable(self, zone: tzinfo = UTC) -> tuple[TimetableRow, ...]:
        slots = self.dating.slots() if self.dating else []
        return tuple(TimetableRow.of(*row, zone) for row in zip(self.casting_order, slots, strict=False))


@dataclass(frozen=True, slots=True)
class AdoptionEntry:
    """Output that is on Kafka but was not in this database, as after a restore from a backup."""

    kind: ClassVar[str] = "adoption"
    sequences: dict[str, int]
    changes: tuple[WorkOrderChange, ...]
    last_plan: int
    casting_order: tuple[str, ...] | None
    audit_heads: tuple[str, ...]
    """The hashes that those plans carried. Their entries were lost with the newer database."""
    alerts: tuple[Alert, ...]
    timetable: tuple[TimetableRow, ...] = ()
    draws: tuple[DrawRow, ...] = ()
    locks: tuple[Lock, ...] | None = None
    """These two are of the last of those plans. Release 1.0.0 published no locks."""


@dataclass(frozen=True, slots=True)
class HoldEntry:
    """A decision that was not published, as it would change too much. Only the first of its kind has an alert."""

    kind: ClassVar[str] = "hold"
    hold: Hold
    alerts: tuple[Alert, ...] = ()


@dataclass(frozen=True, slots=True)
class AlertEntry:
    """Trouble that no input brought."""

    kind: ClassVar[str] = "alert"
    alerts: tuple[Alert, ...]
    read_from: tuple[str, int, int] | None = None
    """The topic, partition and offset at which reading starts again. Only release 1.0.0 wrote this."""


@dataclass(frozen=True, slots=True)
class Position:
    topic: str
    partition: int
    topic_id: str
    offset: int
    """Nothing before this is left to read."""
    reset: bool = False
    """What was read before no longer counts."""


@dataclass(frozen=True, slots=True)
class PositionEntry:
    """What no record tells of a partition: its topic's id, and offsets that were passed without a record."""

    kind: ClassVar[str] = "position"
    positions: tuple[Position, ...]


Entry = (
    InputEntry
    | ClockEntry
    | DeadlineEntry
    | SettingsEntry
    | PlanEntry
    | AdoptionEntry
    | AlertEntry
    | PositionEntry
    | HoldEntry
)


def alerts_of(entry: Entry) -> tuple[Alert, ...]:
    return getattr(entry, "alerts", ())
