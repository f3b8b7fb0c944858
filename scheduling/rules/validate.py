"""The planning rules in plain Python. Every plan passes here before it leaves the process."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from operator import or_

from heatplan.scheduling.caster import Slot
from heatplan.scheduling.chemistry import can_share_heat
from heatplan.scheduling.model import Heat, Order, Problem, parts_and_draws
from heatplan.scheduling.rules.timetable_faults import timetable_faults
from heatplan.scheduling.yard import Draw


class InvalidPlanError(Exception):
    """A solver broke a rule. This is a fault in heatplan, never in its input."""


def validate(
    problem: Problem, heats: Sequence[Heat], timetable: Sequence[Slot] | None = None, draws: Sequence[Draw] = ()
) -> None:
    if found := faults(problem, heats, timetable, draws):
        raise InvalidPlanError("; ".join(found[:5]))


def faults(
    problem: Problem, heats: Sequence[Heat], timetable: Sequence[Slot] | None = None, draws: Sequence[Draw] = ()
) -> list[str]:
    """Every rule that the heats and draws break, in words, and those that the timetable breaks, if one is given."""
    for position, heat in enumerate(heats, 1):
        codes = {line.order for line in heat.lines}
        if (
            not (codes or heat.charge)
            or len(codes) < len(heat.lines)
            or any(code not in problem.orders for code in codes)
        ):
            return [f"heat {heat.number or position} is empty, or holds an order twice or an unknown order"]
    known = {(draw.lot, draw.order) for draw in draws if draw.lot in problem.lots and draw.order in problem.orders}
    if len(known) < len(draws):
        return ["a draw stands twice, or names an unknown lot or order"]
    times = () if timetable is None else timetable_faults(problem, heats, timetable)
    return [*_heat_faults(problem, heats), *_draw_faults(problem, draws), *_order_faults(problem, heats, draws), *times]


def _heat_faults(problem: Problem, heats: Sequence[Heat]) -> Iterator[str]:
    for position, heat in enumerate(heats, 1):
        name = f"heat {heat.number or position}"
        if any(line.kg <= 0 for line in heat.lines):
            yield f"{name} has an empty line"
        if not can_share_heat(problem.members(heat), problem.rules.sharing):
            yield f"{name} mixes prescriptions that cannot share a heat"
        if heat.charge and not all(problem.suits(heat.charge, problem.orders[code]) for code, _ in heat.lines):
            yield f"{name} is charged to limits that do not suit its orders"
        if len({problem.orders[code].billet for code, _ in heat.lines}) > 1:
            yield f"{name} mixes billet sizes"
        if problem.non_planned_kg(heat) < 0:
            yield f"{name} is overfilled"
        # A pin outlasts a deadline that moves back: only a change to the heat's orders may undo it.
        orders = [] if heat.pinned or _is_spared(heat) else [problem.orders[code] for code, _ in heat.lines]
        if orders and not any(map(problem.is_due, orders)):
            yield f"{name} holds no due order"
        elif _practice(problem, orders) != _practice(problem, filter(problem.is_due, orders)):
            yield f"{name} has its practice or its route changed by a later order"


def _is_spared(heat: Heat) -> bool:
    return heat.is_firm or heat.firmness.has_lapsed


def _practice(problem: Problem, orders: Iterable[Order]) -> int:
    return reduce(or_, (problem.practice(order.prescription) for order in orders), 0)


def _left_kg(problem: Problem, draws: Sequence[Draw]) -> Counter[str]:
    left = Counter({draw.lot: problem.lots[draw.lot].kg for draw in draws})
    for draw in draws:
        left[draw.lot] -= draw.kg
    return left


def _draw_faults(problem: Problem, draws: Sequence[Draw]) -> Iterator[str]:
    for draw in draws:
        order = problem.orders[draw.order]
        if draw.kg <= 0 or not problem.is_due(order):
            yield f"order {draw.order} draws nothing from lot {draw.lot}, or is not due"
        if not problem.may_draw(order, problem.lots[draw.lot]):
            yield f"lot {draw.lot} does not suit order {draw.order}"
    yield from (f"lot {code} is overdrawn" for code, kg in _left_kg(problem, draws).items() if kg < 0)


def _order_faults(problem: Problem, heats: Sequence[Heat], draws: Sequence[Draw]) -> Iterator[str]:
    rules = problem.rules
    all_parts, left_kg = parts_and_draws(heats, draws), _left_kg(problem, draws)
    with_a_short: set[int | str] = set()
    for code, order in problem.orders.items():
        parts = all_parts.get(code, {})
        cast_kg = sum(parts.values())
        is_near = order.open_kg - cast_kg <= rules.tolerated_kg(order)
        if cast_kg > order.open_kg:
            yield f"order {code} is cast above its quantity"
        if rules.is_unsplittable(order) and len(parts) > 1:
            yield f"order {code} may not be split"
        if any(kg % order.step_kg for kg in parts.values()):
            yield f"order {code} has a part that is not whole billets"
        # What a pinned heat holds, or leaves, is not the search's choice.
        free = [
            kg for at, kg in parts.items() if isinstance(at, str) or not (heats[at].pinned or _is_spared(heats[at]))
        ]
        if free and min(free) < min(rules.smallest_line_kg(order), order.open_kg - cast_kg + sum(free)):
            yield f"order {code} has a part of only {min(free)} kg"
        if not problem.is_due(order):
            if free and not problem.may_cast(order):
                yield f"order {code} is to be delivered more than {rules.fill_ahead_days} days after the deadline"
            if rules.is_unsplittable(order) and 0 < cast_kg < order.open_kg:
                yield f"order {code} is later and may not be split, but is partly cast"
        elif parts and all(isinstance(at, int) and _is_spared(heats[at]) for at in parts) and is_near:
            continue  # What a light heat has left wanting is no cause to upset the next shift.
        elif cast_kg < rules.least_kg(order):
            yield f"order {code} is due but has only {cast_kg} kg of {order.open_kg} kg"
        elif cast_kg < order.open_kg:
            rooms = (left_kg[at] if isinstance(at, str) else problem.non_planned_kg(heats[at]) for at in parts)
            if any(room_kg >= order.step_kg for room_kg in rooms):
                yield f"order {code} is short in a heat with room"
            if with_a_short.intersection(parts):
                yield f"order {code} is short in a heat with another short order"
            with_a_short.update(parts)
