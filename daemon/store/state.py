"""Reads and writes the state's records."""

import asyncio
from collections.abc import Collection, Iterable
from typing import Any, get_args

import asyncpg
from pydantic import TypeAdapter

from heatplan.daemon.plant.overrides import AcknowledgementRecord, unacknowledged
from heatplan.daemon.plant.records import Record
from heatplan.daemon.plant.state import Key, State
from heatplan.daemon.store.database import SQL, Connection, Database, transaction
from heatplan.daemon.store.log import ALERTS

_ADAPTERS: dict[str, TypeAdapter[Any]] = {record.kind: TypeAdapter(record) for record in get_args(Record)}


def read_record(kind: str, text: str) -> Record:
    record: Record = _ADAPTERS[kind].validate_json(text)
    return record


def write_record(record: Record) -> str:
    return _ADAPTERS[record.kind].serializer.to_json(record).decode()


async def load_state(connection: Connection) -> State:
    """The working set, as of one moment."""
    state = State()
    await _load(state, await connection.fetch(SQL["working_set"]))
    return state


async def fetch_records(connection: Connection, keys: Collection[Key]) -> list[Record]:
    """Records by kind and key, whether or not they are still in the working set."""
    if not keys:
        return []
    rows = await connection.fetch(SQL["state_by_key"], *zip(*keys, strict=True))
    records = [read_record(*row) for row in rows]
    if alerts := {key for kind, key in keys if kind == AcknowledgementRecord.kind}:
        alerts -= {record.key for record in records if isinstance(record, AcknowledgementRecord)}
        rows = await connection.fetch(SQL["filed_under"], ALERTS, list(map(int, alerts)))
        records += [unacknowledged(str(row["entry"])) for row in rows]
    return records


async def save_records(connection: Connection, records: Iterable[Record]) -> None:
    rows = [(record.kind, record.key, record.entry, record.open, write_record(record)) for record in records]
    if rows:
        await connection.execute(SQL["save_state"], *zip(*rows, strict=True))


async def _load(state: State, rows: list[asyncpg.Record]) -> None:
    for count, row in enumerate(rows, 1):
        state.load(read_record(*row))
        if count % 500 == 0:
            await asyncio.sleep(0)  # A year's orders take long enough to delay polls and health checks.


class Mirror:
    """The committed state, for readers. It works alike on a leader and a standby, and fetches only what changed."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._state = State()
        self._version = (-1, -1)
        self._refreshing = asyncio.Lock()

    async def current(self) -> State:
        """The same object for as long as the log has not grown. Nobody may change it."""
        async with self._refreshing, self._database.reader() as connection, transaction(connection, snapshot=True):
            epoch, _, head, _ = (await connection.fetch(SQL["leadership"]))[0]
            # A restore rewrites old rows, and always begins a new epoch.
            if epoch != self._version[0] or head < self._version[1]:
                self._state = await load_state(connection)
            elif head > self._version[1]:
                state = self._state.copy()
                await _load(state, await connection.fetch(SQL["state_since"], self._version[1]))
                state.forget_history()
                self._state = state
            self._version = epoch, head
        return self._state
