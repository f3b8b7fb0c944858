"""The paper's swarm on every group."""

from collections.abc import Sequence
from functools import partial

from heatplan.scheduling.bound.tighten import tighten
from heatplan.scheduling.clock import Clock
from heatplan.scheduling.dice import dice_for
from heatplan.scheduling.job import Job, Report
from heatplan.scheduling.paper.filling import Ladle
from heatplan.scheduling.paper.flight import PARTICLES, Flock, fly

GENERATIONS = 10_000
_DEFAULT_WORK = 4e8
"""Orders poured. By default a large book gets fewer generations than the paper's, so that it ends within seconds."""
_WORK_BETWEEN_REPORTS = 2e7


def search(jobs: Sequence[Job], seed: int, iterations: int | None, clock: Clock, report: Report) -> int:
    sizes = [len(job.pool.orders) for job in jobs]
    work = max(1, 4 * PARTICLES * sum(sizes))
    if iterations is None:
        # A handful of orders has few sequences to try.
        iterations = max(100, min(GENERATIONS, int(_DEFAULT_WORK / work), max(sizes, default=0) ** 3 // 4))
    flocks = [(Ladle.of(job.pool), Flock.of(job.pool.orders), dice_for(seed)) for job in jobs]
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
    for job, (ladle, flock, _) in zip(jobs, flocks, strict=True):
        job.offer(ladle.plan(flock.best[PARTICLES]))
    tighten([job for job in jobs if job.objective > job.bound.value], clock, share=0.8)
    return done
