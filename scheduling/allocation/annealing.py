"""Simulated annealing over moves of ruin and recreate. Every allocation on the way is valid."""

from typing import NamedTuple

from heatplan.scheduling.allocation.moves import URGENT_FIRST, is_short, loosen, recreate, ruin, take_out
from heatplan.scheduling.allocation.search_data import SearchData
from heatplan.scheduling.allocation.serving import Manner, accepts, may_be_short_in
from heatplan.scheduling.allocation.working_plan import (
    Allocation,
    WorkingPlan,
    begin_move,
    heat_kg,
    room_kg,
    save,
    step,
    undo_move,
)
from heatplan.scheduling.kernels.compiled import Ints, entry, inlined, kernel
from heatplan.scheduling.kernels.costs import NONE, ROUNDING
from heatplan.scheduling.kernels.rng import Rng, below, exponential, fraction

_STAGES = 32
_WORK_PER_MOVE, _WORK_PER_STEP = 100, 25


class CoolingSchedule(NamedTuple):
    work: int
    hot: float
    cold: float


@inlined
def _fits(data: SearchData, working: WorkingPlan, at: int, index: int, kg: int) -> bool:
    item, order, source = data.items[index], working.orders[index], working.sources[at]
    weight = data.facts[at].lot_kg if at < data.terms.lots else heat_kg(data, item.extra or source.extras > 0)
    has_parts_left = order.parts + (item.kg - order.kg) // heat_kg(data, item.extra) + 2 < item.most_parts
    return bool(
        item.smallest <= kg <= min(item.kg - order.kg, weight - source.load)
        and (order.parts == 0 if item.small else has_parts_left or order.kg + kg + item.tolerance >= item.kg)
        and order.parts < item.most_parts - 2
        and accepts(data, working, at, index)
    )


@inlined
def _may_stay_short(data: SearchData, working: WorkingPlan, index: int) -> bool:
    item, order = data.items[index], working.orders[index]
    for part in range(item.first_part, item.first_part + order.parts):
        at = working.parts[part]
        if room_kg(data, working, at) or not may_be_short_in(data, working, at, item):
            return False
        for line in range(working.sources[at].size):
            other = working.items[at, line]
            lacks = data.items[other].kg - working.orders[other].kg
            # Of two orders that could stay short, the first does.
            if other < index and is_short(data, working, other) and lacks <= data.items[other].tolerance:
                return False
    return bool(item.kg - order.kg <= item.tolerance)


@kernel
def _load(data: SearchData, working: WorkingPlan, rng: Rng, plan: Allocation) -> bool:
    """Take the lines that are valid, and serve the orders that they leave wanting. Only a start needs that."""
    total = working.total[0]
    begin_move(working)
    total.sources = data.terms.lots
    for at in range(len(data.facts)):
        working.sources[at].day = plan.days[at]
        total.sources = at + 1 if data.facts[at].placed else total.sources
    for row in range(len(plan.lines)):
        at, index, kg = plan.lines[row, 0], plan.lines[row, 1], plan.lines[row, 2]
        if not kg:
            break
        if _fits(data, working, at, index, kg):
            step(data, working, at, index, kg)
    for at in range(data.terms.lots, total.sources):
        for line in range(0 if working.sources[at].needed else working.sources[at].size):
            loosen(working, working.items[at, line])
    for index in range(len(data.items)):
        item, order = data.items[index], working.orders[index]
        left = item.kg - order.kg
        cannot_go_on = order.parts and left and (item.small or left < item.smallest or left <= item.tolerance)
        if cannot_go_on and not (_may_stay_short(data, working, index) if item.needed else left <= item.tolerance):
            loosen(working, index)
    take_out(data, working, 0)
    for index in range(len(data.items)):
        item, order = data.items[index], working.orders[index]
        if item.needed and item.kg - order.kg > item.tolerance:
            loosen(working, index)
    return recreate(data, working, rng, Manner(0.0, 0, 1.0), URGENT_FIRST)


@entry
def anneal(
    data: SearchData,
    working: WorkingPlan,
    rng: Rng,
    cooling: CoolingSchedule,
    position: Allocation,
    best: Allocation,
    halt: Ints,
) -> int:
    """Anneal a fresh working plan from the position, noting what is better than `best`. Returns the work done."""
    total = working.total[0]
    if not _load(data, working, rng, position):
        return 0
    if total.cost < best.rank[0] - ROUNDING:
        save(working, best)
    for stage in range(_STAGES if total.sources else 0):
        temperature = cooling.hot * (cooling.cold / cooling.hot) ** (stage / (_STAGES - 1))
        while total.work < cooling.work * (stage + 1) // _STAGES and not halt[0]:
            before = total.cost
            begin_move(working)
            ruin(data, working, rng)
            noise = data.terms.part * fraction(rng) * below(rng, 2) + temperature
            manner = Manner(noise, 8 * below(rng, 2), 1.0 if below(rng, 2) else fraction(rng))
            if not recreate(data, working, rng, manner, NONE) or total.cost > before + temperature * exponential(rng):
                undo_move(data, working)
                total.cost = before
            elif total.cost < best.rank[0] - ROUNDING:
                save(working, best)
            total.work += _WORK_PER_MOVE + _WORK_PER_STEP * total.steps
    return int(total.work)
