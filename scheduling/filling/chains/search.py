"""Packs the groups' orders into chains of heats: who gets how much of each generation, and when a bound is worth it."""

import time
from collections.abc import Sequence
from functools import partial

from heatplan.scheduling.filling.bound.tighten import tighten
from heatplan.scheduling.filling.chains.group_search import GroupSearch
from heatplan.scheduling.filling.group import GroupProblem, Report
from heatplan.scheduling.kernels.clock import Clock
from heatplan.scheduling.swarm.particles import Shares, generations

PARTICLES = 4
GENERATIONS = 40
_BOUND_GENERATION = 3
"""By now most groups have met the counting bound, and need no better one."""
_COVERING_GENERATION = 6
"""By now the flights are long, and a group that is still far from its bound is a tight one."""
_QUICKLY_COVERED, _GAP_TO_COVER = 60, 0.01
"""Covering more orders than the first can take seconds, so their gap must be this share of the whole objective."""
_PATIENCE_GENERATION, _REPAIR_PATIENCE = 7, 3
"""No search is given up before the first. A replan that keeps most heats is, after so many without a gain."""
_NEAR, _PATIENCE_PER_PAIR = 0.005, 10_000
"""Within this share of its bound, a plan's group is given up after so much vain work for each pair of its orders."""
_POLISH_SHARE = 0.15
"""The most that is set aside of a time limit for the leftover."""

# Work is counted in items poured, some 20 million a second on one core. These were set on the spring and plant books.
_WORK_PER_GENERATION, _WORK_PER_ORDER = 1.2e7, 4000
_FIRST_FLIGHT, _LONGEST_FLIGHT = 1000.0, 160_000.0
"""For each order of a group, as are those below."""
_SMALL_GROUP_WORK, _SMALL_GROUP_GROWTH = 2000.0, 160.0
"""A group of a few orders has few plans, and more work finds no better one."""
_MOST_POLISH_WORK, _POLISH_WORK_PER_PAIR = 8000.0, 300.0


def search(
    groups: Sequence[GroupProblem],
    seed: int,
    iterations: int | None,
    clock: Clock,
    report: Report,
) -> int:
    count, generation = GENERATIONS if iterations is None else iterations, 0
    searches = [GroupSearch(group, seed, PARTICLES) for group in groups]
    work_per_generation = _WORK_PER_GENERATION + _WORK_PER_ORDER * sum(len(group.pool.orders) for group in groups)
    polishing = sum(_polish_work(each) for each in searches if each.can_be_polished) / clock.rate
    spare, unsettled = min(_POLISH_SHARE * clock.left, polishing), searches

    def share_out(generation: int) -> Shares:
        nonlocal unsettled
        unsettled = [each for each in unsettled if each.is_open]
        if iterations is None and generation >= _PATIENCE_GENERATION:
            unsettled = _still_promising(unsettled, searches)
        if generation == min(_BOUND_GENERATION, count - 1):
            tighten([each.group for each in unsettled if each.objective > each.group.bound.value], clock, share=0.3)
        if generation >= _COVERING_GENERATION and (tight := _worth_covering(unsettled, searches)):
            until = time.monotonic() + 0.3 * (clock.left - spare)
            clock.run([partial(each.recombine, until, clock.halt) for each in tight], spare=spare, timed=False)
        unsettled = [each for each in unsettled if each.is_open]
        return _shares(unsettled, generation, min(work_per_generation, 0.85 * clock.rate * (clock.left - spare)))

    for generation in generations(count, clock, share_out, spare):
        report(generation / count, sum(each.objective for each in searches))

    for effort in (0.02, 0.18, 0.8):
        rough = [group_search for group_search in searches if group_search.can_be_polished]
        if not rough or clock.left <= 0:
            break
        scale = min(effort, 0.8 * clock.rate * clock.left / sum(map(_polish_work, rough)))
        clock.run(
            [
                task
                for group_search in rough
                for task in group_search.polishes(scale * _polish_work(group_search), clock.halt)
            ]
        )
        for group_search in rough:
            group_search.gather()
    for group_search in searches:
        group_search.finish()
    return generation


def _worth_covering(unsettled: Sequence[GroupSearch], searches: Sequence[GroupSearch]) -> list[GroupSearch]:
    least_gap = _GAP_TO_COVER * sum(group_search.objective for group_search in searches)
    return [
        each
        for each in unsettled
        if each.can_be_recombined
        and (each.size <= _QUICKLY_COVERED or each.objective - each.group.bound.value > least_gap)
    ]


def _still_promising(unsettled: Sequence[GroupSearch], searches: Sequence[GroupSearch]) -> list[GroupSearch]:
    """People wait for a plan, so a search that has little left to gain ends once it has stopped gaining."""
    gap = sum(group_search.objective - group_search.group.bound.value for group_search in searches)
    is_near = gap <= _NEAR * sum(group_search.objective for group_search in searches)
    return [
        each
        for each in unsettled
        if not (each.changed_share < 1 and each.fruitless >= _REPAIR_PATIENCE)
        and not (is_near and each.fruitless_work > _PATIENCE_PER_PAIR * each.size**2)
    ]


def _polish_work(group_search: GroupSearch) -> float:
    orders = len(group_search.group.pool.orders)
    return orders * min(_MOST_POLISH_WORK, _POLISH_WORK_PER_PAIR * orders)


def _shares(searches: Sequence[GroupSearch], generation: int, work: float) -> list[tuple[GroupSearch, float]]:
    """Share the work out by gap, largest share first. No group gets more than it can use at its size."""

    def appetite(group_search: GroupSearch) -> float:
        # Flights start short and double, so that easy groups are done at once and a time limit finds a cooled plan.
        size = group_search.size
        useful = _SMALL_GROUP_WORK + _SMALL_GROUP_GROWTH * size**2
        return size * min(
            _FIRST_FLIGHT * 2 ** min(generation, 20), _LONGEST_FLIGHT * group_search.changed_share, useful
        )

    gaps = [max(0.0, group_search.gap) for group_search in searches]
    floor = sum(gaps) / max(1, len(gaps)) / 2 or 1.0
    claims = sorted(zip(searches, (gap + floor for gap in gaps), strict=True), key=lambda c: appetite(c[0]) / c[1])
    unserved = sum(claim for _, claim in claims)
    shares = []
    for group_search, claim in claims:
        share = max(0.0, min(appetite(group_search), work * claim / max(claim, unserved)))
        shares.append((group_search, share))
        work, unserved = work - share, unserved - claim
    return shares
