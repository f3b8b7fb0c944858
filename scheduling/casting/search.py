"""The generations of the swarm over dated plans, and how long their flights are.

As in the filling search, work is counted and particles meet only between generations. The plan therefore depends
neither on the number of cores nor on their speed, unless the time limit makes a generation shorter.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

from heatplan.scheduling.casting.encoding import Encoding
from heatplan.scheduling.casting.particles import Swarm
from heatplan.scheduling.casting.working_plan import LATE_RATE
from heatplan.scheduling.kernels.clock import Clock
from heatplan.scheduling.kernels.costs import ROUNDING
from heatplan.scheduling.model import Heat, Problem

GENERATIONS = 40

# A unit of work is about the timing of one heat, some 30 million a second on one core. These were set on the dated
# sample books and on Cicirello's instances of weighted tardiness.
_WORK_PER_GENERATION = 1.1e7
_SMALL_PLAN_WORK, _SMALL_PLAN_GROWTH = 20_000, 300
"""A plan of a few heats has few orders to try, and more work finds no better one."""
_REPLAN_WORK = 0.1
_TAKE_OFF_HEATS, _LONGEST_TAKE_OFF = 55, 10
"""The first generation is worth (heats / this)² others, and at most so many."""
_HEATS_FOR_ONE_PARTICLE, _FEWEST_PARTICLES, _MOST_PARTICLES = 500, 4, 50
"""A flight needs work by the square of the heats. So a large plan leaves time for few particles, while a small one
gains more from many than from long flights."""
_DROPPING_OUT = 0.65
_ELBOW_ROOM = 0.4
"""At first, particles must differ in this share of their heats' neighbours. It shrinks to nothing."""
_LEAST_PATIENCE = 4
"""Generations without a better plan."""
_SPARE_SECONDS = 0.015
"""Of a time limit, for the leftover."""

Report = Callable[[float, float], None]
"""Takes the share of the iterations that is done, and what the search has gained on its start so far."""


def search(
    problem: Problem,
    heats: Sequence[Heat],
    open_groups: Sequence[Problem],
    gap: float,
    seed: int,
    iterations: int | None,
    clock: Clock,
    report: Report,
) -> list[Heat]:
    """The heats in a better order, with other lines where that pays. `gap` is the most that can be gained."""
    if not heats:
        return []
    encoding = Encoding.of(problem, heats, open_groups)
    new_share = encoding.new_share
    most = min(len(heats), (_HEATS_FOR_ONE_PARTICLE / len(heats)) ** 2, _MOST_PARTICLES)
    size = max(_FEWEST_PARTICLES, int(new_share * most))
    swarm = Swarm(encoding, size, seed)
    # The price of changes is no part of the gap, so a replan cannot tell from it that it is done.
    enough = swarm.start.cost - gap + ROUNDING if new_share == 1 else -1.0
    generations = GENERATIONS if iterations is None else iterations
    work = min(_WORK_PER_GENERATION, _SMALL_PLAN_WORK + _SMALL_PLAN_GROWTH * len(heats) ** 3)
    work *= max(_REPLAN_WORK, new_share)
    improved, allowed = 0, clock.left
    for generation in range(generations if swarm.has_choice else 0):
        # With nothing late there is little to weigh up, and the best plan is found early.
        patience = _LEAST_PATIENCE + len(heats) * new_share / 3 * bool(swarm.best.rank[LATE_RATE])
        if swarm.best.cost <= enough or clock.left < 2 * _SPARE_SECONDS or generation - improved >= patience:
            break
        flight, wanted, affordable = swarm.fly, work, min(clock.left, allowed / 10)
        if not generation and new_share > 0.5:
            length = min(_LONGEST_TAKE_OFF, generations, max(1, (len(heats) / _TAKE_OFF_HEATS) ** 2))
            flight, wanted, affordable = swarm.take_off, work * length, allowed / 3
        own = min(wanted, 0.8 * clock.rate * affordable) / len(swarm.particles)
        clock.run([partial(flight, each, own, enough, clock.halt) for each in swarm.particles], spare=_SPARE_SECONDS)

        before, done = swarm.best.cost, (generation + 1) / generations
        if allowed < math.inf:
            done = _with_time(done, 1 - clock.left / allowed)
        swarm.gather(max(2, round(size * (1 - _DROPPING_OUT * done))), _ELBOW_ROOM * new_share * (1 - done))
        improved = generation + 1 if swarm.best.cost < before - ROUNDING else improved
        report(done, swarm.start.cost - swarm.best.cost)
    clock.run([partial(swarm.polish, min(work / 4, 0.8 * clock.rate * max(0.0, clock.left)), clock.halt)])
    return encoding.heats(swarm.best)


def _with_time(done: float, spent: float) -> float:
    """How far the search has come. Only a limit that will plainly cut it short has a say, so that others repeat."""
    return min(1.0, spent) if spent > done + 0.3 else done
