"""Logs what the passing of time changes: the deadline, and a timetable that no longer holds."""

import asyncio
import time
from typing import NoReturn

from heatplan.daemon.intake.rules import log_deadline
from heatplan.daemon.planner.timetable import slip
from heatplan.daemon.plant.entries import ClockEntry
from heatplan.daemon.plant.shop_now import step
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.ledger import Batch, Ledger

_LOOKS_PER_STEP = 15
"""Each look works out the whole timetable."""


def log_time(batch: Batch) -> None:
    state, caster = batch.state, batch.state.plant.caster
    if caster is None or caster.start:
        return
    # The plan that is about to be made will have the time of the last change.
    is_awaited = state.plant.cause_count and state.plant.clock and batch.at < state.plant.clock + step(caster)
    if not is_awaited and (words := slip(state, batch.at)):
        batch.append(ClockEntry(words))


async def follow_the_clock(ledger: Ledger, settings: Settings) -> NoReturn:
    # Looking every few seconds needs no arithmetic on midnights, summer time or a clock that was set.
    next_look = 0.0
    while True:
        await asyncio.sleep(5)
        async with ledger.batch() as batch:
            log_deadline(batch, settings)
            if settings.caster and time.monotonic() >= next_look:
                log_time(batch)
                next_look = time.monotonic() + step(settings.caster).total_seconds() / _LOOKS_PER_STEP
            batch.state.forget_history()
