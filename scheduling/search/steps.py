"""The one way from groups of orders to a plan. Each step says to which groups it applies.

1. Serve: lots and heats are chosen at the prices of their days. This also makes a published plan valid again.
2. Pack: where no day, published time, billet or price stands in the way, chains of heats are packed tightly.
3. Cast: with a caster, the heats get their order, casters and units, and lines change where that saves time.
4. Top up: later orders take the room that is left.
"""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from heatplan.scheduling.arrays.encoding import Start
from heatplan.scheduling.arrays.prices import Prices, reliance
from heatplan.scheduling.casting.bound import timetable_bound
from heatplan.scheduling.casting.first_order import first_order
from heatplan.scheduling.filling.bound.yard import tight_yard_bound
from heatplan.scheduling.filling.chains import search as chains
from heatplan.scheduling.filling.fill import Group, as_decimal, can_be_packed, fewest_heats, price_tundishes
from heatplan.scheduling.filling.group import Solver
from heatplan.scheduling.filling.later_orders import with_later_orders
from heatplan.scheduling.kernels.clock import Clock
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.outcome import Progress
from heatplan.scheduling.rules.casting_order import casting_sequence
from heatplan.scheduling.rules.dispatch import dispatch, earliest_timetable
from heatplan.scheduling.rules.hours import seconds
from heatplan.scheduling.rules.places import in_given_places
from heatplan.scheduling.rules.score import score
from heatplan.scheduling.rules.succession import keep_numbers
from heatplan.scheduling.rules.timetable import Steel
from heatplan.scheduling.search.casting import CastingSwarm
from heatplan.scheduling.search.serving import OtherHeat, Served, ServingSwarm, serve
from heatplan.scheduling.yard import Draw

_SERVING_SHARE, _MAIN_SHARE, _BOUND_SHARE, _PACKING_SHARE = 0.3, 0.7, 0.15, 0.3
"""The most that each gets of the time that is left. Without a timetable, packing gets all of it."""
_DRAWING_EFFORT, _FILLING_EFFORT = 4.0, 16.0
"""Beside a plan that looks ahead, which will be searched again tomorrow."""


class Outcome(NamedTuple):
    groups: list[Group]
    """With their bounds."""
    heats: list[Heat]
    draws: list[Draw]
    lower_bound: Decimal
    iterations: int


class Steps:
    def __init__(
        self,
        solver: Solver,
        problem: Problem,
        groups: Sequence[Group],
        seed: int,
        iterations: int | None,
        clock: Clock,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        self._solver, self._problem, self._groups = solver, problem, list(groups)
        self._seed, self._iterations, self._clock, self._progress = seed, iterations, clock, progress
        self._is_baseline = solver is not chains.search
        self._prices = cache(
            lambda billet: Prices.of(problem, next((c for c in problem.casters if c.takes(billet)), None))
        )
        self._starts = self._published_starts()
        self._served = [self._as_published(group) for group in groups]
        self._made = 0

    def run(self, for_the_yard: Sequence[Heat]) -> Outcome:
        """Those heats are charged, and belong to no group."""
        problem = self._problem
        self._serve()
        self._pack()
        bound = self._lower_bound()
        dated = [pair for at in range(len(self._groups)) for pair in self._heats_of(at)] + self._dated(for_the_yard)
        heats, draws = [heat for _, heat in dated], [draw for served in self._served for draw in served.draws]
        if problem.caster and heats:
            heats, draws = self._cast(dated, draws, bound)
        is_topped_up = not (problem.published or problem.caster or any(map(self._is_only_served, self._groups)))
        if not (self._is_baseline or problem.outlook or is_topped_up):
            heats = with_later_orders(problem, self._groups, heats)
        # Sorted last, since a later order that is spread over heats ties them together.
        return Outcome(self._groups, heats if problem.caster else self._sort(heats), sorted(draws), bound, self._made)

    def _heats_of(self, at: int) -> list[tuple[int, Heat]]:
        """A group's heats so far, pinned ones too, each with its day."""
        return [*self._dated(self._groups[at].whole.published), *self._served[at].heats]

    def _is_packed(self, group: Group) -> bool:
        return self._is_free(group) and can_be_packed(group.rest)

    def _is_only_served(self, group: Group) -> bool:
        return self._is_free(group) and not can_be_packed(group.rest)

    def _is_free(self, group: Group) -> bool:
        """Packing sees no dates, and a published heat of a dated plan is as it is for reasons of time."""
        has_times = self._problem.outlook or (self._problem.caster and group.rest.published)
        return group.is_open and (self._is_baseline or not has_times)

    def _published_starts(self) -> dict[str | None, int]:
        """When the sequence of each published heat would start now. It matters only where there are days to choose."""
        problem, starts = self._problem, dict[tuple[str, int], int]()
        if not problem.outlook:
            return {}
        known = (replace(h, lines=tuple(x for x in h.lines if x.order in problem.orders)) for h in problem.published)
        # An order that has changed its steel can leave a heat that no caster takes.
        heats = [h if self._is_one_steel(h) else replace(h, lines=h.lines[:1]) for h in known if h.lines or h.charge]
        timed = zip(heats, earliest_timetable(problem, heats) if heats else (), strict=True)
        free = ((heat, slot) for heat, slot in timed if heat.number and not heat.placed)
        return {h.number: starts.setdefault((s.caster, s.sequence), seconds(s.start)) for h, s in free}

    def _is_one_steel(self, heat: Heat) -> bool:
        return len({self._problem.orders[code].billet for code, _ in heat.lines}) == 1

    def _dated(self, heats: Sequence[Heat]) -> list[tuple[int, Heat]]:
        """Published heats, each with the first working moment of its day."""
        found = []
        for heat in heats:
            billet = next((self._problem.orders[c].billet for c, _ in heat.lines if c in self._problem.orders), None)
            days, start = self._prices(billet).days, self._starts.get(heat.number, 0)
            found.append((max((day.start for day in days if day.start <= start), default=days[0].start), heat))
        return found

    def _as_published(self, group: Group) -> Served:
        return Served(self._dated(group.rest.published), list(group.rest.draws)) if group.unsearched else Served([], [])

    def _serve(self) -> None:
        problem, groups, swarms = self._problem, self._groups, {}
        others = self._other_heats()
        for at, group in enumerate(groups):
            if group.is_open and (group.rest.lots or not self._is_packed(group)):
                fills = self._is_only_served(group) and not problem.outlook
                effort = _FILLING_EFFORT if fills else _DRAWING_EFFORT * self._is_packed(group)
                effort = 1.0 if problem.outlook else effort
                starts = [day for day, _ in self._dated(group.rest.published)]
                prices = self._prices(group.steel[1])
                swarms[at] = ServingSwarm(group.rest, prices, starts, others(group), effort, self._seed, gathers=fills)
        does_most = problem.outlook or (not problem.caster and any(map(self._is_only_served, groups)))
        with self._clock.share(_MAIN_SHARE if does_most else _SERVING_SHARE):
            self._made = serve(list(swarms.values()), self._iterations, self._clock)

        until = time.monotonic() + _BOUND_SHARE * self._clock.left
        for at, swarm in swarms.items():
            group, self._served[at] = groups[at], swarm.served()
            (heats, draws), bound = self._served[at], group.bound or group.search.bound
            # A plan that looks ahead does not aim at its objective, so no bound would be met.
            if problem.outlook:
                continue
            if as_decimal(bound.value) < score(group.rest, [heat for _, heat in heats], (), draws).objective:
                groups[at] = replace(group, bound=tight_yard_bound(group.rest, group.search.relaxed, bound, until))

    def _other_heats(self) -> Callable[[Group], list[OtherHeat]]:
        """Those of a group's steel that its search leaves alone."""
        problem, fewest = self._problem, fewest_heats(self._groups)
        by_steel: dict[tuple[str | None, str | None], list[OtherHeat]] = defaultdict(list)
        # Nothing comes between placed heats, so only the last of their sequences on a caster can take one more.
        last: dict[str | None, list[str | None]] = defaultdict(list)
        for heat in (heat for heat in problem.published if heat.placed):
            last[heat.caster] = [*([] if heat.opens_sequence else last[heat.caster]), heat.number]
        for at, group in enumerate(self._groups if problem.outlook else ()):
            for day, heat in (
                each for each in self._heats_of(at) if not each[1].placed or each[1].number in last[each[1].caster]
            ):
                by_steel[group.steel].append(OtherHeat(day, Steel.of(problem, heat).extra_machinability))
        for caster in problem.casters:
            if caster.tundish and not any(
                h.placed and h.opens_sequence for h in problem.published if h.caster == caster.name
            ):
                before = Steel.before(caster)
                by_steel[before[:2]] += [OtherHeat(0, before.extra_machinability)] * caster.tundish.heats

        def of(group: Group) -> list[OtherHeat]:
            if problem.outlook:
                return by_steel[group.steel] if group.steel[0] else []
            kin = fewest[group.steel] - group.fewest_heats if group.steel[0] else 0
            extra = all(order.prescription.extra_machinability for order in group.whole.orders.values())
            return [OtherHeat(0, extra)] * (kin + len(group.whole.published))

        return of

    def _pack(self) -> None:
        problem, packed = self._problem, {}
        for at, (group, served) in enumerate(zip(self._groups, self._served, strict=True)):
            if self._is_packed(group):
                heats, offer = [heat for _, heat in served.heats], not self._is_baseline
                packed[at] = group.with_draws(served.draws, heats, offer=offer) if group.rest.lots else group
        if problem.caster:
            price_tundishes(problem, self._groups, packed.values())

        @cache
        def unpacked_cost() -> Decimal:
            cost = sum((group.settled_cost for group in packed.values()), self._idle_lots_cost())
            for at in set(range(len(self._groups))) - packed.keys():
                heats = [heat for _, heat in self._heats_of(at)]
                cost += score(self._groups[at].whole, heats, (), self._served[at].draws).objective
            return cost

        def report(done: float, objective: float) -> None:
            # A dated plan has no objective before it has a timetable.
            if self._progress and not problem.caster:
                self._tell(done, unpacked_cost() + as_decimal(objective), self._lower_bound())

        searches = [group.search for group in packed.values() if group.is_open]
        with self._clock.share(_PACKING_SHARE if problem.caster else 1.0):
            made = self._solver(searches, self._seed, self._iterations, self._clock, report)
        self._made = made if packed else self._made
        for at, group in packed.items():
            self._served[at] = Served(self._dated(group.heats()), self._served[at].draws)

    def _cast(self, dated: list[tuple[int, Heat]], draws: list[Draw], bound: Decimal) -> tuple[list[Heat], list[Draw]]:
        problem = self._problem
        stood = {heat.number: day for day, heat in self._dated(problem.published)}
        dated = first_order(problem, _numbered(problem, dated), stood)
        day_of = {heat.number or heat.lines: day for day, heat in dated}
        heats = in_given_places(problem.published, [heat for _, heat in dated])
        groups = [group.rest for group in self._groups if self._is_refilled(group)]
        group_of = {code: at for at, group in enumerate(groups) for code in group.orders}
        own: list[list[Heat]] = [[] for _ in groups]
        for heat in heats:
            if not heat.pinned and heat.lines[0].order in group_of:
                own[group_of[heat.lines[0].order]].append(heat)
        starts = [
            Start(group, own[at], [d for d in draws if group_of.get(d.order) == at], 2 + len(own[at]) // 8)
            for at, group in enumerate(groups)
        ]
        days = {id(heat): day_of[heat.number or heat.lines] for heat in heats}
        prices = self._prices(problem.billet(heats[0])).on_the_timetable()
        swarm = CastingSwarm(problem, prices, heats, days, starts, self._seed)
        objective = bound + 10**9
        if not problem.outlook and (swarm.new_share == 1 or self._progress):
            objective = score(problem, heats, dispatch(problem, heats), draws).objective

        def report(done: float, gain: float) -> None:
            if not problem.outlook:
                self._tell(done, objective - round(Decimal(gain), 3), bound)

        # Where lateness counts for more than in the objective, the search can gain more than the gap.
        is_weighted = any(reliance(problem, order) > 1 for order in problem.orders.values())
        swarm.search(math.inf if is_weighted else float(objective - bound), self._iterations, self._clock, report)
        heats, redrawn = swarm.found()
        # A search that has emptied a heat and filled a new one with its steel has only revised it.
        heats = keep_numbers([heat for heat in problem.published if not heat.placed and heat.after is None], heats)
        return heats, [*redrawn, *(draw for draw in draws if draw.order not in group_of)]

    def _is_refilled(self, group: Group) -> bool:
        """Heats that wait were filled for their days, with the weeks to come in view. The baseline's stay as they are.

        But only the timetable shows a caster so full that a late order had better take a line of a firm heat.
        """
        gives_way = any(heat.is_firm and not heat.placed for heat in group.rest.published)
        return group.is_open and not self._is_baseline and (gives_way or not self._problem.outlook)

    def _sort(self, heats: list[Heat]) -> list[Heat]:
        """Heats that tie in the sequence keep their published order."""
        published = self._problem.published
        places = {heat.number: at for at, heat in enumerate(published) if heat.number is not None}
        heats.sort(key=lambda heat: (places.get(heat.number or "", len(published)), heat.lines))
        return in_given_places(published, casting_sequence(self._problem, heats))

    def _lower_bound(self) -> Decimal:
        problem, groups = self._problem, self._groups
        timetable = timetable_bound(problem, fewest_heats(groups)) if problem.caster else Decimal(0)
        return sum((group.lower_bound for group in groups), timetable + self._idle_lots_cost())

    def _idle_lots_cost(self) -> Decimal:
        """Of those that suit no order."""
        in_groups_kg = sum(lot.kg for group in self._groups for lot in group.whole.lots.values())
        idle_kg = sum(lot.kg for lot in self._problem.lots.values()) - in_groups_kg
        return self._problem.rules.yard_cost * idle_kg / 1000

    def _tell(self, done: float, objective: Decimal, bound: Decimal) -> None:
        if self._progress:
            self._progress(Progress("searching", max(done, self._clock.spent), objective, min(objective, bound)))


def _numbered(problem: Problem, dated: Sequence[tuple[int, Heat]]) -> list[tuple[int, Heat]]:
    """Each number once. Where heats wait, that of a placed heat is not given away: it would have to be cast now."""
    taken: set[str | None] = set()
    heats = []
    for _, heat in dated:
        # An order that has changed its steel leaves a published heat in two groups.
        heats.append(Heat(heat.lines) if heat.number and heat.number in taken else heat)
        taken.add(heat.number)
    heats = keep_numbers([heat for heat in problem.published if not (heat.placed and problem.outlook)], heats)
    return [(day, heat) for (day, _), heat in zip(dated, heats, strict=True)]
