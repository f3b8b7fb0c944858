"""The swarm over dated plans.

A particle remembers its best plan. Before each flight it takes over a stretch of another particle's casting order, and
the flight itself is a short annealing. Particles learn from each other rather than all from the leader, which keeps
several ways of grouping the billets and the sequences alive for long enough to be compared.
"""

from dataclasses import dataclass
from random import Random

import numpy as np

from heatplan.scheduling.casting.annealing import CoolingSchedule, anneal
from heatplan.scheduling.casting.encoding import Encoding
from heatplan.scheduling.casting.search_data import NONE, TIE
from heatplan.scheduling.casting.working_plan import Arrangement, WorkingPlan
from heatplan.scheduling.kernels.compiled import Ints
from heatplan.scheduling.kernels.rng import between, rng_for

# Each flight draws its settings from these ranges, since no one setting suits every book.
_FIRST_HOT, _HOT = (0.7, 2.0), (0.15, 1.5)
"""In the costs that a search must be able to step over."""
_COOLING = 3.0, 10.0
_LINE_SHARE, _LINE_WARMTH = (4.0, 40.0), (0.3, 1.0)
_MOST_SPREAD = 0.3
_LEARNED_SHARE = 0.1, 0.7
_LEARNING, _FROM_LEADER = 0.8, 0.1


@dataclass(slots=True)
class Particle:
    random: Random
    best: Arrangement
    is_new: bool = True


class Swarm:
    def __init__(self, encoding: Encoding, size: int, seed: int) -> None:
        self._data, self._candidates = data, candidates = encoding.data, encoding.candidates
        self.start = encoding.start.copy()
        look = CoolingSchedule(0, 1.0, 1.0, 0.0, 0.0, 0, 1.0, 0.0)
        self._anneal(look, Random(0), encoding.start.copy(), self.start, np.zeros(1, dtype=np.int64))
        self.best = self.start
        self.particles = [Particle(Random(f"{seed}/{at}"), self.start) for at in range(size)]
        self._guides = [self.start] * size
        self.heats = len(self.start.tokens)
        self.can_move = self.heats > max(1, data.terms.placed)
        self.can_refill = len(candidates.line_heats) > 0
        self.new_share = float((data.facts["published_place"][:-1] == NONE).mean())

        lines = data.items[self.start.items[:-1]]
        one_heat_later = float((lines["rate"] * self.start.kgs[:-1] * lines["duration"]).sum()) / self.heats
        fixed = max(float(np.median(data.links["opening"])) / 6, data.terms.part / 2 * self.can_refill)
        self._scale = max(one_heat_later, fixed, TIE)
        """The size of the costs that a search must be able to step over."""

    def fly(self, particle: Particle, flights: int, work: float, enough: float, halt: Ints) -> float:
        """One generation of one particle. It reads the swarm and changes only itself."""
        done = 0.0
        for _ in range(flights):
            if halt[0] or particle.best.cost <= enough:
                break
            random = particle.random
            position, found = particle.best.copy(), particle.best.copy()
            calm = self._candidates.calm and random.random() > self.new_share
            hot = self._scale * between(random, *(_FIRST_HOT if particle.is_new else _HOT))
            if calm:
                # A warmer search would lose the published order, and not find it again.
                hot = min(hot, max(self._data.terms.move, self._scale / 20) * between(random, 0.15, 1))
            if not particle.is_new and random.random() < _LEARNING / (4 if calm else 1):
                guide = self.best if random.random() < _FROM_LEADER else random.choice(self._guides)
                self._learn(position, guide, random)
            if not calm:
                found.rank[:] = np.inf
            done += self._anneal(self._cooling(random, work, hot, enough, calm), random, position, found, halt)
            if found.key <= particle.best.key:
                particle.best = found
            particle.is_new = False
        return done

    def _cooling(self, random: Random, work: float, hot: float, enough: float, calm: bool) -> CoolingSchedule:
        line_share = int(between(random, *_LINE_SHARE)) if self.can_move else 64
        spread = 0.0 if calm or random.random() < 0.3 else _MOST_SPREAD * random.random()
        cold = hot / between(random, *_COOLING)
        return CoolingSchedule(
            int(work), hot, cold, spread, 0.0, line_share * self.can_refill, between(random, *_LINE_WARMTH), enough
        )

    def _learn(self, position: Arrangement, guide: Arrangement, random: Random) -> None:
        """Put a stretch of the guide's order in the same places, and the other heats around it as they stood."""
        placed = self._data.terms.placed
        own, other = position.tokens[placed:], guide.tokens[placed:].copy()
        if len(own) < 2:
            return
        if not self._candidates.calm:
            # Lines differ between plans, so a group's first heat stands for the other plan's first, and so on.
            groups = self._data.facts["group"][:-1]
            kind = np.where(groups == NONE, -1 - np.arange(len(groups)), groups)
            mine, theirs = (np.argsort(kind[tokens >> 1], kind="stable") for tokens in (own, other))
            other[theirs] = own[mine] & ~1 | other[theirs] & 1
        size = max(1, int(len(own) * random.uniform(*_LEARNED_SHARE)))
        start = min(len(own) - size, max(0, random.randint(-size // 2, len(own) - size // 2)))
        taken = np.zeros(self.heats, dtype=np.bool_)
        taken[other[start : start + size] >> 1] = True
        rest = own[~taken[own >> 1]]
        own[:] = np.concatenate([rest[:start], other[start : start + size], rest[start:]])

    def gather(self) -> None:
        self._guides = [particle.best for particle in self.particles]
        self.best = min([self.best, *self._guides], key=lambda plan: plan.key)

    def polish(self, work: float, halt: Ints) -> float:
        """Fill the room with later orders and settle what the flights left loose, at no rise in cost."""
        random, best = self.particles[0].random, self.best.copy()
        per_kg = TIE / self._data.terms.heat_kg
        share = 60 if self.can_move else 64
        cooling = CoolingSchedule(int(work), TIE / 50, TIE / 5000, 0.0, per_kg, share * self.can_refill, 1.0, -1.0)
        done = self._anneal(cooling, random, best.copy(), best, halt)
        self.best = best
        return done

    def _anneal(
        self, cooling: CoolingSchedule, random: Random, position: Arrangement, best: Arrangement, halt: Ints
    ) -> float:
        working = WorkingPlan.of(self._data, position.kgs.shape[1])
        return anneal(self._data, working, self._candidates, rng_for(random.random()), cooling, position, best, halt)
