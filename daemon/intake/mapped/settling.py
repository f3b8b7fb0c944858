"""Waits for what shows only in silence: that a prescription's rows, or a snapshot's, are all there."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import replace
from typing import NoReturn

from heatplan.daemon.intake.mapped.arrivals import mappers_of
from heatplan.daemon.intake.mapped.assemblies import report, settle
from heatplan.daemon.intake.mapped.missing import search
from heatplan.daemon.intake.mapped.subjects import needs_of
from heatplan.daemon.intake.mapped.writer import Writer, note_in
from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.entries import InputEntry, Origin
from heatplan.daemon.plant.sources import Assembly, Row, Snapshot, SourceRecord, snapshot_key, table_key, truncation_key
from heatplan.daemon.plant.state import State
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.ledger import Batch, Ledger
from heatplan.schemas.mapping.marks import Mark
from heatplan.schemas.mapping.source import PIECES, Source, is_counted
from heatplan.schemas.mapping.translation import ROWS_OF

_LOOK_SECONDS = 0.25
_USUAL_QUIET_SECONDS = 1.0
PATIENCE_SECONDS = 30.0
"""After the quiet time, until a prescription that lacks rows is worth an alert, and a snapshot has stalled."""
_LATE_ROWS_SECONDS = 10.0
"""Until a row counts as missing. Another thread or partition may deliver it after the snapshot's last record."""


class Settling:
    """Its clocks start anew with each term and after each outage, when a silence proves nothing."""

    def __init__(self, ledger: Ledger, settings: Settings, clock: Callable[[], float] = time.monotonic) -> None:
        self._ledger, self._settings, self._clock = ledger, settings, clock
        self._mappers = mappers_of(settings)
        self._of_pieces = [source for source in settings.sources.values() if source.has(*PIECES)]
        self._quiet = max((s.quiet_seconds for s in self._of_pieces if s.quiet_seconds), default=_USUAL_QUIET_SECONDS)
        self._changed: dict[str, float] = {}
        """The notes that wait, each with the time of its last change."""
        self._lacking: set[str] = set()
        """The snapshots that wait for late rows."""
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
            for key in (truncation_key(topic), snapshot_key(topic)):
                wait = max(self._quiet, _LATE_ROWS_SECONDS if key in self._lacking else 0)
                if self._is_silent(key, now, wait):
                    async with self._ledger.batch() as batch:
                        if self._is_silent(key, now, wait):
                            await self._conclude(batch, key, mapper.source, now)
        async with self._ledger.batch() as batch:
            due = [key for key in self._due(now) if key.startswith(ROWS_OF)]
            subjects = [f"prescription:{key.removeprefix(ROWS_OF)}" for key in due]
            await batch.fetch(each for subject in subjects for each in needs_of(batch.state, subject))
            for key in due:
                self._settle(batch, key, now)

    async def _conclude(self, batch: Batch, key: str, source: Source, now: float) -> None:
        others = [snapshot_key(topic) for topic in self._mappers if topic != source.topic]
        await batch.fetch((SourceRecord.kind, each) for each in [table_key(source.topic), *others])
        snapshot = note_in(batch.state, key, Snapshot)
        assert snapshot
        writer = self._writer(batch, source.topic, snapshot.offset, snapshot.mark.arrival)
        has_stalled = self._is_silent(key, now, self._quiet + PATIENCE_SECONDS)
        if not snapshot.ended and any(
            (snapshot.has_one_row and other.ended) or (has_stalled and other.marker == "last")
            for each in others
            if (other := note_in(batch.state, each, Snapshot)) and () != other.mark.position == snapshot.mark.position
        ):
            # Only the other tables show that it is over.
            snapshot = replace(snapshot, doubt=snapshot.doubt or "none of its records was marked as the last")
        elif not snapshot.ended:
            # Where rows are not counted, nothing but the end of the snapshot shows that a prescription is whole.
            if has_stalled and (is_counted(self._settings.sources) or not source.has(*PIECES)):
                writer.notes[key] = replace(snapshot, pending=False)
                writer.write(Effect("noted", f"a snapshot of {source.topic} has stopped without its last record"))
            return
        is_final = self._is_silent(key, now, _LATE_ROWS_SECONDS)
        if await search(self._ledger.term.writer, writer, key, source, snapshot, is_final=is_final):
            self._lacking.discard(key)
        else:
            self._lacking.add(key)

    def _is_silent(self, key: str, now: float, seconds: float) -> bool:
        return now >= self._changed.get(key, now) + seconds

    def _hindrance(self, state: State) -> str:
        """A snapshot reads a table in any order, so the rows of one prescription may be far apart."""
        for topic in (source.topic for source in self._of_pieces):
            if truncation_key(topic) in self._changed:
                return f"{topic} is being filled again after a TRUNCATE"
            snapshot = note_in(state, snapshot_key(topic), Snapshot) if snapshot_key(topic) in self._changed else None
            if snapshot and not (snapshot.has_one_row and is_counted(self._settings.sources)):
                return f"a snapshot of {topic} has not ended"
        return ""

    def _settle(self, batch: Batch, key: str, now: float) -> None:
        assembly = note_in(batch.state, key, Assembly)
        assert assembly
        writer = self._writer(batch, assembly.topic, assembly.offset, assembly.arrival)
        hindrance = self._hindrance(batch.state)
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
            elif isinstance(note, Row) and note.mark.by == "log" and self._changed:
                self._note_row(record.key.partition("/")[0], note.mark)

    def _note_row(self, topic: str, mark: Mark) -> None:
        """A table is not at rest while its snapshot goes on, or the transaction that truncated it."""
        key = snapshot_key(topic) if mark.snapshot else truncation_key(topic)
        awaited = note_in(self._ledger.state, key, Snapshot) if key in self._changed else None
        if awaited and (mark.snapshot or mark.committed <= awaited.mark.committed):
            self._changed[key] = self._clock()
