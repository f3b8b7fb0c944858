"""Opens a session on one host, and makes sure that it is what heatplan relies on."""

import asyncio
import socket
from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias

import asyncpg

from heatplan.daemon.errors import BadInputError
from heatplan.daemon.store.errors import WrongServerError
from heatplan.daemon.store.url import UNREADABLE, DatabaseUrl, Host

if TYPE_CHECKING:
    Session: TypeAlias = asyncpg.Connection[asyncpg.Record]
    Connection: TypeAlias = Session | asyncpg.pool.PoolConnectionProxy[asyncpg.Record]
else:
    Session = Connection = asyncpg.Connection

CONNECT_SECONDS = 5
COMMAND_SECONDS = 30

_TCP_OPTIONS = {
    "keepalives_idle": "TCP_KEEPIDLE",
    "keepalives_interval": "TCP_KEEPINTVL",
    "keepalives_count": "TCP_KEEPCNT",
    "tcp_user_timeout": "TCP_USER_TIMEOUT",
}

# Set by a statement, since a pooler refuses or drops start-up parameters. Whatever heatplan acknowledges must be on
# disk, whatever the server's default; only remote_apply promises more than "on". A server that is too old for a
# setting gets that far, so that it can be told so.
_CONFIGURE = """
SELECT set_config(name, value, false) FROM unnest($1::text[], $2::text[]) AS wanted (name, value)
WHERE current_setting(name, true) IS NOT NULL
UNION ALL
SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') <> 'remote_apply'
"""


async def open_session(url: DatabaseUrl, host: Host, settings: Mapping[str, str]) -> tuple[Session, bool]:
    """The session, and whether it can write."""
    seconds = url.connect_seconds or CONNECT_SECONDS
    session = await _connect(url, host, seconds)
    # Cancelling a statement would wait for a frozen server's answer, so the connection is dropped instead.
    deadline = asyncio.get_running_loop().call_later(seconds, session.terminate)
    try:
        _tune_socket(session, url.tcp)
        # A pooler makes up the process id that it announces.
        if await _backend(session) != session.get_server_pid():
            await _require_own_backend(session, await _connect(url, host, seconds))
        await session.execute(_CONFIGURE, list(settings), list(settings.values()))
        return session, not await is_read_only(session)
    except BaseException as error:
        timed_out = isinstance(error, Exception) and asyncio.get_running_loop().time() >= deadline.when()
        session.terminate()
        if timed_out:
            raise TimeoutError from error
        raise
    finally:
        deadline.cancel()


async def is_read_only(connection: Connection) -> bool:
    return bool(await connection.fetchval("SELECT current_setting('transaction_read_only')::boolean"))


async def _connect(url: DatabaseUrl, host: Host, seconds: float) -> Session:
    try:
        return await asyncpg.connect(
            url.dsn, host=host.name or None, port=host.port, timeout=seconds, command_timeout=COMMAND_SECONDS
        )
    except OSError:
        raise  # A certificate that fails is a ValueError too.
    except asyncpg.ClientConfigurationError as error:
        raise BadInputError(f"database.url: {error}") from None
    except ValueError:
        raise BadInputError(UNREADABLE) from None


def _tune_socket(session: Session, tcp: Mapping[str, int]) -> None:
    # The library has neither these options nor a public way to its socket.
    own = session._transport.get_extra_info("socket")  # type: ignore[attr-defined]
    if own is None or own.family == socket.AF_UNIX:
        return
    own.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, tcp.get("keepalives", 1) != 0)
    for name, option in _TCP_OPTIONS.items():
        if tcp.get(name, 0) > 0 and hasattr(socket, option):
            try:
                own.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), tcp[name])
            except OSError:
                raise BadInputError(f"{name} in database.url is more than this system allows") from None


async def _backend(session: Session) -> int:
    """By COPY, which prepares no statement and so leaves nothing on a backend that others may share."""
    answer = bytearray()

    async def keep(data: bytes) -> None:
        answer.extend(data)

    await session.copy_from_query("SELECT pg_backend_pid()", output=keep, timeout=CONNECT_SECONDS)
    return int(answer)


async def _require_own_backend(session: Session, other: Session) -> None:
    """A pooler that lends backends by the transaction gives two clients the same one, or one client several."""
    try:
        seen = {(client is session, await _backend(client)) for client in (session, session, other, other) * 3}
    finally:
        other.terminate()
    if len(seen) != 2 or len({backend for _, backend in seen}) != 2:
        raise WrongServerError(
            "database.url leads to a pooler, such as PgBouncer, in transaction or statement mode, where the leader's"
            " lock cannot hold",
            "Set pool_mode = session for this database or user, or connect to PostgreSQL directly.",
        )
