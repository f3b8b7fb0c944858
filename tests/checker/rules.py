"""The plant's settings, as the checker knows them.

Nothing in this folder imports heatplan, so that a mistake in the scheduler cannot vouch for itself.
"""

from dataclasses import dataclass, field
from decimal import Decimal

_RESIDUAL_MAX = {
    "Al": 0.3, "B": 0.0008, "Co": 0.3, "Cr": 0.3, "Cu": 0.4, "Mn": 1.65, "Mo": 0.08, "Nb": 0.06, "Ni": 0.3, "Pb": 0.02,
    "S": 0.05, "Si": 0.6, "Ti": 0.05, "W": 0.3, "Zr": 0.05, "C": "Infinity", "N": "Infinity",
}  # fmt: skip


def exact(number):
    return Decimal(str(number))


def kg(tonnes):
    return round(exact(tonnes) * 1000)


@dataclass(frozen=True)
class Rules:
    """Named as in `[planning]`. The deadline is a fixed one, and no heat is frozen."""

    deadline: str
    heat_weight_t: float = 53
    extra_machinability_heat_weight_t: float = 50
    unsplittable_up_to_t: float = 5
    tolerance: float = 0.05
    extra_part_cost: float = 4
    non_planned_cost: float = 1
    early_cost: float = 1
    residual_max: dict = field(default_factory=dict)
    narrowest_window: dict = field(default_factory=dict)

    def residual(self, element):
        return exact(self.residual_max.get(element, _RESIDUAL_MAX.get(element, "0.1")))

    def narrowest(self, element):
        return exact(self.narrowest_window.get(element, 0))
