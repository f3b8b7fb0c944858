"""The generations of all groups' swarms, and who gets how much of each.

Work is counted, not timed, and particles meet only between generations. The plan therefore depends neither on the
number of cores nor on their speed, unless the time limit makes a generation shorter.
"""

from collections.abc import Sequence

from heatplan.scheduling.bound.tighten import tighten
from heatplan.scheduling.clock import Clock
from heatplan.scheduling.job import Job, Report
from heatplan.scheduling.swarm.quest import Quest

PARTICLES = 4
GENERATIONS = 40
_BOUND_GENERATION = 3
"""By now most groups have met the counting bound, and need no better one."""
_POLISH_SHARE = 0.15
"""The most that is set aside of a time limit for the leftover."""


def search(
    jobs: Sequence[Job], seed: int, iterations: int | None, clock: Clock, report: Report, particles: int = PARTICLES
) -> int:
    generations = GENERATIONS if iterations is None else iterations
    quests = [Quest(job, seed, particles) for job in jobs]
    work_per_generation = 1.2e7 + 4000 * sum(len(job.pool.orders) for job in jobs)
    most_spare = _POLISH_SHARE * clock.left
    generation, unsettled = 0, quests
    while generation < generations and (unsettled := [quest for quest in unsettled if quest.is_open]):
        spare = min(most_spare, sum(_polish_work(quest) for quest in quests if quest.can_be_polished) / clock.rate)
        if clock.left - spare < 0.002:
            break
        if generation == min(_BOUND_GENERATION, generations - 1):
            unproven = [quest.job for quest in unsettled if quest.objective > quest.job.bound.value]
            tighten(unproven, clock, share=0.3)
            unsettled = [quest for quest in unsettled if quest.is_open]
        shares = _shares(unsettled, generation, min(work_per_generation, 0.85 * clock.rate * (clock.left - spare)))
        clock.run([flight for quest, work in shares for flight in quest.flights(work, clock.halt)], spare=spare)
        for quest in unsettled:
            quest.gather()
        generation += 1
        report(generation / generations, sum(quest.objective for quest in quests))

    for effort in (0.02, 0.18, 0.8):
        rough = [quest for quest in quests if quest.can_be_polished]
        if not rough or clock.left <= 0:
            break
        scale = min(effort, 0.8 * clock.rate * clock.left / sum(map(_polish_work, rough)))
        clock.run([task for quest in rough for task in quest.polishes(scale * _polish_work(quest), clock.halt)])
        for quest in rough:
            quest.gather()
    for quest in quests:
        quest.finish()
    return generation


def _polish_work(quest: Quest) -> float:
    orders = len(quest.job.pool.orders)
    return orders * min(8000.0, 300.0 * orders)


def _shares(quests: Sequence[Quest], generation: int, work: float) -> list[tuple[Quest, float]]:
    """Share the work out by gap, largest share first. No group gets more than it can use at its size."""

    def appetite(quest: Quest) -> float:
        # Flights start short and double, so that easy groups are done at once and a time limit finds a cooled plan.
        return quest.size * min(
            1000.0 * 2 ** min(generation, 20), 160_000.0 * quest.upheaval, 2000.0 + 160.0 * quest.size**2
        )

    gaps = [max(0.0, quest.gap) for quest in quests]
    floor = sum(gaps) / max(1, len(gaps)) / 2 or 1.0
    claims = sorted(zip(quests, (gap + floor for gap in gaps), strict=True), key=lambda c: appetite(c[0]) / c[1])
    unserved = sum(claim for _, claim in claims)
    shares = []
    for quest, claim in claims:
        share = max(0.0, min(appetite(quest), work * claim / max(claim, unserved)))
        shares.append((quest, share))
        work, unserved = work - share, unserved - claim
    return sorted(shares, key=lambda share: -share[1])
