"""From a problem to heats: pins are set aside, and each group of the rest is searched and bounded on its own."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from heatplan.scheduling.filling.bound.counting import counting_bound
from heatplan.scheduling.filling.group import GroupProblem, as_published, complete, meltable
from heatplan.scheduling.filling.pool import COST_UNIT, Pool
from heatplan.scheduling.model import Heat, Order, Problem
from heatplan.scheduling.outcome import GroupResult
from heatplan.scheduling.rules.groups import order_groups
from heatplan.scheduling.rules.pins import set_pins_aside
from heatplan.scheduling.rules.score import score

_UNSEEN_LATENESS_PARTS = 2
"""A published heat of a dated plan is as it is for reasons of time, which this search does not see. So it pays for
changing one as for this many extra parts more, and leaves the smaller gains to the search that sees the timetable."""


@dataclass(frozen=True, slots=True)
class Group:
    whole: Problem
    """The group's orders, and its pinned heats."""
    rest: Problem
    """What the pins leave, and the other published heats."""
    search: GroupProblem
    pinned_cost: Decimal
    held: bool

    @classmethod
    def of(cls, whole: Problem, rest: Problem) -> "Group":
        search = _group_problem(whole, rest)
        pins = score(whole, whole.published) if whole.published else None
        # What the pins leave of a due order is not short yet. Only a small one cannot go on.
        open_kg = sum(order.open_kg for order in rest.orders.values() if rest.is_due(order))
        pinned_cost = pins.objective - whole.rules.shortfall_cost * open_kg / 1000 if pins else Decimal(0)
        held = bool(search.plan) and all(heat.held for heat in rest.published)
        return cls(whole, rest, search, pinned_cost, held)

    @property
    def is_open(self) -> bool:
        return not self.held and bool(self.search.pool.orders["due"].any())

    @property
    def any_order(self) -> Order:
        """It tells the family and the billet."""
        return next(iter(self.whole.orders.values()))

    @property
    def fewest_heats(self) -> int:
        return len(self.whole.published) + self.search.bound.fewest_heats

    @property
    def lower_bound(self) -> Decimal:
        return self.pinned_cost + as_decimal(self.search.bound.value)

    def heats(self) -> list[Heat]:
        """Without the pinned ones. Those that are kept line for line get their numbers back."""
        unclaimed: dict[object, list[Heat]] = defaultdict(list)
        for heat in sorted(self.rest.published, key=lambda heat: heat.outdated):
            unclaimed[heat.lines].append(heat)
        found = self.search.pool.heats(self.search.plan)
        return [unclaimed[heat.lines].pop(0) if unclaimed[heat.lines] else heat for heat in found]

    def result(self, heats: Sequence[Heat]) -> GroupResult:
        """`heats` are all that hold its orders."""
        objective = score(self.whole, heats).objective
        codes = tuple(sorted({order.prescription.code for order in self.whole.orders.values()}))
        # Costs of more than three decimals are not exact in floats, and a plan that meets its bound must say so.
        bound = objective if abs(objective - self.lower_bound) <= Decimal(1) / COST_UNIT else self.lower_bound
        return GroupResult(codes, objective, bound, self.any_order.billet)


def as_decimal(cost: float) -> Decimal:
    return Decimal(int(cost)) / COST_UNIT


def into_groups(problem: Problem) -> list[Group]:
    pinned, rest = set_pins_aside(problem)
    found = order_groups(problem)
    group_of = {code: at for at, orders in enumerate(found) for code in orders}

    def split(part: Problem) -> list[Problem]:
        heats: list[list[Heat]] = [[] for _ in found]
        for heat in part.published:
            for at in {group_of[code] for code, _ in heat.lines if code in part.orders}:
                heats[at].append(heat)
        return [
            replace(
                part,
                orders={c: part.orders[c] for c in orders if c in part.orders},
                published=tuple(own),
                lots={},
                draws=(),
            )
            for orders, own in zip(found, heats, strict=True)
        ]

    groups = list(map(Group.of, split(replace(problem, published=tuple(pinned))), split(rest)))
    if problem.caster:
        _price_tundishes(problem, groups)
    return groups


def fewest_heats(groups: Sequence[Group]) -> Counter[tuple[str, str]]:
    """That any plan has, by family and billet."""
    fewest: Counter[tuple[str, str]] = Counter()
    for group in groups:
        fewest[group.any_order.prescription.family, group.any_order.billet] += group.fewest_heats
    return fewest


def _price_tundishes(problem: Problem, groups: Sequence[Group]) -> None:
    assert problem.caster
    fewest = fewest_heats(groups)
    for group in groups:
        search, family = group.search, group.any_order.prescription.family
        orders, terms = search.pool.orders, search.pool.terms
        own = fewest[family, group.any_order.billet] if family else group.fewest_heats
        terms = terms._replace(
            change=terms.change and terms.change + _UNSEEN_LATENESS_PARTS * terms.part,
            tundish=float(problem.rules.sequence_cost * COST_UNIT),
            tundish_heats=problem.caster.tundish_life(bool(orders["extra"][orders["due"]].all())),
            other_heats=own - search.bound.fewest_heats,
        )
        search.reprice(terms)


def _group_problem(whole: Problem, rest: Problem) -> GroupProblem:
    pool = relaxed = Pool.of(rest, rest.orders.values())
    if whole.published:
        # Which order of a full pinned heat may end short is a choice, so the bound must hold for each.
        with_room = {code for heat in whole.published if whole.non_planned_kg(heat) for code, _ in heat.lines}
        free = (
            replace(order, must_complete=whole.orders[code].must_complete or code in with_room)
            for code, order in rest.orders.items()
        )
        relaxed = Pool.of(rest, free)
    group = GroupProblem(pool, as_published(pool, rest.published), relaxed, counting_bound(relaxed))

    standing = [heat.lines for heat in group.published]
    cast = {order for lines in standing for order, _ in lines}
    if (
        cast.issuperset(pool.orders["least"].nonzero()[0].tolist())
        and all(meltable(pool.orders, pool.compatible, pool.terms, lines) for lines in standing)
        and complete(pool.orders, pool.terms, standing)
    ):
        group.offer(standing)
    return group
