"""The best plan for one moment: first the draws, then the heats for what they leave, then the timetable."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from heatplan.scheduling.allocation import search as allocation
from heatplan.scheduling.allocation.encoding import Encoding, OtherHeat
from heatplan.scheduling.allocation.prices import OnePlan
from heatplan.scheduling.casting import search as casting
from heatplan.scheduling.casting.bound import timetable_bound
from heatplan.scheduling.casting.first_order import first_order
from heatplan.scheduling.filling.bound.yard import tight_yard_bound
from heatplan.scheduling.filling.fill import Group, as_decimal, fewest_heats, price_tundishes
from heatplan.scheduling.filling.group import Solver
from heatplan.scheduling.filling.later_orders import with_later_orders
from heatplan.scheduling.filling.swarm import search as swarm
from heatplan.scheduling.kernels.clock import Clock
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.outcome import Progress
from heatplan.scheduling.rules.casting_order import casting_sequence
from heatplan.scheduling.rules.places import in_given_places
from heatplan.scheduling.rules.score import score
from heatplan.scheduling.rules.succession import keep_numbers
from heatplan.scheduling.rules.timetable import earliest_timetable

_DRAWING_SHARE, _YARD_BOUND_SHARE, _FILLING_SHARE = 0.3, 0.15, 0.3
"""The most that each gets of the time that is left. Without a timetable, the heats get all of it."""
_DRAWING_EFFORT = 4.0
"""Beside a plan that looks ahead, which will be searched again tomorrow."""


class Outcome(NamedTuple):
    groups: list[Group]
    """With their draws."""
    heats: list[Heat]
    lower_bound: Decimal
    iterations: int


def lower_bound(problem: Problem, groups: Sequence[Group]) -> Decimal:
    timetable = timetable_bound(problem, fewest_heats(groups)) if problem.caster else Decimal(0)
    return sum((group.lower_bound for group in groups), timetable + _idle_lots_cost(problem, groups))


def _idle_lots_cost(problem: Problem, groups: Sequence[Group]) -> Decimal:
    """Of those that suit no order."""
    in_groups_kg = sum(lot.kg for group in groups for lot in group.whole.lots.values())
    return problem.rules.yard_cost * (sum(lot.kg for lot in problem.lots.values()) - in_groups_kg) / 1000


@dataclass(frozen=True, slots=True)
class PlanSearch:
    solver: Solver
    problem: Problem
    seed: int
    iterations: int | None
    clock: Clock
    progress: Callable[[Progress], None] | None

    def run(self, groups: list[Group]) -> Outcome:
        problem = self.problem
        if problem.lots:
            groups = self._draw(groups)
        if problem.caster:
            price_tundishes(problem, groups)
        with self.clock.share(_FILLING_SHARE if problem.caster else 1.0):
            heats, iterations = self._fill(groups)
        bound = lower_bound(problem, groups)
        if problem.caster:
            heats = self._cast(groups, heats, bound)
        if problem.published and self.solver is swarm.search:
            heats = with_later_orders(problem, groups, heats)
        # Sorted last, since a later order that is spread over heats ties them together.
        return Outcome(groups, heats if problem.caster else self._sort(heats), bound, iterations)

    def _draw(self, groups: list[Group]) -> list[Group]:
        """Draws are chosen together with heats. Those heats are then a start for the search that knows no lots."""
        problem, groups = self.problem, list(groups)
        drawing = [at for at, group in enumerate(groups) if group.rest.lots and group.is_open]
        fewest, pricing, encodings = fewest_heats(groups), OnePlan.of(problem), []
        for group in map(groups.__getitem__, drawing):
            kin = fewest[group.steel] - group.fewest_heats if group.steel[0] else 0
            extra = all(order.prescription.extra_machinability for order in group.whole.orders.values())
            others = [OtherHeat(0, extra)] * (kin + len(group.whole.published))
            encodings.append(Encoding.of(group.rest, pricing, [0] * len(group.rest.published), others))
        with self.clock.share(_DRAWING_SHARE):
            found, _ = allocation.search(encodings, self.seed, self.iterations, self.clock, _DRAWING_EFFORT)

        until = time.monotonic() + _YARD_BOUND_SHARE * self.clock.left
        for at, each in zip(drawing, found, strict=True):
            group, heats = groups[at], [heat for _, heat in each.heats]
            assert group.bound
            if as_decimal(group.bound.value) < score(group.rest, heats, (), each.draws).objective:
                group = replace(group, bound=tight_yard_bound(group.rest, group.search.relaxed, group.bound, until))
            groups[at] = group.with_draws(each.draws, heats, offer=self.solver is swarm.search)
        return [
            group.with_draws(group.rest.draws, group.rest.published, offer=True)
            if group.rest.lots and group.held
            else group
            for group in groups
        ]

    def _fill(self, groups: Sequence[Group]) -> tuple[list[Heat], int]:
        problem = self.problem
        searched = [group.search for group in groups if group.is_open]
        unsearched = _idle_lots_cost(problem, groups)
        if self.progress and not problem.caster:
            unsearched += sum(g.settled_cost + (0 if g.is_open else as_decimal(g.search.objective)) for g in groups)

        def report(done: float, objective: float) -> None:
            # A dated plan has no objective before it has a timetable.
            if self.progress and not problem.caster:
                self._tell(done, unsearched + as_decimal(objective), lower_bound(problem, groups))

        made = self.solver(searched, self.seed, self.iterations, self.clock, report)
        return [heat for group in groups for heat in (*group.whole.published, *group.heats())], made

    def _sort(self, heats: list[Heat]) -> list[Heat]:
        """Heats that tie in the sequence keep their published order."""
        published = self.problem.published
        places = {heat.number: at for at, heat in enumerate(published) if heat.number is not None}
        heats.sort(key=lambda heat: (places.get(heat.number or "", len(published)), heat.lines))
        return in_given_places(published, casting_sequence(self.problem, heats))

    def _cast(self, groups: Sequence[Group], heats: list[Heat], bound: Decimal) -> list[Heat]:
        problem = self.problem
        heats = in_given_places(problem.published, first_order(problem, keep_numbers(problem.published, heats)))
        heats = [replace(heat, not_before=None) if heat.not_before else heat for heat in heats]
        draws = [draw for group in groups for draw in group.draws]
        objective = score(problem, heats, earliest_timetable(problem, heats), draws).objective

        def report(done: float, gain: float) -> None:
            self._tell(done, objective - round(Decimal(gain), 3), bound)

        # The baseline's heats stay as it made them.
        orders = [group.rest for group in groups if group.is_open and self.solver is swarm.search]
        gap = float(objective - bound)
        return casting.search(problem, heats, orders, gap, self.seed, self.iterations, self.clock, report)

    def _tell(self, done: float, objective: Decimal, bound: Decimal) -> None:
        if self.progress:
            self.progress(Progress("searching", max(done, self.clock.spent), objective, min(objective, bound)))
