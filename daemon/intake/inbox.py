"""Moves events that came by HTTP or from files, and dead letters to be tried again, from the inbox to the log."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from datetime import datetime
from itertools import takewhile
from typing import NoReturn

from heatplan.daemon.intake.admit import arrive
from heatplan.daemon.intake.changes import admit_with_changes
from heatplan.daemon.intake.imported import compared_again
from heatplan.daemon.intake.mapped.arrivals import mappers_of
from heatplan.daemon.intake.mapped.retry import admit_again
from heatplan.daemon.intake.rules import log_deadline
from heatplan.daemon.plant.entries import Origin
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.change_headers import PART, part_of
from heatplan.daemon.store.database import SQL
from heatplan.daemon.store.ledger import Batch, Ledger

CatchUp = Callable[[], Awaitable[None]]

_BATCH = 1000
# Polled, because a LISTEN connection can die without a sign.
_POLL_SECONDS = 0.1


class InboxIntake:
    """Its times are in milliseconds, as Kafka's are."""

    def __init__(self, ledger: Ledger, settings: Settings) -> None:
        self._ledger = ledger
        self._settings = settings
        self._dialect = settings.dialect()
        self._mappers = mappers_of(settings)

    async def run(self, topics: CatchUp | None) -> NoReturn:
        while True:
            await self.catch_up(topics)
            await asyncio.sleep(_POLL_SECONDS)

    async def catch_up(self, topics: CatchUp | None = None) -> None:
        """Take what is waiting now, and no more, so that a steady stream cannot hold the caller.

        The topics may hold earlier events, so they are read first. Their intake gives the inbox its turns meanwhile.
        """
        async with self._ledger.batch():
            newest = await self._ledger.term.writer.fetchval(SQL["inbox_span"], column=1)
        if newest and topics:
            await topics()
        while newest:
            async with self._ledger.batch() as batch:
                if not await self.take(batch, _milliseconds(newest)):
                    return

    async def waiting_since(self) -> int | None:
        """Call it within a batch, whose turn it is to use the connection."""
        oldest = await self._ledger.term.writer.fetchval(SQL["inbox_span"])
        return _milliseconds(oldest) if oldest else None

    async def take(self, batch: Batch, until: int) -> bool:
        """Log the oldest events that came up to that time, as far as they came the same way. Says if there were any."""
        waiting = await self._ledger.term.writer.fetch(SQL["inbox_waiting"], until, _BATCH)
        headers = json.loads(waiting[0]["headers"]) if waiting else {}
        # The undo of a large import is one change, and is taken whole.
        if PART in headers and (part := part_of(headers)) and part.events > _BATCH // 2:
            waiting = await self._ledger.term.writer.fetch(SQL["inbox_waiting"], until, part.events + _BATCH)
        if not (rows := list(takewhile(lambda row: row["via"] == waiting[0]["via"], waiting))):
            return False
        if rows[0]["via"] == "retry":
            await admit_again(batch, self._mappers, [(row["id"], row["actor"], row["value"]) for row in rows])
            batch.taken_from_inbox = [row["id"] for row in rows]
        else:
            arrivals = [
                arrive(
                    Origin(via, timestamp=_milliseconds(at), actor=actor, inbox=ticket),
                    value,
                    json.loads(headers),
                    self._dialect,
                )
                for ticket, via, actor, headers, value, at in rows
            ]
            if rows[0]["via"] == "import":
                arrivals = await compared_again(batch, arrivals)
            batch.taken_from_inbox = await admit_with_changes(batch, arrivals)
        log_deadline(batch, self._settings)
        return bool(batch.taken_from_inbox)


def _milliseconds(at: datetime) -> int:
    return round(at.timestamp() * 1e6) // 1000
