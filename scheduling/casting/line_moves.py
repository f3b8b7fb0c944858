"""Moves of lines: the orders of two heats of a group change sides, and both heats are poured anew.

A side that overflows splits an order or leaves one short, and later orders take the room that is left. That is only a
guess at a good pair of heats. What decides whether it is valid is the check at the end.
"""

from typing import NamedTuple

from heatplan.scheduling.casting.search_data import JOINS_IF_OVERLAPPING, NONE, SearchData
from heatplan.scheduling.casting.timing import adopt_draft, lateness, link_of, try_draft
from heatplan.scheduling.casting.working_plan import WorkingPlan, appraise, order_cost, order_leftover
from heatplan.scheduling.kernels.compiled import Record, inlined, kernel
from heatplan.scheduling.kernels.rng import Rng, below

_WORK_PER_MOVE, _WORK_PER_PIECE = 20, 10


class Steering(NamedTuple):
    """What the search pays beyond the objective. Plans are ranked without it."""

    spread: float
    """Gathers orders that are needed at about the same time, which is what lets a heat be moved later."""
    leftover: float


@inlined
def _add_piece(data: SearchData, working: WorkingPlan, count: int, item: int, side: int, kg: int) -> int:
    at = 0
    while at < count and working.pieces[at].item != item:
        at += 1
    piece = working.pieces[at]
    if at == count:
        piece.item, piece.had_kg, piece.had_parts = item, 0, 0
        piece.open_kg = data.items[item].kg - working.cast[item].kg
        piece.kg[0] = piece.kg[1] = 0
    piece.side = side if kg >= piece.had_kg else piece.side
    piece.had_kg += kg
    piece.had_parts += kg > 0
    piece.open_kg += kg
    return max(count, at + 1)


@kernel
def _gather(data: SearchData, working: WorkingPlan, rng: Rng, rows: tuple[int, int], sides: int) -> int:
    """List the orders of the heats as pieces, and change the side of a few. Returns their number, or 0."""
    count, choice, pieces = 0, below(rng, 8 if sides == 2 else 3), working.pieces
    if choice < 2:
        # An order that is not wholly cast comes in, and has the first claim to the room.
        group = data.groups[data.facts[rows[0]].group]
        item = group.first_item + below(rng, group.items)
        if working.cast[item].kg == data.items[item].kg or (working.cast[item].kg and data.items[item].small):
            return 0
        count = _add_piece(data, working, 0, item, 0, 0)
    ends = count
    for side in range(sides):
        ends = count
        for line in range(working.heats[rows[side]].size):
            count = _add_piece(
                data, working, count, working.items[rows[side], line], side, working.kgs[rows[side], line]
            )
    if choice == 1 or choice == 2:
        piece = pieces[below(rng, count)]
        if not data.items[piece.item].least:
            piece.side = NONE
    elif choice > 2:
        pieces[below(rng, ends)].side ^= 1
        if choice > 3 and count > ends:
            pieces[ends + below(rng, count - ends)].side ^= 1
        if choice > 5:
            pieces[below(rng, count)].side ^= 1
    return count


@inlined
def _tolerance(data: SearchData, working: WorkingPlan, piece: Record, side: int) -> int:
    """How much the piece may fall short. The other heats of an order are fit for that only if it is short already."""
    item, cast = data.items[piece.item], working.cast[piece.item]
    if not item.due or not piece.kg[side] or (cast.parts > piece.had_parts and cast.kg == item.kg):
        return 0
    missing = piece.open_kg - piece.kg[0] - piece.kg[1]
    return min(item.kg - item.least - missing, piece.kg[side] - item.smallest)  # type: ignore[no-any-return]


@inlined
def _leave_short(data: SearchData, working: WorkingPlan, count: int, side: int, kg: int, wholly: bool) -> int:
    """Take up to so much, or just so much, from the order that can spare most. Returns what was taken."""
    giver, most = 0, 0
    for at in range(count):
        tolerance = _tolerance(data, working, working.pieces[at], side)
        if tolerance > most:
            giver, most = at, tolerance
    taken = 0 if wholly and most < kg else min(kg, most)
    working.pieces[giver].kg[side] -= taken
    return taken


@inlined
def _spill(data: SearchData, working: WorkingPlan, rng: Rng, count: int, side: int, kg: int) -> int:
    """Split an order to take at least so much to the other side, mostly one that was split. Returns what was taken."""
    giver, offset, prefer = NONE, below(rng, count), below(rng, 8) > 0
    for step in range(count):
        at = offset + step - (count if offset + step >= count else 0)
        piece = working.pieces[at]
        item = data.items[piece.item]
        can_split = item.due and not item.small and piece.kg[side] - max(kg, item.smallest) >= item.smallest
        if can_split and (giver == NONE or (prefer and piece.had_parts == 2)):
            giver = at
    if giver == NONE:
        return 0
    piece = working.pieces[giver]
    kg = max(kg, data.items[piece.item].smallest)
    piece.kg[side] -= kg
    piece.kg[1 - side] += kg
    return kg


@inlined
def _room(data: SearchData, working: WorkingPlan, count: int, side: int, extra: bool) -> int:
    load = 0
    for at in range(count):
        piece = working.pieces[at]
        load += piece.kg[side]
        extra |= piece.kg[side] > 0 and data.items[piece.item].extra
    return (data.terms.extra_heat_kg if extra else data.terms.heat_kg) - load


@kernel
def _pour_due(data: SearchData, working: WorkingPlan, rng: Rng, count: int, sides: int) -> bool:
    for at in range(count):
        piece = working.pieces[at]
        if piece.side != NONE and data.items[piece.item].due:
            piece.kg[piece.side] = piece.open_kg
    rooms = _room(data, working, count, 0, False), _room(data, working, count, 1, False) if sides == 2 else 0
    side = int(rooms[1] < rooms[0])
    excess, other_room = -rooms[side], rooms[1 - side]
    if excess > 0:
        choice = below(rng, 4)
        if sides == 1 or other_room <= 0 or choice < 2:
            excess -= _leave_short(data, working, count, side, excess, True)
        elif excess > other_room and choice == 2:
            excess -= _leave_short(data, working, count, side, excess - other_room, False)
        if excess and (sides == 1 or not _spill(data, working, rng, count, side, excess)):
            return False
    excess = -_room(data, working, count, 1 - side, False)
    return excess <= 0 or _leave_short(data, working, count, 1 - side, excess, True) > 0


@inlined
def _suits(data: SearchData, working: WorkingPlan, count: int, side: int, kind: int) -> bool:
    for at in range(count):
        piece = working.pieces[at]
        if piece.kg[side] and not data.shares[kind, data.items[piece.item].kind]:
            return False
    return True


@kernel
def _pour_later(data: SearchData, working: WorkingPlan, count: int) -> None:
    for at in range(count):
        piece = working.pieces[at]
        item = data.items[piece.item]
        if item.due or piece.side == NONE:
            continue
        left = piece.open_kg
        for turn in range(max(1, piece.had_parts)):
            side = piece.side ^ turn
            kg = min(left, _room(data, working, count, side, item.extra))
            if kg >= (item.kg if item.small else item.smallest) and _suits(data, working, count, side, item.kind):
                piece.kg[side] = kg
                left -= kg


@kernel
def _draft_heat(data: SearchData, working: WorkingPlan, count: int, side: int, row: int) -> bool:
    """Write one side down as the draft of a heat, and tell whether it obeys every rule."""
    draft = len(data.facts) + side
    heat, shorts, has_due = working.heats[draft], 0, False
    heat.size = 0
    for at in range(count):
        piece = working.pieces[at]
        item = data.items[piece.item]
        if piece.kg[side]:
            if heat.size == working.kgs.shape[1] or piece.kg[side] < item.smallest:
                return False
            if item.due and not _suits(data, working, at, side, item.kind):
                return False
            working.items[draft, heat.size], working.kgs[draft, heat.size] = piece.item, piece.kg[side]
            heat.size += 1
            has_due |= item.due
            shorts += item.due and piece.kg[0] + piece.kg[1] < piece.open_kg
    appraise(data, working, draft, data.facts[row])
    return bool(has_due and heat.spare >= 0 and shorts <= (heat.spare == 0))


@kernel
def _exchange(working: WorkingPlan, row: int, draft: int) -> None:
    one, other = working.heats[row], working.heats[draft]
    for line in range(max(one.size, other.size)):
        working.items[row, line], working.items[draft, line] = working.items[draft, line], working.items[row, line]
        working.kgs[row, line], working.kgs[draft, line] = working.kgs[draft, line], working.kgs[row, line]
    one.size, other.size = other.size, one.size
    one.spare, other.spare = other.spare, one.spare
    one.duration, other.duration = other.duration, one.duration
    one.cast_by, other.cast_by = other.cast_by, one.cast_by
    one.cost, other.cost = other.cost, one.cost
    one.spread, other.spread = other.spread, one.spread
    one.extra, other.extra = other.extra, one.extra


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
def _may_shift(data: SearchData, working: WorkingPlan, row: int, new: Record) -> bool:
    """Whether other lines can move the heat or those around it, by when its sequence is released."""
    place, old = working.place_of[row], working.heats[row]
    start = working.places[working.places[place].first].start
    return bool(new.cast_by != old.cast_by and max(new.cast_by, old.cast_by) - data.terms.ahead >= start)


@kernel
def _decide(
    data: SearchData,
    working: WorkingPlan,
    steering: Steering,
    count: int,
    rows: tuple[int, int],
    sides: int,
    allowance: float,
) -> bool:
    total, drafts = working.total[0], len(data.facts)
    filling, leftover = _orders_change(data, working, count)
    late = spread = 0.0
    retime = reshapes = False
    for side in range(sides):
        row = rows[side]
        old, new, end = working.heats[row], working.heats[drafts + side], working.places[working.place_of[row] + 1].free
        filling, leftover = filling + new.cost - old.cost, leftover + new.spare - old.spare
        spread += new.spread - old.spread
        late += lateness(data, working, drafts + side, end)[0] - lateness(data, working, row, end)[0]
        reshapes |= new.extra != old.extra or new.duration != old.duration
        retime |= end > min(old.cast_by, new.cast_by) or _may_shift(data, working, row, new)
        retime |= link_of(data, row, row).joins == JOINS_IF_OVERLAPPING
    allowance -= filling + steering.spread * spread + steering.leftover * leftover
    if late > allowance and not reshapes:
        return False

    for side in range(sides):
        _exchange(working, rows[side], drafts + side)
    if retime or reshapes:
        one, other = working.place_of[rows[0]], working.place_of[rows[sides - 1]]
        first, last = min(one, other), max(one, other)
        limit = working.places[len(working.tokens)].cost + allowance
        if try_draft(data, working, first, last + 1, limit) > limit:
            for side in range(sides):
                _exchange(working, rows[side], drafts + side)
            return False
        adopt_draft(data, working, first)
    for at in range(count):
        piece = working.pieces[at]
        working.cast[piece.item].kg += piece.kg[0] + piece.kg[1] - piece.had_kg
        working.cast[piece.item].parts += (piece.kg[0] > 0) + (piece.kg[1] > 0) - piece.had_parts
    working.unsaved[rows[0]] = working.unsaved[rows[sides - 1]] = 1
    total.filling += filling
    total.leftover += leftover
    return True


@kernel
def move_lines(
    data: SearchData, working: WorkingPlan, rng: Rng, steering: Steering, row: int, allowance: float
) -> bool:
    """Try one move of the heat's lines, and make it unless the cost would rise by more than the allowance."""
    group = data.groups[data.facts[row].group]
    rows = row, group.first_heat + below(rng, group.heats)
    sides = 1 if rows[1] == row else 2
    count = _gather(data, working, rng, rows, sides)
    working.total[0].work += _WORK_PER_MOVE + _WORK_PER_PIECE * count
    if not count or not _pour_due(data, working, rng, count, sides):
        return False
    _pour_later(data, working, count)
    for side in range(sides):
        if not _draft_heat(data, working, count, side, rows[side]):
            return False
    return _decide(data, working, steering, count, rows, sides, allowance)
