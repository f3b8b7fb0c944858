"""Moves events that came by HTTP or from files, and dead letters to be tried again, from the inbox to the log."""

import asyncio
import json
from typing import NoReturn

from heatplan.daemon.intake.admit import arrive
from heatplan.daemon.intake.changes import admit_with_changes
from heatplan.daemon.intake.mapped.arrivals import mappers_of
from heatplan.daemon.intake.mapped.retry import admit_again
from heatplan.daemon.intake.rules import log_deadline
from heatplan.daemon.plant.entries import Origin
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import SQL
from heatplan.daemon.store.ledger import Ledger

_BATCH = 1000
# Polled, because a LISTEN connection can die without a sign.
_POLL_SECONDS = 0.1


class InboxIntake:
    def __init__(self, ledger: Ledger, settings: Settings) -> None:
        self._ledger = ledger
        self._settings = settings
        self._dialect = settings.dialect()
        self._mappers = mappers_of(settings)

    async def run(self) -> NoReturn:
        while True:
            await self.catch_up()
            await asyncio.sleep(_POLL_SECONDS)

    async def catch_up(self) -> None:
        """Take what is waiting now, and no more, so that a steady stream cannot hold the caller."""
        newest = None
        while True:
            async with self._ledger.batch() as batch:
                newest = newest or await batch.connection.fetchval(SQL["inbox_backlog"], column=1)
                rows = await batch.connection.fetch(SQL["inbox_waiting"], newest, _BATCH) if newest else []
                if rows:
                    arrivals = [
                        arrive(Origin(via, actor=actor, inbox=ticket), value, json.loads(headers), self._dialect)
                        for ticket, via, actor, headers, value in rows
                        if via != "retry"
                    ]
                    batch.taken_from_inbox = await admit_with_changes(batch, arrivals)
                    if again := [(row["id"], row["actor"], row["value"]) for row in rows if row["via"] == "retry"]:
                        await admit_again(batch, self._mappers, again)
                        batch.taken_from_inbox += [ticket for ticket, *_ in again]
                    log_deadline(batch, self._settings)
            if len(rows) < _BATCH:
                return
