"""What a report reads of a plant. The state says how things ended, and the log says when and under which rules."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime, tzinfo
from decimal import Decimal
from typing import Generic, NamedTuple, Self, TypeVar

from heatplan.daemon.plant.entries import DeadlineEntry, Entry, InputEntry, PlanEntry, SettingsEntry
from heatplan.daemon.plant.records import LotRecord, WorkOrderRecord
from heatplan.daemon.plant.state import State
from heatplan.daemon.report.history import Replan
from heatplan.daemon.report.loads import Roster
from heatplan.daemon.report.rows import Rows
from heatplan.daemon.store.log import read_body, subject
from heatplan.daemon.store.state import read_record
from heatplan.scheduling.caster import Caster
from heatplan.scheduling.model import Rules
from heatplan.scheduling.shop import Shop
from heatplan.schemas.fields import kilograms

T = TypeVar("T")

_FILED_UNDER = subject(WorkOrderRecord.kind, ""), subject(LotRecord.kind, "")


class Logged(NamedTuple):
    """An event that was applied to a heat or a lot."""

    number: int
    at: datetime
    type: str
    order: str
    kg: int
    billets: int | None
    """These three are of a count or a draw."""


class InForce(Generic[T]):
    """A value that entries of the log replace, one after another."""

    def __init__(self, at_first: T) -> None:
        self._entries: list[int] = []
        self._values = [at_first]

    def replace(self, entry: int, value: T) -> None:
        self._entries.append(entry)
        self._values.append(value)

    def at(self, entry: int) -> T:
        return self._values[bisect_right(self._entries, entry)]


class Stored:
    """The database fills it for a report, and a simulation as it goes."""

    def __init__(self, zone: tzinfo) -> None:
        self.zone = zone
        self.state = State()
        """Orders, cast heats, lots and shifts, finished or not."""
        self.events: dict[str, list[Logged]] = defaultdict(list)
        """By the subject that they are filed under, oldest first."""
        self.deadline = InForce(date.max)
        self.rules = InForce(Rules())
        self.caster = InForce[Caster | None](None)
        self.casters = InForce[dict[str, Caster]]({})
        self.rosters: list[Roster] = []
        self.replans: list[Replan] = []
        self.began: datetime | None = None
        """When a daemon first ran."""
        self._start: datetime | None = None
        self._own_clock = InForce[datetime | None](None)

    @classmethod
    def of(cls, rows: Rows) -> Self:
        stored = cls(rows.zone)
        for kind, text in rows.records:
            stored.state.load(read_record(kind, text))
        for number, at, kind, subjects, body in rows.entries:
            stored.read(number, at, read_body(kind, body), subjects)
        stored.replans = [Replan(stored._time(number, at), *counts) for number, at, *counts in rows.replans]
        return stored

    def read(self, number: int, at: datetime, entry: Entry, subjects: Iterable[str]) -> None:
        """Entries come in the order of the log."""
        match entry:
            case DeadlineEntry():
                self.deadline.replace(number, entry.deadline)
            case SettingsEntry():
                self._settings(number, at, entry)
            case InputEntry(outcome="applied"):
                self._event(number, at, entry, subjects)
            case PlanEntry():
                types: list[str] = [change.type for change in entry.changes]
                counts = (types.count(f"work-order.{name}") for name in ("issued", "revised", "cancelled"))
                self.replans.append(Replan(self._time(number, at), *counts))
        self.began = self.began or self._time(number, at)

    def _settings(self, number: int, at: datetime, entry: SettingsEntry) -> None:
        common = entry.caster.caster(self.zone, at) if entry.caster else None
        if (start := entry.caster.start if entry.caster else None) != self._start:
            self._start = start
            self._own_clock.replace(number, common.start if common and start else None)
        casters = {name: each.caster(self.zone, at, name) for name, each in entry.casters.items()}
        self.rules.replace(number, entry.planning.rules(entry.billets))
        self.caster.replace(number, common)
        self.casters.replace(number, casters)
        shop = Shop(tuple(stage.stage(name, self.zone) for name, stage in entry.stages.items()), (*casters.values(),))
        self.rosters.append(Roster.of(self._time(number, at), common or Caster(at, self.zone), shop))

    def _event(self, number: int, at: datetime, entry: InputEntry, subjects: Iterable[str]) -> None:
        if entry.timing and self._own_clock.at(number):
            self._own_clock.replace(number, entry.timing.at)
        if names := {name for name in subjects if name.startswith(_FILED_UNDER)}:
            happened = entry.timing.at if entry.timing else self._time(number, entry.origin.arrival(at))
            data = dict(entry.data)
            kg = kilograms(Decimal(str(data.get("quantity_t") or 0)))
            event = Logged(number, happened, entry.type or "", data.get("order", ""), kg, data.get("billets"))
            for name in names:
                self.events[name].append(event)

    def _time(self, entry: int, by_the_clock: datetime) -> datetime:
        """Under `caster.start` only the caster's reports move time on."""
        return self._own_clock.at(entry) or by_the_clock
