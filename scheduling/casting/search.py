"""The generations of the swarm over dated plans, and how long their flights are.

As in the filling search, work is counted and particles meet only between generations. The plan therefore depends
neither on the number of cores nor on their speed, unless the time limit makes a generation shorter.
"""

from collections.abc import Callable, Sequence
from functools import partial

from heatplan.scheduling.casting.encoding import Encoding
from heatplan.scheduling.casting.particles import Swarm
from heatplan.scheduling.kernels.clock import Clock
from heatplan.scheduling.model import Heat, Problem

GENERATIONS = 40
PARTICLES = 12
_FLIGHTS, _WORK = 2, 8e5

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
    swarm = Swarm(encoding, PARTICLES, seed)
    if not (swarm.can_move or swarm.can_refill):
        return encoding.heats(swarm.best)
    enough = swarm.start.cost - gap + 1e-6 if not problem.published else -1.0
    generations = GENERATIONS if iterations is None else iterations
    work = min(_WORK, 20 * swarm.heats**3 + 3000) * max(0.1, swarm.new_share)
    patience, improved = 2 + swarm.heats * swarm.new_share / 4, 0
    for generation in range(generations):
        if swarm.best.cost <= enough or clock.left < 0.02 or generation - improved >= patience:
            break
        flights = _FLIGHTS
        own = min(work, 0.8 * clock.rate * clock.left / (flights * len(swarm.particles)))
        clock.run([partial(swarm.fly, p, flights, own, enough, clock.halt) for p in swarm.particles], spare=0.01)
        before = swarm.best.cost
        swarm.gather()
        improved = generation + 1 if swarm.best.cost < before - 1e-6 else improved
        report((generation + 1) / generations, swarm.start.cost - swarm.best.cost)
    if swarm.can_refill:
        clock.run([partial(swarm.polish, min(3 * work, 0.8 * clock.rate * clock.left), clock.halt)])
    return encoding.heats(swarm.best)
