"""The swarm over dated plans.

A particle remembers its best plan. Before a flight it may take over a stretch of another particle's timetable, and the
flight itself is a short annealing of one part of the plan. Particles learn from each other rather than all from the
leader, which keeps several ways of grouping billets and sequences alive for long enough to be compared.
"""

import math
from dataclasses import dataclass
from random import Random

import numpy as np

from heatplan.scheduling.casting.annealing import Candidates, CoolingSchedule, anneal
from heatplan.scheduling.casting.encoding import Encoding
from heatplan.scheduling.casting.working_plan import LATE_RATE, Arrangement, WorkingPlan
from heatplan.scheduling.kernels.compiled import Ints
from heatplan.scheduling.kernels.costs import NONE, TIE
from heatplan.scheduling.kernels.rng import between, rng_for

# Each flight draws its settings from these ranges, since no one setting suits every book.
_FIRST_HOT, _HOT, _COLD = (0.6, 1.1), (0.12, 0.7), (0.02, 0.06)
"""In the costs that a search must be able to step over."""
_FIRST_HOT_IF_LATE = 3.0, 12.0
"""In the lateness that one more heat causes. Any cooler, and all particles end in the valley where they started."""
_CALM_HOT = 0.15, 1.5
"""In the price of a change. A warmer search would lose the published order, and not find it again."""
_HEAT_MOVES, _LINE_WARMTH = (3.0, 20.0), (0.7, 1.2)
"""The first is of 64 moves."""
_MOST_SPREAD = 0.3
_PART = 30.0, 90.0
"""The heats that a flight works on, where lines can change. Otherwise it takes at least twice as many."""
_LEARNED_SHARE = 0.1, 0.7
_LEARNING, _LEARNING_WITH_LINES, _FROM_LEADER = 0.9, 0.4, 0.1
_WORK_PER_HEAT, _WORK_PER_HEAT_WITH_LINES, _WORK_PER_FLIGHT = 3000, 9000, 3000
_DESCENT_PER_HEAT, _MOST_DESCENT = 50_000, 1_000_000


@dataclass(slots=True)
class Particle:
    random: Random
    best: Arrangement


class Swarm:
    def __init__(self, encoding: Encoding, size: int, seed: int) -> None:
        self._data = data = encoding.data
        facts = data.facts[:-1]
        self.heats = len(facts)
        is_new = facts["published_place"] == NONE
        self.new_share = encoding.new_share
        self._unsettled = np.flatnonzero(is_new | (facts["group"] != NONE))
        self._line_weights = np.zeros(self.heats, dtype=np.int64)
        for first_item, items, first_heat, heats in data.groups.tolist():
            # A heat that is alone in its group can only change its later orders.
            has_choice = items > 1 and (heats > 1 or not data.items["least"][first_item : first_item + items].all())
            self._line_weights[first_heat : first_heat + heats] = has_choice * min(2 * heats - 1, 8)
        self._has_lines = bool(self._line_weights.any())
        self._is_movable = np.ones(self.heats, dtype=np.bool_)
        self._is_movable[encoding.start.tokens[: data.terms.placed] >> 1] = False
        self.has_choice = self._is_movable.any() or self._has_lines

        self.start = encoding.start.copy()
        self.best, never = encoding.start.copy(), np.zeros(1, dtype=np.int64)
        descent = CoolingSchedule(0, TIE / 50, TIE / 50, 0.0, 0.0, 0, 0, 1.0, 0.0)
        self._anneal(descent, self._unsettled, Random(seed), encoding.start, self.start, never)
        # No time limit cuts this short, since one new heat in a bad place can hold up all that follow it.
        descent = descent._replace(work=min(_MOST_DESCENT, _DESCENT_PER_HEAT * int(is_new.sum())))
        self._anneal(descent, np.flatnonzero(is_new), Random(seed), encoding.start, self.best, never)
        self.particles = [Particle(Random(f"{seed}/{at}"), self.best) for at in range(size)]
        self._guides = [self.best]
        self._followers, self._elbow_room = _followers(self.best)[None], 0.0

        lines = data.items[self.start.items[:-1]]
        rates = lines["rate"] * self.start.kgs[:-1]
        self._all_late_rate = float(rates.sum())
        self._one_heat_later = float((rates * lines["duration"]).sum()) / self.heats
        self._fixed = max(float(np.median(data.links["opening"])) / 8, data.terms.part / 2 * self._has_lines)

    def _scale(self, plan: Arrangement) -> float:
        """The size of the costs that a search from this plan must be able to step over."""
        return max(self._late_scale(plan), self._fixed, TIE)

    def _late_scale(self, plan: Arrangement) -> float:
        late_share = float(plan.rank[LATE_RATE]) / self._all_late_rate if self._all_late_rate else 0.0
        return 2 * self._one_heat_later * math.sqrt(max(0.01, late_share))

    def take_off(self, particle: Particle, work: float, enough: float, halt: Ints) -> float:
        """A first flight, over the whole plan and from hot."""
        hot = max(
            self._scale(particle.best) * between(particle.random, *_FIRST_HOT),
            self._late_scale(particle.best) * between(particle.random, *_FIRST_HOT_IF_LATE),
        )
        return self._fly(particle, particle.best.copy(), np.arange(self.heats), hot, work, enough, halt)

    def fly(self, particle: Particle, work: float, enough: float, halt: Ints) -> float:
        """One generation of one particle. It reads the swarm and changes only itself."""
        random, done = particle.random, 0.0
        learning = _LEARNING_WITH_LINES if self._has_lines else _LEARNING
        per_heat = min(_WORK_PER_HEAT_WITH_LINES if self._has_lines else _WORK_PER_HEAT, 20 * self.heats**2 + 300)
        while done < work and not halt[0] and particle.best.cost > enough:
            position, scale = particle.best.copy(), self._scale(particle.best)
            size = min(self.heats, int(between(random, *_PART)) * (1 if self._has_lines else 2))
            heats, hot = _stretch(position.tokens, size, random) >> 1, scale * between(random, *_HOT)
            if random.random() > self.new_share:
                hot = min(hot, max(self._data.terms.move, scale / 10) * between(random, *_CALM_HOT))
                heats = self._unsettled if len(self._unsettled) and random.random() < 0.6 else heats
            guide = self.guide(particle)
            if guide.key != position.key and random.random() < learning:
                self._learn(position, guide, random)
                heats = np.arange(self.heats)
            done += _WORK_PER_FLIGHT + self._fly(
                particle, position, heats, hot, min(work, per_heat * len(heats)), enough, halt
            )
        return done

    def guide(self, particle: Particle) -> Arrangement:
        """Whom it learns from. The benchmark of independent particles replaces this."""
        return self.best if particle.random.random() < _FROM_LEADER else particle.random.choice(self._guides)

    def _fly(
        self, particle: Particle, position: Arrangement, heats: Ints, hot: float, work: float, enough: float, halt: Ints
    ) -> float:
        random, terms, found = particle.random, self._data.terms, position.copy()
        found.rank[:] = np.inf
        cold = min(hot / 2, self._scale(particle.best) * between(random, *_COLD))
        spread = _MOST_SPREAD * random.random() * (random.random() < self.new_share)
        line_share = 64 - int(between(random, *_HEAT_MOVES))
        # Where a later order saves nothing, it only matters for the weight and the tundish of its heat.
        later_share = 16 if terms.non_planned != terms.early else 1
        cooling = CoolingSchedule(
            int(work), hot, cold, spread, 0.0, line_share, later_share, between(random, *_LINE_WARMTH), enough
        )
        done = self._anneal(cooling, heats, random, position, found, halt)
        if found.key < particle.best.key and not self._is_crowded(found):
            particle.best = found
        return done

    def _is_crowded(self, plan: Arrangement) -> bool:
        """Whether a plan as good is nearly the same. A copy of another particle would have nothing to teach."""
        better = sum(guide.key <= plan.key for guide in self._guides)
        differences = (self._followers[:better] != _followers(plan)).sum(axis=1)
        return bool((differences <= self._elbow_room * self.heats).any())

    def _learn(self, position: Arrangement, guide: Arrangement, random: Random) -> None:
        """Take a stretch of the guide's order, and the lines of the groups that lie mostly in it."""
        placed, groups = self._data.terms.placed, self._data.facts["group"][:-1]
        own, other = position.tokens[placed:], guide.tokens[placed:].copy()
        if len(own) < 2:
            return
        source = np.arange(self.heats)
        if self.new_share == 1:
            # Lines differ between plans, so a group's first heat stands for the other plan's first, and so on.
            kind = np.where(groups == NONE, -1 - source, groups)
            mine, theirs = (np.argsort(kind[tokens >> 1], kind="stable") for tokens in (own, other))
            source[own[mine] >> 1] = other[theirs] >> 1
            other[theirs] = own[mine] & ~1 | other[theirs] & 1
        places = _stretch(np.arange(len(own)), max(1, int(len(own) * random.uniform(*_LEARNED_SHARE))), random)
        taken = np.zeros(self.heats, dtype=np.bool_)
        taken[other[places] >> 1] = True
        rest = own[~taken[own >> 1]]
        own[:] = np.concatenate([rest[: places[0]], other[places], rest[places[0] :]])

        share_taken = np.bincount(groups + 1, taken) / np.maximum(1, np.bincount(groups + 1))
        rows = np.flatnonzero((share_taken[groups + 1] > 0.5) & (groups != NONE))
        position.items[rows], position.kgs[rows] = guide.items[source[rows]], guide.kgs[source[rows]]

    def gather(self, size: int, elbow_room: float) -> None:
        """End a generation, and keep only so many of the best particles."""
        self.particles = sorted(self.particles, key=lambda particle: particle.best.key)[:size]
        self._guides = [particle.best for particle in self.particles]
        self._followers, self._elbow_room = np.array([_followers(guide) for guide in self._guides]), elbow_room
        self.best = min(self.best, self._guides[0], key=lambda plan: plan.key)

    def polish(self, work: float, halt: Ints) -> float:
        """Fill the room with later orders, at no rise in cost."""
        random, best = self.particles[0].random, self.best.copy()
        per_kg = TIE / self._data.terms.heat_kg
        cooling = CoolingSchedule(int(work), TIE / 50, TIE / 5000, 0.0, per_kg, 64, 40, 1.0, -1.0)
        done = self._anneal(cooling, np.flatnonzero(self._line_weights), random, self.best, best, halt)
        self.best = best
        return done

    def _anneal(
        self,
        cooling: CoolingSchedule,
        heats: Ints,
        random: Random,
        position: Arrangement,
        best: Arrangement,
        halt: Ints,
    ) -> float:
        candidates = Candidates(
            np.repeat(heats, self._line_weights[heats]), heats[self._is_movable[heats]], self.new_share < 1
        )
        if not len(candidates.line_heats):
            cooling = cooling._replace(line_share=0, work=cooling.work * bool(len(candidates.moving_heats)))
        elif not len(candidates.moving_heats):
            cooling = cooling._replace(line_share=64)
        working = WorkingPlan.of(self._data, position.kgs.shape[1])
        return anneal(self._data, working, candidates, rng_for(random.random()), cooling, position, best, halt)


def _followers(plan: Arrangement) -> Ints:
    """For each heat, the one that is cast after it."""
    heats = plan.tokens >> 1
    followers = np.full(len(heats), NONE)
    followers[heats[:-1]] = heats[1:]
    return followers


def _stretch(values: Ints, size: int, random: Random) -> Ints:
    """Those at either end are taken as often as the rest."""
    start = min(len(values) - size, max(0, random.randint(-size // 2, len(values) - size // 2)))
    return values[start : start + size]
