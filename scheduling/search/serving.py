"""The swarms that choose which lot, or which heat of which day, serves each order. Each group has its own."""

from collections.abc import Sequence
from dataclasses import replace
from random import Random
from typing import NamedTuple

import numpy as np

from heatplan.scheduling.arrays.book import Position
from heatplan.scheduling.arrays.encoding import Encoding, Start
from heatplan.scheduling.arrays.plant import no_plant
from heatplan.scheduling.arrays.prices import Prices
from heatplan.scheduling.casting.squeezing import NO_SQUEEZE
from heatplan.scheduling.casting.timetable import Timetable
from heatplan.scheduling.kernels.clock import Clock
from heatplan.scheduling.kernels.compiled import Ints
from heatplan.scheduling.kernels.rng import between, rng_for
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.search.annealing import Flight, anneal
from heatplan.scheduling.serving.lines import Lines
from heatplan.scheduling.swarm.cooling import Cooling
from heatplan.scheduling.swarm.particles import Particle, Shares, Swarm, generations
from heatplan.scheduling.yard import Draw

_GENERATIONS, _PARTICLES, _PATIENCE = 8, 2, 3
# These were set on synthetic years of orders. Temperatures are in the price of an extra part.
_HOT, _COLD = (0.1, 0.6), 0.02
_WORK_PER_ORDER = 4000.0
"""In one generation."""
_FEW_ORDERS = 25
"""Below this, the work for each order shrinks with their number."""
_LEAST_WORK = 20_000
"""Of a replan, whatever its time limit. It takes about a millisecond, and finds a lot that plainly saves a heat."""
_LEARNING = 0.5
_GATHERING_FLIGHTS = 0.6
_GATHERING = 0.6, 1.2
"""The least and most that a whole heat's room earns, in what that room costs."""
_NO_PLANT = no_plant()
_NO_TIMETABLE, _NO_SOURCES, _NEVER_HALT = Timetable.of(_NO_PLANT), np.zeros(0, np.int64), np.zeros(1, np.int64)


class Served(NamedTuple):
    heats: list[tuple[int, Heat]]
    """Each with the first working moment of its day."""
    draws: list[Draw]


class OtherHeat(NamedTuple):
    """A heat outside the search, with which those inside it can share a tundish."""

    start: int
    extra_machinability: bool


class ServingSwarm(Swarm[Position]):
    def __init__(
        self,
        group: Problem,
        prices: Prices,
        starts: Sequence[int],
        others: Sequence[OtherHeat],
        effort: float,
        seed: int,
        *,
        gathers: bool,
    ) -> None:
        """`starts` are those of the published heats. It `gathers` room if no later step will save heats."""
        spare = sum(order.open_kg // order.fitting_kg(group.rules.lightest_kg) + 2 for order in group.orders.values())
        self._encoding = encoding = Encoding(group, prices, [Start(group, group.published, group.draws, spare)])
        book, start = encoding.book, encoding.start
        self._gathers = gathers
        self._days = np.array([day.start for day in prices.days])
        start.days[list(encoding.heats)] = self._day_of(starts)
        book.sources["published_day"] = start.days
        self._others = np.zeros((len(book.groups), len(book.days), 2), dtype=np.int64)
        for other in others:
            self._others[0, self._day_of([other.start]), int(other.extra_machinability)] += 1
        self._scale = max(book.terms.part, book.terms.non_planned * book.terms.heat_kg / 20, 0.01)
        self.work = effort * _WORK_PER_ORDER * len(book.items) * min(1.0, len(book.items) / _FEW_ORDERS)
        # No time limit cuts this short, since it is what makes the published plan valid.
        valid, cold = start.copy(), self._scale * _COLD
        descent = Cooling(int(min(self.work, _LEAST_WORK)) * bool(group.published), cold, cold)
        self._anneal(descent, Random(seed), start, valid, _NEVER_HALT)
        super().__init__(valid, _PARTICLES, seed)

    def _day_of(self, moments: Sequence[int]) -> Ints:
        return np.maximum(0, np.searchsorted(self._days, moments, side="right") - 1)

    def fly(self, particle: Particle[Position], work: float, halt: Ints) -> float:
        random = particle.random
        start = self.guide(particle) if random.random() < _LEARNING else particle.best
        cooling = Cooling(int(work), self._scale * between(random, *_HOT), self._scale * _COLD)
        particle.best = particle.best.copy()
        terms = self._encoding.book.terms
        gathers = self._gathers and random.random() < _GATHERING_FLIGHTS
        gathering = random.uniform(*_GATHERING) * terms.non_planned / terms.heat_kg if gathers else 0.0
        return self._anneal(cooling, random, start, particle.best, halt, gathering)

    def _anneal(
        self, cooling: Cooling, random: Random, start: Position, best: Position, halt: Ints, gathering: float = 0.0
    ) -> int:
        book, flight = (
            self._encoding.book,
            Flight(cooling, -np.inf, _NO_SOURCES, _NO_SOURCES, 2.0, 1.0, NO_SQUEEZE, gathering),
        )
        lines = Lines.of(book, start.kgs.shape[1], self._others)
        return anneal(book, lines, _NO_PLANT, _NO_TIMETABLE, rng_for(random.random()), flight, start, best, halt)

    def served(self) -> Served:
        """Without the heats that hold no due order: their time has not come.

        Only those that are placed, or as published, keep their number and marks.
        """
        encoding, best, heats = self._encoding, self.best, []
        for source in np.flatnonzero(~encoding.book.sources["is_lot"] & (best.kgs[:, 0] > 0)).tolist():
            heat = encoding.heat(best, source)
            if any(encoding.problem.is_due(encoding.problem.orders[code]) for code, _ in heat.lines):
                stays = heat.placed or heat.lines == encoding.heats.get(source, replace(heat, lines=())).lines
                heats.append((int(self._days[best.days[source]]), heat if stays else Heat(heat.lines)))
        return Served(heats, encoding.draws(best))


def serve(swarms: Sequence[ServingSwarm], iterations: int | None, clock: Clock) -> int:
    """Returns the generations made."""
    count = _GENERATIONS if iterations is None else iterations

    def share_out(generation: int) -> Shares:
        active = [swarm for swarm in swarms if swarm.work and swarm.idle < _PATIENCE]
        affordable = 0.8 * clock.rate * clock.left / min(2, count - generation)
        share = min(1.0, affordable / max(1.0, sum(swarm.work for swarm in active)))
        return [(swarm, share * swarm.work) for swarm in active]

    return max(generations(count, clock, share_out), default=0)
