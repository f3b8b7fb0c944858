"""The paper's swarm (its section 6). Positions and velocities are both sequences of orders."""

from typing import NamedTuple

import numpy as np

from heatplan.scheduling.filling.paper.filling import Ladle, fill
from heatplan.scheduling.kernels.compiled import Floats, Ints, Table, entry, kernel
from heatplan.scheduling.kernels.rng import Rng, below, shuffle

PARTICLES = 50
PERMUTED = 25
"""The N of equations 3 and 5. The paper gives neither it nor the swarm's size."""


class Flock(NamedTuple):
    position: Ints
    velocity: Ints
    best: Ints
    """Each particle's pBest, and gBest in the last row."""
    best_cost: Floats
    children: Ints
    taken: Ints

    @classmethod
    def of(cls, orders: Table) -> "Flock":
        # The paper's generation 0 makes 20 heats of 32 heats' worth of orders (Table 8): due ones must start in front.
        due_first = np.argsort(~orders["due"], kind="stable").astype(np.int64)

        def rows(count: int) -> Ints:
            return np.tile(due_first, (count, 1))

        costs = np.full(PARTICLES + 1, np.inf)
        return cls(rows(PARTICLES), rows(PARTICLES), rows(PARTICLES + 1), costs, rows(2), rows(1)[0])


@kernel
def _copy(source: Ints, target: Ints) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@kernel
def _splice(head: Ints, tail: Ints, cut: int, child: Ints, taken: Ints) -> None:
    """One-point crossover: `head` up to the cut, then the other orders as `tail` has them."""
    for at in range(len(head)):
        child[at] = head[at]
        taken[head[at]] = at < cut
    for order in tail:
        if not taken[order]:
            child[cut] = order
            cut += 1


@kernel
def _cross(ladle: Ladle, flock: Flock, rng: Rng, one: Ints, other: Ints, target: Ints) -> float:
    """Write the better of the two children to `target`, and return its objective."""
    cut = 1 + below(rng, max(1, len(one) - 1))
    _splice(one, other, cut, flock.children[0], flock.taken)
    _splice(other, one, cut, flock.children[1], flock.taken)
    first, second = fill(ladle, flock.children[0]), fill(ladle, flock.children[1])
    _copy(flock.children[0 if first <= second else 1], target)
    return min(first, second)


@kernel
def _permute(rng: Rng, sequence: Ints) -> None:
    one, other = below(rng, len(sequence)), below(rng, len(sequence))
    sequence[one], sequence[other] = sequence[other], sequence[one]


@kernel
def _remember(flock: Flock, particle: int, cost: float) -> None:
    for row in (particle, PARTICLES):
        if cost < flock.best_cost[row]:
            flock.best_cost[row] = cost
            _copy(flock.position[particle], flock.best[row])


@entry
def fly(ladle: Ladle, flock: Flock, rng: Rng, generations: int) -> int:
    """Go on for some generations, after a random generation 0 if the flock is new. Returns the orders poured."""
    if flock.best_cost[PARTICLES] == np.inf:
        due = 0
        for order in ladle.orders:
            due += order.due
        for particle in range(PARTICLES):
            shuffle(rng, flock.position[particle], 0, due)
            shuffle(rng, flock.position[particle], due, len(flock.taken))
            _remember(flock, particle, fill(ladle, flock.position[particle]))
    for _ in range(generations):
        for particle in range(PARTICLES):
            _cross(ladle, flock, rng, flock.best[particle], flock.best[PARTICLES], flock.velocity[particle])
        for _ in range(PERMUTED):
            _permute(rng, flock.velocity[below(rng, PARTICLES)])
        for particle in range(PARTICLES):
            position = flock.position[particle]
            _remember(flock, particle, _cross(ladle, flock, rng, position, flock.velocity[particle], position))
        for _ in range(PERMUTED):
            particle = below(rng, PARTICLES)
            _permute(rng, flock.position[particle])
            _remember(flock, particle, fill(ladle, flock.position[particle]))
    return 4 * PARTICLES * len(flock.taken) * generations
