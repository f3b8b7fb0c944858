"""How an annealing, which is a particle's local search, cools."""

from typing import NamedTuple

from heatplan.scheduling.kernels.compiled import inlined

STAGES = 24


class Cooling(NamedTuple):
    work: int
    hot: float
    cold: float


@inlined
def temperature_at(cooling: Cooling, stage: int) -> float:
    return float(cooling.hot * (cooling.cold / cooling.hot) ** (stage / (STAGES - 1)))
