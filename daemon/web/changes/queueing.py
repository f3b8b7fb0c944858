"""A change's way into the inbox."""

import uuid
from datetime import UTC, datetime

from heatplan.daemon.store import inbox
from heatplan.daemon.web.changes.draft import Draft
from heatplan.daemon.web.context import Context
from heatplan.daemon.web.writing import source_of
from heatplan.schemas import cloudevents


async def queue_change(
    context: Context, writer: str, draft: Draft, seen: str | None = None, request: str = ""
) -> list[int]:
    """Returns the tickets of its events."""
    change, now = str(uuid.uuid4()), datetime.now(UTC)

    def encoded() -> list[bytes]:
        return [
            cloudevents.encode(source=source_of(context), id=f"{change}/{place}", type=type, time=now, data=data)
            for place, (type, data) in enumerate(draft.events(), 1)
        ]

    events, headers = await context.reader.compute(encoded), draft.headers(change, seen, request)
    async with context.reader.database.reader() as connection:
        return await inbox.submit(connection, events, via="http", actor=writer, headers=headers)
