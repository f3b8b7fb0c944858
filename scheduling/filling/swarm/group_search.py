"""The search of one group: a swarm for each view of it, and what its bound leaves to be gained."""

from collections.abc import Callable
from functools import partial

import numpy as np

from heatplan.scheduling.filling.bound.counting import usable_later
from heatplan.scheduling.filling.group import GroupProblem, meltable
from heatplan.scheduling.filling.swarm.particles import Swarm, Targets
from heatplan.scheduling.filling.swarm.topping import topped_up
from heatplan.scheduling.filling.swarm.views import views
from heatplan.scheduling.kernels.compiled import Ints

Task = Callable[[], float]


class GroupSearch:
    def __init__(self, group: GroupProblem, seed: int, particles: int) -> None:
        self.group = group
        pool, terms = group.pool, group.pool.terms
        orders = pool.orders
        later = orders[usable_later(pool)]
        self._later_kg = int(later["kg"].sum())
        # An extra-machinability order changes the weight of the heat that it fills.
        reweighs = later["extra"].any() and not orders["extra"][orders["due"]].all()
        filling = bool(len(later) and (terms.non_planned > terms.early or reweighs))
        self.size = len(orders) if filling else int(orders["due"].sum())
        keepable = [h for h in group.published if h.whole and meltable(orders, pool.compatible, terms, h.lines)]
        kept = sum(not heat.outdated for heat in keepable)
        self._most_saved, self._most_kept = terms.change * kept, float(kept + len(keepable))
        found = views(group)
        size = max(1, particles // min(2, len(found)))
        self.swarms = [Swarm(view, size, f"{seed}/{at}", filling=filling) for at, view in enumerate(found)]
        self.changed_share = min(1.0, 0.15 + 2 * float(1 - self.leader.best.kept / max(1, self.leader.heats)))
        """1 for a first plan. A replan that keeps most heats has less to search."""

    @staticmethod
    def _rank(swarm: Swarm) -> tuple[float, float, float]:
        outlay, changes, leftover = swarm.best.key
        return outlay + swarm.view.fixed_cost, changes, leftover

    @property
    def leader(self) -> Swarm:
        return min(self.swarms, key=self._rank)

    @property
    def objective(self) -> float:
        return float(self.leader.best.objective + self.leader.view.fixed_cost)

    @property
    def gap(self) -> float:
        bound = self.group.bound
        least = bound.value + self.group.pool.terms.tundish_cost(bound.fewest_heats)
        return self._rank(self.leader)[0] + self._most_saved - least

    def _targets(self, swarm: Swarm) -> Targets:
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
        count = sum(len(swarm.particles) for swarm in self.swarms)
        return [
            partial(swarm.fly, particle, targets, work / count, halt)
            for swarm in self.swarms
            for targets in [self._targets(swarm)]
            for particle in swarm.particles
        ]

    def gather(self) -> None:
        for swarm in self.swarms:
            swarm.gather()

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
