"""Pours two heats of a group anew, after some of their orders have changed sides.

A side that overflows splits an order or leaves one short, and later orders take the room that is left. That is only a
guess at a good pair of heats. What decides whether it is valid is the check at the end.
"""

from typing import NamedTuple

from heatplan.scheduling.casting.search_data import SearchData
from heatplan.scheduling.casting.working_plan import WorkingPlan, appraise
from heatplan.scheduling.kernels.compiled import Record, inlined, kernel
from heatplan.scheduling.kernels.costs import NONE
from heatplan.scheduling.kernels.rng import Rng, below


class Change(NamedTuple):
    """Items, or NONE."""

    first: int
    """It goes to the second heat, as does the third. The second goes to the first heat."""
    second: int
    third: int
    comes: int
    """It has the first claim to the room in the first heat."""
    goes: int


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


@inlined
def _gather(data: SearchData, working: WorkingPlan, rows: tuple[int, int], sides: int, change: Change) -> int:
    """List the orders of the heats as pieces, each on its new side. Returns their number."""
    count = 0 if change.comes == NONE else _add_piece(data, working, 0, change.comes, 0, 0)
    for side in range(sides):
        row = rows[side]
        for line in range(working.heats[row].size):
            count = _add_piece(data, working, count, working.items[row, line], side, working.kgs[row, line])
    for at in range(count):
        piece = working.pieces[at]
        if piece.item == change.goes:
            piece.side = NONE
        elif piece.item == change.first or piece.item == change.third:
            piece.side = 1
        elif piece.item == change.second or piece.item == change.comes:
            piece.side = 0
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


@inlined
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


@inlined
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


@inlined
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
def repour(data: SearchData, working: WorkingPlan, rng: Rng, rows: tuple[int, int], change: Change) -> int:
    """Draft the heats, or the one heat if both rows are the same. Returns the number of pieces, or 0 if it fails."""
    sides = 1 + (rows[0] != rows[1])
    count = _gather(data, working, rows, sides, change)
    if not _pour_due(data, working, rng, count, sides):
        return 0
    _pour_later(data, working, count)
    for side in range(sides):
        if not _draft_heat(data, working, count, side, rows[side]):
            return 0
    return count
