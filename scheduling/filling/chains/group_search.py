"""The search of one group: a swarm for each view of it, and what its bound leaves to be gained."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from heatplan.scheduling.filling.bound.counting import usable_later
from heatplan.scheduling.filling.chains.particles import ChainSwarm, Targets
from heatplan.scheduling.filling.chains.topping import topped_up
from heatplan.scheduling.filling.chains.views import views
from heatplan.scheduling.filling.covering.pricing import Pricing
from heatplan.scheduling.filling.group import GroupProblem, meltable
from heatplan.scheduling.kernels.compiled import Ints
from heatplan.scheduling.swarm.particles import Task

if TYPE_CHECKING:
    from heatplan.scheduling.filling.covering.search import Covering

_MOST_TO_COVER, _MOST_DIVES = 300, 4
_MENDING_WORK = 20_000
"""For each order, after a dive."""


class GroupSearch:
    def __init__(self, group: GroupProblem, seed: int, particles: int) -> None:
        self.group = group
        pool, terms = group.pool, group.pool.terms
        orders = pool.orders
        later = orders[usable_later(pool)]
        self._later_kg = int(later["kg"].sum())
        filling = bool(len(later) and terms.non_planned > terms.early)
        self.size = len(orders) if filling else int(orders["due"].sum())
        keepable = [h for h in group.published if h.whole and meltable(orders, pool.compatible, terms, h.lines)]
        kept = sum(not heat.outdated for heat in keepable)
        self._most_saved, self._most_kept = terms.change * kept, float(kept + len(keepable))
        found = views(group)
        size = max(1, particles // min(2, len(found)))
        self.swarms = [ChainSwarm(view, size, f"{seed}/{at}", filling=filling) for at, view in enumerate(found)]
        self._changed_share = min(1.0, 0.15 + 2 * float(1 - self.leader.best.kept / max(1, self.leader.heats)))
        self.fruitless, self.fruitless_work = 0, 0.0
        """Generations, and their work, since the best plan last changed."""
        self._seed, self._dives_left = seed, _MOST_DIVES
        self._covering: Covering | None = None

    @staticmethod
    def _rank(swarm: ChainSwarm) -> tuple[float, float, float]:
        outlay, changes, leftover = swarm.best.key
        return outlay + swarm.view.fixed_cost, changes, leftover

    @property
    def leader(self) -> ChainSwarm:
        return min(self.swarms, key=self._rank)

    @property
    def objective(self) -> float:
        return float(self.leader.best.objective + self.leader.view.fixed_cost)

    @property
    def gap(self) -> float:
        bound = self.group.bound
        least = bound.value + self.group.pool.terms.tundish_cost(bound.fewest_heats)
        return self._rank(self.leader)[0] + self._most_saved - least

    @property
    def _may_spare_a_heat(self) -> bool:
        bound, terms = self.group.bound, self.group.pool.terms
        is_wasteful = self.objective - bound.value > terms.non_planned * terms.heat_kg / 2
        return is_wasteful and self.leader.heats > bound.fewest_heats

    @property
    def changed_share(self) -> float:
        """1 for a first plan. A replan that keeps most heats has less to search, unless a whole heat is at stake."""
        return 1.0 if self._may_spare_a_heat else self._changed_share

    def _targets(self, swarm: ChainSwarm) -> Targets:
        """The numbers of heats with which a plan could still be better."""
        bound, terms = self.group.bound, self.group.pool.terms
        outlay, changes, _ = self._rank(self.leader)
        best_heats = self.leader.heats
        reach = min(40, 2 + best_heats // 8)
        heats = np.arange(max(bound.fewest_heats, best_heats - reach), best_heats + reach + 1)
        floors = bound.by_heats[np.minimum(heats - bound.fewest_heats, len(bound.by_heats) - 1)] - self._most_saved
        floors += [terms.tundish_cost(count) for count in heats.tolist()]
        # Where room costs nothing, only the leftover asks for fewer heats.
        room_is_free = not terms.non_planned or (not terms.early and self._later_kg > 0)
        ties = (changes > -self._most_kept) | (room_is_free & (heats < best_heats) & (not self._most_kept))
        worth = (floors < outlay) | ((floors == outlay) & ties)
        return {
            count: (
                floor - swarm.view.fixed_cost,
                -self._most_kept,
                0.0 if floor == outlay and room_is_free else np.inf,
            )
            for count, floor in zip(heats[worth].tolist(), floors[worth].tolist(), strict=True)
        }

    @property
    def is_open(self) -> bool:
        return bool(self._targets(self.swarms[0]))

    def flights(self, work: float, halt: Ints) -> list[Task]:
        self.fruitless, self.fruitless_work = self.fruitless + 1, self.fruitless_work + work
        for swarm in self.swarms:
            swarm.targets, swarm.may_spare_a_heat = self._targets(swarm), self._may_spare_a_heat
        return [flight for swarm in self.swarms for flight in swarm.flights(work / len(self.swarms), halt)]

    def gather(self) -> None:
        before = self._rank(self.leader)[:2]
        for swarm in self.swarms:
            swarm.gather()
        if self._rank(self.leader)[:2] < before:
            self.fruitless, self.fruitless_work = 0, 0.0

    @property
    def can_be_recombined(self) -> bool:
        """Covering knows nothing of published heats, and is too coarse for a gap of less than a part or a heat."""
        group, terms = self.group, self.group.pool.terms
        gap = self.objective - group.bound.value
        return (
            not group.published
            and self._dives_left > 0
            and 0 < int(np.count_nonzero(group.relaxed.orders["least"])) <= _MOST_TO_COVER
            and gap > min(terms.part, terms.non_planned * terms.heat_kg / 2)
        )

    def recombine(self, until: float, halt: Ints) -> float:
        """Cover the due orders with the best of the particles' chains and those that pricing adds to them."""
        from heatplan.scheduling.filling.covering.search import Covering  # Most plans never need to load HiGHS.

        group, swarm = self.group, self.swarms[0]
        if not self._covering:
            pricing = Pricing.of(group.relaxed)
            if not pricing.heeds_every_clash:
                self._dives_left = 0
                return 0.0
            self._covering = Covering(pricing, str(self._seed))
        self._covering.learn(swarm.best_chains())
        if self._dives_left == _MOST_DIVES:
            group.bound = self._covering.bound(group.bound, self.objective, until)
        self._dives_left -= 1
        if targets := self._targets(swarm):
            heats = min(targets, key=targets.__getitem__)
            if chains := self._covering.dive(heats, self.objective, until):
                swarm.take_up(chains, heats, targets[heats], _MENDING_WORK * self.size, halt)
                self.gather()
        return 0.0

    @property
    def _least_leftover(self) -> float:
        pool, leader = self.group.pool, self.leader
        terms = leader.view.data.terms
        room = leader.heats * min(terms.heat_kg, terms.extra_heat_kg) - int(pool.orders["kg"][pool.orders["due"]].sum())
        return 1000.0 * max(0, room - (self._later_kg if terms.early <= terms.non_planned else 0))

    @property
    def can_be_polished(self) -> bool:
        leftover = self.leader.best.leftover
        untouched = self.leader.best.kept == self.leader.heats
        return leftover > self._least_leftover and not untouched

    def polishes(self, work: float, halt: Ints) -> list[Task]:
        swarm = self.leader
        particles = swarm.particles[:2]
        return [partial(swarm.polish, p, self._least_leftover, work / len(particles), halt) for p in particles]

    def finish(self) -> None:
        for swarm in self.swarms:
            if swarm.has_plan:
                self.group.offer(swarm.view.plan(swarm.best.layout))
        if (fuller := topped_up(self.group, self.group.plan, self.group.pool.terms.change)) != self.group.plan:
            self.group.offer(fuller)
