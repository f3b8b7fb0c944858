"""The paper's swarm on every group."""

from collections.abc import Sequence
from functools import partial

from heatplan.scheduling.filling.bound.tighten import tighten
from heatplan.scheduling.filling.group import GroupProblem, Report
from heatplan.scheduling.filling.paper.filling import Ladle
from heatplan.scheduling.filling.paper.flight import PARTICLES, Flock, fly
from heatplan.scheduling.kernels.clock import Clock
from heatplan.scheduling.kernels.rng import rng_for

GENERATIONS = 10_000
_DEFAULT_WORK = 4e8
"""Orders poured. By default a large book gets fewer generations than the paper's, so that it ends within seconds."""
_WORK_BETWEEN_REPORTS = 2e7


def search(groups: Sequence[GroupProblem], seed: int, iterations: int | None, clock: Clock, report: Report) -> int:
    sizes = [len(group.pool.orders) for group in groups]
    work = max(1, 4 * PARTICLES * sum(sizes))
    if iterations is None:
        # A handful of orders has few sequences to try.
        iterations = max(100, min(GENERATIONS, int(_DEFAULT_WORK / work), max(sizes, default=0) ** 3 // 4))
    flocks = [(Ladle.of(group.pool), Flock.of(group.pool.orders), rng_for(seed)) for group in groups]
    largest_first = sorted(flocks, key=lambda flock: -len(flock[0].orders))
    spare = min(1.0, 0.1 * clock.left)
    done, stride = 0, 0
    while True:
        clock.run([partial(fly, *flock, stride) for flock in largest_first])
        done += stride
        report(done / max(1, iterations), sum(flock.best_cost[PARTICLES] for _, flock, _ in flocks))
        affordable = min(_WORK_BETWEEN_REPORTS + work, clock.rate * (clock.left - spare) / 2)
        stride = min(iterations - done, int(affordable / work))
        if stride <= 0:
            break
    for group, (ladle, flock, _) in zip(groups, flocks, strict=True):
        group.offer(ladle.plan(flock.best[PARTICLES]))
    tighten([group for group in groups if group.objective > group.bound.value], clock, share=0.8)
    return done
