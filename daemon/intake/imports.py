"""Turns the rows of files into events. Files have no revisions, so a row that is news gets the next one."""

import hashlib
import uuid
from collections.abc import Mapping
from datetime import UTC, datetime
from decimal import Decimal

from pydantic import BaseModel

from heatplan.daemon.plant.records import LotRecord, OrderRecord, PrescriptionRecord, Record
from heatplan.daemon.store.database import SQL, Connection, transaction
from heatplan.daemon.store.inbox import submit
from heatplan.daemon.store.state import fetch_records
from heatplan.schemas.cloudevents import encode
from heatplan.schemas.files import Book
from heatplan.schemas.inputs import (
    LotFields,
    OrderFields,
    OrderPlaced,
    PrescriptionFields,
    PrescriptionPublished,
    StockCounted,
    casting_fields,
    without_casting,
)

SOURCE = "heatplan-import"
Row = OrderFields | PrescriptionFields | LotFields


async def import_book(connection: Connection, book: Book, actor: str) -> list[int]:
    """Queue an event for each row that is new or changed, all in one transaction. Returns their inbox tickets."""
    async with transaction(connection):
        await connection.execute(SQL["lock_imports"])
        gone = await fetch_records(connection, [(LotRecord.kind, code) for code in book.empty_lots])
        emptied = [LotFields(lot=record.key, quantity_t=Decimal(0)) for record in gone]
        events = [
            *await _events(connection, PrescriptionRecord.kind, {row.code: row for row in book.prescriptions}),
            *await _events(connection, OrderRecord.kind, {row.order: row for row in book.orders}),
            *await _events(connection, LotRecord.kind, {row.lot: row for row in [*book.counts, *emptied]}),
        ]
        return await submit(connection, events, via="import", actor=actor)


async def _events(connection: Connection, kind: str, rows: Mapping[str, Row]) -> list[bytes]:
    known = {record.key: record for record in await fetch_records(connection, [(kind, key) for key in rows])}
    earlier = {row["key"]: row for row in await connection.fetch(SQL["imported"], kind, list(rows))}
    now = datetime.now(UTC)
    events, imported = [], []
    for key, row in rows.items():
        held_revision, held = _held(known.get(key))
        last_revision, last_content = (earlier[key]["revision"], earlier[key]["content"]) if key in earlier else (0, "")
        # A daemon that had no caster yet took the row without its times.
        was_cut = held and held_revision == last_revision and casting_fields(row).keys() - casting_fields(held).keys()
        # What the bus has done to it since does not matter: the same file again must not undo a cancellation.
        if last_content == _content(row) and not was_cut:
            continue
        news: Row | None = row
        if held_revision >= last_revision and last_content == _content(without_casting(row)):
            # Nor must it because more of its columns are read by now: those only add to what holds.
            news = held and type(row).model_validate(held.model_dump() | casting_fields(row) | casting_fields(held))
        # An earlier import may still be waiting in the inbox.
        revision = max(held_revision, last_revision)
        if news and (revision > held_revision or held is None or _content(held) != _content(news)):
            event_type, data = _event(news, revision + 1)
            events.append(encode(source=SOURCE, id=str(uuid.uuid4()), type=event_type, time=now, data=data))
            revision += 1
        imported.append((key, revision, _content(row)))
    if imported:
        await connection.execute(SQL["save_imported"], kind, *zip(*imported, strict=True))
    return events


def _held(record: Record | None) -> tuple[int, Row | None]:
    match record:
        case OrderRecord():
            return max(0, record.revision), None if record.cancelled else record.data
        case PrescriptionRecord():
            return record.revision, None if record.withdrawn else record.data
        case LotRecord():
            return max(0, record.revision), record.count
    return 0, None


def _content(row: Row) -> str:
    """The same for rows that mean the same, whatever the order of their columns."""
    if isinstance(row, OrderFields):
        facts: object = row.prescription, float(row.quantity_t), str(row.delivery_date), row.customer or ""
    elif isinstance(row, LotFields):
        shares = [sorted((e, float(x)) for e, x in (each or {}).items()) for each in (row.analysis, row.analysis_below)]
        facts = float(row.quantity_t), row.family, row.extra_machinability, shares
    else:
        limits = [(element, float(low), float(high)) for element, (low, high) in row.prescription.windows.items()]
        facts = row.grade or "", row.family or "", bool(row.extra_machinability), limits
    # Added only where there are any, so that a row without them matches what release 1.0.0 recorded.
    if casting := casting_fields(row):
        facts = facts, [(name, str(value)) for name, value in casting.items()]
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]


def _event(row: Row, revision: int) -> tuple[str, BaseModel]:
    if isinstance(row, OrderFields):
        return "order.placed" if revision == 1 else "order.changed", OrderPlaced(**row.model_dump(), revision=revision)
    if isinstance(row, LotFields):
        return "stock.counted", StockCounted(**row.model_dump(), revision=revision)
    return "prescription.published", PrescriptionPublished(**row.model_dump(), revision=revision)
