"""The names that the settings give to stages, units and casters, and the words for one that they lack."""

from collections.abc import Collection

from heatplan.daemon.plant.state import State
from heatplan.scheduling.shop import Stage
from heatplan.scheduling.words import listed
from heatplan.schemas.fields import printable


def stages_of(state: State) -> tuple[Stage, ...]:
    return tuple(stage.stage(name, state.zone) for name, stage in state.plant.stages.items())


def units_of(state: State) -> list[str]:
    """The casters too."""
    return [*(unit for stage in stages_of(state) for unit in stage.units), *state.casters]


def unknown(kind: str, name: str, known: Collection[str]) -> str:
    return printable(f"the unknown {kind} {name}; the settings have {listed(list(known), 12) if known else 'none'}")
