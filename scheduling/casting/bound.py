"""What any timetable must cost: its fewest tundishes and billet changes, and the lateness that nothing can avoid."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from decimal import ROUND_FLOOR, Decimal

from heatplan.scheduling.model import Order, Problem
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.groups import connected
from heatplan.scheduling.rules.hours import DAY, MINUTE, seconds
from heatplan.scheduling.rules.timetable import caster_of
from heatplan.scheduling.yard import suits

Steel = tuple[str, str]
"""A family and a billet."""


def timetable_bound(problem: Problem, fewest_heats: Mapping[Steel, int]) -> Decimal:
    """For every plan that has at least so many heats of each steel."""
    caster, rules = caster_of(problem), problem.rules
    by_steel: dict[Steel, list[Order]] = defaultdict(list)
    for order in problem.orders.values():
        by_steel[order.prescription.family, order.billet].append(order)
    runs = {steel: _fewest_runs(problem, by_steel[steel], heats) for steel, heats in fewest_heats.items() if heats}
    billets = {billet for _, billet in runs}
    changes = max(0, len(billets) - (caster.last_billet in (None, *billets)))
    tundishes = sum(
        (_tundishes(problem, billet, by_steel, fewest_heats, runs) for billet in sorted(billets)), Decimal(0)
    )
    return rules.billet_change_cost * changes + tundishes + _lateness(problem)


def _fewest_runs(problem: Problem, orders: list[Order], heats: int) -> int:
    """Runs are unbroken rows of one steel's heats in one tundish."""
    caster, rules = caster_of(problem), problem.rules
    due = [order for order in orders if problem.is_due(order)]
    extra = [order for order in orders if order.prescription.extra_machinability]
    extra_kg = _least_cast_kg(problem, [order for order in extra if problem.is_due(order)])
    fewest_extra = -(-extra_kg // rules.extra_machinability_heat_kg)
    # A pin can keep a heat that has no due order.
    if all(order.prescription.extra_machinability for order in due) and not any(h.pinned for h in problem.published):
        fewest_extra = max(fewest_extra, heats)
    return min(
        -(-count // caster.tundish_life(True)) + -(-max(0, heats - count) // caster.tundish_life(False))
        for count in range(fewest_extra, max(fewest_extra, heats if extra else 0) + 1)
    )


def _least_cast_kg(problem: Problem, due: list[Order]) -> int:
    """What heats must hold of these orders, even if the yard gives them all that suits them."""
    rules = problem.rules
    serving: dict[str, int] = {}
    least_kg = one_by_one_kg = 0
    for order in due:
        lots = problem.lots.values()
        own = {lot.code: lot.kg for lot in lots if suits(lot, order.prescription, order.billet, rules.sharing)}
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
    caster, price = caster_of(problem), problem.rules.sequence_cost
    families = sorted(family for family, own in by_steel if own == billet)
    ways_in: dict[str, dict[str, Decimal]] = {family: {} for family in families}
    if any(listed.same_tundish for listed in caster.transitions.values()):
        for before in families:
            for after in families:
                if before != after and (listed := caster.transition(before, after)) and listed.same_tundish:
                    ways_in[after][before] = listed.cost
    longest_life = max(caster.tundish_life(False), caster.tundish_life(True))
    cost = Decimal(0)
    for linked in connected([family, *ways_in[family]] for family in families):
        counts = Counter({family: runs.get((family, billet), 0) for family in linked})
        entries = sorted(min([price, *ways_in[family].values()]) for family in counts.elements())
        sequences = -(-sum(fewest_heats.get((family, billet), 0) for family in linked) // longest_life)
        cost += price * sequences + sum(entries[: max(0, len(entries) - sequences)])
    # The tundish in use can spare one sequence, and with it one run.
    return max(Decimal(0), cost - price) if caster.tundish and caster.last_billet == billet else cost


def _lateness(problem: Problem) -> Decimal:
    """No heat ends before the first one can. What is drawn from the yard is never late."""
    caster, rules = caster_of(problem), problem.rules
    free = seconds(caster.start)
    if not caster.tundish:
        pause = MINUTE * min(caster.turnaround_minutes, caster.billet_change_minutes)
        free = hours.first_fit(caster, max(free + pause, seconds(caster.now or caster.start)), 1)
    weighted = Decimal(0)
    for order in filter(problem.is_due, problem.orders.values()):
        if (late := free + MINUTE * caster.minutes(order.prescription) - hours.cast_by(caster, order)) > 0:
            weighted += order.priority * _least_cast_kg(problem, [order]) * late
    return (rules.late_cost * weighted / (1000 * DAY)).quantize(Decimal("0.001"), ROUND_FLOOR)
