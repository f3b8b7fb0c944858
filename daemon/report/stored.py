"""A report's rows, read. The state says how things ended, and the log says when and under which rules."""

from bisect import bisect_right
from collections import defaultdict
from datetime import UTC, date, datetime
from typing import Generic, NamedTuple, TypeVar

from heatplan.daemon.plant.entries import DeadlineEntry, InputEntry, SettingsEntry
from heatplan.daemon.plant.state import State
from heatplan.daemon.report.history import Replan
from heatplan.daemon.report.loads import Roster
from heatplan.daemon.report.rows import Rows
from heatplan.daemon.settings.caster import CasterSettings
from heatplan.daemon.store.log import read_body
from heatplan.daemon.store.state import read_record
from heatplan.scheduling.caster import Caster
from heatplan.scheduling.shop import Shop

T = TypeVar("T")


class Logged(NamedTuple):
    """An event that was applied."""

    number: int
    at: datetime
    entry: InputEntry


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
    def __init__(self, rows: Rows) -> None:
        self.zone = rows.zone
        self.state = State()
        """Orders, cast heats and lots, finished or not."""
        self.events: dict[str, list[Logged]] = defaultdict(list)
        """By the subject that they are filed under, oldest first."""
        self.deadline = InForce(date.max)
        self.caster = InForce[CasterSettings | None](None)
        self.casters = InForce[dict[str, CasterSettings]]({})
        self.rosters: list[Roster] = []
        self._own_clock = InForce[datetime | None](None)
        for kind, text in rows.records:
            self.state.load(read_record(kind, text))
        for row in rows.entries:
            self._read(*row)
        self.replans = [Replan(self._time(number, at), *counts) for number, at, *counts in rows.replans]
        self.began = self._time(*rows.entries[0][:2]) if rows.entries else None
        """When a daemon first ran."""

    def _read(self, number: int, at: datetime, kind: str, subjects: list[str], body: str) -> None:
        match entry := read_body(kind, body):
            case DeadlineEntry():
                self.deadline.replace(number, entry.deadline)
            case SettingsEntry(caster=caster):
                before, start = self.caster.at(number), caster.start if caster else None
                if start != (before.start if before else None):
                    self._own_clock.replace(number, caster.caster(self.zone, at).start if caster and start else None)
                self.caster.replace(number, caster)
                self.casters.replace(number, entry.casters)
                stages = tuple(stage.stage(name, self.zone) for name, stage in entry.stages.items())
                shop = Shop(stages, tuple(each.caster(self.zone, at, name) for name, each in entry.casters.items()))
                common = caster.caster(self.zone, at) if caster else Caster(at, self.zone)
                self.rosters.append(Roster.of(self._time(number, at), common, shop))
            case InputEntry():
                if entry.timing and self._own_clock.at(number):
                    self._own_clock.replace(number, entry.timing.at)
                happened = entry.timing.at if entry.timing else self._time(number, _arrival(entry, at))
                for subject in set(subjects):
                    self.events[subject].append(Logged(number, happened, entry))

    def _time(self, entry: int, by_the_clock: datetime) -> datetime:
        """Under `caster.start` only the caster's reports move time on."""
        return self._own_clock.at(entry) or by_the_clock


def _arrival(entry: InputEntry, logged: datetime) -> datetime:
    """Kafka's stamp, since a backlog arrived long before it was logged."""
    sent = (entry.origin.timestamp or 0) / 1000
    return datetime.fromtimestamp(sent, UTC) if 0 < sent < logged.timestamp() else logged
