"""Databases in which a plant would come to harm: one that cannot hold all text, or holds the plant out of place."""

from heatplan.daemon.store.database import SQL, Connection, Database
from heatplan.daemon.store.errors import UnfitDatabaseError

# SQL_ASCII converts nothing, so it gives back the UTF-8 that it was given.
_WHOLE_ENCODINGS = ("UTF8", "SQL_ASCII")
_FIRST_TABLES = ("migrations", "leadership", "log", "state", "outbox", "inbox", "imported")


def narrow_encoding(connection: Connection) -> UnfitDatabaseError | None:
    encoding = connection.get_settings().server_encoding
    if encoding in _WHOLE_ENCODINGS:
        return None
    return UnfitDatabaseError(
        f"the database's encoding is {encoding}, so one letter outside it in any event stops the plant",
        "Point database.url at a database made with: CREATE DATABASE heatplan_utf8 ENCODING 'UTF8' LOCALE 'C' TEMPLATE"
        " template0; A plant that has data moves there whole by a backup and a restore, with its daemons stopped.",
    )


async def stray_tables(database: Database, connection: Connection) -> UnfitDatabaseError | None:
    """Release 1.0.0 made its tables in the default schema when a pooler dropped its search path.

    They do not say which plant they belong to, so moving them is left to a person.
    """
    found = await connection.fetchval(SQL["stray_schema"], database.schema, _FIRST_TABLES)
    if found is None:
        return None
    own = f'"{database.schema}"'
    moves = [
        f"CREATE SCHEMA IF NOT EXISTS {own};",
        *(f"ALTER TABLE {found}.{table} SET SCHEMA {own};" for table in _FIRST_TABLES),
        f"ALTER FUNCTION {found}.refuse_change SET SCHEMA {own};",
    ]
    return UnfitDatabaseError(
        f"a plant's tables are in the schema {found}, where a backup of {database.schema} misses them",
        "Stop the daemons. If they are another plant's, run `heatplan doctor` with its settings. If they are this"
        f" plant's, run as their owner: BEGIN; {' '.join(moves)} COMMIT;",
    )
