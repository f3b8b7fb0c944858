"""What the plant has in the place of the files' rows, and where that came from."""

import json
from dataclasses import dataclass, field
from datetime import tzinfo
from decimal import Decimal
from typing import NamedTuple

from heatplan.daemon.imports.rows import AMENDMENTS, Record, Row, event_data, key_of
from heatplan.daemon.plant.records import LotRecord, OrderRecord, PrescriptionRecord
from heatplan.daemon.plant.shop_now import caster_and_shop
from heatplan.daemon.plant.state import Key
from heatplan.daemon.store.database import SQL, Connection
from heatplan.daemon.store.state import fetch_records, load_state
from heatplan.scheduling.shop import Shop
from heatplan.scheduling.words import weight
from heatplan.schemas.files import Book
from heatplan.schemas.inputs import Input, LotFields

SOURCE = "heatplan-import"


class Waiting(NamedTuple):
    """An earlier import's event that no leader has taken yet."""

    ticket: int
    data: Input


@dataclass
class Holdings:
    entry: int
    """Nothing here is older than this entry of the log."""
    keeps_yard: bool
    records: dict[Key, Record]
    """Those that the files name, and all that are open."""
    imported: dict[Key, str] = field(default_factory=dict)
    """The digest of the last row that an import brought in for each record."""
    waiting: dict[Key, Waiting] = field(default_factory=dict)
    caster_zone: tzinfo | None = None
    """The plant's clock, if it runs with a caster."""
    shop: Shop = field(default_factory=Shop)

    def stored(self, key: Key) -> Row | None:
        match record := self.records.get(key):
            case OrderRecord():
                return None if record.cancelled else record.data
            case PrescriptionRecord():
                return None if record.withdrawn else record.data
            case LotRecord():
                names = "billet", "family", "extra_machinability", "analysis", "analysis_below"
                steel = {name: getattr(record, name) or None for name in names}
                return LotFields.model_construct(lot=record.key, quantity_t=Decimal(record.kg) / 1000, **steel)
        return None

    def claim(self, key: Key) -> str:
        """Why a file may not change the record unasked. Empty if all that is known of it came from files."""
        if (record := self.records.get(key)) is None:
            return ""
        if isinstance(record, OrderRecord) and record.data is None and record.revision < 0:
            return ""  # Its entry was undone.
        if isinstance(record, OrderRecord) and record.closed_by:
            return f"it was closed by {record.closed_by}"
        if isinstance(record, OrderRecord) and record.cancelled:
            return f"it was cancelled {f'by {record.amended.by}' if record.amended else 'by an event'}"
        if isinstance(record, PrescriptionRecord) and record.withdrawn and record.revision >= 0:
            return "it was withdrawn by an event"
        if record.amended and not record.amended.file:
            return f"{record.amended.by} has entered it on the board"
        if record.revision >= 0:
            return f"an event has given its revision {record.revision}"
        if isinstance(record, LotRecord) and not record.count:
            return "its weight is from the caster's and the yard's reports"
        if isinstance(record, LotRecord) and record.count and record.count.kg(record.cut) != record.kg:
            return f"reports since its last count leave {weight(record.kg)}"
        return ""


async def read_holdings(connection: Connection, book: Book) -> Holdings:
    # The inbox is read first, so that an event which the leader takes meanwhile is seen twice and not never.
    waiting = await _waiting(connection)
    state = await load_state(connection)
    listing = book.listing
    keys = {key_of(row) for rows in (book.orders, book.counts) for row in rows}
    keys |= {(OrderRecord.kind, code) for code in listing.other_codes}
    at_hand: list[object] = [*state.prescriptions.values(), *state.orders.values(), *state.lots.values()]
    records = {(r.kind, r.key): r for r in at_hand if isinstance(r, Record)}
    older = await fetch_records(connection, keys - records.keys())
    records |= {(r.kind, r.key): r for r in older if isinstance(r, Record)}
    holdings = Holdings(state.plant.entry, state.plant.keeps_yard, records, waiting=waiting)
    holdings.caster_zone = state.zone if state.plant.caster else None
    holdings.shop = caster_and_shop(state)[1]
    for kind in AMENDMENTS:
        for row in await connection.fetch(SQL["imported"], kind, [code for each, code in records if each == kind]):
            holdings.imported[kind, row["key"]] = row["content"]
    return holdings


async def _waiting(connection: Connection) -> dict[Key, Waiting]:
    waiting = {}
    for ticket, value in await connection.fetch(SQL["imports_waiting"], f'"{SOURCE}"'.encode()):
        event = json.loads(value)
        if event["source"] == SOURCE:
            data = event_data(event["type"], event["data"])
            waiting[key_of(data)] = Waiting(ticket, data)
    return waiting
