"""Pinned heats: change them only as far as their orders force, then take them out of the search."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from heatplan.scheduling.billets import rounded_up
from heatplan.scheduling.chemistry import can_share_heat
from heatplan.scheduling.model import Heat, Line, Order, Problem


def set_pins_aside(problem: Problem) -> tuple[list[Heat], Problem]:
    """The pinned heats, mended, and the problem that is left. Objectives of the two add up to the whole plan's."""
    if not any(heat.pinned for heat in problem.published):
        return [], problem
    published_kg: Counter[str] = Counter()
    for heat in problem.published:
        published_kg.update(dict(heat.lines))
    for draw in problem.draws:
        published_kg[draw.order] += draw.kg
    left = {code: order.open_kg for code, order in problem.orders.items()}
    pinned = []
    for heat in sorted(problem.published, key=lambda heat: not heat.charge):
        if heat.pinned and (mended := _mend(problem, heat, left, published_kg)):
            pinned.append(mended)
            for code, kg in mended.lines:
                left[code] -= kg

    pinned = [
        _refilled(problem, heat, left, published_kg) if heat.charge and heat.outdated else heat for heat in pinned
    ]

    orders, loose = dict(problem.orders), _in_other_heats(problem)
    for heat in pinned:
        unfinished = [code for code, _ in heat.lines if left[code] and problem.is_due(problem.orders[code])]
        # One order at most may end short, and only in a full heat: a small one has no other way to end, and one that
        # was published short should stay so.
        unfinished.sort(
            key=lambda c: (not problem.rules.is_unsplittable(orders[c]), published_kg[c] >= problem.orders[c].open_kg)
        )
        may_end_short = [code for code in unfinished if not problem.has_room(heat, orders[code])][:1]
        bound = set(unfinished).difference(may_end_short)
        for code, kg in heat.lines:
            order = orders[code]
            orders[code] = replace(
                order, settled_kg=order.settled_kg + kg, must_complete=order.must_complete or code in bound
            )
    for code in {code for heat in pinned for code, _ in heat.lines}:
        is_done = left[code] <= problem.rules.tolerated_kg(orders[code]) * (code not in loose)
        if is_done or problem.rules.is_unsplittable(orders[code]):
            del orders[code]
    return pinned, replace(problem, orders=orders, published=tuple(h for h in problem.published if not h.pinned))


def _in_other_heats(problem: Problem) -> set[str]:
    """The orders with a part outside the firm heats."""
    heats = (heat for heat in problem.published if not (heat.pinned and heat.is_firm))
    return {code for heat in heats for code, _ in heat.lines} | {draw.order for draw in problem.draws}


def _refilled(problem: Problem, heat: Heat, left: dict[str, int], published_kg: Counter[str]) -> Heat:
    """The room of a charged heat that is revised anyway goes to due orders that it suits, the unplanned ones first."""
    assert heat.charge
    lines, room, rules = dict(heat.lines), problem.non_planned_kg(heat), problem.rules

    def lacks(order: Order) -> bool:
        return order.open_kg - published_kg[order.code] > rules.tolerated_kg(order)

    suited = (order for order in problem.orders.values() if left[order.code] and problem.is_due(order))
    for order in sorted(suited, key=lambda o: (not lacks(o), o.code not in lines, o.delivery_date, o.code)):
        kg, smallest = left[order.code], rules.smallest_line_kg(order)
        if kg > room:
            kg = 0 if rules.is_unsplittable(order) else min(order.fitting_kg(room), kg - smallest)
        asks_more = problem.practice(order.prescription) & ~problem.practice(heat.charge.steel)
        if (
            kg >= smallest
            and problem.suits(heat.charge, order)
            and not asks_more
            and can_share(problem, [*lines, order.code])
        ):
            lines[order.code] = lines.get(order.code, 0) + kg
            left[order.code], room = left[order.code] - kg, room - kg
    return replace(heat, lines=tuple(Line(*line) for line in lines.items()))


def _mend(problem: Problem, heat: Heat, left: dict[str, int], published_kg: Counter[str]) -> Heat | None:
    orders, rules = problem.orders, problem.rules
    # A small order that an earlier pinned heat holds must not gain a second part.
    taken = {
        c for c, _ in heat.lines if c in orders and rules.is_unsplittable(orders[c]) and left[c] < orders[c].open_kg
    }
    kept = ((code, kg) for code, kg in heat.lines if left.get(code) and code not in taken)
    lines = {code: min(rounded_up(kg, orders[code].step_kg), left[code]) for code, kg in kept}
    lines = {code: kg for code, kg in lines.items() if not heat.charge or problem.suits(heat.charge, orders[code])}
    drop_clashes(problem, lines)
    while _shed_weight(problem, heat, lines) or _complete_small_order(problem, heat, lines, left):
        pass
    changed = lines != dict(heat.lines)
    if changed:
        # The work order is revised anyway, and room that has opened spares a tolerated remainder a heat of its own.
        for code, kg in heat.lines:
            if code in lines and published_kg[code] == kg and problem.is_due(orders[code]):
                missing = left[code] - lines[code]
                if missing <= min(_room(problem, heat, lines), rules.tolerated_kg(orders[code])):
                    lines[code] += missing
        while _complete_small_order(problem, heat, lines, left):
            pass
    if (changed or heat.outdated) and not heat.charge and not any(problem.is_due(orders[code]) for code in lines):
        return None
    return replace(heat, lines=tuple(Line(code, kg) for code, kg in lines.items()))


def _room(problem: Problem, heat: Heat, lines: dict[str, int]) -> int:
    return problem.non_planned_kg(replace(heat, lines=tuple(Line(*line) for line in lines.items())))


def can_share(problem: Problem, codes: Collection[str]) -> bool:
    orders = [problem.orders[code] for code in codes]
    one_billet = len({order.billet for order in orders}) < 2
    return one_billet and can_share_heat((order.prescription for order in orders), problem.rules.sharing)


def drop_clashes(problem: Problem, lines: dict[str, int]) -> None:
    def blame(code: str) -> tuple[int, bool, int]:
        clashes = sum(not can_share(problem, [code, other]) for other in lines)
        return clashes, not problem.is_due(problem.orders[code]), -lines[code]

    while not can_share(problem, lines):
        del lines[max(lines, key=blame)]


def _shed_weight(problem: Problem, heat: Heat, lines: dict[str, int]) -> bool:
    """Take one step towards a heat that is not overfilled. Later orders give way first."""
    excess = -_room(problem, heat, lines)
    if excess <= 0:
        return False
    code = max(lines, key=lambda code: (not problem.is_due(problem.orders[code]), lines[code]))
    excess = rounded_up(excess, problem.orders[code].step_kg)
    if lines[code] <= excess or problem.rules.is_unsplittable(problem.orders[code]):
        del lines[code]
    else:
        lines[code] -= excess
    return True


def _complete_small_order(problem: Problem, heat: Heat, lines: dict[str, int], left: dict[str, int]) -> bool:
    """A small order cannot go on in another heat: make one whole here or take it out, unless it may stay short."""
    room = _room(problem, heat, lines)
    short_allowed = True
    for code, kg in lines.items():
        order = problem.orders[code]
        if kg == left[code] or not problem.rules.is_unsplittable(order):
            continue
        if short_allowed and room < order.step_kg and problem.is_due(order) and kg >= problem.rules.least_kg(order):
            short_allowed = False
            continue
        if left[code] - kg <= room:
            lines[code] = left[code]
        else:
            del lines[code]
        return True
    return False
