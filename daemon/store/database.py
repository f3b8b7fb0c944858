"""Connections to one plant's schema, none of which can hang on a server that has stopped answering."""

import asyncio
import hashlib
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.resources import files
from typing import TYPE_CHECKING, Any, TypeAlias

import asyncpg

from heatplan.daemon.errors import BadInputError
from heatplan.daemon.settings import Settings

if TYPE_CHECKING:
    Connection: TypeAlias = asyncpg.Connection[asyncpg.Record] | asyncpg.pool.PoolConnectionProxy[asyncpg.Record]
else:
    Connection = asyncpg.Connection

CONNECT_SECONDS = 5
COMMAND_SECONDS = 30

OUTAGES = (OSError, asyncpg.PostgresError, asyncpg.InterfaceError, asyncpg.InternalClientError)
"""What a database that is down, frozen or unwilling raises. A timeout is an OSError."""


def named_statements(text: str) -> dict[str, str]:
    parts = re.split(r"^-- name: (\w+)$", text, flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


SQL = named_statements(files("heatplan.daemon.store").joinpath("queries.sql").read_text(encoding="utf-8"))


class Database:
    def __init__(self, settings: Settings) -> None:
        self._url = settings.database.url.get_secret_value()
        if not self._url.startswith(("postgresql://", "postgres://")):
            raise BadInputError(
                "database.url must be set to a postgresql:// URL, in the settings file or as HEATPLAN_DATABASE__URL;"
                " `heatplan services` starts a local server and prints one"
            )
        self.plant = settings.plant.name
        self.schema = f"heatplan_{self.plant}"
        self._pool: asyncpg.Pool[asyncpg.Record] | None = None

    def lock_key(self, purpose: str) -> int:
        """The number of one of this plant's advisory locks."""
        return int.from_bytes(hashlib.sha256(f"{self.schema}/{purpose}".encode()).digest()[:7])

    @asynccontextmanager
    async def connect(self, role: str = "command", **server_settings: str) -> AsyncIterator[Connection]:
        """A connection of its own, dropped without a farewell that a frozen server would never answer."""
        try:
            connection = await asyncpg.connect(**self._arguments(role, server_settings))
        except OSError:
            raise  # A certificate that fails is a ValueError too.
        except (ValueError, IndexError):
            # The library's own message quotes parts of the URL, and with them perhaps the password.
            raise BadInputError("database.url cannot be read; percent-encode special characters in it") from None
        try:
            yield connection
        finally:
            connection.terminate()

    @asynccontextmanager
    async def reader(self) -> AsyncIterator[Connection]:
        """A connection from a small pool, for short requests."""
        if self._pool is None:
            self._pool = await asyncpg.create_pool(min_size=0, max_size=4, **self._arguments("reader", {}))
        pool = self._pool
        connection = await pool.acquire(timeout=CONNECT_SECONDS)
        try:
            yield connection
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

    def _arguments(self, role: str, server_settings: dict[str, str]) -> dict[str, Any]:
        session = {"search_path": f'"{self.schema}"', "application_name": self.application_name(role), "jit": "off"}
        return {
            "dsn": self._url,
            "timeout": CONNECT_SECONDS,
            "command_timeout": COMMAND_SECONDS,
            "server_settings": session | server_settings,
        }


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
