"""Logs the settings and the deadline whenever they differ from those in force."""

import asyncio
from importlib.metadata import version
from typing import NoReturn

from heatplan.daemon.plant.entries import DeadlineEntry, SettingsEntry
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.ledger import Batch, Ledger


def log_settings(batch: Batch, settings: Settings) -> None:
    plant = batch.state.plant
    other = {"plant.time_zone": settings.plant.time_zone} | {f"solver.{k}": value for k, value in settings.solver}
    before = {f"planning.{key}": value for key, value in plant.planning} | plant.other_settings
    after = {f"planning.{key}": value for key, value in settings.planning} | other
    if changed := tuple(key for key, value in after.items() if before.get(key) != value):
        batch.append(SettingsEntry(settings.planning, other, changed, version("heatplan")))


def log_deadline(batch: Batch, settings: Settings) -> None:
    plant = batch.state.plant
    deadline = plant.deadline_override or settings.deadline(batch.at)
    if deadline == plant.deadline:
        return
    if plant.deadline_override:
        cause = "a deadline.set event"
    elif settings.planning.deadline:
        cause = "the setting planning.deadline"
    else:
        cause = f"the day in {settings.plant.time_zone}, plus {settings.planning.horizon_days} days"
    batch.append(DeadlineEntry(deadline, cause))


async def follow_the_clock(ledger: Ledger, settings: Settings) -> NoReturn:
    # Looking every few seconds needs no arithmetic on midnights, summer time or a clock that was set.
    while True:
        await asyncio.sleep(5)
        async with ledger.batch() as batch:
            log_deadline(batch, settings)
            batch.state.forget_history()
