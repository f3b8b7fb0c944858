"""The log for readers outside: the plan as it once stood, and every entry as a line of JSON."""

import base64
import json
from datetime import datetime

from heatplan.daemon.plant.entries import AdoptionEntry, PlanEntry
from heatplan.daemon.store.database import SQL, Connection
from heatplan.daemon.store.log import LogRow, spelled
from heatplan.schemas.plan import WorkOrder


async def plan_at(connection: Connection, moment: datetime) -> tuple[LogRow, PlanEntry, list[WorkOrder]] | None:
    """The last plan decided by then, with its work orders in casting order. Call it within a snapshot."""
    sheets: dict[str, WorkOrder] = {}
    last = None
    async for columns in connection.cursor(SQL["decisions_until"], moment):
        row = LogRow(*columns)
        entry = row.read()
        assert isinstance(entry, PlanEntry | AdoptionEntry)
        sheets |= {change.number: change.sheet for change in entry.changes if change.sheet}
        if isinstance(entry, PlanEntry):
            sheets = {number: sheets[number] for number in entry.casting_order}
            last = row, entry, list(sheets.values())
    return last


def json_line(row: LogRow) -> str:
    """The body comes last and letter for letter, so that the hash can be checked from the export alone."""
    columns = {
        "entry": row.entry,
        "at": spelled(row.at),
        "kind": row.kind,
        "outcome": row.outcome,
        "event_key": row.event_key and row.event_key.hex(),
        "subjects": row.subjects,
        "raw": row.raw and base64.b64encode(row.raw).decode(),
        "hash": row.hash,
    }
    return f'{json.dumps(columns, separators=(",", ":"))[:-1]},"body":{row.body}}}'
