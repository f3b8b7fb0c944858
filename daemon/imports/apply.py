"""Previews an import, and queues its events. They take no revision, so the ERP's next one always applies."""

import asyncio
import uuid
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from heatplan.daemon.capacity import too_many
from heatplan.daemon.imports.compare import Comparison, Difference, compare
from heatplan.daemon.imports.doubts import UnconfirmedError, doubts_about
from heatplan.daemon.imports.holdings import SOURCE, Holdings, read_holdings
from heatplan.daemon.imports.rows import AMENDMENTS, event_data
from heatplan.daemon.plant.entries import InputEntry
from heatplan.daemon.plant.records import LotRecord, OrderRecord, PrescriptionRecord
from heatplan.daemon.plant.undoing import RESTORE_POINT
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.change_headers import ROW, Account, Part
from heatplan.daemon.store.database import SQL, Connection, Database, transaction
from heatplan.daemon.store.inbox import outcomes, submit
from heatplan.daemon.store.log import ACCOUNT
from heatplan.scheduling.words import listed
from heatplan.schemas.cloudevents import encode
from heatplan.schemas.fields import MAX_CODE_LENGTH, printable
from heatplan.schemas.files import Book, FileErrors
from heatplan.schemas.imports import ImportPreview, ImportReceipt
from heatplan.schemas.inputs import OrderFields

Choose = Callable[[ImportPreview], Collection[str]]
"""Gives the ids of the conflicts and missing rows to take, or raises."""
_ENDINGS = ("order.withdrawn", "order.closed")


class StaleError(Exception):
    def __init__(self) -> None:
        super().__init__("the plant or the files have changed since the preview, so nothing was applied; look again")


@dataclass(frozen=True)
class Files:
    book: Book
    names: Mapping[str, str]
    """Of those that were given, by the kind of their records."""

    @classmethod
    def of(cls, book: Book, prescriptions: Path | None, orders: Path | None, stock: Path | None) -> "Files":
        paths = {PrescriptionRecord.kind: prescriptions, OrderRecord.kind: orders, LotRecord.kind: stock}
        return cls(book, {kind: printable(path.name)[:MAX_CODE_LENGTH] for kind, path in paths.items() if path})


class Queued(NamedTuple):
    comparison: Comparison
    tickets: list[int]
    left: list[Difference]

    async def receipt(self, database: Database, seconds: float) -> ImportReceipt:
        """Waits so long for the leader to take the events."""
        logged = await outcomes(database, self.tickets, seconds) if self.tickets else []
        entries = (row.read() for row in logged or () if row.outcome == "rejected")
        return self.told(logged is not None, [entry.words for entry in entries if isinstance(entry, InputEntry)])

    def told(self, is_taken: bool, rejected: Sequence[str] = ()) -> ImportReceipt:
        return ImportReceipt(
            outcome="applied" if is_taken else "queued",
            sent=len(self.tickets),
            rejected=list(rejected),
            left=[difference.row for difference in self.left],
        )


async def preview_import(connection: Connection, settings: Settings, files: Files) -> ImportPreview:
    """Raises FileErrors for files that do not suit the plant."""
    return (await _compared(connection, settings, files))[0].preview()


async def import_doubts(connection: Connection, settings: Settings, files: Files, taken: Collection[str]) -> list[str]:
    """What it would ask first, with these rows taken."""
    comparison, holdings = await _compared(connection, settings, files)
    return doubts_about([each for each in comparison.differences if each.row.applies or each.row.id in taken], holdings)


async def queue_import(
    connection: Connection,
    settings: Settings,
    files: Files,
    actor: str,
    choose: Choose = lambda _: (),
    *,
    overrides_all: bool = False,
    confirmed: bool = False,
    request: str = "",
) -> Queued:
    """All or none. The leader checks once more that each record is as it was compared, unless the row overrides.

    Raises UnconfirmedError for what may be a slip. `request` is logged, so that one that is sent again can be told.
    """
    async with transaction(connection):
        await connection.execute(SQL["lock_imports"])
        comparison, holdings = await _compared(connection, settings, files)
        taken = set(choose(comparison.preview()))
        if not taken <= {each.row.id for each in comparison.differences if each.row.is_optional}:
            raise StaleError
        sent = [each for each in comparison.differences if each.row.applies or each.row.id in taken]
        left = [each for each in comparison.differences if not (each.row.applies or each.row.id in taken)]
        _check_the_limit(holdings, sent, files)
        if not confirmed and (doubts := await asyncio.to_thread(doubts_about, sent, holdings)):
            raise UnconfirmedError(doubts)
        # Orders that end make room for those that come.
        sent.sort(key=lambda each: each.type not in _ENDINGS)
        # Were it to apply first, the record would no longer be as its successor saw it.
        replaced = [holdings.waiting[each.key].ticket for each in sent if each.key in holdings.waiting]
        await connection.execute(SQL["inbox_taken"], replaced)
        await _remember(connection, comparison, holdings, left)
        events = await asyncio.to_thread(_events, sent, files, holdings.entry, overrides_all)
        headers = _headers(sent, files, request)
        return Queued(comparison, await submit(connection, events, via="import", actor=actor, headers=headers), left)


def _headers(sent: Sequence[Difference], files: Files, request: str) -> list[dict[str, str]]:
    """The first row tells of the whole import, and leaves the restore point for its undo."""
    counts = Counter(each.row.status for each in sent)
    fates = {"new": "new", "changed": "changed", "conflict": "overridden", "missing": "cancelled"}
    told = ", ".join(f"{counts[status]:,} {fate}" for status in counts if (fate := fates[status]))
    account = Account(words=f"import {listed(list(dict.fromkeys(files.names.values())))}: {told}", request=request)
    row = {ROW: Part(change=(change := str(uuid.uuid4())), events=len(sent)).model_dump_json()}
    return [row | {ACCOUNT: account.model_dump_json(), RESTORE_POINT: change}, *[row] * len(sent)][: len(sent)]


async def _compared(connection: Connection, settings: Settings, files: Files) -> tuple[Comparison, Holdings]:
    holdings = await read_holdings(connection, files.book)
    if LotRecord.kind in files.names and not (holdings.keeps_yard or settings.stock.enabled):
        raise FileErrors([f"{files.names[LotRecord.kind]}: this plant keeps no yard; set stock.enabled"])
    # The plant's own settings count, as the command may have been given none.
    book = files.book
    if holdings.caster_zone:
        book = await asyncio.to_thread(book.for_caster, holdings.caster_zone, holdings.shop)
    zone = holdings.caster_zone or ZoneInfo(settings.plant.time_zone)
    return await asyncio.to_thread(compare, book, files.names, holdings, zone), holdings


def _check_the_limit(holdings: Holdings, sent: Sequence[Difference], files: Files) -> None:
    before = {key for key, record in holdings.records.items() if isinstance(record, OrderRecord) and record.open}
    stays = {key: isinstance(each.data, OrderFields) for key, each in holdings.waiting.items()}
    stays |= {each.key: each.type == AMENDMENTS[OrderRecord.kind] for each in sent}
    after = {key for key in before | stays.keys() if stays.get(key, True)}
    if any(each.key in after and each.key not in before for each in sent) and (words := too_many(len(after))):
        raise FileErrors([f"{files.names[OrderRecord.kind]}: {words}"])


def _events(differences: Sequence[Difference], files: Files, seen_entry: int, overrides_all: bool) -> list[bytes]:
    now, events = datetime.now(UTC), []
    for each in differences:
        seen = None if each.row.status == "conflict" or (overrides_all and each.row.applies) else seen_entry
        data = event_data(each.type, {**each.values, "file": files.names[each.row.kind], "seen_entry": seen})
        events.append(encode(source=SOURCE, id=str(uuid.uuid4()), type=each.type, time=now, data=data))
    return events


async def _remember(connection: Connection, comparison: Comparison, holdings: Holdings, left: list[Difference]) -> None:
    """A row that was left out is not remembered, and so is news again tomorrow."""
    left_out = {each.key for each in left}
    for kind in AMENDMENTS:
        rows = [
            (key[1], digest)
            for key, digest in comparison.contents.items()
            if key[0] == kind and key not in left_out and holdings.imported.get(key) != digest
        ]
        if rows:
            await connection.execute(SQL["save_imported"], kind, *zip(*rows, strict=True))
