"""Takes up the lines of a position as far as they are valid, and serves the orders that they leave wanting."""

from heatplan.scheduling.arrays.book import Book, Position, fitting_kg, heat_kg
from heatplan.scheduling.kernels.compiled import inlined, kernel
from heatplan.scheduling.kernels.costs import NONE
from heatplan.scheduling.kernels.rng import Rng
from heatplan.scheduling.serving.lines import Lines, begin_move, is_short, room_kg, set_day, step
from heatplan.scheduling.serving.moves import URGENT_FIRST, is_void, loosen, recreate, take_out
from heatplan.scheduling.serving.offers import Manner, accepts, is_used_up_now


@inlined
def _fits(book: Book, lines: Lines, at: int, index: int, kg: int) -> bool:
    item, order, source, facts = book.items[index], lines.orders[index], lines.sources[at], book.sources[at]
    weight = facts.lot_kg if facts.is_lot else heat_kg(book.terms, item.extra or source.extras > 0)
    full_kg = fitting_kg(item, heat_kg(book.terms, item.extra))
    has_parts_left = order.parts + (item.kg - order.kg) // full_kg + 2 < item.most_parts
    return bool(
        item.smallest <= kg <= min(item.kg - order.kg, weight - source.load)
        and kg == fitting_kg(item, kg)
        and (order.parts == 0 if item.small else has_parts_left or order.kg + kg + item.tolerance >= item.kg)
        and order.parts < item.most_parts - 2
        and accepts(book, lines, at, index)
    )


@inlined
def _may_stay_short(book: Book, lines: Lines, index: int) -> bool:
    item, order = book.items[index], lines.orders[index]
    for part in range(item.first_part, item.first_part + order.parts):
        at = lines.parts[part]
        if fitting_kg(item, room_kg(book, lines, at)) or not is_used_up_now(book, lines, at, item):
            return False
        for line in range(lines.sources[at].size):
            other = lines.items[at, line]
            lacks = book.items[other].kg - lines.orders[other].kg
            # Of two orders that could stay short, the first does.
            if other < index and is_short(book, lines, other) and lacks <= book.items[other].tolerance:
                return False
    return bool(item.kg - order.kg <= item.tolerance)


@inlined
def _pour(book: Book, lines: Lines, position: Position, at: int, is_open: bool) -> None:
    """Due lines first, then those that are needed, since each may need the ones before it to set the practice."""
    for rank in range(2, -1, -1):
        for line in range(position.kgs.shape[1]):
            index, kg = position.items[at, line], position.kgs[at, line]
            if not kg:
                break
            is_its_turn = int(book.items[index].due) + int(book.items[index].needed) == rank
            if is_its_turn and (not is_open or _fits(book, lines, at, index, kg)):
                step(book, lines, at, index, kg)


@kernel
def load_group(book: Book, lines: Lines, rng: Rng, position: Position, group: int) -> bool:
    own, is_open = book.groups[group], group < len(book.groups) - 1
    begin_move(lines)
    for at in range(own.first_source, own.end):
        source, facts = lines.sources[at], book.sources[at]
        set_day(book, source, position.days[at])
        source.place, source.unsaved = NONE, True
        lines.used[group] = at + 1 if facts.placed else lines.used[group]
        _pour(book, lines, position, at, is_open)
    if not is_open:
        return True
    for at in range(own.first_heat, lines.used[group]):
        for line in range(lines.sources[at].size if is_void(book, lines, at) else 0):
            loosen(lines, lines.items[at, line])
    for index in range(own.first_item, own.first_item + own.items):
        item, order = book.items[index], lines.orders[index]
        left = item.kg - order.kg
        cannot_go_on = order.parts and left and (item.small or left < item.smallest or left <= item.tolerance)
        if cannot_go_on and not (_may_stay_short(book, lines, index) if item.needed else left <= item.tolerance):
            loosen(lines, index)
    take_out(book, lines)
    for index in range(own.first_item, own.first_item + own.items):
        item = book.items[index]
        if item.needed and item.kg - lines.orders[index].kg > item.tolerance:
            loosen(lines, index)
    return recreate(book, lines, rng, Manner(group, 0.0, 0, 1.0, 0.0), URGENT_FIRST)
