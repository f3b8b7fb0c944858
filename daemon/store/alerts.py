"""Which alerts still want a person's attention."""

from collections.abc import Iterable

from heatplan.daemon.plant.overrides import AcknowledgementRecord
from heatplan.daemon.store.database import SQL, Connection
from heatplan.daemon.store.log import ALERTS, NEWEST, LogRow
from heatplan.daemon.store.state import fetch_records


async def open_alerts(connection: Connection, *, before: int = NEWEST, limit: int | None = None) -> list[LogRow]:
    """The entries with alerts that nobody has acknowledged, newest first."""
    return [LogRow(*row) for row in await connection.fetch(SQL["open_alerts"], [ALERTS], before, limit)]


async def count_open_alerts(connection: Connection) -> int:
    count: int = await connection.fetchval(SQL["count_open_alerts"], [ALERTS])
    return count


async def answers_to(connection: Connection, entries: Iterable[int]) -> dict[int, AcknowledgementRecord]:
    """What has become of the alerts of each entry that has any."""
    records = await fetch_records(connection, [(AcknowledgementRecord.kind, str(entry)) for entry in entries])
    return {int(record.key): record for record in records if isinstance(record, AcknowledgementRecord)}


async def acknowledged_by(connection: Connection, entries: Iterable[int]) -> dict[int, str]:
    """Who has acknowledged each of the entries, of those that are."""
    return {entry: each.by for entry, each in (await answers_to(connection, entries)).items() if each.acknowledged}
