"""A database in which a plant would come to harm, as it cannot hold all text."""

from heatplan.daemon.store.database import Connection
from heatplan.daemon.store.errors import UnfitDatabaseError

# SQL_ASCII converts nothing, so it gives back the UTF-8 that it was given.
_WHOLE_ENCODINGS = ("UTF8", "SQL_ASCII")


def narrow_encoding(connection: Connection) -> UnfitDatabaseError | None:
    encoding = connection.get_settings().server_encoding
    if encoding in _WHOLE_ENCODINGS:
        return None
    return UnfitDatabaseError(
        f"the database's encoding is {encoding}, so one letter outside it in any event stops the plant",
        "Point database.url at a database made with: CREATE DATABASE heatplan_utf8 ENCODING 'UTF8' LOCALE 'C' TEMPLATE"
        " template0; A plant that has data moves there whole by a backup and a restore, with its daemons stopped.",
    )
