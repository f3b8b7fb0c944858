"""A dated plan at rest, and while it is being searched.

The casting order is a row of tokens: twice a heat's index, plus one if it opens a sequence. A search moves heats and
their lines, but neither adds a heat nor takes one away.
"""

from typing import NamedTuple

import numpy as np

from heatplan.scheduling.casting.search_data import SearchData
from heatplan.scheduling.kernels.compiled import Floats, Ints, Record, Table, inlined, kernel
from heatplan.scheduling.kernels.costs import NONE

_HEAT = np.dtype(
    [
        ("size", np.int64),
        ("due_lines", np.int64),  # They stand first.
        ("due_bits", np.int64),  # A bit for each of their items. Items share bits, so this can only say "none".
        ("due_room", np.int64),  # What they leave free.
        ("tolerance", np.int64),  # The most that one of them may fall short.
        ("spare", np.int64),
        ("duration", np.int64),
        ("cast_by", np.int64),  # The earliest of its orders.
        ("urgency", np.float64),  # What the lines with that time cost for each second that they are late.
        ("cost", np.float64),  # Of its non-planned and early tonnes, and of not being as published.
        ("unpublished", np.float64),  # The latter alone.
        ("spread", np.float64),  # What its due lines would cost if they were as late as they lie apart in time.
        ("extra", np.bool_),
    ],
    align=True,
)
_PLACE = np.dtype(
    [
        ("free", np.float64),  # When the heat before ends.
        ("start", np.float64),
        ("kind_before", np.uint32),  # Rows of `SearchData.quick_links`.
        ("kind", np.uint32),
        ("slack", np.float64),  # How much later its heat can end before it turns late; without end if it is late.
        ("urgency", np.float64),
        ("first", np.int64),  # The place at which its sequence starts.
        ("link", np.float64),  # The cost of following the heat before.
        # The rest are sums over the places before this one.
        ("cost", np.float64),
        ("late", np.float64),
        ("rate", np.float64),  # What their lateness grows by in a second.
        ("waits", np.int64),  # The heats whose sequences start later than their pause allows.
    ],
    align=True,
)
_CAST = np.dtype([("kg", np.int64), ("parts", np.int64)])
_PIECE = np.dtype(
    [
        ("item", np.int64),
        ("had_kg", np.int64),
        ("had_parts", np.int64),
        ("open_kg", np.int64),  # What no other heat holds of the order.
        ("side", np.int64),
        ("kg", np.int64, (2,)),
    ]
)
_TOTAL = np.dtype(
    [("filling", np.float64), ("leftover", np.float64), ("moved", np.int64), ("work", np.int64)], align=True
)
COST, LEFTOVER, LATE_RATE = range(3)


class Arrangement(NamedTuple):
    tokens: Ints
    items: Ints
    kgs: Ints
    """The lines, a row for each heat and one for what was cast before. A row's lines end at the first 0 kg."""
    rank: Floats
    """Its cost, changes included, and its leftover. Then what its lateness grows by in a second."""

    def copy(self) -> "Arrangement":
        return Arrangement(self.tokens.copy(), self.items.copy(), self.kgs.copy(), self.rank.copy())

    @property
    def cost(self) -> float:
        return float(self.rank[COST])

    @property
    def key(self) -> tuple[float, float]:
        return round(self.cost, 5), float(self.rank[LEFTOVER])


class WorkingPlan(NamedTuple):
    heats: Table
    items: Ints
    kgs: Ints
    """These three have two more rows, for the heats of a move under trial, and one to swap with."""
    tokens: Ints
    draft: Ints
    """Equal to the tokens, except while a move is under trial."""
    places: Table
    """One more than there are heats."""
    place_of: Ints
    unsaved: Ints
    """By heat: its lines have changed since the best plan was saved."""
    cast: Table
    """By item."""
    total: Table
    pieces: Table
    scratch: Ints

    @classmethod
    def of(cls, data: SearchData, width: int) -> "WorkingPlan":
        count = len(data.facts) - 1
        items, kgs = np.zeros((2, count + 4, width), dtype=np.int64)
        tokens, draft, place_of, unsaved, scratch = np.zeros((5, count), dtype=np.int64)
        return cls(
            np.zeros(count + 4, dtype=_HEAT),
            items,
            kgs,
            tokens,
            draft,
            np.zeros(count + 1, dtype=_PLACE),
            place_of,
            unsaved,
            np.zeros(len(data.items), dtype=_CAST),
            np.zeros(1, dtype=_TOTAL),
            np.zeros(2 * width + 1, dtype=_PIECE),
            scratch,
        )


@kernel
def appraise(data: SearchData, working: WorkingPlan, row: int, facts: Record) -> None:
    """Fill in a heat from its lines, whose number is set, and put the due ones first."""
    heat, terms = working.heats[row], data.terms
    load = early = key = 0
    rate = weighted = 0.0
    heat.duration, heat.cast_by, heat.extra = 0, 1 << 60, False
    heat.due_lines = heat.due_bits = heat.tolerance = 0
    for line in range(heat.size):
        index, kg = working.items[row, line], working.kgs[row, line]
        item = data.items[index]
        load += kg
        key += item.key * kg
        heat.duration = max(heat.duration, item.duration)
        if item.cast_by <= heat.cast_by:
            heat.urgency = item.rate * kg + (heat.urgency if item.cast_by == heat.cast_by else 0.0)
            heat.cast_by = item.cast_by
        heat.extra |= item.extra
        if item.due:
            working.items[row, line], working.kgs[row, line] = (
                working.items[row, heat.due_lines],
                working.kgs[row, heat.due_lines],
            )
            working.items[row, heat.due_lines], working.kgs[row, heat.due_lines] = index, kg
            heat.due_lines += 1
            heat.due_bits |= 1 << (index & 63)
            heat.tolerance = max(heat.tolerance, item.kg - item.least)
            rate += item.rate * kg
            weighted += item.rate * kg * item.cast_by
        else:
            early += kg
    heat.spare = (terms.extra_heat_kg if heat.extra else terms.heat_kg) - load
    heat.due_room, heat.unpublished = heat.spare + early, facts.change * (key != facts.published_key)
    heat.cost = terms.non_planned * heat.spare + terms.early * early + heat.unpublished
    heat.spread = weighted - rate * heat.cast_by


@inlined
def order_cost(data: SearchData, item: Record, kg: int, parts: int) -> float:
    """Of an order's extra parts and its shortfall."""
    extra_parts = parts - 1 + item.settled if parts else 0
    return data.terms.part * extra_parts + (data.terms.short * (item.kg - kg) if item.due else 0.0)


@inlined
def order_leftover(data: SearchData, item: Record, kg: int) -> float:
    """In kilograms, like a heat's non-planned rest."""
    return 1000 * data.terms.part if not item.due and 0 < kg < item.kg else 0.0


@kernel
def take_lines(data: SearchData, working: WorkingPlan, plan: Arrangement) -> None:
    total = working.total[0]
    total.filling = total.leftover = 0.0
    for at in range(len(data.items)):
        working.cast[at].kg = working.cast[at].parts = 0
    for row in range(len(data.facts)):
        heat = working.heats[row]
        heat.size = 0
        while heat.size < plan.kgs.shape[1] and plan.kgs[row, heat.size]:
            item, kg = plan.items[row, heat.size], plan.kgs[row, heat.size]
            working.items[row, heat.size], working.kgs[row, heat.size] = item, kg
            working.cast[item].kg += kg
            working.cast[item].parts += 1
            heat.size += 1
        appraise(data, working, row, data.facts[row])
        if data.facts[row].group != NONE:
            total.filling += heat.cost
            total.leftover += heat.spare
    for group in data.groups:
        for at in range(group.first_item, group.first_item + group.items):
            cast = working.cast[at]
            total.filling += order_cost(data, data.items[at], cast.kg, cast.parts)
            total.leftover += order_leftover(data, data.items[at], cast.kg)


@kernel
def save(working: WorkingPlan, plan: Arrangement) -> None:
    for row in range(len(working.tokens)):
        plan.tokens[row] = working.tokens[row]
        if working.unsaved[row]:
            working.unsaved[row] = 0
            for line in range(plan.kgs.shape[1]):
                plan.items[row, line] = working.items[row, line]
                plan.kgs[row, line] = working.kgs[row, line] if line < working.heats[row].size else 0
