"""Brings a plant's schema up to this version, one numbered SQL file at a time."""

from importlib.resources import files

import structlog

from heatplan.daemon.errors import CommandError
from heatplan.daemon.store.database import SQL, Connection, Database, transaction
from heatplan.daemon.store.errors import WrongServerError, read_only
from heatplan.daemon.store.fitness import narrow_encoding
from heatplan.daemon.store.session import is_read_only

log = structlog.get_logger()

OLDEST_SERVER = 14  # The first with idle_session_timeout, which unseats a frozen leader.


def migrations() -> dict[int, str]:
    scripts = (s for s in files("heatplan.daemon.store").joinpath("migrations").iterdir() if s.name.endswith(".sql"))
    return dict(sorted((int(s.name.split("_")[0]), s.read_text(encoding="utf-8")) for s in scripts))


async def schema_version(connection: Connection) -> int:
    """0 where the plant has no schema yet."""
    if await connection.fetchval("SELECT to_regclass('migrations')") is None:
        return 0
    version: int = await connection.fetchval("SELECT coalesce(max(version), 0) FROM migrations")
    if version > max(migrations()):
        raise CommandError(f"the database has format {version}, from a newer heatplan than this one; upgrade heatplan")
    return version


async def migrate(database: Database, connection: Connection) -> None:
    if connection.get_server_version().major < OLDEST_SERVER:
        raise CommandError(f"heatplan needs PostgreSQL {OLDEST_SERVER} or later")
    if await is_read_only(connection):
        raise read_only()
    found = await schema_version(connection)
    if unfit := narrow_encoding(connection):
        if not found:
            raise unfit
        # An upgrade must not stop a plant that has got by so far.
        log.warning("the plant must move to a UTF8 database", cause=str(unfit))
    if found == max(migrations()):
        return
    if found and await connection.fetchval(SQL["is_connected"], database.application_name("leader")):
        # A standby too: it has checked the format long ago, and would take over a database that it cannot read.
        raise WrongServerError(
            f"the database has format {found}, and a daemon of that release still runs",
            "Stop every daemon of the plant; the upgrade then goes ahead.",
        )
    async with transaction(connection):
        # Daemons that start together must not both run a script.
        await connection.execute("SELECT pg_advisory_xact_lock($1)", database.lock_key("migrate"))
        # IF NOT EXISTS would need the right to create schemas even where an administrator has made this one.
        if not await connection.fetchval(
            "SELECT EXISTS (SELECT FROM pg_namespace WHERE nspname = $1)", database.schema
        ):
            await connection.execute(f'CREATE SCHEMA "{database.schema}"')
        await connection.execute(
            "CREATE TABLE IF NOT EXISTS migrations (version integer PRIMARY KEY, at timestamptz NOT NULL DEFAULT now())"
        )
        applied = await schema_version(connection)
        for version, script in migrations().items():
            if version > applied:
                await connection.execute(script, timeout=3600)
                await connection.execute("INSERT INTO migrations (version) VALUES ($1)", version)


async def require_schema(database: Database, connection: Connection) -> None:
    """For commands that only read: they change nothing, not even the format."""
    version = await schema_version(connection)
    if not version:
        raise CommandError(
            f"this database holds no plant named {database.plant}; check plant.name, or start the daemon"
        )
    if version < max(migrations()):
        raise CommandError(f"the database has the older format {version}; `heatplan run` migrates it")
