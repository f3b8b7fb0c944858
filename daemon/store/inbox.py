"""The way in for events that do not come by Kafka. Any daemon or command may queue them; the leader logs them."""

import asyncio
import json
import time
from collections.abc import Mapping, Sequence
from typing import Literal

from heatplan.daemon.store.database import SQL, Connection, Database
from heatplan.daemon.store.log import LogRow, entries_about, subject


async def submit(
    connection: Connection,
    values: Sequence[bytes],
    *,
    via: Literal["http", "import", "retry"],
    actor: str,
    headers: Mapping[str, str] | Sequence[Mapping[str, str]] | None = None,
) -> list[int]:
    """Queue records, all or none, and return their tickets. `headers` are named as on Kafka: of all, or each."""
    of_each = headers if isinstance(headers, Sequence) else [headers or {}] * len(values)
    rows = await connection.fetch(SQL["submit"], via, actor, [json.dumps(dict(each)) for each in of_each], values)
    return sorted(row["id"] for row in rows)


async def outcomes(database: Database, tickets: Sequence[int], seconds: float) -> list[LogRow] | None:
    """The log entries that the tickets became, or None if the leader has not taken them all within the time."""
    give_up = time.monotonic() + seconds
    while True:
        async with database.reader() as connection:
            if not await connection.fetchval(SQL["inbox_holds"], tickets[-1]):
                return (await entries_about(connection, [subject("inbox", ticket) for ticket in tickets]))[::-1]
        if time.monotonic() > give_up:
            return None
        await asyncio.sleep(0.05)
