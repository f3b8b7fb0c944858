"""What it would cost one caster if two runs of heats changed places, estimated in constant time.

Lateness is convex in time, so a run that shifts costs at least its present rate times the shift.
"""

import numpy as np

from heatplan.scheduling.kernels.compiled import Record, Table, inlined


@inlined
def _shifted(links: Table, before: Record, free: float, head: Record, tail: Record) -> tuple[float, float, float]:
    """What a run's link and lateness change by if it follows the heat before `before`, ending then; and its own end."""
    link = links[np.uint64(before.kind_before), np.uint64(head.kind)]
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
def promising(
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
    total.work += 2 * (end - start)
    return cost


@inlined
def turning_late(links: Table, places: Table, total: Record, runs: tuple[int, int, int, int], room: float) -> float:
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
    total.work += 16
    for start, end, shift in ((a, b, back), (c, d, forward), (b, c, middle), (d, last, rest)):
        if cost <= room:
            cost += _unseen(places, total, start, end, shift, room - cost)
    return cost
