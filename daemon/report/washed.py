"""Which heats needed a wash, in the order in which they were really melted."""

from collections.abc import Sequence
from decimal import Decimal

from heatplan.daemon.report.history import CastHeat
from heatplan.scheduling.rules.washes import excesses, minima


def with_washes(heats: Sequence[CastHeat]) -> list[CastHeat]:
    """A plan without times has no order of heats, and so knows no washes."""
    found, last = list(heats), dict[str, dict[str, Decimal]]()
    if not any(heat.rules.carry_over for heat in heats):
        return found
    # Its casting is a heat's last step, also where a hood follows it.
    ways = [sorted((s for s in heat.steps if s.start <= heat.steps[-1].start), key=lambda s: s.start) for heat in heats]
    for _, at, turn, unit in sorted(
        (s.start, at, turn, s.unit) for at, way in enumerate(ways) for turn, s in enumerate(way)
    ):
        heat = heats[at]
        if heat.changeover and not turn and any(excesses(heat.rules, last.get(unit, {}), heat.steel)):
            found[at] = heat._replace(washed=True)
        last[unit] = minima(heat.steel)
    return found
