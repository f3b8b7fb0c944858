"""Waits for what shows only in silence: that a prescription's rows, or a snapshot's, are all there."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable
from typing import NoReturn

from heatplan.daemon.intake.mapped.arrivals import mappers_of
from heatplan.daemon.intake.mapped.assemblies import report, settle
from heatplan.daemon.intake.mapped.snapshots import search_snapshot
from heatplan.daemon.intake.mapped.subjects import needs_of
from heatplan.daemon.intake.mapped.writer import Writer, note_in
from heatplan.daemon.plant.entries import InputEntry, Origin
from heatplan.daemon.plant.sources import Assembly, Snapshot, SourceRecord, snapshot_key
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.ledger import Batch, Ledger
from heatplan.schemas.mapping.source import PIECES, is_counted
from heatplan.schemas.mapping.translation import ROWS_OF

_LOOK_SECONDS = 0.25
_USUAL_QUIET_SECONDS = 1.0
PATIENCE_SECONDS = 30.0
"""After the quiet time, until a prescription that lacks rows is worth an alert."""


class Settling:
    """Its clocks start anew with each term and after each outage, when a silence proves nothing."""

    def __init__(self, ledger: Ledger, settings: Settings, clock: Callable[[], float] = time.monotonic) -> None:
        self._ledger, self._settings, self._clock = ledger, settings, clock
        self._mappers = mappers_of(settings)
        self._of_pieces = [source for source in settings.sources.values() if source.has(*PIECES)]
        self._quiet = max((s.quiet_seconds for s in self._of_pieces if s.quiet_seconds), default=_USUAL_QUIET_SECONDS)
        self._changed: dict[str, float] = {}
        """The notes that wait, each with the time of its last change."""
        self._note(ledger.state.sources.values())
        ledger.observers.append(self._observe)

    async def run(self, catch_up: Callable[[], Awaitable[None]], generation: Callable[[], int]) -> NoReturn:
        seen = None
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            if not self._due(now := self._clock()):
                continue
            await catch_up()
            if seen == generation():
                await self.look(now)
            else:
                seen, self._changed = generation(), dict.fromkeys(self._changed, self._clock())

    async def look(self, now: float) -> None:
        """All that was sent before `now` must be in the log."""
        for topic, mapper in self._mappers.items():
            if snapshot_key(topic) in self._due(now):
                async with self._ledger.batch() as batch:
                    if (snapshot := note_in(batch.state, snapshot_key(topic), Snapshot)) and snapshot.ended:
                        writer = self._writer(batch, topic, snapshot.offset, snapshot.mark.arrival)
                        await search_snapshot(writer, mapper.source, snapshot)
        async with self._ledger.batch() as batch:
            due = [key for key in self._due(now) if key.startswith(ROWS_OF)]
            subjects = [f"prescription:{key.removeprefix(ROWS_OF)}" for key in due]
            await batch.fetch(each for subject in subjects for each in needs_of(batch.state, subject))
            for key in due:
                self._settle(batch, key, now)

    def _settle(self, batch: Batch, key: str, now: float) -> None:
        assembly = note_in(batch.state, key, Assembly)
        assert assembly
        writer = self._writer(batch, assembly.topic, assembly.offset, assembly.arrival)
        # A snapshot reads a table in any order, so the rows of one prescription may be far apart.
        unfinished = [source.topic for source in self._of_pieces if snapshot_key(source.topic) in self._changed]
        hindrance = f"a snapshot of {unfinished[0]} has not ended" if unfinished else ""
        cause = settle(writer, key, self._settings.sources, hindrance)
        is_overdue = assembly.unread or now >= self._changed[key] + self._quiet + PATIENCE_SECONDS
        if cause and is_overdue and not assembly.reported:
            report(writer, key, cause)
        elif cause and assembly.reported and not hindrance:
            del self._changed[key]  # Only another record can help.

    def _due(self, now: float) -> list[str]:
        of_rows = [at for key, at in self._changed.items() if key.startswith(ROWS_OF)]
        # Without a count, only a silence of all rows will do: a sender may not send them prescription by prescription.
        is_busy = bool(of_rows) and not is_counted(self._settings.sources) and now < max(of_rows) + self._quiet
        return [
            key
            for key, at in self._changed.items()
            if now >= at + self._quiet and not (is_busy and key.startswith(ROWS_OF))
        ]

    def _writer(self, batch: Batch, topic: str, offset: int | None, entry: int) -> Writer:
        label = self._mappers[topic].label if topic in self._mappers else ""
        return Writer(batch, Origin("kafka", topic, offset=offset), label, topic, first_entry=entry)

    def _observe(self, batch: Batch) -> None:
        for entry in batch.entries.values():
            if isinstance(entry, InputEntry) and entry.mapped:
                self._note(entry.mapped.records)

    def _note(self, records: Iterable[SourceRecord]) -> None:
        for record in records:
            note = record.note
            if isinstance(note, Assembly | Snapshot):
                if not note.pending:
                    self._changed.pop(record.key, None)
                elif not (isinstance(note, Assembly) and note.reported and record.key in self._changed):
                    self._changed[record.key] = self._clock()
