"""Follows Debezium's snapshots. A row that was deleted while the connector was away shows only by its absence."""

from collections.abc import AsyncIterator
from dataclasses import replace

from heatplan.daemon.intake.mapped.assemblies import let_go
from heatplan.daemon.intake.mapped.subjects import about, needs_of
from heatplan.daemon.intake.mapped.writer import Writer
from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.sources import Row, Snapshot, SourceRecord, row_key, snapshot_key
from heatplan.daemon.store.database import SQL
from heatplan.daemon.store.ledger import Batch
from heatplan.daemon.store.state import read_record
from heatplan.schemas.mapping.marks import Mark
from heatplan.schemas.mapping.source import Source
from heatplan.schemas.mapping.translation import Translation
from heatplan.schemas.outputs import Alert

_PAGE = 2000
_NAMED = 10


def follow_snapshot(writer: Writer, translation: Translation) -> None:
    mark, key = translation.mark, snapshot_key(writer.origin.topic or "")
    if mark.by != "log":
        return
    held = writer.note(key, Snapshot)
    if not mark.snapshot:
        # Its last record is lost or yet to be read. Without that, nobody can say which rows it lacks.
        if held and held.pending and not held.ended and mark.committed >= held.mark.committed:
            writer.notes[key] = replace(held, pending=False)
        return
    if held is None or mark.position != held.mark.position or (held.ended and mark.committed > held.mark.committed):
        if held and mark.precedes(held.mark):
            return
        held = writer.notes[key] = Snapshot(mark, writer.origin.offset)
    if translation.ends_snapshot and not held.ended:
        writer.notes[key] = Snapshot(replace(mark, arrival=held.mark.arrival), writer.origin.offset, ended=True)


async def search_snapshot(writer: Writer, source: Source, snapshot: Snapshot) -> None:
    """Delete or report the rows that a whole snapshot lacks."""
    batch, lacking = writer.batch, []
    async for key, row in _rows_before(batch, source.topic, snapshot.mark):
        await batch.fetch(each for subject in row.holds for each in needs_of(batch.state, subject))
        if source.missing_rows == "delete":
            mark = replace(snapshot.mark, arrival=batch.head + 1)
            writer.notes[key] = Row(mark)
            for subject in row.holds:
                effect, type, data = let_go(writer, subject, mark, key)
                words = f"{effect.words}; a snapshot lacks {key}"
                writer.write(effect._replace(words=words), type, data, about=about(subject))
        elif any(_still_counts(batch, subject) for subject in row.holds):
            lacking.append(key.removeprefix(row_key(source.topic, "")))
    alerts = []
    if lacking:
        message = (
            f"a snapshot of {source.topic} lacks {len(lacking):,} rows that are still planned with, of the keys"
            f" {', '.join(lacking[:_NAMED])}{' and more' if len(lacking) > _NAMED else ''};"
            ' if they were deleted, set missing_rows = "delete" and take another'
        )
        alerts.append(Alert(kind="rows-missing", message=message))
    writer.notes[snapshot_key(source.topic)] = replace(snapshot, pending=False)
    writer.write(Effect("noted", f"a snapshot of {source.topic} is complete", (), tuple(alerts)))


async def _rows_before(batch: Batch, topic: str, mark: Mark) -> AsyncIterator[tuple[str, Row]]:
    prefix = after = row_key(topic, "")
    while page := await batch.connection.fetch(SQL["rows_that_hold"], after, prefix, _PAGE):
        for record in (read_record(*row) for row in page):
            assert isinstance(record, SourceRecord) and isinstance(record.note, Row)
            if record.note.mark.precedes(mark):
                yield record.key, record.note
            after = record.key


def _still_counts(batch: Batch, subject: str) -> bool:
    kind, _, code = subject.partition(":")
    record = batch.state.orders.get(code) if kind == "order" else batch.state.lots.get(code)
    return kind not in ("order", "lot") or bool(record and record.open)
