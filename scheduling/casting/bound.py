"""What any timetable must cost: its fewest tundishes and billet changes, and the lateness that nothing can avoid."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from decimal import ROUND_FLOOR, Decimal
from itertools import permutations

from heatplan.scheduling.caster import Caster
from heatplan.scheduling.model import Order, Problem
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.groups import connected
from heatplan.scheduling.rules.hours import DAY, MINUTE, NEVER, seconds
from heatplan.scheduling.rules.timetable import caster_of

Steel = tuple[str, str]
"""A family and a billet."""


def timetable_bound(problem: Problem, fewest_heats: Mapping[Steel, int]) -> Decimal:
    """For every plan that has at least so many heats of each steel."""
    rules, casters = problem.rules, problem.casters
    by_steel: dict[Steel, list[Order]] = defaultdict(list)
    for order in problem.orders.values():
        by_steel[order.prescription.family, order.billet].append(order)
    runs = {steel: _fewest_runs(problem, by_steel[steel], heats) for steel, heats in fewest_heats.items() if heats}
    billets = {billet for _, billet in runs}
    changes = max(0, len(billets) - sum(caster.last_billet in (None, *billets) for caster in casters))
    tundishes = sum(
        (_tundishes(problem, billet, by_steel, fewest_heats, runs) for billet in sorted(billets)), Decimal(0)
    )
    return rules.billet_change_cost * changes + tundishes + _lateness(problem)


def _fewest_runs(problem: Problem, orders: list[Order], heats: int) -> int:
    """Runs are unbroken rows of one steel's heats in one tundish."""
    rules = problem.rules
    due = [order for order in orders if problem.is_due(order)]
    extra = [order for order in orders if order.prescription.extra_machinability]
    extra_kg = _least_cast_kg(problem, [order for order in extra if problem.is_due(order)])
    fewest_extra = -(-extra_kg // rules.extra_machinability_heat_kg)
    # A pin can keep a heat that has no due order.
    if all(order.prescription.extra_machinability for order in due) and not any(h.pinned for h in problem.published):
        fewest_extra = max(fewest_extra, heats)
    extra_life, life = (
        _life(problem, extra),
        _life(problem, [o for o in orders if not o.prescription.extra_machinability]),
    )
    return min(
        -(-count // extra_life) + -(-max(0, heats - count) // life)
        for count in range(fewest_extra, max(fewest_extra, heats if extra else 0) + 1)
    )


def _life(problem: Problem, orders: Iterable[Order]) -> int:
    """No tundish lasts longer that has had one of these orders. A charged heat keeps its steel whatever it holds."""
    steels = {order.prescription.code: order.prescription for order in orders}
    steels |= {heat.charge.steel.code: heat.charge.steel for heat in problem.published if heat.charge}
    return max((c.tundish_life([steel]) for c in problem.casters for steel in steels.values()), default=NEVER)


def _least_cast_kg(problem: Problem, due: list[Order]) -> int:
    """What heats must hold of these orders, even if the yard gives them all that suits them."""
    rules = problem.rules
    serving: dict[str, int] = {}
    least_kg = one_by_one_kg = 0
    for order in due:
        lots = problem.lots.values()
        own = {lot.code: lot.kg for lot in lots if problem.may_draw(order, lot)}
        serving |= own
        least_kg += rules.least_kg(order)
        one_by_one_kg += max(0, rules.least_kg(order) - sum(own.values()))
    return max(one_by_one_kg, least_kg - sum(serving.values()))


def _tundishes(
    problem: Problem,
    billet: str,
    by_steel: Mapping[Steel, list[Order]],
    fewest_heats: Mapping[Steel, int],
    runs: Mapping[Steel, int],
) -> Decimal:
    """Each run opens a sequence, or else follows another family in its tundish and pays that transition."""
    casters, price = [caster for caster in problem.casters if caster.takes(billet)], problem.rules.sequence_cost
    families = sorted(family for family, own in by_steel if own == billet)
    ways_in: dict[str, dict[str, Decimal]] = {family: {} for family in families}
    for caster in casters:
        for before, after in (
            permutations(families, 2) if any(row.same_tundish for row in caster.transitions.values()) else ()
        ):
            if (listed := caster.transition(before, after)) and listed.same_tundish:
                ways_in[after][before] = min(listed.cost, ways_in[after].get(before, listed.cost))
    cost = Decimal(0)
    for linked in connected([family, *ways_in[family]] for family in families):
        counts = Counter({family: runs.get((family, billet), 0) for family in linked})
        entries = sorted(min([price, *ways_in[family].values()]) for family in counts.elements())
        longest_life = _life(problem, (order for family in linked for order in by_steel[family, billet]))
        sequences = -(-sum(fewest_heats.get((family, billet), 0) for family in linked) // longest_life)
        cost += price * sequences + sum(entries[: max(0, len(entries) - sequences)])
    # A tundish in use can spare one sequence, and with it one run.
    return max(Decimal(0), cost - price * sum(bool(c.tundish) and c.last_billet == billet for c in casters))


def _lateness(problem: Problem) -> Decimal:
    """No heat ends before the first one can. What is drawn from the yard is never late."""
    starts, weighted = [(caster, _first_start(caster)) for caster in problem.casters], Decimal(0)
    for order in filter(problem.is_due, problem.orders.values()):
        end = min(start + MINUTE * c.minutes(order.prescription) for c, start in starts if c.takes(order.billet))
        if (late := end - hours.cast_by(caster_of(problem), order)) > 0:
            weighted += order.priority * _least_cast_kg(problem, [order]) * late
    return (problem.rules.late_cost * weighted / (1000 * DAY)).quantize(Decimal("0.001"), ROUND_FLOOR)


def _first_start(caster: Caster) -> int:
    free = seconds(caster.start)
    ready = max(
        free + MINUTE * min(caster.turnaround_minutes, caster.billet_change_minutes),
        seconds(caster.now or caster.start),
    )
    return free if caster.tundish else hours.WorkingTime(caster, free).first_fit(ready, 1)[0]
