"""Connections to one plant's schema, none of which can hang on a server that has stopped answering."""

import asyncio
import hashlib
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.resources import files

import asyncpg

from heatplan.daemon.settings import Settings
from heatplan.daemon.store.errors import NoHostError, read_only
from heatplan.daemon.store.session import CONNECT_SECONDS, Connection, Session, open_session
from heatplan.daemon.store.url import read_url

__all__ = ["CONNECT_SECONDS", "OUTAGES", "SQL", "Connection", "Database", "transaction"]

OUTAGES = (OSError, asyncpg.PostgresError, asyncpg.InterfaceError, asyncpg.InternalClientError)
"""What a database that is down, frozen or unwilling raises. A timeout is an OSError."""


def named_statements(text: str) -> dict[str, str]:
    parts = re.split(r"^-- name: (\w+)$", text, flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


SQL = named_statements(files("heatplan.daemon.store").joinpath("queries.sql").read_text(encoding="utf-8"))


class Database:
    def __init__(self, settings: Settings) -> None:
        self._url = read_url(settings.database.url.get_secret_value())
        self._hosts = list(self._url.hosts)
        self.plant = settings.plant.name
        self.schema = f"heatplan_{self.plant}"
        self.silence_seconds = settings.health.silence_seconds
        self._pool: asyncpg.Pool[asyncpg.Record] | None = None

    def lock_key(self, purpose: str) -> int:
        """The number of one of this plant's advisory locks."""
        return int.from_bytes(hashlib.sha256(f"{self.schema}/{purpose}".encode()).digest()[:7])

    @asynccontextmanager
    async def connect(self, role: str = "command", **server_settings: str) -> AsyncIterator[Connection]:
        """A connection of its own, dropped without a farewell that a frozen server would never answer."""
        connection = await self._open(role, server_settings)
        try:
            yield connection
        finally:
            connection.terminate()

    @asynccontextmanager
    async def reader(self) -> AsyncIterator[Connection]:
        """A connection from a small pool, for short requests."""
        if self._pool is None:
            self._pool = await asyncpg.create_pool(
                min_size=0, max_size=4, connect=lambda *_, **__: self._open("reader", {}), reset=_keep_settings
            )
        pool = self._pool
        connection = await pool.acquire(timeout=(self._url.connect_seconds or CONNECT_SECONDS) * len(self._hosts))
        try:
            on_replica = getattr(connection.get_settings(), "in_hot_standby", None) == "on"
            yield connection
            if on_replica and len(self._hosts) > 1:
                _drop(connection)  # It only stands in, so look for the primary again.
        except (*OUTAGES, asyncio.CancelledError):
            _drop(connection)
            raise
        finally:
            await pool.release(connection, timeout=CONNECT_SECONDS)

    def close(self) -> None:
        if self._pool is not None:
            self._pool.terminate()
            self._pool = None

    def application_name(self, role: str) -> str:
        return f"heatplan {role} {self.plant}"

    async def _open(self, role: str, server_settings: dict[str, str]) -> Session:
        """A session on the host that can write. Where there is none, a command or a reader makes do with a replica."""
        settings = {"search_path": f'"{self.schema}"', "application_name": self.application_name(role), "jit": "off"}
        causes: dict[str, Exception] = {}
        replicas: list[Session] = []
        try:
            for host in self._hosts:
                try:
                    session, writable = await open_session(self._url, host, settings | server_settings)
                except OUTAGES as error:
                    causes[str(host)] = error
                    continue
                if writable:
                    # Asked first from now on, so that a silent host costs its timeout only once.
                    self._hosts = [host, *(other for other in self._hosts if other != host)]
                    return session
                causes[str(host)] = read_only()
                replicas.append(session)
            if replicas and role in ("command", "reader"):
                return replicas.pop(0)
        finally:
            for replica in replicas:
                replica.terminate()
        raise NoHostError(causes) if len(causes) > 1 else causes.popitem()[1]


async def _keep_settings(_connection: Connection) -> None:
    """In place of the pool's RESET ALL, which would undo the search path."""


@asynccontextmanager
async def transaction(connection: Connection, *, snapshot: bool = False) -> AsyncIterator[None]:
    """Commit, or else drop the connection: asking a frozen server to roll back would wait for ever.

    With `snapshot`, every statement sees the same moment and none can write.
    """
    try:
        await connection.execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY" if snapshot else "BEGIN")
        yield
        await connection.execute("COMMIT")
    except BaseException:
        _drop(connection)
        raise


def _drop(connection: Connection) -> None:
    try:
        connection.terminate()
    except asyncpg.InterfaceError:
        return  # The pool has already taken a broken connection back.
