"""Can the daemon reach its database, and may it do there what it must?"""

from collections.abc import AsyncIterator

import asyncpg

from heatplan.daemon.backoff import in_words
from heatplan.daemon.doctor.finding import Finding
from heatplan.daemon.errors import CommandError
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import OUTAGES, SQL, Connection, Database
from heatplan.daemon.store.leadership import current_leader
from heatplan.daemon.store.migrate import OLDEST_SERVER, migrations, schema_version

_REMEDIES = [
    (asyncpg.InvalidAuthorizationSpecificationError, "Check the user and password in database.url, and pg_hba.conf."),
    (asyncpg.InvalidCatalogNameError, "Create that database, or mend its name in database.url."),
    (asyncpg.ProtocolViolationError, "Connect to PostgreSQL directly: a pooler such as PgBouncer breaks the election."),
    (asyncpg.InsufficientPrivilegeError, "Connect as the role that owns the plant's schema."),
    (OUTAGES, "Check the host and port in database.url, and that the server runs."),
]


async def check_database(settings: Settings) -> AsyncIterator[Finding]:
    try:
        database = Database(settings)
        async with database.connect() as connection:
            async for finding in _check(database, connection):
                yield finding
    except CommandError as error:
        yield Finding("FAIL", str(error))
    except OUTAGES as error:
        remedy = next(remedy for kinds, remedy in _REMEDIES if isinstance(error, kinds))  # type: ignore[arg-type]
        yield Finding("FAIL", f"PostgreSQL: {in_words(error)}", remedy)


async def _check(database: Database, connection: Connection) -> AsyncIterator[Finding]:
    major = connection.get_server_version().major
    if major < OLDEST_SERVER:
        yield Finding("FAIL", f"PostgreSQL {major} is too old", f"Use PostgreSQL {OLDEST_SERVER} or later.")
        return
    yield Finding("ok", f"PostgreSQL {major} answers")
    facts = (await connection.fetch(SQL["installation"], database.schema))[0]
    if facts["read_only"]:
        yield Finding("FAIL", "the server is read-only", "Point database.url at the primary.")
    if not facts["may_create"]:
        schema, role = f'"{database.schema}"', f'"{facts["role"]}"'
        mend = f"As an administrator: CREATE SCHEMA IF NOT EXISTS {schema}; ALTER SCHEMA {schema} OWNER TO {role};"
        yield Finding("FAIL", f"the role {role} may not create the plant's tables", mend)
        return
    version = await schema_version(connection)
    if version < max(migrations()):
        yield Finding("ok", f"`heatplan run` will {'migrate' if version else 'create'} the schema {database.schema}")
        return
    yield Finding("ok", f"the schema {database.schema} has the current format")
    if not await connection.fetchval(SQL["log_is_guarded"]):
        yield Finding(
            "FAIL",
            "the trigger that keeps the audit log append-only is off",
            f'Run `heatplan audit verify`, then: ALTER TABLE "{database.schema}".log ENABLE TRIGGER append_only;',
        )
    if leader := await current_leader(database, connection):
        yield Finding("ok", f"{leader} is leading")
    else:
        yield Finding("warn", "no daemon is leading", "Start one with `heatplan run`.")
