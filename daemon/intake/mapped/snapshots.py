"""Follows Debezium's snapshots and truncations, after which a row is known to be gone only by its absence."""

from dataclasses import replace

from heatplan.daemon.intake.mapped.writer import Writer
from heatplan.daemon.plant.sources import Snapshot, Table, snapshot_key, table_key, truncation_key
from heatplan.schemas.mapping.debezium import RowChange
from heatplan.schemas.mapping.marks import Mark

KEYS = (snapshot_key, truncation_key, table_key)
"""Of the notes that a topic has."""

_ON_DEMAND = "it was taken on demand, perhaps with a filter"


def follow_table(writer: Writer, mark: Mark, change: RowChange) -> None:
    topic = writer.origin.topic or ""
    table = _follow_run(writer, table_key(topic), mark, change)
    _follow_truncation(writer, truncation_key(topic), mark, change)
    stored = writer.note(key := snapshot_key(topic), Snapshot)
    snapshot = stored
    if mark.snapshot:
        snapshot = _with_row(stored, mark, change, writer.origin.offset)
    elif stored and stored.pending and not stored.ended and mark.committed >= stored.mark.committed:
        # Its last record is lost or yet to be read. Without that, nobody can say which rows it lacks.
        snapshot = replace(stored, pending=False)
    if snapshot and not snapshot.doubt and _is_in_mid_run(snapshot, table):
        snapshot = replace(snapshot, doubt=_ON_DEMAND)
    if snapshot and snapshot is not stored:
        writer.notes[key] = snapshot


def _follow_run(writer: Writer, key: str, mark: Mark, change: RowChange) -> Table:
    stored = writer.note(key, Table)
    table = stored or Table(change.table, change.run, mark)
    if change.table != table.name and not table.is_shared:
        table = replace(table, is_shared=True)
    # Partitions are read in any order.
    is_earliest = change.run == table.run and () < mark.position < table.first.position
    if is_earliest or (change.run != table.run and mark.committed >= table.first.committed):
        table = replace(table, run=change.run, first=mark)
    if table is not stored:
        writer.notes[key] = table
    return table


def _follow_truncation(writer: Writer, key: str, mark: Mark, change: RowChange) -> None:
    stored = writer.note(key, Snapshot)
    if stored and mark.precedes(stored.mark):
        if not stored.pending:
            writer.notes[key] = replace(stored, pending=True)  # This row was emptied out too.
    elif change.op == "t":
        writer.notes[key] = Snapshot(mark, writer.origin.offset, ended=True)


def _with_row(stored: Snapshot | None, mark: Mark, change: RowChange, offset: int | None) -> Snapshot:
    # Each thread of a snapshot reads the clock anew, so only a position tells two snapshots apart.
    if stored is None or mark.position != stored.mark.position or (not mark.position and _is_after(mark, stored)):
        if stored and mark.precedes(stored.mark):
            return stored
        doubt = _ON_DEMAND if change.has_streamed else ""
        stored = Snapshot(mark, offset, marker=change.marker, run=change.run, doubt=doubt)
    if change.marker.startswith("last") and not stored.ended:
        mark = replace(mark, arrival=stored.mark.arrival)
        return replace(stored, mark=mark, offset=offset, ended=True, pending=True, marker=change.marker)
    return replace(stored, marker="", pending=True) if stored.has_one_row and change.marker != "first" else stored


def _is_after(mark: Mark, snapshot: Snapshot) -> bool:
    return snapshot.ended and mark.committed > snapshot.mark.committed


def _is_in_mid_run(snapshot: Snapshot, table: Table) -> bool:
    """A connector takes its own snapshot before it sends anything else."""
    first = table.first
    is_later = (first.position, first.snapshot) < (snapshot.mark.position, True)
    return bool(snapshot.run and snapshot.run == table.run and is_later)
