"""One daemon leads a plant: it holds an advisory lock, and every write of its term is fenced by an epoch."""

import asyncio
import os
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import NoReturn

import asyncpg

from heatplan.daemon.store.database import SQL, Connection, Database
from heatplan.daemon.store.fitness import narrow_encoding

HEARTBEAT_SECONDS = 1.0


class DeposedError(Exception):
    """Another daemon has begun a later epoch."""


@dataclass(frozen=True, slots=True)
class Term:
    epoch: int
    writer: Connection
    _lock_holder: Connection
    _patience: float

    async def keep(self) -> NoReturn:
        """Keep the lock, and raise as soon as it may be lost."""
        while True:
            if await self._lock_holder.fetchval(SQL["leadership"], timeout=self._patience) != self.epoch:
                raise DeposedError("another daemon has taken the lead")
            await asyncio.sleep(HEARTBEAT_SECONDS)


@asynccontextmanager
async def lead(
    database: Database, *, wait: bool = True, may_lead: Callable[[Connection], Awaitable[bool]] | None = None
) -> AsyncIterator[Term]:
    """Lead until the block ends. While another daemon leads or this one may not, wait, or else raise DeposedError."""
    silence, patience = f"{database.silence_seconds}s", database.silence_seconds / 2
    async with database.connect("leader", idle_session_timeout=silence) as lock_holder:
        while (may_lead and not await may_lead(lock_holder)) or not await lock_holder.fetchval(
            SQL["try_lead"], database.lock_key("lead"), timeout=patience
        ):
            if not wait:
                raise DeposedError("a daemon is leading")
            await asyncio.sleep(HEARTBEAT_SECONDS / 2)
        await lock_holder.execute(SQL["end_other_writers"], database.application_name("writer"))
        async with database.connect(
            "writer", idle_in_transaction_session_timeout=silence, idle_session_timeout="0"
        ) as writer:
            await writer.execute(SQL["compress_quickly"])
            # On the lock's own connection, so that a candidate that froze and lost the lock cannot begin an epoch.
            epoch = await lock_holder.fetchval(SQL["begin_epoch"], f"{socket.gethostname()} (pid {os.getpid()})")
            unfit = narrow_encoding(writer)
            try:
                yield Term(epoch, writer, lock_holder, patience)
            except asyncpg.UntranslatableCharacterError as error:
                # No outage: every later term would fail on the same event.
                raise unfit or error from None


async def current_leader(database: Database, connection: Connection) -> str | None:
    if not await connection.fetchval(SQL["is_led"], database.lock_key("lead")):
        return None
    leader: str = (await connection.fetch(SQL["leadership"]))[0]["leader"]
    return leader
