"""Files that are imported again after a restore go back to where they first came among the events on Kafka.

Otherwise a count would come after the draws that followed it, and bring their steel back. The imports themselves were
lost with the database, but each plan names its first causes.
"""

import json
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from heatplan.daemon.imports.holdings import SOURCE
from heatplan.daemon.imports.rows import key_of
from heatplan.daemon.outbox.published import Published
from heatplan.daemon.store.database import SQL, Connection


class _Places(NamedTuple):
    named: dict[tuple[str, str], datetime]
    """The last time that a row was applied, by its event's type and its code."""
    unnamed: dict[str, list[datetime]]
    """The times of the imports with more rows than a plan lists, by the types that it does list."""


async def put_imports_back(connection: Connection, plans: Sequence[Published], since: datetime | None) -> None:
    """`plans` are those that the database lacks, and `since` is the time of its own last one."""
    places, moved = _places(plans, since), []
    for ticket, value in await connection.fetch(SQL["imports_waiting"], f'"{SOURCE}"'.encode()):
        event = json.loads(value)
        if event["source"] != SOURCE:
            continue
        if at := places.named.get((event["type"], key_of(event["data"])[1])):
            # It was applied there once, whatever the backup makes of it.
            event["data"].pop("seen_entry", None)
            moved.append((ticket, at, json.dumps(event).encode()))
        elif times := places.unnamed.get(event["type"]) or sorted(t for ts in places.unnamed.values() for t in ts):
            # A count holds from the last time that it was made, and an order must be there for all that is said of it.
            moved.append((ticket, times[-1 if event["type"] == "stock.amended" else 0], value))
    if moved:
        await connection.execute(SQL["inbox_put_back"], *zip(*moved, strict=True))


def _places(plans: Sequence[Published], since: datetime | None) -> _Places:
    places = _Places({}, {})
    for plan in plans:
        causes = plan.data["causes"]
        events = [cause for cause in causes if cause.get("id")]
        own = [cause for cause in events if cause["source"] == SOURCE]
        # The import came between two plans. If no other event came before it, it goes before all of them.
        at = since if since and own and own[0] is events[0] else plan.time
        places.named.update({(cause["type"], cause["subject"]): at for cause in own})
        if plan.data["cause_count"] > len(causes):
            for type in {cause["type"] for cause in own}:
                places.unnamed.setdefault(type, []).append(at)
        since = plan.time
    return places
