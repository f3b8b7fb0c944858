"""The swarm over one view of a group.

A particle is a plan. Before each flight it takes over some chains from its own best plan and from the swarm's, and
picks a number of heats that could beat the best. The flight itself is an annealing within that number.
"""

from dataclasses import dataclass
from random import Random

import numpy as np

from heatplan.scheduling.filling.chains.annealing import Best, Flight, anneal, first_fit
from heatplan.scheduling.filling.chains.moves import Candidates
from heatplan.scheduling.filling.chains.views import NO_PRICES, View
from heatplan.scheduling.filling.chains.weights import Weights, for_leftover, for_objective
from heatplan.scheduling.filling.chains.working_plan import CHAIN, HEATS, TOKEN, WorkingPlan
from heatplan.scheduling.filling.pool import Chains
from heatplan.scheduling.kernels.compiled import Ints
from heatplan.scheduling.kernels.rng import rng_for
from heatplan.scheduling.swarm.cooling import Cooling
from heatplan.scheduling.swarm.particles import Particle, Swarm

Rank = tuple[float, float, float]
Targets = dict[int, Rank]
"""For each number of heats worth trying, the rank that no plan with it can beat."""

_SHORTEST_REPAIR, _REPAIR_SPREAD = 3000, 40
_LOADING_WORK = 20
"""For each item, whenever a round starts again from its layout."""


@dataclass(slots=True)
class Course:
    """Where a particle is, which need not be a valid plan."""

    layout: Ints
    heats: int = -1
    lost: bool = False
    """Its last flight ended with a fault that is no mere overweight, such as a clash. More annealing seldom helps."""


class ChainSwarm(Swarm[Best]):
    def __init__(self, view: View, size: int, seed: str, *, filling: bool) -> None:
        """`filling`: later orders can lower the objective, so they take part all along."""
        self.view, self.filling = view, filling
        data, items = view.data, view.data.items
        self._everything = Candidates.of(data, np.arange(len(items)))
        self._due = Candidates.of(data, np.flatnonzero(items["due"] | (items["published_chain"] >= 0)))
        self._due_kg = int(items["kg"][items["due"]].sum())
        self._replanning = bool(view.published[HEATS].any())
        super().__init__(self._first_plan(), size, seed)
        start = self.best.layout if self.has_plan else view.published
        self._courses = {id(particle): Course(start.copy()) for particle in self.particles}
        self.targets: Targets = {}
        self.may_spare_a_heat = False
        """That takes lines from many heats, which short repairs of the published plan seldom find."""

    @property
    def has_plan(self) -> bool:
        return self.best.exists

    @property
    def heats(self) -> int:
        return self.best.heats if self.has_plan else _heats(self.view.published)

    def _first_plan(self) -> Best:
        """First fit, heaviest first. Where orders clash, also with those first that suit fewest others."""
        data, items = self.view.data, self.view.data.items
        best, working = Best.none(len(items)), WorkingPlan.of(len(items))
        needed = np.flatnonzero(items["least"])
        kg, clashing = items["kg"][needed], 1 - items["reach"][needed]
        for weight in (0, 1, 4, 100) if clashing.sum() > 0.05 * len(needed) else (0,):
            urgency = kg / max(1, kg.sum()) + weight * clashing / max(1e-9, clashing.sum())
            queue, roomy = needed[np.argsort(-urgency, kind="stable")], np.zeros(2 * len(items) + 2, dtype=np.int64)
            first_fit(data, working, NO_PRICES, queue, roomy, self.view.published.copy(), best)
        return best

    def fly(self, particle: Particle[Best], work: float, halt: Ints) -> float:
        random, terms, course, targets = (
            particle.random,
            self.view.data.terms,
            self._courses[id(particle)],
            self.targets,
        )
        if course.heats not in targets or random.random() < 0.25:
            near = [heats for heats in targets if abs(heats - self.heats) <= 1]
            course.heats = random.choice(near if near and random.random() < 0.7 else list(targets))
        steady = self._replanning and random.random() < (0.2 if self.may_spare_a_heat else 0.7)
        rounds = 1
        if steady:
            # A good repair is a few moves from the published plan, so many short tries beat one long one.
            from_best = self.has_plan and random.random() < 0.6
            course.layout = (self.best.layout if from_best else self.view.published).copy()
            rounds = max(1, int(work / _repair_work(random, course.layout.shape[1])))
        else:
            self._learn(particle)

        legs = [(False, 1.0)]
        if self.filling:
            legs = [(True, 1.0)] if steady or random.random() < 0.5 else [(False, 0.6), (True, 0.4)]
        done = 0.0
        for filling, share in legs:
            if self.filling and not filling:
                course.layout = _without(course.layout, ~self.view.data.items["due"])
            tight = course.heats * terms.heat_kg <= self._due_kg
            fine = self.best.outlay - targets[course.heats][0] < terms.part
            weights = for_objective(terms, random, tight=tight, filling=filling, steady=steady, fine=fine)
            flight = _flight(weights, course.heats, rounds, share * work, targets[course.heats])
            done += self._anneal(particle, weights, self._everything if filling else self._due, flight, halt)
        return done

    def _learn(self, particle: Particle[Best]) -> None:
        random, leader, course = particle.random, self.guide(particle), self._courses[id(particle)]
        if course.lost and particle.best.exists and random.random() < 0.7:
            course.layout = random.choice((particle.best, leader, leader)).layout.copy()
            return
        for guide in (particle.best, leader):
            if guide.exists and random.random() < 0.25:
                course.layout = _crossed(course.layout, guide.layout, random)

    def take_up(self, chains: Chains, heats: int, enough: Rank, work: float, halt: Ints) -> float:
        """One particle starts from chains that were found elsewhere. They need not be valid, nor hold every order."""
        particle, terms = self.particles[-1], self.view.data.terms
        course = self._courses[id(particle)]
        columns = [(2 * item, at, own) for at, (items, own) in enumerate(chains) for item in items]
        loose = sorted(set(range(len(self.view.order_of))).difference(*(items for items, _ in chains)))
        columns += [(2 * item, len(chains) + item, 0) for item in loose]
        course.layout, course.heats = np.ascontiguousarray(np.array(columns, dtype=np.int64).T), heats
        weights = for_objective(terms, particle.random, tight=True, filling=False, steady=True, fine=True)
        return self._anneal(particle, weights, self._due, _flight(weights, heats, 4, work, enough), halt)

    def best_chains(self) -> Chains:
        """Of all particles' best plans."""
        layouts = [particle.best.layout for particle in self.particles if particle.best.exists]
        chains = (c for each in layouts for c in np.split(each, np.flatnonzero(np.diff(each[CHAIN])) + 1, axis=1))
        return [((chain[TOKEN] >> 1).tolist(), int(chain[HEATS, 0])) for chain in chains if chain[HEATS, 0]]

    def polish(self, particle: Particle[Best], least_leftover: float, work: float, halt: Ints) -> float:
        """Fill the best plan's room with later orders, as far as that leaves its objective and kept heats alone."""
        self._courses[id(particle)].layout, particle.best = self.best.layout.copy(), self.best
        weights = for_leftover(self.view.data.terms, particle.random, refill=particle is self.particles[0])
        outlay, changes, _ = self.best.key
        flight = _flight(weights, self.heats, 1, work, (outlay, changes, least_leftover))
        return self._anneal(particle, weights, self._everything, flight, halt)

    def _anneal(
        self, particle: Particle[Best], weights: Weights, candidates: Candidates, flight: Flight, halt: Ints
    ) -> float:
        data, rng = self.view.data, rng_for(particle.random.random())
        working, course, particle.best = (
            WorkingPlan.of(len(data.items)),
            self._courses[id(particle)],
            particle.best.copy(),
        )
        work = anneal(data, working, weights.prices, candidates, rng, flight, course.layout, particle.best, halt)
        course.lost = bool(working.total["over"][0] >= data.terms.heat_kg)
        return work


def _repair_work(random: Random, items: int) -> float:
    """Of one short try. How many moves a repair takes is not known, so the lengths are spread evenly in ratio."""
    return float(_SHORTEST_REPAIR * _REPAIR_SPREAD ** random.random() + _LOADING_WORK * items)


def _flight(weights: Weights, heats: int, rounds: int, work: float, enough: Rank) -> Flight:
    return Flight(
        Cooling(int(work / rounds), weights.hot, weights.cold), heats, rounds, weights.last_over_price, enough
    )


def _heats(layout: Ints) -> int:
    return int(layout[HEATS, np.unique(layout[CHAIN], return_index=True)[1]].sum())


def _joined(one: Ints, other: Ints) -> Ints:
    """Two layouts of different items as one."""
    other[CHAIN] += one[CHAIN].max(initial=0) + 1
    return np.ascontiguousarray(np.concatenate([one, other], axis=1))


def _without(layout: Ints, unwanted: Ints) -> Ints:
    out = unwanted[layout[TOKEN] >> 1]
    loose = layout[:, out]
    loose[CHAIN], loose[HEATS] = np.arange(loose.shape[1]), 0
    return _joined(layout[:, ~out], loose)


def _crossed(position: Ints, guide: Ints, random: Random) -> Ints:
    """The position with some or all of the guide's chains. Their items leave the chains that held them."""
    if random.random() < 1 / 3:
        return guide.copy()
    # Each chain taken over leaves holes in several others, so a flight can mend only a few.
    share = random.choice((0.05, 0.2)) * min(1.0, 200 / position.shape[1])
    chains = np.random.default_rng(random.getrandbits(64)).random(guide[CHAIN].max() + 1) < share
    taken = guide[:, chains[guide[CHAIN]]]
    moved = np.zeros(position.shape[1], dtype=np.bool_)
    moved[taken[TOKEN] >> 1] = True
    return _joined(position[:, ~moved[position[TOKEN] >> 1]], taken)
