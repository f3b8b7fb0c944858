"""Rows of the hash-chained audit log: how they are sealed, and how they are found."""

import hashlib
from collections.abc import AsyncIterator, Iterable, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple, get_args

from pydantic import TypeAdapter
from pydantic_core import to_json

from heatplan.daemon.plant.entries import Entry
from heatplan.daemon.store.database import SQL, Connection

ALERTS = "alert"
REJECTED = "rejected"
"""Subjects under which entries that need attention are filed."""
CHANGES, ACCOUNT = "change", "heatplan-account"
"""The last event of a planner's change is filed under this subject, and tells of the whole change in this header."""

NEWEST = 2**63 - 1
"""As `before`: start from the end of the log."""

_ADAPTERS: dict[str, TypeAdapter[Any]] = {entry.kind: TypeAdapter(entry) for entry in get_args(Entry)}
_PAGE = 500


def subject(kind: str, key: object) -> str:
    """What an entry is filed under, such as `order:R0052`."""
    return f"{kind}:{key}"


class LogRow(NamedTuple):
    entry: int
    at: datetime
    kind: str
    outcome: str | None
    event_key: bytes | None
    subjects: list[str]
    body: str
    raw: bytes | None
    hash: str

    def read(self) -> Entry:
        return read_body(self.kind, self.body)


def read_body(kind: str, body: str) -> Entry:
    entry: Entry = _ADAPTERS[kind].validate_json(body)
    return entry


def write_body(entry: Entry) -> str:
    return _ADAPTERS[entry.kind].serializer.to_json(entry).decode()


def spelled(at: datetime) -> str:
    return at.astimezone(UTC).isoformat(timespec="microseconds")


def chain_hash(
    previous: str,
    entry: int,
    at: str,
    kind: str,
    outcome: str | None,
    event_key: bytes | None,
    subjects: list[str],
    body: str,
    raw: bytes | None,
) -> str:
    """Covers every column of the row, and through `previous` every row before it."""
    head = to_json([previous, entry, at, kind, outcome, event_key and event_key.hex(), subjects])
    return hashlib.sha256(b"%b\n%b\n%b" % (head, body.encode(), raw or b"")).hexdigest()


async def read_log(connection: Connection, after: int = -(2**63)) -> AsyncIterator[LogRow]:
    while rows := await connection.fetch(SQL["entries_after"], after, _PAGE):
        for row in rows:
            yield LogRow(*row)
        after = rows[-1]["entry"]


async def news_after(connection: Connection, after: int) -> AsyncIterator[LogRow]:
    """The applied events, and the new settings and deadlines."""
    while rows := await connection.fetch(SQL["news_after"], after, _PAGE):
        for row in rows:
            yield LogRow(*row)
        after = rows[-1]["entry"]


async def entries_about(
    connection: Connection, subjects: Sequence[str], *, before: int = NEWEST, limit: int | None = None
) -> list[LogRow]:
    """The entries filed under any of the subjects, newest first."""
    return [LogRow(*row) for row in await connection.fetch(SQL["entries_about"], subjects, before, limit)]


async def count_about(connection: Connection, subjects: Sequence[str]) -> int:
    count: int = await connection.fetchval(SQL["count_about"], subjects)
    return count


async def entries_by_number(connection: Connection, numbers: Iterable[int]) -> list[LogRow]:
    return [LogRow(*row) for row in await connection.fetch(SQL["entries_by_number"], list(numbers))]
