"""How a chain, a sequence of items with a number of heats, becomes lines and a tally.

Items are poured in turn into the open heats, newest first. One that clashes opens a new heat and leaves the old one
open for a later item that suits it, so a chain can be a tree. What finds no room is not refused but counted as `over`,
which lets the search pass through plans that are nearly valid.

A sequence holds tokens: twice the item's index, plus one if it is marked. A marked due item gives up its whole
tolerance at once, and a marked later item goes on from one heat to the next.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heatplan.scheduling.filling.chains.search_data import BITS, SearchData
from heatplan.scheduling.filling.pool import Terms
from heatplan.scheduling.kernels.compiled import Ints, Record, Table, inlined, kernel, record

LADLE = record("load", "bits", "practice", "due_practice", flags="extra has_due has_short")
LINE = np.dtype([("heat", np.int64), ("item", np.int64), ("kg", np.int64)])
"""A negative heat stands for that many heats which the item fills alone."""
LINES_PER_ITEM = 6
"""An item opens two shared heats at most, and each of its lines but the last two fills a heat or stands alone."""


class Scratch(NamedTuple):
    """Room to pour one chain."""

    ladles: Table
    lines: Table

    @classmethod
    def of(cls, items: int) -> "Scratch":
        return cls(np.zeros(2 * items + 1, dtype=LADLE), np.zeros(LINES_PER_ITEM * (items + 1), dtype=LINE))


@inlined
def _weight(terms: Terms, extra: bool) -> int:
    return terms.extra_heat_kg if extra else terms.heat_kg


@inlined
def _fine(terms: Terms) -> int:
    """What a fault counts for that has no weight of its own, such as a clash."""
    return terms.heat_kg


@inlined
def _write(lines: Table, at: int, heat: int, item: int, kg: int) -> int:
    lines[at].heat, lines[at].item, lines[at].kg = heat, item, kg
    return at + 1


@kernel
def _clashes(items: Table, compatible: NDArray[np.bool_], lines: Table, count: int, heat: int, kind: int) -> bool:
    """The exact answer, where kinds share bits."""
    for at in range(count):  # noqa: SIM110
        if lines[at].heat == heat and not compatible[kind, items[lines[at].item].kind]:
            return True
    return False


@inlined
def _suits(data: SearchData, lines: Table, count: int, heat: int, bits: int, item: Record) -> bool:
    if not bits & item.clashes:
        return True
    return len(data.compatible) > BITS and not _clashes(data.items, data.compatible, lines, count, heat, item.kind)


@inlined
def _pour_none(data: SearchData, tokens: Ints, size: int, tally: Record) -> int:
    """A chain without heats holds what is not cast."""
    for at in range(size):
        item = data.items[tokens[at] >> 1]
        tally.over += item.least + _fine(data.terms) if item.least else 0
        tally.missing += item.kg if item.due else 0
    return 0


@inlined
def _pour_one(data: SearchData, lines: Table, tokens: Ints, size: int, tally: Record) -> int:
    """In a single heat the sequence hardly matters: the order with the most tolerance is the one to fall short."""
    load = bits = practice = due_practice = shorts = give = giver = 0
    extra = has_due = has_later = False
    for at in range(size):
        item = data.items[tokens[at] >> 1]
        if not _suits(data, lines, at, 0, bits, item):
            tally.over += _fine(data.terms)
        kg = item.kg if item.due else item.floor
        _write(lines, at, 0, tokens[at] >> 1, kg)
        load += kg
        bits |= item.bit
        extra |= item.extra
        has_due |= item.due
        has_later |= not item.due
        practice, due_practice = practice | item.practice, due_practice | item.practice * item.due
        tally.parts += item.surcharge
        if item.short or (not shorts and kg - item.floor > give):
            give, giver = kg - item.floor, at
        shorts += item.short
    room = _weight(data.terms, extra) - load
    if room < 0:
        lines[giver].kg += room
        tally.over += max(0, -room - give)
        tally.missing += min(-room, give)
        room = 0
    if has_later:
        for at in range(size):
            item = data.items[lines[at].item]
            if not item.due:
                more = min(room, item.kg - item.floor)
                lines[at].kg += more
                room -= more
                tally.early += item.floor + more
                tally.begun += item.floor + more < item.kg
    if shorts:
        tally.over += room + (shorts - 1) * _fine(data.terms)
    if not has_due or practice != due_practice:
        tally.over += _fine(data.terms)
    tally.heats, tally.spare = 1, room
    return size


@inlined
def _add(ladle: Record, item: Record, kg: int) -> None:
    ladle.load += kg
    ladle.bits |= item.bit
    ladle.extra |= item.extra
    ladle.has_due |= item.due
    ladle.practice |= item.practice
    ladle.due_practice |= item.practice * item.due


@inlined
def _leave_short(scratch: Scratch, first: int, end: int) -> bool:
    """Note a short order in the heats of its lines. Returns whether one of them had a short order already."""
    taken = False
    for at in range(first, end):
        heat = scratch.lines[at].heat
        if heat >= 0:
            taken |= scratch.ladles[heat].has_short
            scratch.ladles[heat].has_short = True
    return taken


@inlined
def _portion(item: Record, left: int, room: int, may_drop: int) -> int:
    """What goes into so much room, such that neither it nor a rest that must go on is below the smallest part."""
    kg = min(left, room)
    if may_drop < left - kg < item.smallest:
        kg = left - item.smallest
    return kg if kg >= item.smallest else 0


@kernel
def _pour_many(data: SearchData, scratch: Scratch, tokens: Ints, size: int, heats: int, tally: Record) -> int:
    terms, ladles, lines = data.terms, scratch.ladles, scratch.lines
    count = opened = oldest = 0
    for at in range(size):
        index, marked = tokens[at] >> 1, tokens[at] & 1
        item = data.items[index]
        wanted = item.floor if item.due and marked else item.kg
        goes_on = not item.small and (item.due or marked)
        left, first, parts = wanted, count, 0
        may_drop = wanted - item.floor if goes_on else wanted

        while oldest < opened and ladles[oldest].load == _weight(terms, ladles[oldest].extra):
            oldest += 1
        for heat in range(opened - 1, oldest - 1, -1):
            ladle = ladles[heat]
            room = _weight(terms, ladle.extra or item.extra) - ladle.load
            if room <= 0 or (item.small and left > room and tally.heats < heats):
                continue
            kg = _portion(item, left, room, may_drop)
            if kg and _suits(data, lines, count, heat, ladle.bits, item):
                count = _write(lines, count, heat, index, kg)
                _add(ladle, item, kg)
                left -= kg
                parts += 1
                if left < item.smallest or not goes_on:
                    break

        weight = _weight(terms, item.extra)
        solo = 0
        if item.due and goes_on and left >= weight:
            solo = min(left // weight - (may_drop < left % weight < item.smallest), heats - tally.heats)
        if solo > 0:
            count = _write(lines, count, -solo, index, weight)
            left -= solo * weight
            parts += solo
            tally.heats += solo
            tally.kept += min(solo, item.solo)
        while left >= item.smallest and (goes_on or not parts) and tally.heats < heats:
            ladle = ladles[opened]
            ladle.load, ladle.bits, ladle.extra, ladle.has_due, ladle.has_short = 0, 0, False, False, False
            ladle.practice = ladle.due_practice = 0
            kg = _portion(item, left, weight, may_drop)
            count = _write(lines, count, opened, index, kg)
            _add(ladle, item, kg)
            left -= kg
            parts += 1
            opened += 1
            tally.heats += 1
            if kg == weight:
                break

        poured = wanted - left
        tally.parts += max(0, parts - 1) + item.surcharge
        tally.over += max(0, item.floor - poured) + (0 if parts else _fine(terms))
        tally.missing += item.kg - max(poured, item.floor) if item.due else 0
        if not item.due:
            tally.early += poured
            tally.begun += poured < item.kg
        elif (poured < item.kg or item.short) and _leave_short(scratch, first, count):
            tally.over += _fine(terms) if item.short else item.kg - max(poured, item.floor) + 1

    for heat in range(opened):
        ladle = ladles[heat]
        room = _weight(terms, ladle.extra) - ladle.load
        tally.spare += room
        is_led = ladle.has_due and ladle.practice == ladle.due_practice
        tally.over += (room if ladle.has_short else 0) + (0 if is_led else _fine(terms))
    tally.same = tally.kept
    return count


@inlined
def outlay(terms: Terms, tally: Record) -> float:
    """The objective, less what is saved by keeping published heats."""
    tonnage = terms.non_planned * tally.spare + terms.early * tally.early + terms.short * tally.missing
    return terms.part * tally.parts + tonnage - terms.change * tally.kept  # type: ignore[no-any-return]


@inlined
def clear(tally: Record) -> None:
    tally.heats = tally.parts = tally.spare = tally.early = tally.begun = tally.missing = 0
    tally.over = tally.kept = tally.same = 0


@inlined
def add_tally(total: Record, tally: Record, times: int) -> None:
    total.heats += times * tally.heats
    total.parts += times * tally.parts
    total.spare += times * tally.spare
    total.early += times * tally.early
    total.begun += times * tally.begun
    total.missing += times * tally.missing
    total.over += times * tally.over
    total.kept += times * tally.kept
    total.same += times * tally.same


@inlined
def pour(data: SearchData, scratch: Scratch, tokens: Ints, heats: int, chain: Record) -> int:
    """Tally a chain whose size and key are set. Returns the number of its lines, or -1 if it stands as published."""
    clear(chain)
    if not heats or not chain.size:
        return _pour_none(data, tokens, chain.size, chain)
    if heats == 1:
        count = _pour_one(data, scratch.lines, tokens, chain.size, chain)
    else:
        count = _pour_many(data, scratch, tokens, chain.size, heats, chain)
    published_at = data.items[tokens[0] >> 1].published_chain
    if published_at >= 0:
        published_chain = data.published_chains[published_at]
        stands = published_chain.key == chain.key and published_chain.heats <= heats
        if stands and (chain.over or outlay(data.terms, published_chain) <= outlay(data.terms, chain)):
            clear(chain)
            add_tally(chain, published_chain, 1)
            return -1
    return count
