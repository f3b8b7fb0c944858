"""Particles that keep their own best position and learn from the swarm's, generation by generation.

Work is counted, not timed, and particles meet only between generations. A result therefore depends neither on the
number of cores nor on their speed, unless a time limit makes a generation shorter.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from random import Random
from typing import Generic, Protocol, TypeVar

from heatplan.scheduling.kernels.clock import Clock
from heatplan.scheduling.kernels.compiled import Ints

Task = Callable[[], float]


class Ranked(Protocol):
    @property
    def key(self) -> tuple[float, ...]:
        """The lower, the better."""


Position = TypeVar("Position", bound=Ranked)


@dataclass(slots=True)
class Particle(Generic[Position]):
    random: Random
    best: Position
    """A flight replaces it and never writes into it, since others may be learning from it."""


class Swarm(ABC, Generic[Position]):
    from_leader = 1.0
    """The share of lessons that are taken from the swarm's best. The others come from any particle's."""

    def __init__(self, start: Position, size: int, seed: object) -> None:
        self.best = start
        self.particles = [Particle(Random(f"{seed}/{at}"), start) for at in range(size)]
        self.bests = [start]
        """The particles' at the last meeting, best first."""
        self.idle = 0
        """Generations without a better position."""

    @abstractmethod
    def fly(self, particle: Particle[Position], work: float, halt: Ints) -> float:
        """One generation of one particle. It reads the swarm, changes only the particle, and returns the work done."""

    def guide(self, particle: Particle[Position]) -> Position:
        """Whom it learns from. The benchmark of independent particles replaces this."""
        if self.from_leader == 1 or particle.random.random() < self.from_leader:
            return self.best
        return particle.random.choice(self.bests)

    def flights(self, work: float, halt: Ints) -> list[Task]:
        return [partial(self.fly, particle, work / len(self.particles), halt) for particle in self.particles]

    def gather(self) -> None:
        """End a generation: the best of the particles' bests becomes the swarm's."""
        self.bests = sorted((particle.best for particle in self.particles), key=lambda best: best.key)
        self.best, self.idle = (self.bests[0], 0) if self.bests[0].key < self.best.key else (self.best, self.idle + 1)

    def keep(self, size: int) -> None:
        """The worst particles drop out, and leave their work to the others."""
        self.particles = sorted(self.particles, key=lambda particle: particle.best.key)[:size]
        self.bests = self.bests[:size]


class Flock(Protocol):
    """A swarm, or several that search one problem."""

    def flights(self, work: float, halt: Ints) -> list[Task]: ...

    def gather(self) -> None: ...


Shares = Sequence[tuple[Flock, float]]
"""The work for each in one generation."""


def generations(count: int, clock: Clock, share_out: Callable[[int], Shares], spare: float = 0.0) -> Iterator[int]:
    """Yields the number of generations made after each. They end early when nobody gets work, or time is up."""
    for generation in range(count):
        if clock.left - spare < 0.002 or not (shares := share_out(generation)):
            return
        # The longest first, so that no core is left alone with one at the end.
        shares = sorted(shares, key=lambda share: -share[1])
        clock.run([flight for flock, work in shares for flight in flock.flights(work, clock.halt)], spare=spare)
        for flock, _ in shares:
            flock.gather()
        yield generation + 1
