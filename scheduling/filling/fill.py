"""From a problem to heats: pins are set aside, and each group of the rest is searched and bounded on its own."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from heatplan.scheduling.filling.bound.counting import Bound, counting_bound
from heatplan.scheduling.filling.bound.yard import yard_bound
from heatplan.scheduling.filling.group import GroupProblem, as_published, complete, meltable
from heatplan.scheduling.filling.pool import COST_UNIT, Pool
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.outcome import GroupResult
from heatplan.scheduling.rules.draws import set_draws_aside
from heatplan.scheduling.rules.groups import lots_by_group, order_groups
from heatplan.scheduling.rules.pins import set_pins_aside
from heatplan.scheduling.rules.score import score, shortfalls
from heatplan.scheduling.rules.timetable import usual_life
from heatplan.scheduling.rules.validate import faults
from heatplan.scheduling.yard import Draw


def can_be_packed(problem: Problem) -> bool:
    """Packing pours kilograms of one price, which is what makes it quick. Serving knows every rule."""
    orders = problem.orders.values()
    return not any(order.cut for order in orders) and len({order.prescription.cost_per_t for order in orders}) < 2


@dataclass(frozen=True, slots=True)
class Group:
    whole: Problem
    """The group's orders and lots, and its pinned heats."""
    rest: Problem
    """What the pins leave, and the other published heats. Once the draws are chosen, what they leave too."""
    search: GroupProblem
    pinned_cost: Decimal
    unsearched: bool
    bound: Bound | None
    """Of a group whose heats are not only packed. Packing knows nothing of lots, so its bound does not count."""
    draws: tuple[Draw, ...] = ()

    @classmethod
    def of(cls, whole: Problem, rest: Problem) -> "Group":
        search = _group_problem(whole, rest)
        pinned_cost = _settled_cost(replace(whole, lots={}), rest, ()) if whole.published else Decimal(0)
        unsearched = all(
            heat.unsearched and all(code in rest.orders for code, _ in heat.lines) for heat in rest.published
        )
        rest = rest if rest.lots else replace(rest, draws=())
        if not rest.lots and can_be_packed(rest):
            # The packer does not know what a heat that was once firm is spared.
            has_lapsed = any(heat.firmness.has_lapsed for heat in rest.published)
            if unsearched and has_lapsed and not search.plan and not faults(rest, rest.published):
                search.offer([heat.lines for heat in search.published])
            return cls(whole, rest, search, pinned_cost, unsearched and bool(search.plan), None)
        only_pinned = bool(whole.published) and all(heat.unsearched for heat in whole.published)
        unsearched &= bool(rest.published or rest.draws or only_pinned) and all(draw.unsearched for draw in rest.draws)
        unsearched = unsearched and not faults(rest, rest.published, None, rest.draws)
        return cls(whole, rest, search, pinned_cost, unsearched, yard_bound(rest, search.relaxed))

    @property
    def is_open(self) -> bool:
        return not self.unsearched and bool(self.search.pool.orders["due"].any())

    @property
    def steel(self) -> tuple[str, str]:
        """Its family and billet."""
        order = next(iter(self.whole.orders.values()))
        return order.prescription.family, order.billet

    @property
    def fewest_heats(self) -> int:
        return len(self.whole.published) + (self.bound or self.search.bound).fewest_heats

    @property
    def lower_bound(self) -> Decimal:
        return self.pinned_cost + as_decimal((self.bound or self.search.bound).value)

    @property
    def settled_cost(self) -> Decimal:
        """Of all that the search of its heats does not see."""
        return _settled_cost(self.whole, self.rest, self.draws) if self.whole.lots else self.pinned_cost

    def with_draws(self, draws: Sequence[Draw], heats: Sequence[Heat], *, offer: bool) -> "Group":
        """The heats are a valid plan beside the draws, and may be offered to the search as a start."""
        rest = set_draws_aside(self.rest, draws, shortfalls(self.rest, heats, draws))
        search = _group_problem(replace(self.whole, published=()), rest)
        if offer:
            search.offer([heat.lines for heat in as_published(search.pool, heats)])
        return replace(self, rest=rest, search=search, draws=tuple(draws))

    def heats(self) -> list[Heat]:
        """Without the pinned ones. Those that are kept line for line get their numbers back."""
        unclaimed: dict[object, list[Heat]] = defaultdict(list)
        for heat in sorted(self.rest.published, key=lambda heat: heat.outdated):
            unclaimed[heat.lines].append(heat)
        found = self.search.pool.heats(self.search.plan)
        return [unclaimed[heat.lines].pop(0) if unclaimed[heat.lines] else heat for heat in found]

    def result(self, heats: Sequence[Heat], draws: Sequence[Draw]) -> GroupResult:
        """`heats` and `draws` are all that hold its orders."""
        objective = score(self.whole, heats, (), draws).objective
        codes = tuple(sorted({order.prescription.code for order in self.whole.orders.values()}))
        # Costs of more than three decimals are not exact in floats, and a plan that meets its bound must say so.
        bound = objective if abs(objective - self.lower_bound) <= Decimal(1) / COST_UNIT else self.lower_bound
        return GroupResult(codes, objective, bound, self.steel[1])


def _settled_cost(whole: Problem, rest: Problem, draws: Sequence[Draw]) -> Decimal:
    # What pins and draws leave of a due order is not short yet. Only a small one cannot go on.
    open_kg = sum(order.open_kg for order in rest.orders.values() if rest.is_due(order))
    return score(whole, whole.published, (), draws).objective - whole.rules.shortfall_cost * open_kg / 1000


def as_decimal(cost: float) -> Decimal:
    return Decimal(int(cost)) / COST_UNIT


def into_groups(problem: Problem) -> tuple[list[Group], list[Heat]]:
    """The groups, and the charged heats that no order is left in."""
    pinned, rest = set_pins_aside(problem)
    rest = replace(rest, orders={code: order for code, order in rest.orders.items() if rest.may_cast(order)})
    found = order_groups(problem)
    group_of = {code: at for at, orders in enumerate(found) for code in orders}

    lots = lots_by_group(problem, found)
    draws: list[list[Draw]] = [[] for _ in found]
    for draw in problem.draws:
        if draw.order in group_of:
            draws[group_of[draw.order]].append(draw)

    def split(part: Problem) -> list[Problem]:
        heats: list[list[Heat]] = [[] for _ in found]
        for heat in part.published:
            for at in {group_of[code] for code, _ in heat.lines if code in part.orders}:
                heats[at].append(heat)
        return [
            replace(
                part,
                orders={c: part.orders[c] for c in orders if c in part.orders},
                published=tuple(heats[at]),
                lots=lots[at],
                draws=tuple(draws[at]),
            )
            for at, orders in enumerate(found)
        ]

    groups = list(map(Group.of, split(replace(problem, published=tuple(pinned))), split(rest)))
    return groups, [heat for heat in pinned if not heat.lines]


def fewest_heats(groups: Sequence[Group]) -> Counter[tuple[str, str]]:
    """That any plan has, by family and billet."""
    fewest: Counter[tuple[str, str]] = Counter()
    for group in groups:
        fewest[group.steel] += group.fewest_heats
    return fewest


def price_tundishes(problem: Problem, groups: Sequence[Group], packed: Iterable[Group]) -> None:
    """Let each group's search see when one heat fewer is one tundish fewer."""
    assert problem.caster
    fewest = fewest_heats(groups)
    for group in packed:
        search, (family, _) = group.search, group.steel
        terms = search.pool.terms
        kin = fewest[group.steel] - group.fewest_heats if family else 0
        terms = terms._replace(
            tundish=float(problem.rules.sequence_cost * COST_UNIT),
            tundish_heats=usual_life(problem.caster, filter(problem.is_due, group.rest.orders.values())),
            other_heats=kin + len(group.whole.published),
        )
        search.reprice(terms)


def _group_problem(whole: Problem, rest: Problem) -> GroupProblem:
    pool = relaxed = Pool.of(rest, rest.orders.values())
    if whole.published:
        # Which order of a full pinned heat may end short is a choice, so the bound must hold for each.
        with_room = {c for heat in whole.published for c, _ in heat.lines if whole.has_room(heat, whole.orders[c])}
        free = (
            replace(order, must_complete=whole.orders[code].must_complete or code in with_room)
            for code, order in rest.orders.items()
        )
        relaxed = Pool.of(rest, free)
    group = GroupProblem(pool, as_published(pool, rest.published), relaxed, counting_bound(relaxed))

    in_force = [heat.lines for heat in group.published]
    cast = {order for lines in in_force for order, _ in lines}
    if (
        cast.issuperset(pool.orders["least"].nonzero()[0].tolist())
        and all(meltable(pool.orders, pool.compatible, pool.terms, lines) for lines in in_force)
        and complete(pool.orders, pool.terms, in_force)
    ):
        group.offer(in_force)
    return group
