"""The timetable of a casting order, and its cost: `rules.dispatch`, compiled."""

import numpy as np

from heatplan.scheduling.arrays.book import Book, time_price
from heatplan.scheduling.arrays.plant import Plant
from heatplan.scheduling.casting.feeding import feed, load_bookings
from heatplan.scheduling.casting.links import life, link_of, may_follow
from heatplan.scheduling.casting.timetable import Timetable, caster_of, first_closing, source_of
from heatplan.scheduling.casting.waiting import last_end, plan_waits
from heatplan.scheduling.casting.washes import caster_wash, furnace_washes
from heatplan.scheduling.kernels.compiled import inlined, kernel
from heatplan.scheduling.kernels.costs import NONE
from heatplan.scheduling.rules.dispatch import PATIENCE
from heatplan.scheduling.rules.hours import HOUR, NEVER
from heatplan.scheduling.serving.lines import Lines

ESTIMATE, TRIAL, ADOPTION = range(3)
"""An estimate leaves the stages out."""
_OUT_OF_PLACE = 1e7
"""More than any move can gain. It is finite, so that a particle that has crossed two orders can mend the result."""
_WORK_PER_HEAT = 20


@inlined
def _run(book: Book, lines: Lines, plant: Plant, table: Timetable, first: int, taken: int, room: int) -> int:
    """Where the heats end that the caster's rules let through one tundish from this place of the draft on."""
    end, caster = first, caster_of(table.draft[first])
    before, lasts = table.strands[caster].last, table.strands[caster].life if taken else NEVER
    while end < table.total[0].drafted and caster_of(table.draft[end]) == caster:
        source = source_of(table.draft[end])
        room -= table.minutes[source, caster]
        lasts = min(lasts, life(plant, caster, table.heats[source]))
        is_spent = table.draft[end] & 1 or taken >= lasts
        if room < 0 or (taken and (is_spent or not may_follow(book, lines, plant, table, caster, before, source))):
            break
        end, taken, before = end + 1, taken + 1, source
    return end


@inlined
def _delivered(plant: Plant, table: Timetable, first: int, end: int, start: int) -> int:
    """The first start from this one on from which the furnace can deliver these heats back to back."""
    offset = 0
    for place in range(first, end if start < plant.all_ready else first):
        source = source_of(table.draft[place])
        start = max(start, plant.facts[source].cast_from - offset)
        offset += table.minutes[source, caster_of(table.draft[place])]
    return start


@inlined
def _first_fit(plant: Plant, caster: int, start: int, length: int) -> tuple[int, int]:
    stretch = first_closing(plant.closes, caster, start + length)
    while max(start, plant.opens[caster, stretch]) + length > plant.closes[caster, stretch]:
        stretch += 1
    return max(start, plant.opens[caster, stretch]), plant.closes[caster, stretch]


@inlined
def earliest_start(
    plant: Plant, table: Timetable, run: tuple[int, int], wait: int, reach: int, feeds: bool
) -> tuple[int, int]:
    """When a sequence of the heats at these places starts, or NEVER; and the end of that stretch of working time."""
    first, end = run
    caster, opener, length, needed = caster_of(table.draft[first]), source_of(table.draft[first]), 0, NEVER
    own, strand = plant.casters[caster], table.strands[caster]
    for place in range(first, end):
        source = source_of(table.draft[place])
        length, needed = length + table.minutes[source, caster], min(needed, table.heats[source].cast_by)
        needed = -NEVER if plant.facts[source].liquid or plant.facts[source].firm_start > -NEVER else needed
    start = max(own.now, wait, strand.free + link_of(plant, caster, strand.last, opener).pause)
    if needed - own.ahead > start:
        start = max(start, last_end(plant, caster, needed, length) - own.ahead)
    alone = max(start, plant.facts[opener].cast_from)
    start = _delivered(plant, table, first, end, alone)
    give_up = max(start, reach) + PATIENCE
    if plant.facts[opener].opens_by < NEVER and end > first + 1:
        alone = _first_fit(plant, caster, alone, table.minutes[opener, caster])[0]
        give_up = max(alone, plant.facts[opener].opens_by) + 1
    while start < give_up:
        (start, closes), shift = _first_fit(plant, caster, start, length), 0
        if start >= give_up:
            break
        if feeds:
            shift = feed(plant, table, first, first + 1, start, False) if end > first + 1 else 0
            shift = shift or feed(plant, table, first, end, start, True)
        if not shift:
            return start, closes
        start += shift
    return NEVER, NEVER


@inlined
def time_cost(
    book: Book, lines: Lines, plant: Plant, table: Timetable, at: int, start: int, end: int
) -> tuple[float, float]:
    """What a heat that is cast then costs, and what its lateness grows by in a second."""
    heat, cost, rate = table.heats[at], 0.0, 0.0
    if plant.waiting > 0:
        cost = plant.waiting * max(0, heat.wanted - end)
    if plant.has_published:
        facts = plant.facts[at]
        cost += facts.drift * min(HOUR, abs(start - facts.firm_start)) + facts.cooling * max(0, start - facts.opens_by)
    if end > heat.at_risk or start < heat.all_due:
        for line in range(lines.sources[at].size):
            item, kg = book.items[lines.items[at, line]], lines.kgs[at, line]
            cost += kg * time_price(book.terms, item, start, end, 1.0)
            rate += kg * item.rate * (end > item.cast_by)
    return cost, rate


@inlined
def _record(lines: Lines, plant: Plant, table: Timetable, place: int, opens: bool, start: int, end: int) -> None:
    table.tokens[place] = table.draft[place] = table.draft[place] & ~1 | opens
    at, here, following = source_of(table.draft[place]), table.places[place], table.places[place + 1]
    heat, source = table.heats[at], lines.sources[at]
    source.place, source.start, source.end = place, start, end
    here.start, here.wait, following.free, following.reach = start, table.waits[place], end, max(here.reach, end)
    here.slack, here.urgency = heat.cast_by - end if end <= heat.cast_by else np.inf, heat.urgency
    here.kind = following.kind_before = 2 * plant.facts[at].steel + heat.extra
    for index in range(len(plant.stages)):
        table.steps[at, index] = table.trial[at, index]
        following.reach = max(following.reach, table.trial[at, index].end * (table.trial[at, index].unit != NONE))


@inlined
def _compared(table: Timetable, old: int) -> int:
    """How the casters stand beside how they stood before a place: 2 the same, 1 none is free sooner, 0 otherwise."""
    verdict = 2 * (table.places[old].first == old)
    for caster in range(len(table.strands)):
        now, before = table.strands[caster], table.standings[old, caster]
        is_like = now.last == before.last and now.taken == before.taken and now.life == before.life
        verdict = min(verdict, is_like * ((now.free >= before.free) + (now.free == before.free)))
    return int(verdict)


@kernel
def timed(
    book: Book, lines: Lines, plant: Plant, table: Timetable, zone: tuple[int, int], limit: float, mode: int
) -> float:
    """The cost of the draft's timetable, or anything above the limit. It differs from the tokens within the zone.

    Only an adoption is sure to be exact. A trial ends where the casters stand as they did, or no better.
    """
    total, places, (changed, settled) = table.total[0], table.places, zone
    feeds = len(plant.stages) > 0 and mode != ESTIMATE
    if plant.waiting >= 0:
        plan_waits(book, lines, plant, table)
        for place in range(changed - 1, -1, -1):
            changed = place if table.waits[place] != places[place].wait else changed
    place = began = places[changed - 1].first if changed else 0
    for caster in range(len(table.strands)):
        table.strands[caster] = table.standings[place, caster] if place else plant.strands[caster]
    if feeds:
        load_bookings(plant, table, place)
    washes = furnace_washes(plant, table) if feeds and plant.wash else 0
    cost, reach, last_verdict = places[place].cost, max(plant.quiet, places[place].reach), 0 if feeds else 2
    while place < total.drafted and cost <= limit:
        caster, first = caster_of(table.draft[place]), place
        strand = table.strands[caster]
        if mode == ADOPTION:
            for each in range(len(table.strands)):
                table.standings[place, each] = table.strands[each]
        elif place >= settled:
            # The units lag behind the casters, so with stages it takes two sequences to tell.
            old = lines.sources[source_of(table.draft[place])].place
            verdict, whole = _compared(table, old), cost + places[total.heats].cost - places[old].cost
            if min(verdict, last_verdict) == 2 or (min(verdict, last_verdict) and whole > limit and plant.waiting < 0):
                cost = whole
                break
            last_verdict = verdict if feeds else 2

        start, end = strand.free, first
        if strand.taken and not table.draft[first] & 1:
            end = _run(book, lines, plant, table, first, strand.taken, strand.until - start)
            while end > first and (
                _delivered(plant, table, first, end, start) > start
                or (feeds and feed(plant, table, first, end, start, True))
            ):
                end -= 1
        opens = end == first
        if opens:
            wait = table.waits[first] if plant.waiting >= 0 else table.choices[source_of(table.draft[first]), 0]
            start, end = NEVER, _run(book, lines, plant, table, first, 0, plant.casters[caster].longest) + 1
            while start >= NEVER and end > first + 1:
                end -= 1
                start, strand.until = earliest_start(plant, table, (first, end), wait, reach, feeds)
            if start >= NEVER:
                return np.inf
            strand.taken, strand.life = 0, NEVER
        washed, washes = washes, furnace_washes(plant, table) if feeds and plant.wash else 0
        waits = opens and start > strand.free + link_of(plant, caster, strand.last, source_of(table.draft[first])).pause
        while place < end:
            at = source_of(table.draft[place])
            link, finish = link_of(plant, caster, strand.last, at), start + table.minutes[at, caster]
            link_cost = link.opening if opens and place == first else link.joining
            link_cost += caster_wash(plant, table, strand.last, at) + plant.wash * (washes - washed) * (place == first)
            strand.life = min(strand.life, life(plant, caster, table.heats[at]))
            late, rate = time_cost(book, lines, plant, table, at, start, finish)
            cost += link_cost + late
            facts = plant.facts[at]
            if (facts.after != NONE and facts.after != strand.last) or not facts.casters >> caster & 1:
                cost += _OUT_OF_PLACE
            if mode == ADOPTION:
                _record(lines, plant, table, place, opens and place == first, start, finish)
                here, following = places[place], places[place + 1]
                here.first, here.link, following.waits = first, link_cost, here.waits + waits
                following.cost, following.late, following.rate = cost, here.late + late, here.rate + rate
            place, start, strand.last = place + 1, finish, at
        strand.free, strand.taken, reach = start, strand.taken + end - first, max(reach, start)
    total.work += _WORK_PER_HEAT * (place - began + 4)
    if mode == ADOPTION:
        total.heats, places[total.drafted].kind = total.drafted, len(plant.quick_links) - 1
    return float(cost)
