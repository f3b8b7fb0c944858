"""Logs the settings and the deadline whenever they differ from those in force."""

from importlib.metadata import version

from heatplan.daemon.plant.entries import AlertEntry, DeadlineEntry, SettingsEntry
from heatplan.daemon.plant.records import PlantRecord
from heatplan.daemon.settings import Settings
from heatplan.daemon.settings.section import Section
from heatplan.daemon.store.ledger import Batch
from heatplan.schemas.outputs import Alert


def log_settings(batch: Batch, settings: Settings) -> None:
    plant = batch.state.plant
    other = {"plant.time_zone": settings.plant.time_zone} | {f"solver.{k}": value for k, value in settings.solver}
    before = _by_name(plant) | plant.other_settings | {"stock.enabled": plant.keeps_yard}
    after = _by_name(settings) | other | {"stock.enabled": settings.stock.enabled}
    gone = [key for key in before if key.startswith(("caster", "stages", "billets"))]
    if changed := tuple(key for key in dict.fromkeys([*after, *gone]) if before.get(key) != after.get(key)):
        keeps_yard = settings.stock.enabled
        shop = settings.caster, keeps_yard, settings.stages, settings.casters, settings.billets
        batch.append(SettingsEntry(settings.planning, other, changed, version("heatplan"), *shop))
        if keeps_yard and "stock.enabled" in changed and (old := sum(lot.kg > 0 for lot in batch.state.lots.values())):
            message = f"the yard is kept again, and offers the {old:,} lots that it last knew; count them anew"
            batch.append(AlertEntry((Alert(kind="yard-resumed", message=message),)))


def _by_name(settings: Settings | PlantRecord) -> dict[str, object]:
    sections: dict[str, Section | None] = {"planning": settings.planning, "caster": settings.caster}
    found: dict[str, object] = {}
    for kind, named in ("stages", settings.stages), ("casters", settings.casters):
        sections |= {f"{kind}.{name}": section for name, section in named.items()}
        # Their order counts too.
        found |= {kind: list(named)} if named else {}
    sections |= {f"billets.{size}": section for size, section in settings.billets.items()}
    found |= {f"{name}.{key.rstrip('_')}": value for name, section in sections.items() for key, value in section or ()}
    return {key: value for key, value in found.items() if value or key != "caster.billets"}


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
