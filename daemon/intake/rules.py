"""Logs the settings and the deadline whenever they differ from those in force."""

import asyncio
from importlib.metadata import version
from typing import NoReturn

from heatplan.daemon.plant.entries import DeadlineEntry, SettingsEntry
from heatplan.daemon.settings import PlanningSettings, Settings
from heatplan.daemon.settings.caster import CasterSettings
from heatplan.daemon.store.ledger import Batch, Ledger


def log_settings(batch: Batch, settings: Settings) -> None:
    plant = batch.state.plant
    other = {"plant.time_zone": settings.plant.time_zone} | {f"solver.{k}": value for k, value in settings.solver}
    before = _by_name(plant.planning, plant.caster) | plant.other_settings
    after = _by_name(settings.planning, settings.caster) | other
    gone = [key for key in before if key.startswith("caster.")]
    if changed := tuple(key for key in dict.fromkeys([*after, *gone]) if before.get(key) != after.get(key)):
        batch.append(SettingsEntry(settings.planning, other, changed, version("heatplan"), settings.caster))


def _by_name(planning: PlanningSettings, caster: CasterSettings | None) -> dict[str, object]:
    return {f"planning.{k}": value for k, value in planning} | {f"caster.{k}": value for k, value in caster or ()}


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
