"""Moves of lines: a few orders change between two heats of a group, or a later order comes in or goes out."""

from typing import NamedTuple

from heatplan.scheduling.casting.repouring import Change, repour
from heatplan.scheduling.casting.search_data import JOINS_IF_OVERLAPPING, SearchData
from heatplan.scheduling.casting.timing import add_lateness, adopt_draft, lateness, link_of, try_draft
from heatplan.scheduling.casting.working_plan import WorkingPlan, order_cost, order_leftover
from heatplan.scheduling.kernels.compiled import Record, inlined, kernel
from heatplan.scheduling.kernels.costs import NONE
from heatplan.scheduling.kernels.rng import Rng, below

_WORK_PER_MOVE, _WORK_PER_PIECE = 9, 22


class Steering(NamedTuple):
    """What the search pays beyond the objective. Plans are ranked without it."""

    spread: float
    """Gathers orders that are needed at about the same time, which is what lets a heat be moved later."""
    leftover: float
    later_share: int
    """Of 64 moves."""


@kernel
def _exchange(working: WorkingPlan, row: int, draft: int) -> None:
    for line in range(max(working.heats[row].size, working.heats[draft].size)):
        working.items[row, line], working.items[draft, line] = working.items[draft, line], working.items[row, line]
        working.kgs[row, line], working.kgs[draft, line] = working.kgs[draft, line], working.kgs[row, line]
    working.heats[-1] = working.heats[row]
    working.heats[row] = working.heats[draft]
    working.heats[draft] = working.heats[-1]


@inlined
def _orders_change(data: SearchData, working: WorkingPlan, count: int) -> tuple[float, float]:
    """What the pieces add to the cost of parts and shortfalls, and to the leftover."""
    cost = leftover = 0.0
    for at in range(count):
        piece = working.pieces[at]
        item, cast = data.items[piece.item], working.cast[piece.item]
        kg = cast.kg - piece.had_kg + piece.kg[0] + piece.kg[1]
        parts = cast.parts - piece.had_parts + (piece.kg[0] > 0) + (piece.kg[1] > 0)
        cost += order_cost(data, item, kg, parts) - order_cost(data, item, cast.kg, cast.parts)
        leftover += order_leftover(data, item, kg) - order_leftover(data, item, cast.kg)
    return cost, leftover


@inlined
def _end(working: WorkingPlan, row: int) -> int:
    return int(working.places[working.place_of[row] + 1].free)


@inlined
def _may_shift(data: SearchData, working: WorkingPlan, row: int, new: Record) -> bool:
    """Whether other lines can move the heat, by when its sequence is released or by whom it can follow."""
    old, start = working.heats[row], working.places[working.places[working.place_of[row]].first].start
    if link_of(data, row, row).joins == JOINS_IF_OVERLAPPING:
        return True
    return bool(new.cast_by != old.cast_by and max(new.cast_by, old.cast_by) - data.terms.ahead >= start)


@inlined
def _retimed(data: SearchData, working: WorkingPlan, rows: tuple[int, int], sides: int, allowance: float) -> bool:
    """Put the drafts in place, unless their timetable costs more than the allowance."""
    for side in range(sides):
        _exchange(working, rows[side], len(data.facts) + side)
    one, other = working.place_of[rows[0]], working.place_of[rows[1]]
    limit = working.places[len(working.tokens)].cost + allowance
    if try_draft(data, working, min(one, other), max(one, other) + 1, limit) <= limit:
        adopt_draft(data, working, min(one, other))
        return True
    for side in range(sides):
        _exchange(working, rows[side], len(data.facts) + side)
    return False


@kernel
def _decide(
    data: SearchData, working: WorkingPlan, steering: Steering, count: int, rows: tuple[int, int], allowance: float
) -> bool:
    total, drafts, sides = working.total[0], len(data.facts), 1 + (rows[0] != rows[1])
    filling, leftover = _orders_change(data, working, count)
    late = spread = 0.0
    shifts = reshapes = False
    for side in range(sides):
        row = rows[side]
        old, new, end = working.heats[row], working.heats[drafts + side], _end(working, row)
        filling, leftover = filling + new.cost - old.cost, leftover + new.spare - old.spare
        spread += new.spread - old.spread
        late += lateness(data, working, drafts + side, end)[0] - lateness(data, working, row, end)[0]
        reshapes |= new.extra != old.extra or new.duration != old.duration
        shifts |= _may_shift(data, working, row, new)
    allowance -= filling + steering.spread * spread + steering.leftover * leftover
    if late > allowance and not reshapes:
        return False
    if shifts or reshapes:
        if not _retimed(data, working, rows, sides, allowance):
            return False
    else:
        for side in range(sides):
            _exchange(working, rows[side], drafts + side)
            add_lateness(data, working, rows[side], drafts + side)
    for at in range(count):
        piece = working.pieces[at]
        working.cast[piece.item].kg += piece.kg[0] + piece.kg[1] - piece.had_kg
        working.cast[piece.item].parts += (piece.kg[0] > 0) + (piece.kg[1] > 0) - piece.had_parts
    working.unsaved[rows[0]] = working.unsaved[rows[1]] = 1
    total.filling += filling
    total.leftover += leftover
    return True


@inlined
def _crossing(data: SearchData, working: WorkingPlan, source: int, line: int, target: int) -> tuple[int, int, float]:
    """A line's item and kilograms, and the least that moving it could add to lateness and extra parts."""
    index, kg = working.items[source, line], working.kgs[source, line]
    item = data.items[index]
    later = max(0, _end(working, target) - item.cast_by) - max(0, _end(working, source) - item.cast_by)
    rejoins = working.cast[index].parts > 1 and working.heats[target].due_bits >> (index & 63) & 1
    return index, kg, item.rate * kg * later - data.terms.part * rejoins


@inlined
def _due_change(data: SearchData, working: WorkingPlan, rng: Rng, rows: tuple[int, int], allowance: float) -> Change:
    """Up to three due lines change heats. Most such moves need a split that nothing pays for, which is quickly seen."""
    row, other_row = rows
    heat, other, choice = working.heats[row], working.heats[other_row], below(rng, 8)
    line = below(rng, heat.due_lines)
    first, kg, cost = _crossing(data, working, row, line, other_row)
    second = third = NONE
    if choice > 1:
        second, back, more = _crossing(data, working, other_row, below(rng, other.due_lines), row)
        kg, cost = kg - back, cost + more
    if choice > 4 and heat.due_lines > 1:
        line = (line + 1 + below(rng, heat.due_lines - 1)) % heat.due_lines
        third, also, more = _crossing(data, working, row, line, other_row)
        kg, cost = kg + also, cost + more
    overflows = kg > other.due_room + other.tolerance or -kg > heat.due_room + heat.tolerance
    if overflows and not heat.due_bits & other.due_bits:
        cost += data.terms.part
    # Lines that go back to where they were published, or that make a heat lighter, can earn what this does not see.
    unseen = heat.unpublished + other.unpublished + (1e300 if heat.extra or other.extra else 0.0)
    return Change(first if cost <= allowance + unseen else NONE, second, third, NONE, NONE)


@inlined
def _later_change(data: SearchData, working: WorkingPlan, rng: Rng, row: int) -> Change:
    """An order that is not wholly cast comes in, a line that the heat can do without goes out, or both."""
    group, choice = data.groups[data.facts[row].group], below(rng, 4)
    comes = group.first_item + below(rng, group.items) if choice else NONE
    goes = working.items[row, below(rng, working.heats[row].size)] if choice < 2 else NONE
    if comes != NONE:
        cast, item = working.cast[comes], data.items[comes]
        if cast.kg == item.kg or (cast.kg and item.small):
            comes = NONE
    return Change(NONE, NONE, NONE, comes, NONE if goes == NONE or data.items[goes].least else goes)


@inlined
def move_lines(
    data: SearchData, working: WorkingPlan, rng: Rng, steering: Steering, row: int, allowance: float
) -> bool:
    """Try one move of the heat's lines, and make it unless the cost would rise by more than the allowance."""
    group = data.groups[data.facts[row].group]
    rows = row, group.first_heat + below(rng, group.heats)
    working.total[0].work += _WORK_PER_MOVE
    if below(rng, 64) < steering.later_share:
        change = _later_change(data, working, rng, row)
        if change.comes == NONE and change.goes == NONE:
            return False
    elif rows[1] == row:
        return False
    else:
        # The estimate is for whole lines, and leaves out the shortfalls and the spread.
        change = _due_change(data, working, rng, rows, allowance + data.terms.part / 8)
        if change.first == NONE:
            return False
    working.total[0].work += _WORK_PER_PIECE * (working.heats[row].size + working.heats[rows[1]].size) // 2
    count = repour(data, working, rng, rows, change)
    return count > 0 and _decide(data, working, steering, count, rows, allowance)
