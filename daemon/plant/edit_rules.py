"""The rules that a planner's edit must obey, in words. What passes here, the search leaves as it is."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import combinations

from heatplan.daemon.plant.snapshot import problem_and_uncastable
from heatplan.daemon.plant.state import State
from heatplan.scheduling.chemistry import Prescription, SharingRules, can_share_heat
from heatplan.scheduling.firm import Charge
from heatplan.scheduling.model import Heat, Line, Order, Problem
from heatplan.scheduling.reasons.sharing import clashes
from heatplan.scheduling.rules.pins import set_pins_aside
from heatplan.scheduling.words import weight
from heatplan.schemas.inputs import WorkOrderEdited


def broken_rules(state: State, event: WorkOrderEdited, at: datetime) -> Iterator[str]:
    """Only the first is sure to make sense, as each rule takes those before it for granted."""
    # The heat's charge may have fallen due since the log's last entry.
    problem, uncastable = problem_and_uncastable(state, at)
    lines = {edit.number: tuple(Line(*line) for line in edit.kg.items()) for edit in event.edits}
    for code in (code for own in lines.values() for code, _ in own if code not in problem.orders):
        yield f"order {code} {_why_not_open(state, code, uncastable)}"
    for heat in problem.published:
        if heat.charge and heat.number in lines:
            yield from _charge_faults(problem, heat.charge, heat.number, lines[heat.number])
    published = [
        replace(heat, lines=lines[heat.number], pinned=True) if heat.number in lines else heat
        for heat in problem.published
    ]
    problem = replace(problem, published=tuple(heat for heat in published if heat.lines))
    edited = [heat for heat in problem.published if heat.number in lines]
    for heat in edited:
        yield from (f"work order {heat.number} {fault}" for fault in _heat_faults(problem, heat))
    for heat in edited:
        was = state.work_orders[heat.number or ""].lines
        for code, kg in heat.lines:
            if kg != was.get(code):
                yield from (f"order {code} {fault}" for fault in _line_faults(problem, heat, problem.orders[code], kg))
    mended = {heat.number: heat.lines for heat in set_pins_aside(problem)[0]}
    for heat in edited:
        for code, kg in sorted(set(heat.lines) - set(mended.get(heat.number, ()))):
            yield (
                f"work order {heat.number} cannot keep {weight(kg)} of order {code}, which has"
                f" {weight(problem.orders[code].open_kg)} left to cast; a small order may be short only in a full heat"
            )


def _why_not_open(state: State, code: str, uncastable: Mapping[str, str]) -> str:
    order = state.orders.get(code)
    if order is None or order.data is None:
        return "is not known"
    if order.cancelled or order.closed_by:
        return "is cancelled" if order.cancelled else f"was closed by {order.closed_by}"
    if order.finished or order.settled_kg >= order.wanted_kg:
        return "has nothing left to cast"
    if code in uncastable:
        return f"cannot be cast, because {uncastable[code]}"
    return f"waits for prescription {order.data.prescription}"


def _charge_faults(problem: Problem, charge: Charge, number: str, lines: Sequence[Line]) -> Iterator[str]:
    if not lines:
        yield f"work order {number} is charged, and cannot be emptied; if it will not be cast, report it as aborted"
    for code, _ in lines:
        if not problem.suits(charge, problem.orders[code]):
            yield f"work order {number} is charged, and its limits do not suit order {code}"


def _heat_faults(problem: Problem, heat: Heat) -> Iterator[str]:
    orders, sharing = [problem.orders[code] for code, _ in heat.lines], problem.rules.sharing
    for a, b in combinations({(o.prescription.code, o.billet): o for o in orders}.values(), 2):
        both = f"cannot hold both order {a.code} and order {b.code}"
        if a.billet != b.billet:
            yield f"{both}: one heat has one billet, and theirs are {a.billet or 'none'} and {b.billet or 'none'}"
        elif not can_share_heat([a.prescription, b.prescription], sharing):
            yield f"{both}: {_why_apart(a.prescription, b.prescription, sharing)}"
    if (over_kg := -problem.non_planned_kg(heat)) > 0:
        kind = "an extra-machinability" if any(o.prescription.extra_machinability for o in orders) else "a"
        yield (
            f"would hold {weight(heat.ordered_kg)}, which is {weight(over_kg)} more than the"
            f" {weight(problem.weight_kg(heat))} that {kind} heat weighs"
        )
    if not (heat.charge or any(map(problem.is_due, orders))):
        yield f"would hold no order that is due by {problem.deadline}, and later orders only fill a heat"


def _why_apart(one: Prescription, other: Prescription, rules: SharingRules) -> str:
    if one.family != other.family:
        return f"one heat has one family, and theirs are {one.family or 'none'} and {other.family or 'none'}"
    return "; ".join(clash.words for clash in clashes([one, other], rules)[:3])


def _line_faults(problem: Problem, heat: Heat, order: Order, kg: int) -> Iterator[str]:
    rules = problem.rules
    pinned = {h.number: part for h in problem.published if h.pinned for c, part in h.lines if c == order.code}
    others = [number or "" for number in pinned if number != heat.number]
    left_kg = order.open_kg - sum(pinned.values())
    if left_kg < 0:
        fixed = f", counting work order {', '.join(others)}, which the search may not change" if others else ""
        yield f"has {weight(order.open_kg)} left to cast, but would get {weight(sum(pinned.values()))}{fixed}"
    may_end_short = not problem.has_room(heat, order) and order.open_kg - left_kg >= rules.least_kg(order)
    if rules.is_unsplittable(order) and (others or (left_kg and not (may_end_short and problem.is_due(order)))):
        small = f"is of {weight(order.kg)}, and an order of up to {weight(rules.unsplittable_kg)} is never split"
        yield "must come from a single heat" if order.single_heat else small
    if kg % order.step_kg:
        yield f"would get a line of {weight(kg)}, which is not whole billets of {weight(order.step_kg)}"
    if kg < (smallest_kg := rules.smallest_line_kg(order)):
        yield f"would get a line of {weight(kg)}, and none may be under {weight(smallest_kg)}"
    if 0 < left_kg < smallest_kg and problem.is_due(order) and not may_end_short:
        yield f"would have {weight(left_kg)} left for another heat, and no line may be under {weight(smallest_kg)}"
