"""Moves in the casting order: a run of heats goes elsewhere or changes places with another, or a sequence is cut.

A run is tried at one place after another, and nearly all are refused on an estimate that takes constant time. Lateness
is convex in time, so a run that shifts costs at least its present rate times the shift.
"""

from heatplan.scheduling.casting.search_data import SearchData
from heatplan.scheduling.casting.timing import adopt_draft, moved_in_draft, try_draft
from heatplan.scheduling.casting.working_plan import WorkingPlan
from heatplan.scheduling.kernels.compiled import Table, inlined, kernel
from heatplan.scheduling.kernels.rng import LARGEST_EXPONENTIAL, Rng, below, exponential

_WORK_PER_RUN = 10
_REACH = 200
"""How many places a run is tried at, at most."""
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
def _shifted(links: Table, places: Table, after: int, free: int, start: int, end: int) -> tuple[float, float, int]:
    """What a run's link and lateness change by if it follows the heat before `after`, ending then; and its own end."""
    before, head, tail = places[after], places[start], places[end]
    link = links[before.steel_before, head.steel]
    joins = (link.joins > 0) & (before.extra_before == head.extra)
    shift = free + (0 if joins else link.pause) - head.start
    late = max((tail.rate - head.rate) * shift, head.late - tail.late)
    return (link.joining if joins else link.opening) - head.link, late, tail.free + shift


@inlined
def _estimate(links: Table, places: Table, a: int, b: int, c: int, d: int) -> tuple[float, float]:
    """For the runs from a to b and from c to d changing places: the change in their links, and in lateness."""
    fixed, late, free = _shifted(links, places, a, places[a].free, c, d)
    after = d
    if b < c:
        link, more, free = _shifted(links, places, d, free, b, c)
        fixed, late, after = fixed + link, late + more, c
    link, more, free = _shifted(links, places, after, free, a, b)
    fixed, late = fixed + link, late + more
    if d < len(places) - 1:
        link, more, free = _shifted(links, places, b, free, d, len(places) - 1)
        fixed, late = fixed + link, late + more
    return fixed, late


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
    here = working.places[place]
    working.total[0].work += 1
    if not data.links[here.steel_before, here.steel].joins:
        return False
    working.draft[place] ^= 1
    return _decide(data, working, place, place + 1, -1e300, allowance, working.total[0].moved > 0)


@kernel
def move_run(data: SearchData, working: WorkingPlan, rng: Rng, place: int, temperature: float, calm: bool) -> bool:
    """Try the run around this place at other places, until one is accepted."""
    links, places, total, count = data.links, working.places, working.total[0], len(working.tokens)
    start, end = _run(data, working, rng, place)
    other_size = 0 if below(rng, 4) else end - start if below(rng, 2) else 1 + below(rng, 3)
    low = max(data.terms.placed, start - _REACH // 2)
    high = min(count - other_size, low + _REACH) + 1
    doubt = 0.0
    if places[count].waits:
        doubt = 1e300 if below(rng, 32) == 0 else places[count].rate * _TYPICAL_SLACK * exponential(rng)
    bonus = data.terms.move * total.moved
    target, drafts, tried = low + below(rng, max(1, high - low)), 0, 0
    while tried < high - low and drafts < _MOST_DRAFTS:
        target, tried = target + 1 if target + 1 < high else low, tried + 1
        if target + other_size <= start and target < start:
            runs = target, target + other_size if other_size else start, start, end
        elif target >= end + (not other_size):
            runs = start, end, target if other_size else end, target + other_size
        else:
            continue
        fixed, late = _estimate(links, places, runs[0], runs[1], runs[2], runs[3])
        estimate = fixed + max(late - doubt, -places[count].late)
        if estimate < LARGEST_EXPONENTIAL * temperature + bonus:
            allowance = temperature * exponential(rng)
            if estimate <= allowance + bonus:
                drafts += 1
                if _exchange(data, working, rng, runs, estimate, allowance, calm):
                    total.work += _WORK_PER_RUN + tried
                    return True
    total.work += _WORK_PER_RUN + tried
    return False
