"""Reads the database for the board and the commands: the plant as it stands, and its past from the log."""

import asyncio
import time
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime, timedelta
from importlib.resources import files
from typing import ParamSpec, TypeVar

from pydantic import BaseModel

from heatplan.daemon.audit.story import lot_story, order_story, work_order_story
from heatplan.daemon.intake.mapped.retry import rejections_in_words
from heatplan.daemon.plant.entries import InputEntry, alerts_of
from heatplan.daemon.plant.overrides import AcknowledgementRecord
from heatplan.daemon.plant.records import LotRecord, OrderRecord, PlanRecord, Record, WorkOrderRecord
from heatplan.daemon.queries.finding import find_orders, in_any_case
from heatplan.daemon.queries.view import PlantView, UnknownError
from heatplan.daemon.store.alerts import answers_to, open_alerts
from heatplan.daemon.store.database import SQL, Database, named_statements
from heatplan.daemon.store.leadership import current_leader
from heatplan.daemon.store.log import ALERTS, NEWEST, REJECTED, LogRow, entries_about, entries_by_number
from heatplan.daemon.store.state import Mirror, fetch_records, read_record
from heatplan.schemas.api import Happening, LogPage, Notice, OrderStatus
from heatplan.schemas.fields import printable
from heatplan.schemas.plan import work_order_number

Arguments = ParamSpec("Arguments")
T = TypeVar("T")
Stored = TypeVar("Stored", bound=Record)

_HEATS_A_FETCH = 100
_MOST_PAST = 10
_SQL = named_statements(files("heatplan.daemon.queries").joinpath("queries.sql").read_text(encoding="utf-8"))


class ChangeReason(BaseModel):
    type: str
    number: str
    reason: str


class _Decision(BaseModel):
    """A plan's entry without its sheets, which for a large plan would hold the interpreter for half a second."""

    changes: list[ChangeReason] = []


class Reader:
    def __init__(self, database: Database) -> None:
        self.database = database
        self._mirror = Mirror(database)
        self._view: PlantView | None = None
        self._read_at = 0.0
        self._reading = asyncio.Lock()
        self._computing = asyncio.Lock()
        self._changes: tuple[PlanRecord | None, Sequence[ChangeReason]] = None, ()

    async def compute(
        self, function: Callable[Arguments, T], *arguments: Arguments.args, **named: Arguments.kwargs
    ) -> T:
        """Run it off the event loop, and one at a time: each further thread would take its share of the interpreter."""
        async with self._computing:
            return await asyncio.to_thread(function, *arguments, **named)

    async def view(self) -> PlantView:
        """The plant as it stands now, or a moment later."""
        asked_at = time.monotonic()
        async with self._reading:
            # All who waited for one reading share the next, however fast the log grows.
            if self._view is None or self._read_at <= asked_at:
                reading_at = time.monotonic()
                state = await self._mirror.current()
                if self._view is None or self._view.state is not state:
                    view = await self.compute(PlantView.of_state, state)
                    await self._recall(view, state.orders.values())
                    self._view = view
                self._read_at = reading_at
            return self._view

    async def pulse(self) -> tuple[int, bool]:
        """The log's newest entry, and whether any daemon leads."""
        async with self.database.reader() as connection:
            head = (await connection.fetch(SQL["leadership"]))[0]["head"]
            return head, await current_leader(self.database, connection) is not None

    async def orders(self, view: PlantView, codes: Sequence[str]) -> dict[str, OrderRecord]:
        """Those of the orders that were ever heard of."""
        found = {code: view.state.orders[code] for code in codes if code in view.state.orders}
        if gone := [(OrderRecord.kind, code) for code in codes if code not in found]:
            async with self.database.reader() as connection:
                found |= {r.key: r for r in await fetch_records(connection, gone) if isinstance(r, OrderRecord)}
            await self._recall(view, found.values())
        return found

    async def order(self, view: PlantView, code: str) -> OrderRecord:
        if record := (await self.orders(view, [code])).get(code):
            return record
        raise UnknownError(f"there is no order {code}")

    async def work_order(self, view: PlantView, number: str) -> WorkOrderRecord:
        if not (record := view.state.work_orders.get(number)):
            record = await self._stored(WorkOrderRecord, number, "work order")
            await self._recall(view, [record])
        return record

    async def lot(self, view: PlantView, code: str) -> LotRecord:
        return view.state.lots.get(code) or await self._stored(LotRecord, code, "lot")

    async def _stored(self, kind: type[Stored], key: str, name: str) -> Stored:
        async with self.database.reader() as connection:
            for record in await fetch_records(connection, [(kind.kind, key)]):
                if isinstance(record, kind):
                    return record
        raise UnknownError(f"there is no {name} {key}")

    async def ended_heats(self, view: PlantView, since: datetime, until: datetime) -> list[WorkOrderRecord]:
        """Those that were cast or aborted in that time.

        A report is logged after its heat has ended, so the log is read backwards until a whole batch is too old.
        """
        found: list[WorkOrderRecord] = []
        last = NEWEST, ""
        while True:
            async with self.database.reader() as connection:
                rows = await connection.fetch(SQL["ended_heats"], *last, _HEATS_A_FETCH)
            batch = [record for row in rows if isinstance(record := read_record(*row), WorkOrderRecord)]
            recent = [(record, record.ended_at) for record in batch if record.ended_at and record.ended_at >= since]
            found += [record for record, end in recent if end < until]
            if not recent or len(batch) < _HEATS_A_FETCH:
                await self._recall(view, found)
                return found
            last = batch[-1].entry, batch[-1].key

    async def past(self, text: str) -> list[Record]:
        """What is over and done with: the work order or lot of this code, and the last orders with it in theirs."""
        if not text or printable(text) != text:
            return []
        # The timetable shows a heat's number without its zeros.
        number = work_order_number(int(text)) if text.isdecimal() else text
        async with self.database.reader() as connection:
            return [
                read_record(*row) for row in await connection.fetch(_SQL["past"], in_any_case(text), number, _MOST_PAST)
            ]

    async def find_orders(
        self, view: PlantView, text: str, status: OrderStatus | None, late: bool
    ) -> list[OrderRecord]:
        if status not in ("closed", "cancelled"):
            return await self.compute(find_orders, view, text, status, late)
        async with self.database.reader() as connection:
            rows = await connection.fetch(_SQL["withdrawn_orders"], status == "cancelled")
        records = await self.compute(lambda: [r for row in rows if isinstance(r := read_record(*row), OrderRecord)])
        await self._recall(view, records)
        return await self.compute(find_orders, view, text, status, late, records)

    async def changes(self, view: PlantView) -> Sequence[ChangeReason]:
        """What the last plan issued, revised and cancelled."""
        known, changes = self._changes
        if known is not view.state.plan:
            async with self.database.reader() as connection:
                rows = await entries_by_number(connection, [view.state.plan.entry])
            changes = _Decision.model_validate_json(rows[0].body).changes if rows else ()
        self._changes = view.state.plan, changes
        return changes

    async def history(
        self, record: OrderRecord | WorkOrderRecord | LotRecord, before: int, limit: int, *, brief: bool = False
    ) -> LogPage[Happening]:
        story = {OrderRecord: order_story, WorkOrderRecord: work_order_story, LotRecord: lot_story}[type(record)]
        async with self.database.reader() as connection:
            told = await story(connection, record.key, before=before, limit=limit + 1, brief=brief)
        entries = sorted({happening.entry for happening in told}, reverse=True)
        more = len(entries) > limit
        items = [
            Happening(entry=happening.entry, at=happening.at, words=happening.words)
            for happening in reversed(told)
            if not more or happening.entry >= entries[limit - 1]
        ]
        return LogPage(items=items, next_before=entries[limit - 1] if more else None)

    async def alerts(self, before: int, limit: int, *, only_open: bool = False) -> LogPage[Notice]:
        async with self.database.reader() as connection:
            if only_open:
                rows = await open_alerts(connection, before=before, limit=limit + 1)
            else:
                rows = await entries_about(connection, [ALERTS], before=before, limit=limit + 1)
            answers = await answers_to(connection, [row.entry for row in rows])
        return await self._notices(rows, lambda row: _alerts(row, answers[row.entry], only_open), limit)

    async def rejected(self, before: int, limit: int) -> LogPage[Notice]:
        async with self.database.reader() as connection:
            rows = await entries_about(connection, [REJECTED], before=before, limit=limit + 1)
            reasons = await rejections_in_words(connection, rows)
        return await self._notices(rows, lambda row: _rejection(row, reasons[row.entry]), limit)

    async def recent_trouble(self) -> dict[str, datetime]:
        """When the last open alert and the last rejected event came, if that was within a day."""
        since = datetime.now(UTC) - timedelta(days=1)
        pages = {
            "alert": await self.alerts(NEWEST, 1, only_open=True),
            "rejected event": await self.rejected(NEWEST, 1),
        }
        return {name: page.items[0].at for name, page in pages.items() if page.items and page.items[0].at > since}

    async def _recall(self, view: PlantView, records: Iterable[OrderRecord | WorkOrderRecord]) -> None:
        if keys := view.times.missing(records):
            async with self.database.reader() as connection:
                view.times.recall(await fetch_records(connection, keys))

    async def _notices(
        self, rows: Sequence[LogRow], read: Callable[[LogRow], list[Notice]], limit: int
    ) -> LogPage[Notice]:
        items = await self.compute(lambda: [notice for row in rows[:limit] for notice in read(row)])
        return LogPage(items=items, next_before=rows[limit - 1].entry if len(rows) > limit else None)


def _alerts(row: LogRow, answer: AcknowledgementRecord, only_open: bool) -> list[Notice]:
    return [
        Notice(
            entry=row.entry,
            at=row.at,
            kind=alert.kind,
            words=alert.message,
            acknowledged_by=answer.by if answer.acknowledged or at in answer.settled else None,
            settled_by=answer.settled.get(at),
            about=alert.about,
        )
        for at, alert in enumerate(alerts_of(row.read()))
        if not (only_open and at in answer.settled)
    ]


def _rejection(row: LogRow, reason: str) -> list[Notice]:
    entry = row.read()
    assert isinstance(entry, InputEntry)
    origin = entry.origin
    way = f"sent by {origin.actor}" if origin.actor else f"{origin.topic}/{origin.partition} offset {origin.offset}"
    event = f"event {entry.id} from {entry.source}, " if entry.id else ""
    return [Notice(entry=row.entry, at=row.at, kind=origin.via, words=f"{reason} ({event}{way})")]
