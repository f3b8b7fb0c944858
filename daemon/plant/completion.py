"""Which split orders must be made in full, because a part that they already have breaks the rule on shortfalls."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from heatplan.daemon.plant.next_shift import charge_of
from heatplan.daemon.plant.records import OrderRecord, WorkOrderRecord
from heatplan.daemon.plant.shop_now import members_of
from heatplan.daemon.plant.state import State
from heatplan.scheduling.billets import step_kg
from heatplan.scheduling.model import Heat, Order, Problem
from heatplan.scheduling.rules.pins import can_share
from heatplan.schemas.fields import kilograms
from heatplan.schemas.plan import WorkOrder


def bound_to_complete(state: State, sheet: WorkOrder, orders: Sequence[OrderRecord]) -> list[str]:
    """Of a heat that starts: the orders that no later plan may leave short."""
    completed = completed_elsewhere(state, orders, heat=sheet.number)
    unfinished = sum(order.settled_kg < order.wanted_kg for order in orders)
    steps = {line.order: step_kg(line.cut) for line in sheet.lines}
    may_fall_short = [code for code in completed if kilograms(sheet.non_planned_t) < steps[code]][:1]
    return [code for code in completed if code not in may_fall_short or len(completed) < unfinished]


def completed_elsewhere(state: State, orders: Iterable[OrderRecord], lot: str = "", heat: str = "") -> list[str]:
    """The unfinished orders whose whole rest the plan holds outside this lot or heat."""
    left = {order.key: order.wanted_kg - order.settled_kg for order in orders if order.settled_kg < order.wanted_kg}
    elsewhere = planned_kg(state, left, lot, heat)
    return [code for code, kg in left.items() if elsewhere[code] >= kg]


def planned_kg(state: State, codes: Collection[str], lot: str = "", heat: str = "") -> Counter[str]:
    """What the plan holds of these orders outside this lot or heat."""
    elsewhere = Counter({c: sum(kg for key, kg in state.reserved.get(c, {}).items() if key != lot) for c in codes})
    for other in state.work_orders.values() if codes else ():
        if other.status == "planned" and other.key != heat and any(line.order in codes for line in other.sheet.lines):
            elsewhere.update({code: kg for code, kg in _served_kg(state, other).items() if code in codes})
    return elsewhere


def firm_kg(state: State, but: str) -> Counter[str]:
    """What the other firm and charged heats hold of each order."""
    found = Counter[str]()
    for heat in state.work_orders.values():
        if heat.status == "planned" and heat.key != but and (heat.key in state.plan.firm or heat.charged is not None):
            found.update(_served_kg(state, heat))
    return found


def _served_kg(state: State, heat: WorkOrderRecord) -> dict[str, int]:
    """A charged heat keeps its sheet when its last order turns to other steel, but that order gets nothing of it."""
    parts = heat.sheet.parts_kg
    if not state.counts_as_charged(heat):
        return parts
    return {code: kg for code, kg in parts.items() if not wants_other_steel(state, code, heat)}


def wants_other_steel(state: State, code: str, heat: WorkOrderRecord) -> bool:
    """Whether the order no longer suits the limits to which the heat was charged."""
    if not (order := state.orders[code].data if code in state.orders else None):
        return False
    if order.prescription not in state.prescriptions:
        return order.prescription not in heat.sheet.prescriptions()
    charge, sharing = charge_of(state, heat), state.plant.rules().sharing
    return not all(charge.suits(each, order.billet or "", sharing) for each in members_of(state, (order.prescription,)))


def carried_anyway(state: State, problem: Problem) -> set[str]:
    """The orders whose rest gets no heat of its own, since it comes from the yard or with other orders' steel."""
    carried = {draw.order for draw in problem.draws}
    for heat in problem.published:
        known = [code for code, _ in heat.lines if code in problem.orders]
        # A new revision of an order or a prescription can part the orders of a heat.
        if (heat.pinned or _has_other_cause(state, problem, heat)) and can_share(problem, known):
            carried.update(code for code, _ in heat.lines)
    return carried


def _has_other_cause(state: State, problem: Problem, heat: Heat) -> bool:
    orders = problem.orders
    needed = [orders[c] for c, _ in heat.lines if c in orders and not is_tolerated(problem, orders[c])]
    is_as_planned = all(code in orders and not state.is_disturbed(state.orders[code]) for code, _ in heat.lines)
    return any(map(problem.is_due, needed)) or (bool(needed) and is_as_planned)


def is_tolerated(problem: Problem, order: Order) -> bool:
    """Whether all that is left of it lies within the tolerance."""
    return bool(order.settled_kg) and order.open_kg <= problem.rules.tolerated_kg(order)


def all_cast(state: State, code: str) -> bool:
    """Whether the order has steel from a heat, a lot or elsewhere, and none of its heats can still fail."""
    order = state.orders[code]
    return bool(order.pours or order.drawn or order.delivery) and all(pour.cast for pour in order.pours.values())
