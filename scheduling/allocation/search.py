"""The swarms over allocations, one for each steel.

As in the other searches, work is counted and particles meet only between generations, so the result depends neither on
the number of cores nor on their speed, unless the time limit makes a generation shorter.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from random import Random

import numpy as np

from heatplan.scheduling.allocation.annealing import CoolingSchedule, anneal
from heatplan.scheduling.allocation.encoding import Encoding, Found
from heatplan.scheduling.allocation.working_plan import Allocation, WorkingPlan
from heatplan.scheduling.kernels.clock import Clock
from heatplan.scheduling.kernels.compiled import Ints
from heatplan.scheduling.kernels.costs import ROUNDING
from heatplan.scheduling.kernels.rng import between, rng_for

GENERATIONS = 8
PARTICLES = 2
# These were set on synthetic years of orders. Temperatures are in the price of an extra part.
HOT, COLD = (0.1, 0.6), 0.02
WORK_PER_ORDER = 4000.0
"""In one generation, in the clock's units."""
FEW_ORDERS = 25
"""Below this, the work for each order shrinks with their number."""
_KERNEL_WORK = 16
"""So many of the kernel's units, each about one source looked at, take as long as one of the clock's."""
_FROM_LEADER = 0.5
_PATIENCE = 3


@dataclass(slots=True)
class Particle:
    random: Random
    best: Allocation


class Swarm:
    def __init__(self, encoding: Encoding, seed: int) -> None:
        self._encoding = encoding
        data = encoding.data
        self.best = encoding.start.copy()
        # No time limit cuts this short, since it is what makes the published plan valid.
        self._anneal(CoolingSchedule(0, 1.0, 1.0), Random(seed), encoding.start, self.best, np.zeros(1, dtype=np.int64))
        self.particles = [Particle(Random(f"{seed}/{at}"), self.best) for at in range(PARTICLES)]
        self._scale = max(data.terms.part, float(data.room_prices[0]) * data.terms.heat_kg / 20, 0.01)
        orders = len(data.items)
        self.work = WORK_PER_ORDER * orders * min(1.0, orders / FEW_ORDERS)
        self.idle = 0
        """Generations without a better allocation."""

    def fly(self, particle: Particle, work: float, halt: Ints) -> float:
        random = particle.random
        position = self.best if random.random() < _FROM_LEADER else particle.best
        cooling = CoolingSchedule(int(work * _KERNEL_WORK), self._scale * between(random, *HOT), self._scale * COLD)
        particle.best = particle.best.copy()
        return self._anneal(cooling, random, position, particle.best, halt) / _KERNEL_WORK

    def gather(self) -> None:
        leader = min((particle.best for particle in self.particles), key=lambda plan: plan.cost)
        self.best, self.idle = (leader, 0) if leader.cost < self.best.cost - ROUNDING else (self.best, self.idle + 1)

    def found(self) -> Found:
        return self._encoding.found(self.best)

    def _anneal(
        self, cooling: CoolingSchedule, random: Random, position: Allocation, best: Allocation, halt: Ints
    ) -> int:
        data = self._encoding.data
        working = WorkingPlan.of(data, self._encoding.width)
        return anneal(data, working, rng_for(random.random()), cooling, position, best, halt)


def search(
    encodings: Sequence[Encoding], seed: int, iterations: int | None, clock: Clock, effort: float = 1.0
) -> tuple[list[Found], int]:
    """What is found for each, and the generations made."""
    swarms = [Swarm(encoding, seed) for encoding in encodings]
    generations, made = GENERATIONS if iterations is None else iterations, 0
    while made < generations and clock.left > 0 and (active := [swarm for swarm in swarms if swarm.idle < _PATIENCE]):
        active.sort(key=lambda swarm: -swarm.work)
        affordable = 0.8 * clock.rate * clock.left / min(2, generations - made)
        share = min(effort, affordable / sum(swarm.work for swarm in active)) / PARTICLES
        clock.run([partial(s.fly, each, share * s.work, clock.halt) for s in active for each in s.particles])
        for swarm in active:
            swarm.gather()
        made += 1
    return [swarm.found() for swarm in swarms], made
