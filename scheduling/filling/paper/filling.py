"""The paper's filling rule (its section 5): a sequence of orders becomes heats."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heatplan.scheduling.filling.pool import Lines, Pool, Terms
from heatplan.scheduling.kernels.compiled import Ints, Table, entry, inlined


class Ladle(NamedTuple):
    """A group, and room to write down the heats of one sequence."""

    orders: Table
    compatible: NDArray[np.bool_]
    terms: Terms
    line_heat: Ints
    line_order: Ints
    line_kg: Ints
    """Ends with a 0."""

    @classmethod
    def of(cls, pool: Pool) -> "Ladle":
        heat, order, kg = np.zeros((3, pool.most_heats + 1), dtype=np.int64)
        return cls(pool.orders, pool.compatible, pool.terms, heat, order, kg)

    def plan(self, sequence: Ints) -> list[Lines]:
        fill(self, sequence)
        heats: dict[int, Lines] = {}
        for line in range(int(self.line_kg.argmin())):
            heats.setdefault(int(self.line_heat[line]), []).append(
                (int(self.line_order[line]), int(self.line_kg[line]))
            )
        return list(heats.values())


@inlined
def _suits(ladle: Ladle, first: int, end: int, kind: int) -> bool:
    line = first
    while line < end and ladle.compatible[kind, ladle.orders[ladle.line_order[line]].kind]:
        line += 1
    return line == end


@entry
def fill(ladle: Ladle, sequence: Ints) -> float:
    """Pour the orders one after the other, write down the lines and return the objective."""
    terms = ladle.terms
    heats = first = end = load = early = 0
    has_due = extra = False
    cost = 0.0
    for position in range(len(sequence) + 1):
        last = position == len(sequence)
        index = sequence[0 if last else position]
        order = ladle.orders[index]
        left = order.kg
        while last or (left > 0 and (order.least > 0 or not order.due)):
            weight = terms.extra_heat_kg if extra else terms.heat_kg
            room = (terms.extra_heat_kg if extra or order.extra else terms.heat_kg) - load
            enough = order.due and left - room <= order.kg - order.least
            fits = not last and load < weight and room > 0 and (left <= room or enough or not order.small)
            if fits and _suits(ladle, first, end, order.kind):
                kg = min(left, room)
                ladle.line_heat[end], ladle.line_order[end], ladle.line_kg[end] = heats, index, kg
                end += 1
                load += kg
                early += 0 if order.due else kg
                has_due |= order.due
                extra |= order.extra
                left = 0 if enough else left - kg
                continue
            if has_due:
                cost += terms.non_planned * (weight - load) + terms.early * early
                heats += 1
            elif end == first and not last:
                break  # It fits no heat. Only a later order can be like that: see `Pool.of`.
            else:
                end = first  # A heat of later orders alone is abandoned.
            first, load, early, has_due, extra = end, 0, 0, False, False
            if last:
                break
    ladle.line_kg[end] = 0
    for line in range(end):
        index = ladle.line_order[line]
        if ladle.orders[index].settled or (line > 0 and ladle.line_order[line - 1] == index):
            cost += terms.part
        cost -= terms.short * ladle.line_kg[line] * ladle.orders[index].due
    if terms.short:
        for order in ladle.orders:
            cost += terms.short * order.kg * order.due
    return cost
