"""The leader's only way to write: entries, the state they lead to and the events they send, in one transaction."""

import asyncio
import uuid
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from typing import NamedTuple, Self

from pydantic import BaseModel

from heatplan.daemon.plant.apply import apply
from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.entries import EDITION, Entry, InputEntry, alerts_of
from heatplan.daemon.plant.lots import heat_and_steel, heats_and_lots_of
from heatplan.daemon.plant.records import OrderRecord, Record, WorkOrderRecord
from heatplan.daemon.plant.state import Key, State
from heatplan.daemon.plant.timing import HEAT_REPORTS, stamped
from heatplan.daemon.store.archive import Archive, DatabaseArchive
from heatplan.daemon.store.database import SQL, transaction
from heatplan.daemon.store.leadership import DeposedError, Term
from heatplan.daemon.store.log import ALERTS, LogRow, chain_hash, spelled, write_body
from heatplan.daemon.store.state import load_state, save_records
from heatplan.schemas import cloudevents
from heatplan.schemas.outputs import OUTPUT_TOPICS, OUTPUTS, WORK_ORDERS


class OutboxRow(NamedTuple):
    topic: str
    sequence: int
    at: datetime
    event: bytes
    sent_offset: int | None = None


def output_source(plant: str, topic: str) -> str:
    """CloudEvents counts a sequence per source, so each output topic has a source of its own."""
    return f"heatplan/{plant}" if topic == WORK_ORDERS else f"heatplan/{plant}/{topic}"


class Batch:
    """What one transaction will write."""

    def __init__(self, plant: str, state: State, archive: Archive, head: int, head_hash: str) -> None:
        self.state = state
        self.archive = archive
        self.head, self.head_hash = head, head_hash
        self.set_time(datetime.now(UTC))
        self.earlier_causes = state.plant.cause_count
        self.rows: list[LogRow] = []
        self.outbox: list[OutboxRow] = []
        self.taken_from_inbox: list[int] = []
        self.entries: dict[int, Entry] = {}
        self._plant = plant

    def set_time(self, at: datetime) -> None:
        """Of the entries that follow."""
        self.at, self._at_spelled = at, spelled(at)

    async def fetch(self, keys: Iterable[Key]) -> bool:
        """Bring records back into the working set, and say whether there were any.

        An order comes with its heats, and a heat with its lot and its orders.
        """
        records = await self._load(keys)
        orders = [record.key for record in records if isinstance(record, OrderRecord)]
        records += await self._load(key for code in orders for key in heats_and_lots_of(self.state, code))
        heats = [record.key for record in records if isinstance(record, WorkOrderRecord)]
        await self._load(key for number in heats for key in heat_and_steel(self.state, number))
        return bool(records)

    async def _load(self, keys: Iterable[Key]) -> list[Record]:
        wanted = {key for key in keys if not self.state.holds(key)}
        records = await self.archive.records(wanted) if wanted else []
        for record in records:
            self.state.load(record)
        return records

    def append(
        self,
        entry: Entry,
        subjects: Sequence[str] = (),
        *,
        raw: bytes | None = None,
        effect: Effect | None = None,
        event_key: bytes | None = None,
    ) -> None:
        if isinstance(entry, InputEntry):
            assert entry.edition == EDITION, "a replay would judge it by earlier rules"
            if entry.type in HEAT_REPORTS:
                entry = stamped(self.state, self.at, entry, raw)
        self.head += 1
        self.entries[self.head] = entry
        filed = [*subjects, ALERTS] if alerts_of(entry) else list(subjects)
        columns = entry.kind, getattr(entry, "outcome", None), event_key, filed, write_body(entry), raw or None
        self.head_hash = chain_hash(self.head_hash, self.head, self._at_spelled, *columns)
        self.rows.append(LogRow(self.head, self.at, *columns, self.head_hash))
        apply(self.state, self.head, self.at, entry, raw, effect)

    def send(self, events: Sequence[tuple[str, str, BaseModel]]) -> None:
        """Queue (type, subject, data) events of one topic, under the sequence numbers that the last entry drew."""
        topic = OUTPUTS[events[0][0]][0]
        source = output_source(self._plant, topic)
        first = self.state.plant.sequences[topic] - len(events) + 1
        for sequence, (type, subject, data) in enumerate(events, first):
            event = cloudevents.encode(
                source=source,
                id=str(uuid.uuid4()),
                type=type,
                time=self.at,
                data=data,
                sequence=sequence,
                subject=subject,
            )
            self.outbox.append(OutboxRow(topic, sequence, self.at, event))


class Ledger:
    """The state in memory runs ahead of the database, so after any failure the term must end and load it afresh."""

    def __init__(self, plant: str, term: Term, state: State, head: int, head_hash: str) -> None:
        self.plant = plant
        self.term = term
        self.state = state
        self.unplanned = asyncio.Event()
        """Set when a change is committed that no plan answers yet."""
        self.unsent = {topic: asyncio.Event() for topic in OUTPUT_TOPICS}
        self.observers: list[Callable[[Batch], None]] = []
        self._head, self._head_hash = head, head_hash
        self._turn = asyncio.Lock()
        self._failed = False

    @classmethod
    async def open(cls, plant: str, term: Term) -> Self:
        _, _, head, head_hash = (await term.writer.fetch(SQL["leadership"]))[0]
        return cls(plant, term, await load_state(term.writer), head, head_hash)

    @property
    def head(self) -> int:
        """The last committed entry."""
        return self._head

    async def snapshot(self) -> State:
        """A copy of the committed state."""
        async with self._turn:
            await self._unless_failed()
            return self.state.copy()

    @asynccontextmanager
    async def batch(self) -> AsyncIterator[Batch]:
        """Nothing else changes the state while the block runs. No transaction is open until it ends."""
        async with self._turn:
            await self._unless_failed()
            self._failed = True
            batch = Batch(self.plant, self.state, DatabaseArchive(self.term.writer), self._head, self._head_hash)
            yield batch
            if batch.rows:
                await self._commit(batch)
            self._failed = False

    async def _unless_failed(self) -> None:
        if self._failed:
            # The task whose write failed is ending the term, and has the cause to report.
            await asyncio.Future()

    async def _commit(self, batch: Batch) -> None:
        writer = self.term.writer
        async with transaction(writer):
            if not await writer.fetchval(SQL["advance_head"], self.term.epoch, self._head, batch.head, batch.head_hash):
                raise DeposedError("another daemon has taken the lead")
            await writer.copy_records_to_table("log", records=batch.rows)
            await save_records(writer, self.state.unsaved.values())
            if batch.outbox:
                await writer.copy_records_to_table("outbox", records=batch.outbox)
            if batch.taken_from_inbox:
                await writer.execute(SQL["inbox_taken"], batch.taken_from_inbox)
        self.state.unsaved.clear()
        self._head, self._head_hash = batch.head, batch.head_hash
        for observe in self.observers:
            observe(batch)
        for topic in {row.topic for row in batch.outbox}:
            self.unsent[topic].set()
        if self.state.plant.cause_count > batch.earlier_causes:
            self.unplanned.set()
