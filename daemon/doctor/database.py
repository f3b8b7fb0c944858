"""Can the daemon reach its database, and may it do there what it must?"""

import ssl
from collections.abc import AsyncIterator

import asyncpg

from heatplan.daemon.backoff import in_words
from heatplan.daemon.doctor.finding import Finding
from heatplan.daemon.errors import CommandError
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import OUTAGES, SQL, Connection, Database
from heatplan.daemon.store.errors import NoHostError, RemediedError, read_only
from heatplan.daemon.store.fitness import narrow_encoding
from heatplan.daemon.store.leadership import current_leader
from heatplan.daemon.store.migrate import OLDEST_SERVER, migrations, schema_version
from heatplan.daemon.store.succession import differences_from_leader, dropped_by_omission

_REMEDIES = [
    (
        ssl.SSLCertVerificationError,
        "Name the authority that signed the server's certificate in sslrootcert, and use a host name that it lists.",
    ),
    (ssl.SSLError, "Check sslrootcert, sslcert, sslkey and sslpassword in database.url. The files must be PEM."),
    (asyncpg.InvalidAuthorizationSpecificationError, "Check the user and password in database.url, and pg_hba.conf."),
    (asyncpg.InvalidCatalogNameError, "Create that database, or mend its name in database.url."),
    (asyncpg.ProtocolViolationError, "A pooler such as PgBouncer says this. See its log, or connect directly."),
    (
        (asyncpg.UndefinedObjectError, asyncpg.InvalidParameterValueError, asyncpg.CantChangeRuntimeParamError),
        "Mend or remove that parameter in database.url.",
    ),
    (asyncpg.TargetServerAttributeNotMatched, "Remove target_session_attrs: heatplan finds the primary by itself."),
    (asyncpg.TooManyConnectionsError, "Raise max_connections, or the role's connection limit."),
    (asyncpg.InsufficientPrivilegeError, "Connect as the role that owns the plant's schema."),
    (OUTAGES, "Check the host and port in database.url, and that the server runs."),
]


async def check_database(settings: Settings) -> AsyncIterator[Finding]:
    try:
        database = Database(settings)
        async with database.connect() as connection:
            async for finding in _check(database, connection, settings):
                yield finding
    except RemediedError as error:
        yield _failure(error)
    except CommandError as error:
        yield Finding("FAIL", str(error))
    except OUTAGES as error:
        yield Finding("FAIL", f"PostgreSQL: {in_words(error)}", _remedy(error))


def _failure(error: RemediedError) -> Finding:
    return Finding("FAIL", error.what, error.remedy)


def _remedy(error: Exception) -> str:
    causes = error.causes if isinstance(error, NoHostError) else [error]
    return " ".join(dict.fromkeys(map(_remedy_for_one, causes)))


def _remedy_for_one(cause: Exception) -> str:
    if isinstance(cause, RemediedError):
        return cause.remedy
    if "rejected SSL upgrade" in str(cause):  # A plain ConnectionError.
        return "database.url demands TLS, which this server does not offer. Turn ssl on there."
    return next(remedy for kinds, remedy in _REMEDIES if isinstance(cause, kinds))  # type: ignore[arg-type]


async def _check(database: Database, connection: Connection, settings: Settings) -> AsyncIterator[Finding]:
    major = connection.get_server_version().major
    if major < OLDEST_SERVER:
        yield Finding("FAIL", f"PostgreSQL {major} is too old", f"Use PostgreSQL {OLDEST_SERVER} or later.")
        return
    yield Finding("ok", f"PostgreSQL {major} answers")
    facts = (await connection.fetch(SQL["installation"], database.schema))[0]
    if facts["read_only"]:
        yield _failure(read_only())
    if not facts["fsync"]:
        yield Finding("warn", "fsync is off, so a power cut can lose what was acknowledged", "Set fsync = on.")
    if unfit := narrow_encoding(connection):
        yield _failure(unfit)
    if not facts["may_create"]:
        schema, role = f'"{database.schema}"', f'"{facts["role"]}"'
        mend = f"As an administrator: CREATE SCHEMA IF NOT EXISTS {schema}; ALTER SCHEMA {schema} OWNER TO {role};"
        yield Finding("FAIL", f"the role {role} may not create the plant's tables", mend)
        return
    version = await schema_version(connection)
    if version < max(migrations()):
        if not facts["read_only"] and (version or not unfit):
            yield Finding(
                "ok", f"`heatplan run` will {'migrate' if version else 'create'} the schema {database.schema}"
            )
        return
    yield Finding("ok", f"the schema {database.schema} has the current format")
    if not await connection.fetchval(SQL["log_is_guarded"]):
        yield Finding(
            "FAIL",
            "the trigger that keeps the audit log append-only is off",
            f'Run `heatplan audit verify`, then: ALTER TABLE "{database.schema}".log ENABLE TRIGGER append_only;',
        )
    if words := await dropped_by_omission(connection, settings):
        yield Finding("FAIL", words)
    if facts["read_only"]:
        return  # A replica does not see the leader's lock.
    if leader := await current_leader(database, connection):
        yield Finding("ok", f"{leader} is leading")
        if names := await differences_from_leader(connection, settings):
            what = f"a standby with these settings would not take over, as the leader's differ in {', '.join(names)}"
            yield Finding("warn", what, "Give all daemons the same settings. To change them, stop every daemon first.")
    else:
        yield Finding("warn", "no daemon is leading", "Start one with `heatplan run`.")
