"""One group's orders as arrays, the form in which kernels and bounds read them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heatplan.scheduling.kernels.compiled import Floats, Ints, Table
from heatplan.scheduling.model import Heat, Line, Order, Problem, Rules, UnplannableError
from heatplan.scheduling.rules.groups import compatibility

COST_UNIT = 1_000_000
"""Costs are counted in millionths. Those of the settings are then whole numbers, which floats add exactly."""

ORDER = np.dtype(
    [
        ("kg", np.int64),  # What is still open.
        ("least", np.int64),  # What must be cast of it.
        ("smallest", np.int64),  # Its lightest line.
        ("kind", np.int32),  # Its prescription's row in `compatible`.
        ("due", np.bool_),
        ("small", np.bool_),
        ("extra", np.bool_),  # Extra-machinability.
        ("settled", np.bool_),  # Its first part here is an extra part already.
        ("practice", np.int32),
    ],
    align=True,
)

Lines = list[tuple[int, int]]
"""A heat, as the positions of its orders in the pool and their kilograms."""
Chains = list[tuple[list[int], int]]
"""Each as the positions of its orders in the pool, and its number of heats."""


class Terms(NamedTuple):
    """The rules in the kernels' units."""

    heat_kg: int
    extra_heat_kg: int
    part: float
    non_planned: float
    """Per kilogram, as are `early` and `short`."""
    early: float
    short: float
    change: float
    tundish: float = 0.0
    """Steers the search of a dated plan towards a number of heats that saves a sequence. It is no part of a bound."""
    tundish_heats: int = 1
    other_heats: int = 0
    """Of other groups, that can go through the same tundishes."""

    @classmethod
    def of(cls, rules: Rules) -> "Terms":
        return cls(
            int(rules.heat_kg),
            int(rules.extra_machinability_heat_kg),
            float(rules.extra_part_cost * COST_UNIT),
            float(rules.non_planned_cost * COST_UNIT / 1000),
            float(rules.early_cost * COST_UNIT / 1000),
            float(rules.shortfall_cost * COST_UNIT / 1000),
            float(rules.change_cost * COST_UNIT),
        )

    def tundish_cost(self, heats: int) -> float:
        return self.tundish * -(-(heats + self.other_heats) // self.tundish_heats)


@dataclass(frozen=True, slots=True)
class Pool:
    codes: list[str]
    """Sorted, so that the order of the input's rows cannot matter."""
    orders: Table
    compatible: NDArray[np.bool_]
    terms: Terms
    step_kg: Ints
    price: Floats
    """By order: its billet, and what melting a kilogram of it costs. Only topping up reads these two."""

    @classmethod
    def of(cls, problem: Problem, orders: Iterable[Order]) -> "Pool":
        rules = problem.rules
        wanted = sorted((order for order in orders if order.open_kg), key=lambda order: order.code)
        practices = {
            p.code: problem.practice(p) for p in {o.prescription.code: o.prescription for o in wanted}.values()
        }
        of_due = reduce(or_, (practices[order.prescription.code] for order in wanted if problem.is_due(order)), 0)
        wanted = [order for order in wanted if not practices[order.prescription.code] & ~of_due]
        for order in wanted:
            too_heavy = rules.is_unsplittable(order) and rules.least_kg(order) > rules.weight_kg([order.prescription])
            if too_heavy and problem.is_due(order):
                raise UnplannableError(f"order {order.code} may not be split, but is heavier than a heat")
        prescriptions = sorted({o.prescription.code: o.prescription for o in wanted}.values(), key=lambda p: p.code)
        kinds = {prescription.code: kind for kind, prescription in enumerate(prescriptions)}
        rows = [
            (
                order.open_kg,
                rules.least_kg(order) if problem.is_due(order) else 0,
                rules.smallest_line_kg(order),
                kinds[order.prescription.code],
                problem.is_due(order),
                rules.is_unsplittable(order),
                order.prescription.extra_machinability,
                order.settled_kg > 0,
                practices[order.prescription.code],
            )
            for order in wanted
        ]
        compatible = compatibility(prescriptions, rules.sharing)
        steps = np.array([order.step_kg for order in wanted], dtype=np.int64)
        prices = np.array([float(order.prescription.cost_per_t) for order in wanted]) * (COST_UNIT / 1000)
        codes = [order.code for order in wanted]
        return cls(codes, np.array(rows, dtype=ORDER), compatible, Terms.of(rules), steps, prices)

    def heats(self, plan: Sequence[Lines]) -> list[Heat]:
        return [Heat(tuple(Line(self.codes[order], kg) for order, kg in lines)) for lines in plan]

    @property
    def most_heats(self) -> int:
        """No way of filling heats one after the other needs more."""
        lightest = min(self.terms.heat_kg, self.terms.extra_heat_kg)
        return int((self.orders["kg"] // lightest + 2).sum())
