"""Serves one order from the sources that have room, or from new heats: whole, in parts, or a little short.

The choice is greedy, but for noise and for offers that are overlooked on purpose, as in Christiaens and Vanden Berghe,
"Slack induction by string removals for vehicle routing problems", Transportation Science 54(2), 2020.
"""

from typing import NamedTuple

import numpy as np

from heatplan.scheduling.arrays.book import Book, fitting_kg, heat_kg, time_price
from heatplan.scheduling.kernels.compiled import Record, inlined, kernel
from heatplan.scheduling.kernels.costs import NONE
from heatplan.scheduling.kernels.rng import Rng, below, fraction
from heatplan.scheduling.serving.lines import Lines, is_short, move_to_day, reserved_kg, room_kg, step, tundish_price

_SPLITS_TRIED = 5
_DAYS_LATE_TRIED = 8
_WORK_PER_PART, _WORK_PER_OFFER = 120, 8


class Manner(NamedTuple):
    """How one move serves its orders."""

    group: int
    noise: float
    blinks: int
    """Of 64 offers, so many are overlooked."""
    opening: float
    """The share of a new heat's room that its first order is charged for. Others may yet fill it."""
    gathering: float
    """What the square of a heat's room earns. Room that gathers in one heat is on its way to saving that heat."""


@inlined
def keeps_practice(source: Record, practice: int, due: bool, needed: bool) -> bool:
    """Whether no later order changes the heat's practice, once it has one more line of this kind.

    A heat that is yet to hold a due order goes by the orders that it is planned for.
    """
    if source.due or due:
        return not (source.practice | practice) & ~(source.due_practice | practice * due)
    return not (source.practice | practice) & ~(source.needed_practice | practice * needed)


@inlined
def accepts(book: Book, lines: Lines, at: int, index: int) -> bool:
    """Whether the rules of steelmaking allow the order a line in this source, in which it has none."""
    item, source, is_lot = book.items[index], lines.sources[at], book.sources[at].is_lot
    if source.size == lines.kgs.shape[1] or (is_lot and not (item.needed and reserved_kg(book, item, at) != NONE)):
        return False
    for line in range(source.size):
        other = lines.items[at, line]
        if other == index or not (is_lot or book.shares[item.shares + book.items[other].kind]):
            return False
    return bool(is_lot or keeps_practice(source, item.practice, item.due, item.needed))


@inlined
def _opening_price(book: Book, lines: Lines, manner: Manner, day: int, item: Record, kg: int) -> float:
    weight = heat_kg(book.terms, item.extra)
    filled = min(kg, weight)
    room = book.terms.non_planned * book.days[day].fading * (filled + manner.opening * (weight - filled))
    gathered = manner.gathering * manner.opening * (weight - filled) ** 2
    return float(tundish_price(book, lines, manner.group, day, item.extra) + room - gathered)


@inlined
def _line_price(book: Book, item: Record, when: Record) -> float:
    """Of a kilogram that takes room in a heat, or on a day."""
    timed = time_price(book.terms, item, when.start, when.end, when.fading)
    return float(item.price + timed - book.terms.non_planned * when.fading)


@inlined
def _offer_source(book: Book, lines: Lines, manner: Manner, at: int, index: int, offer: Record) -> None:
    source, item, facts, terms = lines.sources[at], book.items[index], book.sources[at], book.terms
    left = item.kg - lines.orders[index].kg
    offer.source, offer.day, offer.room = at, source.day, room_kg(book, lines, at)
    if facts.is_lot:
        offer.room, offer.price = fitting_kg(item, offer.room), -terms.yard
        offer.fixed = -terms.change * (reserved_kg(book, item, at) == min(left, offer.room))
        return
    lighter = heat_kg(terms, source.extras > 0) - heat_kg(terms, item.extra or source.extras > 0)
    offer.room = fitting_kg(item, offer.room - lighter)
    offer.price = _line_price(book, item, source) + max(0.0, source.melting - item.melting)
    restores = source.key + item.key * min(left, offer.room) == facts.published_key
    offer.fixed = facts.change * (int(source.key == facts.published_key) - int(restores))
    if source.size:
        offer.price += manner.gathering * (2 * offer.room - min(left, offer.room))
        offer.fixed -= terms.non_planned * source.fading * lighter
        offer.fixed += max(0.0, item.melting - source.melting) * source.load
    else:
        offer.fixed += _opening_price(book, lines, manner, source.day, item, left)


@inlined
def _offer_new_heat(book: Book, lines: Lines, manner: Manner, index: int, offer: Record) -> None:
    item, least = book.items[index], np.inf
    offer.source, offer.room = NONE, fitting_kg(item, heat_kg(book.terms, item.extra))
    kg = min(item.kg - lines.orders[index].kg, offer.room)
    for day in range(min(len(book.days), item.best_day + _DAYS_LATE_TRIED)):
        if day == item.best_day or lines.heats[manner.group, day, int(item.extra)]:
            price, fixed = _line_price(book, item, book.days[day]), _opening_price(book, lines, manner, day, item, kg)
            if fixed + price * kg < least:
                least, offer.day, offer.price, offer.fixed = fixed + price * kg, day, price, fixed


@inlined
def _gather_offers(book: Book, lines: Lines, rng: Rng, manner: Manner, index: int) -> int:
    """The last offer to an order that is needed is a new heat."""
    item, total, count = book.items[index], lines.total[0], 0
    first, end = book.groups[manner.group].first_source, lines.used[manner.group]
    for at in range(first, end):
        source, facts = lines.sources[at], book.sources[at]
        if room_kg(book, lines, at) < item.smallest:
            continue
        if not (facts.is_lot or source.needed):
            was_in_use = source.size or source.touched == total.move or facts.placed
            if not (item.needed and was_in_use):
                continue
        if accepts(book, lines, at, index) and below(rng, 64) >= manner.blinks:
            _offer_source(book, lines, manner, at, index, lines.offers[count])
            count += lines.offers[count].room >= item.smallest
    if item.needed:
        _offer_new_heat(book, lines, manner, index, lines.offers[count])
    total.work += _WORK_PER_PART + end - first + _WORK_PER_OFFER * count
    return int(count + item.needed)


@inlined
def _rest_estimate(book: Book, lines: Lines, count: int, taken: int, item: Record, kg: int) -> float:
    """What the rest of an order will cost after one offer is taken."""
    least = np.inf if item.needed else item.unserved * kg
    room = largest = 0
    worth, part = 0.0, book.terms.part
    for at in range(count):
        offer = lines.offers[at]
        if offer.source == NONE:
            heats = max(1, (kg - item.tolerance + offer.room - 1) // offer.room)
            spare = book.terms.non_planned * book.days[offer.day].fading * offer.room
            own = offer.fixed + spare * (heats - 1) + offer.price * min(kg, heats * offer.room)
            least = min(least, part * heats + own)
        elif at != taken and offer.room >= kg - item.tolerance:
            least = min(least, part + offer.fixed + offer.price * min(kg, offer.room))
        elif at != taken and lines.sources[offer.source].load + book.sources[offer.source].is_lot:
            room, largest, worth = room + offer.room, max(largest, offer.room), worth + offer.room * offer.price
    if room >= kg:
        least = min(least, part * (kg // largest + 1) + kg * worth / room)
    return least


@inlined
def is_used_up_now(book: Book, lines: Lines, at: int, item: Record) -> bool:
    """Later orders' draws are not published, so a lot that needs them to be used up does not count as full."""
    return not (book.sources[at].is_lot and item.due and lines.sources[at].due < lines.sources[at].size)


@inlined
def _may_be_short_in(book: Book, lines: Lines, at: int, item: Record) -> bool:
    """A heat that is full for another order's billets may have room for shorter ones, but not for two short orders."""
    if at == NONE:
        return True
    for line in range(lines.sources[at].size if book.terms.step > 1 else 0):
        if is_short(book, lines, lines.items[at, line]):
            return False
    return is_used_up_now(book, lines, at, item)


@inlined
def _choose(
    book: Book, lines: Lines, rng: Rng, manner: Manner, count: int, index: int, tolerance: int
) -> tuple[int, int]:
    """An offer and the kilograms to take of it, or NONE to leave the order as it is."""
    item, order, terms = book.items[index], lines.orders[index], book.terms
    left, part = item.kg - order.kg, terms.part * (order.parts > 0 or item.settled)
    chosen, chosen_kg, least = NONE, 0, item.unserved * left if left <= tolerance or not item.needed else np.inf
    parts_to_spare = order.parts + left // item.sure_kg + 3 <= item.most_parts
    noise = manner.noise * (item.needed or terms.fills)
    for at in range(count):
        offer = lines.offers[at]
        kg, rest = min(left, offer.room), 0.0
        if kg < left:
            may_end = left - kg <= tolerance and _may_be_short_in(book, lines, offer.source, item)
            rest = item.unserved * (left - kg) if may_end else np.inf
            is_tried = offer.source == NONE or (parts_to_spare and below(rng, count) < _SPLITS_TRIED)
            share = min(kg, left - item.smallest)
            if is_tried and not item.small and share >= item.smallest:
                split = _rest_estimate(book, lines, count, at, item, left - share)
                if split + offer.price * share < rest + offer.price * kg:
                    kg, rest = share, split
                lines.total[0].work += count
        cost = part + offer.fixed + offer.price * kg + rest + noise * (fraction(rng) - 0.5)
        if cost < least:
            chosen, chosen_kg, least = at, kg, cost
    return chosen, chosen_kg


@inlined
def _empty_heat(book: Book, lines: Lines, group: Record) -> int:
    for at in range(group.first_heat, group.end):
        if not lines.sources[at].size and lines.sources[at].place == NONE and not book.sources[at].placed:
            return at
    return NONE


@kernel
def serve(book: Book, lines: Lines, rng: Rng, manner: Manner, index: int) -> bool:
    """Give the order what it lacks. This fails only if the plan has no row left for another heat."""
    item, order = book.items[index], lines.orders[index]
    tolerance = 0 if order.parts else item.tolerance
    while item.kg - order.kg >= item.smallest and not (item.small and order.parts):
        count = _gather_offers(book, lines, rng, manner, index)
        chosen, kg = _choose(book, lines, rng, manner, count, index, tolerance)
        if chosen == NONE:
            break
        offer = lines.offers[chosen]
        at = _empty_heat(book, lines, book.groups[manner.group]) if offer.source == NONE else offer.source
        if at == NONE or order.parts == item.most_parts:
            return False
        move_to_day(book, lines, at, offer.day)
        if kg < offer.room or not _may_be_short_in(book, lines, at, item):
            tolerance = 0
        step(book, lines, at, index, kg)
    return True
