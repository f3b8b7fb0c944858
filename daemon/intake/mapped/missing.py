"""Deletes or reports the rows that a snapshot lacks, or that were not written again after a truncation."""

from collections.abc import AsyncIterator, Sequence
from dataclasses import replace

from heatplan.daemon.intake.mapped.assemblies import let_go
from heatplan.daemon.intake.mapped.subjects import about, needs_of
from heatplan.daemon.intake.mapped.writer import Writer, note_in
from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.sources import (
    Row,
    Snapshot,
    SourceRecord,
    Table,
    Word,
    is_of_one_topic,
    row_key,
    table_key,
    truncation_key,
    word_key,
)
from heatplan.daemon.plant.state import State
from heatplan.daemon.store.database import SQL, Connection
from heatplan.daemon.store.state import read_record
from heatplan.schemas.mapping.source import Source
from heatplan.schemas.outputs import Alert

_PAGE = 2000
_NAMED = 10


async def search(
    connection: Connection, writer: Writer, key: str, source: Source, snapshot: Snapshot, *, is_final: bool
) -> bool:
    """Returns False, and writes nothing, if rows are missing that may yet come."""
    batch, topic = writer.batch, source.topic
    missing, present = {}, 0
    async for name, row in _rows_of(connection, topic):
        # A record that could not be decoded has no place in the log, but shows that its row is there.
        if row.mark.precedes(snapshot.mark) and not (snapshot.mark.snapshot and row.unread > snapshot.mark.arrival):
            missing[name] = row
        else:
            present += _is_planned_with(batch.state, name, row)
    if missing and not is_final:
        return False
    subjects = [subject for row in missing.values() for subject in row.holds]
    await batch.fetch(each for subject in subjects for each in needs_of(batch.state, subject))
    planned = [name.partition("/")[2] for name, row in missing.items() if _is_planned_with(batch.state, name, row)]
    is_truncation = key == truncation_key(topic)
    table = writer.note(table_key(topic), Table)
    doubt = "the topic carries several tables" if table and table.is_shared else snapshot.doubt
    if not (doubt or is_truncation):
        if source.missing_rows != "delete":
            doubt = "it may have had a filter"
        elif len(planned) > present:
            doubt = "it lacks more rows than it has, and may have had a filter"
    what = f"a TRUNCATE of {topic}" if is_truncation else f"a snapshot of {topic}"
    for name, row in () if doubt else missing.items():
        mark = replace(snapshot.mark, arrival=batch.head + 1)
        writer.notes[name] = Row(mark)
        for subject in row.holds:
            effect, type, data = let_go(writer, subject, mark, name)
            words = f"{effect.words}; {name} is missing after {what}"
            writer.write(effect._replace(words=words), type, data, about=about(subject))
    writer.notes[key] = replace(snapshot, pending=False)
    writer.write(Effect("noted", f"{what} is complete", (), (_alert(what, planned, doubt),) if planned else ()))
    return True


def _alert(what: str, keys: Sequence[str], doubt: str) -> Alert:
    named = f"{', '.join(keys[:_NAMED])}{' and more' if len(keys) > _NAMED else ''}"
    outcome = f"nothing is called off, as {doubt}" if doubt else "what they stood for is called off"
    rows = "1 row that was planned with is" if len(keys) == 1 else f"{len(keys):,} rows that were planned with are"
    return Alert(kind="rows-missing", message=f"after {what}, {rows} missing, of the keys {named}; {outcome}")


async def _rows_of(connection: Connection, topic: str) -> AsyncIterator[tuple[str, Row]]:
    prefix = after = row_key(topic, "")
    while page := await connection.fetch(SQL["rows_that_hold"], after, prefix, _PAGE):
        for record in (read_record(*row) for row in page):
            assert isinstance(record, SourceRecord) and isinstance(record.note, Row)
            yield record.key, record.note
            after = record.key


def _is_planned_with(state: State, name: str, row: Row) -> bool:
    """Open orders and lots are always in memory."""
    for subject in row.holds:
        kind, _, code = subject.partition(":")
        record = state.orders.get(code) if kind == "order" else state.lots.get(code)
        word = note_in(state, word_key(subject), Word)
        has_moved = word and word.row != name and is_of_one_topic(word.row, name)
        if not has_moved and (kind not in ("order", "lot") or (record and record.open)):
            return True
    return False
