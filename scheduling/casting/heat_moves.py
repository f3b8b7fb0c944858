"""Moves in the casting order: a run of heats goes elsewhere or changes places with another, or a sequence is cut.

A run is tried at one place after another, and nearly all are refused on an estimate that takes constant time. Lateness
is convex in time, so a run that shifts costs at least its present rate times the shift.
"""

import numpy as np

from heatplan.scheduling.casting.search_data import SearchData
from heatplan.scheduling.casting.timing import adopt_draft, heat_before, link_of, moved_in_draft, try_draft
from heatplan.scheduling.casting.working_plan import WorkingPlan
from heatplan.scheduling.kernels.compiled import Record, Table, inlined, kernel
from heatplan.scheduling.kernels.rng import Rng, below, exponential

_WORK_PER_RUN, _TARGETS_PER_WORK, _PLACES_PER_WORK = 5, 4, 8
_ANY_LATENESS = 1e300
_MOST_DRAFTS = 4
_TYPICAL_SLACK = 2400
"""Seconds. Where sequences wait, a shift can be taken up or set another sequence free, so the estimate is less sure."""


@inlined
def _boundary(working: WorkingPlan, place: int) -> int:
    """The first place from this one on at which a sequence opens."""
    while place < len(working.tokens) and not working.tokens[place] & 1:
        place += 1
    return place


@inlined
def _run(data: SearchData, working: WorkingPlan, rng: Rng, start: int) -> tuple[int, int]:
    """A run that holds this place. Short ones are more frequent, and many are whole sequences."""
    longest = min(len(working.tokens) - start, 1 << below(rng, 7))
    end, choice = start + 1 + below(rng, longest), below(rng, 8)
    if choice < 5:
        start = max(data.terms.placed, working.places[start].first)
    if 0 < choice < 6:
        end = _boundary(working, end)
    return start, end


@inlined
def _keeps_waiting(data: SearchData, working: WorkingPlan, rng: Rng, start: int, end: int, target: int) -> bool:
    """Whether the run would idle the caster there, which the estimate does not see. It seldom pays, but it can."""
    there, needed = working.places[target], 1 << 60
    if target == len(working.tokens) or not data.quick_links[there.kind_before, working.places[start].kind].gap:
        return False
    for place in range(start, min(end, _boundary(working, start + 1))):
        needed = min(needed, working.heats[working.tokens[place] >> 1].cast_by)
    return bool(there.start < needed - data.terms.ahead and below(rng, 16))


@inlined
def _shifted(links: Table, before: Record, free: float, head: Record, tail: Record) -> tuple[float, float, float]:
    """What a run's link and lateness change by if it follows the heat before `before`, ending then; and its own end."""
    link = links[before.kind_before, head.kind]
    shift = free + link.gap - head.start
    return link.cost - head.link, max((tail.rate - head.rate) * shift, head.late - tail.late), tail.free + shift


@inlined
def _inserted(links: Table, a: Record, b: Record, c: Record, last: Record, doubt: float) -> float:
    """The estimate for the runs from a to b and from b to c changing places."""
    first_link, first_late, free = _shifted(links, a, a.free, b, c)
    second_link, second_late, free = _shifted(links, c, free, a, b)
    rest_link, rest_late, free = _shifted(links, b, free, c, last)
    return first_link + second_link + rest_link + max(first_late + second_late + rest_late - doubt, -last.late)


@inlined
def _swapped(links: Table, a: Record, b: Record, c: Record, d: Record, last: Record, doubt: float) -> float:
    """The same for the runs from a to b and from c to d, with heats between them."""
    first_link, first_late, free = _shifted(links, a, a.free, c, d)
    middle_link, middle_late, free = _shifted(links, d, free, b, c)
    second_link, second_late, free = _shifted(links, c, free, a, b)
    rest_link, rest_late, free = _shifted(links, b, free, d, last)
    late = first_late + middle_late + second_late + rest_late
    return first_link + middle_link + second_link + rest_link + max(late - doubt, -last.late)


@inlined
def _promising(
    links: Table, places: Table, start: int, end: int, size: int, low: int, high: int, doubt: float, limit: float
) -> tuple[int, float]:
    """The first target from `low` to before `high` whose estimate is within the limit, and that estimate; or `high`.

    The run goes before the target, or with a size changes places with so many heats from there on. Each case has a loop
    of its own, which writes nothing, so that the compiler can keep all that belongs to the run in registers.
    """
    head, tail, last = places[start], places[end], places[len(places) - 1]
    if size:
        for at in range(low, min(high, start - size)):
            estimate = _swapped(links, places[np.uint64(at)], places[np.uint64(at + size)], head, tail, last, doubt)
            if estimate <= limit:
                return at, estimate
        for at in range(max(low, end + 1), high):
            estimate = _swapped(links, head, tail, places[np.uint64(at)], places[np.uint64(at + size)], last, doubt)
            if estimate <= limit:
                return at, estimate
    else:
        for at in range(low, min(high, start)):
            estimate = _inserted(links, places[np.uint64(at)], head, tail, last, doubt)
            if estimate <= limit:
                return at, estimate
        for at in range(max(low, end + 1), high):
            estimate = _inserted(links, head, tail, places[np.uint64(at)], last, doubt)
            if estimate <= limit:
                return at, estimate
    return high, 0.0


@inlined
def _unseen(places: Table, total: Record, start: int, end: int, shift: float, room: float) -> float:
    """What the estimate leaves out for a run that shifts, or anything above `room`. It is never negative.

    Heats turn late, and late ones cannot gain more than they are late by.
    """
    head, tail, cost = places[start], places[end], 0.0
    if shift > 0:
        for place in range(np.uint64(start), np.uint64(end)):
            cost += places[place].urgency * max(0.0, shift - places[place].slack)
            if cost > room:
                end = np.int64(place)  # type: ignore[assignment]
                break
    elif tail.late > head.late:
        for place in range(np.uint64(start), np.uint64(end)):
            here, following = places[place], places[place + np.uint64(1)]
            cost += max((following.rate - here.rate) * shift, here.late - following.late)
        cost -= max((tail.rate - head.rate) * shift, head.late - tail.late)
    else:
        return 0.0
    total.work += (end - start) // _PLACES_PER_WORK
    return cost


@inlined
def _turning_late(links: Table, places: Table, total: Record, runs: tuple[int, int, int, int], room: float) -> float:
    """The same for an exchange. The run that is put off most comes first, since it alone refuses most of them."""
    a, b, c, d = runs
    last = len(places) - 1
    forward = _shifted(links, places[a], places[a].free, places[c], places[d])[2] - places[d].free
    middle, before, free = 0.0, d, places[d].free + forward
    if b < c:
        middle = _shifted(links, places[d], free, places[b], places[c])[2] - places[c].free
        before, free = c, places[c].free + middle
    back = _shifted(links, places[before], free, places[a], places[b])[2] - places[b].free
    rest = _shifted(links, places[b], places[b].free + back, places[d], places[last])[2] - places[last].free
    cost = 0.0
    total.work += 1
    for start, end, shift in ((a, b, back), (c, d, forward), (b, c, middle), (d, last, rest)):
        if cost <= room:
            cost += _unseen(places, total, start, end, shift, room - cost)
    return cost


@inlined
def _copy(working: WorkingPlan, rng: Rng, to: int, start: int, end: int) -> int:
    for place in range(start, end):
        working.draft[to + place - start] = working.tokens[place]
    if start < end:
        # Now and then a run opens a sequence although it need not, which may let the one before fit its hours.
        working.draft[to] = working.draft[to] & ~1 | (below(rng, 32) == 0)
    return to + end - start


@inlined
def _decide(
    data: SearchData, working: WorkingPlan, start: int, end: int, estimate: float, allowance: float, calm: bool
) -> bool:
    """Adopt the draft, which differs from `start` to before `end`, or else undo it."""
    total = working.total[0]
    moved = moved_in_draft(data, working) if calm else 0
    allowance += data.terms.move * (total.moved - moved)
    limit = working.places[len(working.tokens)].cost + allowance
    if estimate <= allowance and try_draft(data, working, start, end, limit) <= limit:
        adopt_draft(data, working, start)
        total.moved = moved
        return True
    for place in range(start, end):
        working.draft[place] = working.tokens[place]
    return False


@kernel
def _exchange(
    data: SearchData,
    working: WorkingPlan,
    rng: Rng,
    runs: tuple[int, int, int, int],
    estimate: float,
    allowance: float,
    calm: bool,
) -> bool:
    a, b, c, d = runs
    to = _copy(working, rng, a, c, d)
    to = _copy(working, rng, to, b, c)
    to = _copy(working, rng, to, a, b)
    to = _copy(working, rng, to, d, min(d + 1, len(working.tokens)))
    return _decide(data, working, a, to, estimate, allowance, calm)


@kernel
def toggle_sequence(data: SearchData, working: WorkingPlan, place: int, allowance: float) -> bool:
    """Try to open a sequence at this place, or to go on with the one before."""
    working.total[0].work += 1
    if not link_of(data, heat_before(working, place), working.tokens[place] >> 1).joins:
        return False
    working.draft[place] ^= 1
    return _decide(data, working, place, place + 1, -1e300, allowance, working.total[0].moved > 0)


@inlined
def move_run(data: SearchData, working: WorkingPlan, rng: Rng, place: int, allowance: float, calm: bool) -> bool:
    """Try the run around this place at other places, until one raises the cost by no more than the allowance."""
    places, total, count = working.places, working.total[0], len(working.tokens)
    start, end = _run(data, working, rng, place)
    size = 0 if below(rng, 4) else end - start if below(rng, 2) else 1 + below(rng, 3)
    reach = 8 << below(rng, 6)
    low, high = max(data.terms.placed, start - reach), min(count - size, end + reach) + 1
    doubt = 0.0
    if places[count].waits:
        doubt = _ANY_LATENESS if below(rng, 32) == 0 else places[count].rate * _TYPICAL_SLACK * exponential(rng)
    limit, drafts, middle = allowance + data.terms.move * total.moved, 0, low + below(rng, max(1, high - low))
    total.work += _WORK_PER_RUN
    for first, until in ((middle, high), (low, middle)):
        while first < until and drafts < _MOST_DRAFTS:
            target, estimate = _promising(data.quick_links, places, start, end, size, first, until, doubt, limit)
            total.work += (target - first) // _TARGETS_PER_WORK
            first = target + 1
            if target < until and not _keeps_waiting(data, working, rng, start, end, target):
                runs = start, end, target if size else end, target + size
                if target < start:
                    runs = target, target + size if size else start, start, end
                if doubt < _ANY_LATENESS:
                    estimate += _turning_late(data.quick_links, places, total, runs, limit - estimate)
                drafts += estimate <= limit
                if estimate <= limit and _exchange(data, working, rng, runs, estimate, allowance, calm):
                    return True
    return False
