"""An allocation at rest, and while it is being searched. Every step is noted in a journal, so it can be undone."""

from typing import NamedTuple

import numpy as np

from heatplan.scheduling.allocation.search_data import SearchData
from heatplan.scheduling.kernels.compiled import Floats, Ints, Record, Table, inlined, kernel
from heatplan.scheduling.kernels.costs import NONE


def _record(whole: str, real: str = "") -> np.dtype[np.void]:
    return np.dtype([*((name, np.int64) for name in whole.split()), *((name, np.float64) for name in real.split())])


_SOURCE = _record("size load day extras needed later key touched")
"""`extras`, `needed` and `later` count such lines, and `touched` is the last move that changed it."""
_ORDER = _record("kg parts loosened")
_STEP = _record("source item kg")
"""A line that came, or with negative kilograms went. With NONE as its item, the heat's day moved by so much."""
_OFFER = _record("source day room", "price fixed")
_TOTAL = _record("move steps loose sources work", "cost")
"""No source from `sources` on is in use."""


class Allocation(NamedTuple):
    lines: Ints
    """Rows of source, item and kilograms. They end at the first 0 kg."""
    days: Ints
    """By source."""
    rank: Floats
    """Its cost alone, where a kernel can write it."""

    def copy(self) -> "Allocation":
        return Allocation(self.lines.copy(), self.days.copy(), self.rank.copy())

    @property
    def cost(self) -> float:
        return float(self.rank[0])


class WorkingPlan(NamedTuple):
    sources: Table
    items: Ints
    kgs: Ints
    """The lines, a row for each source."""
    orders: Table
    parts: Ints
    """The sources of each order."""
    heats: Ints
    """How many there are, by day and extra machinability."""
    journal: Table
    loose: Ints
    turns: Floats
    """The orders that a move has taken out, and what decides in which order they go back."""
    offers: Table
    total: Table

    @classmethod
    def of(cls, data: SearchData, width: int) -> "WorkingPlan":
        sources, items, parts = len(data.facts), len(data.items), int(data.items["most_parts"].sum())
        return cls(
            np.zeros(sources, dtype=_SOURCE),
            np.empty((sources, width), dtype=np.int64),
            np.empty((sources, width), dtype=np.int64),
            np.zeros(items, dtype=_ORDER),
            np.empty(parts, dtype=np.int64),
            data.other_heats.copy(),
            np.empty(3 * parts + sources, dtype=_STEP),
            np.empty(items, dtype=np.int64),
            np.empty(items),
            np.empty(sources + 1, dtype=_OFFER),
            np.zeros(1, dtype=_TOTAL),
        )


@inlined
def heat_kg(data: SearchData, extra: bool) -> int:
    return data.terms.extra_heat_kg if extra else data.terms.heat_kg


@inlined
def room_kg(data: SearchData, working: WorkingPlan, at: int) -> int:
    source = working.sources[at]
    return int((data.facts[at].lot_kg if at < data.terms.lots else heat_kg(data, source.extras > 0)) - source.load)


@inlined
def next_heat_price(data: SearchData, working: WorkingPlan, day: int, extra: bool) -> float:
    """One more heat on this day needs a tundish if those before it are used up."""
    life = data.terms.extra_tundish_heats if extra else data.terms.tundish_heats
    heats = working.heats[day, int(extra)]
    return 0.0 if heats and (heats < life or heats % life) else data.sequence_prices[day]


@inlined
def _count(data: SearchData, working: WorkingPlan, at: int, sign: int) -> None:
    """Put a source into the total, or take it out. A lot costs only through its lines."""
    source, facts = working.sources[at], data.facts[at]
    if at < data.terms.lots:
        return
    cost, extra = facts.change * (source.key != facts.published_key), source.extras > 0
    if source.size:
        working.heats[source.day, int(extra)] -= sign < 0
        cost += facts.change * (source.day != facts.published_day) + next_heat_price(data, working, source.day, extra)
        working.heats[source.day, int(extra)] += sign > 0
        cost += data.room_prices[source.day] * (heat_kg(data, extra) - source.load)
        for line in range(source.size):
            cost += data.line_prices[working.items[at, line], source.day] * working.kgs[at, line]
    working.total[0].cost += sign * cost


@inlined
def _line_cost(data: SearchData, at: int, index: int, kg: int, other_parts: int) -> float:
    item = data.items[index]
    cost = data.terms.part * (other_parts > 0 or item.settled) - item.unserved * kg
    if at < data.terms.lots:
        cost -= data.terms.yard * kg + data.terms.change * (data.reserved[index, at] == kg)
    return cost  # type: ignore[no-any-return]


@inlined
def _take_out(working: WorkingPlan, at: int, index: int, item: Record) -> None:
    line, part, last = 0, item.first_part, working.sources[at].size - 1
    while working.items[at, line] != index:
        line += 1
    working.items[at, line], working.kgs[at, line] = working.items[at, last], working.kgs[at, last]
    while working.parts[part] != at:
        part += 1
    working.parts[part] = working.parts[item.first_part + working.orders[index].parts - 1]


@kernel
def _apply(data: SearchData, working: WorkingPlan, at: int, index: int, kg: int) -> None:
    source, total = working.sources[at], working.total[0]
    _count(data, working, at, -1)
    if index == NONE:
        source.day += kg
    else:
        item, order, sign = data.items[index], working.orders[index], 1 if kg > 0 else -1
        if kg > 0:
            working.items[at, source.size], working.kgs[at, source.size] = index, kg
            working.parts[item.first_part + order.parts] = at
        else:
            _take_out(working, at, index, item)
        total.cost += sign * _line_cost(data, at, index, abs(kg), order.parts - (kg < 0))
        order.kg += kg
        order.parts += sign
        source.size += sign
        source.load += kg
        source.key += item.key * kg
        source.extras += sign * item.extra
        source.needed += sign * item.needed
        source.later += sign * (not item.due)
    _count(data, working, at, 1)


@inlined
def step(data: SearchData, working: WorkingPlan, at: int, index: int, kg: int) -> None:
    total = working.total[0]
    noted = working.journal[total.steps]
    noted.source, noted.item, noted.kg = at, index, kg
    total.steps += 1
    total.sources = max(total.sources, at + 1)
    working.sources[at].touched = total.move
    _apply(data, working, at, index, kg)


@inlined
def move_to_day(data: SearchData, working: WorkingPlan, at: int, day: int) -> None:
    if day != working.sources[at].day:
        step(data, working, at, NONE, day - working.sources[at].day)


@inlined
def begin_move(working: WorkingPlan) -> None:
    total = working.total[0]
    total.move += 1
    total.steps = total.loose = 0


@inlined
def undo_move(data: SearchData, working: WorkingPlan) -> None:
    for at in range(working.total[0].steps - 1, -1, -1):
        noted = working.journal[at]
        _apply(data, working, noted.source, noted.item, -noted.kg)


@kernel
def save(working: WorkingPlan, plan: Allocation) -> None:
    count = 0
    for at in range(working.total[0].sources):
        plan.days[at] = working.sources[at].day
        for line in range(working.sources[at].size):
            plan.lines[count, 0], plan.lines[count, 1] = at, working.items[at, line]
            plan.lines[count, 2] = working.kgs[at, line]
            count += 1
    plan.lines[count, 2], plan.rank[0] = 0, working.total[0].cost
    working.total[0].work += count
