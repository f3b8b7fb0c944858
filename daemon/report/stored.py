"""What a report needs of the database. The state says how things ended, and the log says when and under which rules."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from importlib.resources import files
from typing import Generic, NamedTuple, TypeVar

import asyncpg

from heatplan.daemon.plant.entries import DeadlineEntry, InputEntry, SettingsEntry
from heatplan.daemon.plant.records import CasterRecord, PlantRecord
from heatplan.daemon.plant.standing import time_of
from heatplan.daemon.plant.state import State
from heatplan.daemon.report.history import Replan
from heatplan.daemon.settings.caster import CasterSettings
from heatplan.daemon.store.database import Connection, named_statements, transaction
from heatplan.daemon.store.log import read_body
from heatplan.daemon.store.state import fetch_records, read_record

_SQL = named_statements(files("heatplan.daemon.report").joinpath("queries.sql").read_text(encoding="utf-8"))
_USUAL_SPAN = timedelta(days=364)
_MARGIN = timedelta(days=2)
"""A report may be logged a day before the time that it gives, and a sequence may have begun before the first day."""

T = TypeVar("T")


class Rows(NamedTuple):
    """They tell all about the days from `first_day` on."""

    first_day: date
    today: date
    zone: tzinfo
    keeps_yard: bool
    """These two are as the leader logged them, whatever settings the reader has."""
    records: Sequence[asyncpg.Record]
    entries: Sequence[asyncpg.Record]
    replans: Sequence[asyncpg.Record]


async def fetch_rows(connection: Connection, first: date | None, last: date | None) -> Rows:
    """Without a first day, of a year up to the last."""
    async with transaction(connection, snapshot=True):
        state = State()
        for record in await fetch_records(connection, [(PlantRecord.kind, ""), (CasterRecord.kind, "")]):
            state.load(record)
        zone = state.zone
        today = time_of(state, datetime.now(UTC)).astimezone(zone).date()
        first = first or min(last or today, today) - _USUAL_SPAN
        since = 0
        # Under `caster.start` the log's clock says nothing of the plant's.
        if not (state.plant.caster and state.plant.caster.start):
            since = await connection.fetchval(
                _SQL["first_entry_since"], datetime.combine(first - _MARGIN, time(), zone)
            )
        found = [await connection.fetch(_SQL[name], since) for name in ("records", "entries", "replans")]
    return Rows(first, today, zone, state.plant.keeps_yard, *found)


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
        self._own_clock = InForce[datetime | None](None)
        for row in rows.records:
            self.state.load(read_record(*row))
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
