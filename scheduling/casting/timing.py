"""The earliest timetable of a casting order and its cost: `rules.timetable`, compiled."""

import numpy as np

from heatplan.scheduling.casting.calm import moved_heats, place_code
from heatplan.scheduling.casting.search_data import JOINS, JOINS_IF_OVERLAPPING, SearchData
from heatplan.scheduling.casting.working_plan import WorkingPlan
from heatplan.scheduling.kernels.compiled import Ints, Record, inlined, kernel
from heatplan.scheduling.kernels.costs import NONE

_OUT_OF_PLACE = 1e7
"""More than any move can gain. It is finite, so that a particle that has crossed two orders can mend the result."""


@inlined
def link_of(data: SearchData, before: int, after: int) -> Record:
    return data.links[data.facts[before].steel, data.facts[after].steel]


@inlined
def kind_of(data: SearchData, working: WorkingPlan, row: int) -> int:
    return int(2 * data.facts[row].steel + working.heats[row].extra)


@inlined
def heat_before(working: WorkingPlan, place: int) -> int:
    return int(working.tokens[place - 1] >> 1) if place else len(working.tokens)


@inlined
def may_follow(data: SearchData, working: WorkingPlan, before: int, after: int) -> bool:
    joins = link_of(data, before, after).joins
    if not joins or working.heats[before].extra != working.heats[after].extra:
        return False
    if joins == JOINS_IF_OVERLAPPING:
        for one in range(working.heats[before].size):
            kind = data.items[working.items[before, one]].kind
            for other in range(working.heats[after].size):
                if not data.overlaps[kind, data.items[working.items[after, other]].kind]:
                    return False
    return bool(joins >= JOINS)


@inlined
def lateness(data: SearchData, working: WorkingPlan, row: int, end: int) -> tuple[float, float]:
    """What a heat that ends then costs, and what that grows by in a second."""
    cost = rate = 0.0
    if end > working.heats[row].cast_by:
        for line in range(working.heats[row].size):
            item = data.items[working.items[row, line]]
            if end > item.cast_by:
                own = item.rate * working.kgs[row, line]
                cost += own * (end - item.cast_by)
                rate += own
    return cost, rate


@inlined
def _sequence(
    data: SearchData, working: WorkingPlan, first: int, before: int, taken: int, room: int
) -> tuple[int, int, int]:
    """Where the sequence ends that goes on at this place of the draft, how long it takes, and when it is needed."""
    end, length, needed = first, 0, 1 << 60
    while end < len(working.draft):
        row = working.draft[end] >> 1
        heat = working.heats[row]
        life = data.terms.extra_tundish_heats if heat.extra else data.terms.tundish_heats
        if taken and (working.draft[end] & 1 or taken >= life or not may_follow(data, working, before, row)):
            break
        if length + heat.duration > room:
            break
        end, taken, before = end + 1, taken + 1, row
        length, needed = length + heat.duration, min(needed, heat.cast_by)
    return end, length, needed


@inlined
def first_stretch(closes: Ints, moment: int) -> int:
    low, high = 0, len(closes) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if closes[middle] <= moment else (low, middle)
    return low


@inlined
def _note_slack(working: WorkingPlan, row: int, place: Record, end: int) -> None:
    heat = working.heats[row]
    place.slack, place.urgency = heat.cast_by - end if end <= heat.cast_by else np.inf, heat.urgency


@inlined
def _record(data: SearchData, working: WorkingPlan, place: int, first: int, opens: bool, link: float, end: int) -> None:
    row, here, following = working.draft[place] >> 1, working.places[place], working.places[place + 1]
    working.tokens[place] = working.draft[place] = 2 * row + opens
    working.place_of[row] = place
    here.start, following.free, here.first, here.link = end - working.heats[row].duration, end, first, link
    _note_slack(working, row, here, end)
    here.kind = following.kind_before = kind_of(data, working, row)


@inlined
def _timed(data: SearchData, working: WorkingPlan, changed: int, settled: int, limit: float, adopt: bool) -> float:
    terms, places, count = data.terms, working.places, len(working.tokens)
    place = began = places[changed - 1].first if changed else 0
    free, before, cost = int(places[place].free), heat_before(working, place), places[place].cost
    stretch, begun = first_stretch(data.closes, free), place == 0 and terms.begun_heats > 0
    while place < count and cost <= limit:
        if place > settled and not adopt and working.tokens[place] & 1 and free == places[place].free:
            cost += places[count].cost - places[place].cost
            break
        room = terms.begun_until if begun else terms.longest_stretch
        end, length, needed = _sequence(data, working, place, before, terms.begun_heats if begun else 0, room)
        first, soonest = place, free
        if not begun:
            soonest += link_of(data, before, working.draft[place] >> 1).pause
            free = max(soonest, needed - terms.ahead, terms.now)
            while stretch < len(data.opens) and max(free, data.opens[stretch]) + length > data.closes[stretch]:
                stretch += 1
            if stretch == len(data.opens):
                return np.inf
            free = max(free, data.opens[stretch])
            if data.closes[stretch] - free > room:
                end = _sequence(data, working, place, before, 0, data.closes[stretch] - free)[0]
        waits = free > soonest
        while place < end:
            row, opens = working.draft[place] >> 1, place == first and not begun
            link = link_of(data, before, row).opening if opens else link_of(data, before, row).joining
            free += working.heats[row].duration
            late, rate = lateness(data, working, row, free)
            cost += link + late
            if data.facts[row].after != NONE and data.facts[row].after != before:
                cost += _OUT_OF_PLACE
            if adopt:
                _record(data, working, place, first, opens, link, free)
                here, following = places[place], places[place + 1]
                following.cost, following.late, following.rate = cost, here.late + late, here.rate + rate
                following.waits = here.waits + waits
            place, before = place + 1, row
        begun = False
    working.total[0].work += place - began
    return cost  # type: ignore[no-any-return]


@kernel
def try_draft(data: SearchData, working: WorkingPlan, changed: int, settled: int, limit: float) -> float:
    """The cost of the draft's timetable, or anything above the limit. It differs from `changed` to before `settled`."""
    return _timed(data, working, changed, settled, limit, False)


@kernel
def adopt_draft(data: SearchData, working: WorkingPlan, changed: int) -> None:
    """Afterwards exactly the tokens that open a sequence say so."""
    _timed(data, working, changed, 0, np.inf, True)


@kernel
def add_lateness(data: SearchData, working: WorkingPlan, row: int, old_row: int) -> None:
    """Bring the sums up to date for a heat that has other lines, and keeps its time."""
    after = working.place_of[row] + 1
    late, rate = lateness(data, working, row, int(working.places[after].free))
    old_late, old_rate = lateness(data, working, old_row, int(working.places[after].free))
    _note_slack(working, row, working.places[after - 1], int(working.places[after].free))
    if late != old_late or rate != old_rate:
        for place in range(after, len(working.places)):
            sums = working.places[place]
            sums.cost += late - old_late
            sums.late += late - old_late
            sums.rate += rate - old_rate
        working.total[0].work += (len(working.places) - after) // 8


@kernel
def moved_in_draft(data: SearchData, working: WorkingPlan) -> int:
    count = 0
    for token in working.draft:
        facts = data.facts[token >> 1]
        if facts.published_place != NONE:
            working.scratch[count] = place_code(facts.published_place, facts.after != NONE)
            count += 1
    working.total[0].work += len(working.draft) // 4
    return moved_heats(working.scratch, count, data.terms.move)
