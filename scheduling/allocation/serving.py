"""Serves one order from the sources that have room, or from new heats: whole, in parts, or a little short.

The choice is greedy, but for noise and for offers that are overlooked on purpose, as in Christiaens and Vanden Berghe,
"Slack induction by string removals for vehicle routing problems", Transportation Science 54(2), 2020.
"""

from typing import NamedTuple

import numpy as np

from heatplan.scheduling.allocation.search_data import SearchData
from heatplan.scheduling.allocation.working_plan import (
    WorkingPlan,
    heat_kg,
    move_to_day,
    next_heat_price,
    room_kg,
    step,
)
from heatplan.scheduling.kernels.compiled import Record, inlined, kernel
from heatplan.scheduling.kernels.costs import NONE
from heatplan.scheduling.kernels.rng import Rng, below, fraction

_SPLITS_TRIED = 5
_DAYS_LATE_TRIED = 8
_WORK_PER_PART, _WORK_PER_OFFER = 120, 8


class Manner(NamedTuple):
    """How one move serves its orders."""

    noise: float
    blinks: int
    """Of 64 offers, so many are overlooked."""
    opening: float
    """The share of a new heat's room that its first order is charged for. Others may yet fill it."""


@inlined
def accepts(data: SearchData, working: WorkingPlan, at: int, index: int) -> bool:
    """Whether chemistry allows the order a line in this source, in which it has none."""
    item, size = data.items[index], working.sources[at].size
    if size == working.kgs.shape[1] or (at < data.terms.lots and not (item.needed and data.suits[item.kind, at])):
        return False
    for line in range(size):
        other = working.items[at, line]
        if other == index or (at >= data.terms.lots and not data.shares[item.kind, data.items[other].kind]):
            return False
    return True


@inlined
def _opening_price(data: SearchData, working: WorkingPlan, manner: Manner, day: int, item: Record, kg: int) -> float:
    weight = heat_kg(data, item.extra)
    filled = min(kg, weight)
    room = filled + manner.opening * (weight - filled)
    return next_heat_price(data, working, day, item.extra) + data.room_prices[day] * room  # type: ignore[no-any-return]


@inlined
def _offer_source(data: SearchData, working: WorkingPlan, manner: Manner, at: int, index: int, offer: Record) -> None:
    source, item, facts = working.sources[at], data.items[index], data.facts[at]
    left = item.kg - working.orders[index].kg
    offer.source, offer.day, offer.room = at, source.day, room_kg(data, working, at)
    if at < data.terms.lots:
        offer.price = -data.terms.yard
        offer.fixed = -data.terms.change * (data.reserved[index, at] == min(left, offer.room))
        return
    lighter = heat_kg(data, source.extras > 0) - heat_kg(data, item.extra or source.extras > 0)
    offer.room -= lighter
    offer.price = data.line_prices[index, source.day] - data.room_prices[source.day]
    restores = source.key + item.key * min(left, offer.room) == facts.published_key
    offer.fixed = facts.change * (int(source.key == facts.published_key) - int(restores))
    if source.size:
        offer.fixed -= data.room_prices[source.day] * lighter
    else:
        offer.fixed += _opening_price(data, working, manner, source.day, item, left)


@inlined
def _offer_new_heat(data: SearchData, working: WorkingPlan, manner: Manner, index: int, offer: Record) -> None:
    item, least = data.items[index], np.inf
    kg = min(item.kg - working.orders[index].kg, heat_kg(data, item.extra))
    offer.source, offer.room = NONE, heat_kg(data, item.extra)
    for day in range(min(len(data.room_prices), item.best_day + _DAYS_LATE_TRIED)):
        if day == item.best_day or working.heats[day, int(item.extra)]:
            price = data.line_prices[index, day] - data.room_prices[day]
            fixed = _opening_price(data, working, manner, day, item, kg)
            if fixed + price * kg < least:
                least, offer.day, offer.price, offer.fixed = fixed + price * kg, day, price, fixed


@inlined
def _gather_offers(data: SearchData, working: WorkingPlan, rng: Rng, manner: Manner, index: int) -> int:
    """The last offer to an order that is needed is a new heat."""
    item, total, count = data.items[index], working.total[0], 0
    for at in range(total.sources):
        source = working.sources[at]
        if room_kg(data, working, at) < item.smallest:
            continue
        if at >= data.terms.lots and not source.needed:
            was_in_use = source.size or source.touched == total.move or data.facts[at].placed
            if not (item.needed and was_in_use):
                continue
        if accepts(data, working, at, index) and below(rng, 64) >= manner.blinks:
            _offer_source(data, working, manner, at, index, working.offers[count])
            count += working.offers[count].room >= item.smallest
    if item.needed:
        _offer_new_heat(data, working, manner, index, working.offers[count])
    total.work += _WORK_PER_PART + total.sources + _WORK_PER_OFFER * count
    return int(count + item.needed)


@inlined
def _rest_estimate(data: SearchData, working: WorkingPlan, count: int, taken: int, item: Record, kg: int) -> float:
    """What the rest of an order will cost after one offer is taken."""
    least = np.inf if item.needed else item.unserved * kg
    room = largest = 0
    worth = 0.0
    for at in range(count):
        offer = working.offers[at]
        if offer.source == NONE:
            heats = max(1, (kg - item.tolerance + offer.room - 1) // offer.room)
            spare = data.room_prices[offer.day] * offer.room
            own = offer.fixed + spare * (heats - 1) + offer.price * min(kg, heats * offer.room)
            least = min(least, data.terms.part * heats + own)
        elif at != taken and offer.room >= kg - item.tolerance:
            least = min(least, data.terms.part + offer.fixed + offer.price * min(kg, offer.room))
        elif at != taken and working.sources[offer.source].load + (offer.source < data.terms.lots):
            room, largest, worth = room + offer.room, max(largest, offer.room), worth + offer.room * offer.price
    if room >= kg:
        least = min(least, data.terms.part * (kg // largest + 1) + kg * worth / room)
    return least


@inlined
def may_be_short_in(data: SearchData, working: WorkingPlan, at: int, item: Record) -> bool:
    """Later orders' draws are not published, so a lot that needs them to be used up does not count as full."""
    return not (0 <= at < data.terms.lots and item.due and working.sources[at].later)


@inlined
def _choose(
    data: SearchData, working: WorkingPlan, rng: Rng, manner: Manner, count: int, index: int, tolerance: int
) -> tuple[int, int]:
    """An offer and the kilograms to take of it, or NONE to leave the order as it is."""
    item, order = data.items[index], working.orders[index]
    left, part = item.kg - order.kg, data.terms.part * (order.parts > 0 or item.settled)
    chosen, chosen_kg, least = NONE, 0, item.unserved * left if left <= tolerance or not item.needed else np.inf
    parts_to_spare = order.parts + left // min(data.terms.heat_kg, data.terms.extra_heat_kg) + 3 <= item.most_parts
    for at in range(count):
        offer = working.offers[at]
        kg, rest = min(left, offer.room), 0.0
        if kg < left:
            may_end = left - kg <= tolerance and may_be_short_in(data, working, offer.source, item)
            rest = item.unserved * (left - kg) if may_end else np.inf
            is_tried = offer.source == NONE or (parts_to_spare and below(rng, count) < _SPLITS_TRIED)
            share = min(kg, left - item.smallest)
            if is_tried and not item.small and share >= item.smallest:
                split = _rest_estimate(data, working, count, at, item, left - share)
                if split + offer.price * share < rest + offer.price * kg:
                    kg, rest = share, split
                working.total[0].work += count
        cost = part + offer.fixed + offer.price * kg + rest + manner.noise * (fraction(rng) - 0.5)
        if cost < least:
            chosen, chosen_kg, least = at, kg, cost
    return chosen, chosen_kg


@inlined
def _empty_heat(data: SearchData, working: WorkingPlan) -> int:
    for at in range(data.terms.lots, len(data.facts)):
        if not working.sources[at].size and not data.facts[at].placed:
            return at
    return NONE


@kernel
def serve(data: SearchData, working: WorkingPlan, rng: Rng, manner: Manner, index: int) -> bool:
    """Give the order what it lacks. This fails only if the plan has no row left for another heat."""
    item, order = data.items[index], working.orders[index]
    tolerance = 0 if order.parts else item.tolerance
    while item.kg - order.kg >= item.smallest and not (item.small and order.parts):
        count = _gather_offers(data, working, rng, manner, index)
        chosen, kg = _choose(data, working, rng, manner, count, index, tolerance)
        if chosen == NONE:
            break
        offer = working.offers[chosen]
        at = _empty_heat(data, working) if offer.source == NONE else offer.source
        if at == NONE or order.parts == item.most_parts:
            return False
        move_to_day(data, working, at, offer.day)
        if kg < offer.room or not may_be_short_in(data, working, at, item):
            tolerance = 0
        step(data, working, at, index, kg)
    return True
