"""Why an order is where it is: the rules that bind it, and what the nearest alternative would cost."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from heatplan.scheduling.chemistry import cover
from heatplan.scheduling.model import Heat, Line, Order
from heatplan.scheduling.reasons.layout import Layout
from heatplan.scheduling.reasons.sharing import clashes
from heatplan.scheduling.reasons.words import counted, listed, plain, weight
from heatplan.scheduling.rules.score import score
from heatplan.scheduling.rules.validate import faults

_PARTS_TOLD = 4
_MOVES_TRIED = 5


def placement(layout: Layout, order: Order) -> list[str]:
    parts = layout.parts.get(order.code, {})
    reasons = [_timing(layout, order)]
    if order.settled_kg:
        reasons.append(f"{weight(order.settled_kg)} of it are in heats that the caster has started or cast.")
    reasons += [_part(layout, order, number) for number in list(parts)[:_PARTS_TOLD]]
    if len(parts) > _PARTS_TOLD:
        reasons.append(f"It goes on in {counted(len(parts) - _PARTS_TOLD, 'more heat')}.")
    reasons += _splitting(layout, order)
    if layout.unplaced_kg(order):
        reasons += _rest_of_due(layout, order) if layout.problem.is_due(order) else _rest_of_later(layout, order)
    if parts:
        reasons += _elsewhere(layout, order)
    return reasons


def _timing(layout: Layout, order: Order) -> str:
    delivery, deadline = order.delivery_date, layout.problem.deadline
    if layout.problem.is_due(order):
        return f"It is due, so it must be cast: delivery is on {delivery} and the deadline is {deadline}."
    return f"It may be cast only to fill a heat: delivery is on {delivery}, after the deadline of {deadline}."


def _part(layout: Layout, order: Order, number: str) -> str:
    heat, members = layout.heats[number], layout.members[number]
    words = f"Heat {number} takes {weight(layout.parts[order.code][number])} of it"
    if len(heat.lines) == 1:
        words += " and nothing else."
    else:
        words += f" beside {counted(len(heat.lines) - 1, 'other order')}"
        if len(members) == 1:
            words += " of the same prescription."
        elif not clashes(members, layout.problem.rules.sharing):
            every = "both" if len(members) == 2 else f"all {len(members)}"
            words += f", in a window that meets {every} prescriptions, under cover {cover(members).code}."
        else:
            words += ", whose prescriptions have since changed."
    return words + (" That heat is locked or frozen, so the search leaves it alone." if heat.pinned else "")


def _splitting(layout: Layout, order: Order) -> Iterator[str]:
    rules, parts = layout.problem.rules, layout.parts.get(order.code, {})
    if len(parts) == 1 and rules.is_small(order):
        yield f"An order of up to {weight(rules.unsplittable_kg)} is never split."
    if len(parts) < 2:
        return
    heat_kg = rules.weight_kg([order.prescription])
    forced = -(-sum(parts.values()) // heat_kg)
    if forced > 1:
        yield f"At {weight(heat_kg)} a heat, it needs at least {forced} heats."
    if len(parts) > forced:
        full = [number for number in parts if not layout.room_kg(number)]
        topping = f", and helps to fill heat {listed(full)} to the brim" if full else ""
        yield (
            f"It is split over {len(parts)} heats where {forced} could hold it{topping}. Each extra part costs"
            f" {plain(rules.extra_part_cost)}, and each tonne left non-planned {plain(rules.non_planned_cost)}."
        )


def _rest_of_due(layout: Layout, order: Order) -> Iterator[str]:
    rules, rest_kg = layout.problem.rules, layout.unplaced_kg(order)
    if order.open_kg - rest_kg < rules.least_kg(order):
        yield f"{weight(rest_kg)} of it are in no heat yet: the plan has still to answer a change."
    else:
        yield (
            f"It ends {weight(rest_kg)} short, which is within the tolerance of {plain(rules.tolerance * 100)} %,"
            " so the remainder is not carried to another heat."
        )


def _rest_of_later(layout: Layout, order: Order) -> Iterator[str]:
    rules, rest_kg = layout.problem.rules, layout.unplaced_kg(order)
    own = order.prescription
    rest = f"The other {weight(rest_kg)} are left for later" if order.code in layout.parts else "It is left for later"
    fitting = layout.fitting(own)
    with_room = {number: kg for number, kg in fitting.items() if kg and not layout.heats[number].pinned}
    if not fitting:
        yield f"{rest}: no planned heat can be melted to {own.code}."
        yield from _nearest_clash(layout, order, layout.heats_of_family.get(own.family, []))
    elif not with_room:
        state = "full, locked or frozen" if any(fitting.values()) else "full"
        yield f"{rest}: every heat that could be melted to {own.code} is {state} ({listed(list(fitting))})."
    elif rules.is_small(order) and max(with_room.values()) < rest_kg:
        yield (
            f"{rest}: an order of up to {weight(rules.unsplittable_kg)} is cast whole or not at all, and the most"
            f" room in a heat that suits it is {weight(max(with_room.values()))}."
        )
    else:
        number = max(with_room, key=with_room.__getitem__)
        kg = min(rest_kg, with_room[number])
        effect = _effect(layout, *_move(layout, order, kg, None, number), revised=1)
        partly = " It would stay partly cast." if kg < rest_kg else ""
        yield f"{rest}. Casting {weight(kg)} of it in heat {number} {effect}.{partly}"


def _elsewhere(layout: Layout, order: Order) -> Iterator[str]:
    """What stands against moving its smallest part to another heat."""
    parts, own = layout.parts[order.code], order.prescription
    source = min(parts, key=parts.__getitem__)
    kg = parts[source]
    family = layout.heats_of_family.get(own.family, [])
    fitting = {number: room for number, room in layout.fitting(own).items() if number != source}
    what = "it" if len(parts) == 1 else f"its part of {weight(kg)}"
    if layout.heats[source].pinned:
        return
    if not fitting:
        if others := [number for number in family if number != source]:
            yield f"No other heat can be melted to {own.code}."
            yield from _nearest_clash(layout, order, others)
        else:
            yield "No other heat of its family is planned."
        return
    targets = [number for number, room in fitting.items() if room >= kg and not layout.heats[number].pinned]
    if not targets:
        free = max((room for number, room in fitting.items() if not layout.heats[number].pinned), default=0)
        most = f"the most that is free is {weight(free)}" if free else "nothing is free there"
        yield f"{counted(len(fitting), 'other heat')} could be melted to {own.code}, without room for {what}: {most}."
        return
    targets.sort(key=lambda number: number not in parts)
    moves = {number: _move(layout, order, kg, source, number) for number in targets[:_MOVES_TRIED]}
    best = min(moves, key=moves.__getitem__)
    yield f"Moving {what} to heat {best}, which has room, {_effect(layout, *moves[best], revised=2)}."


def _nearest_clash(layout: Layout, order: Order, numbers: list[str]) -> Iterator[str]:
    partners = layout.partners(order.prescription)
    if numbers:
        nearest = min(numbers, key=lambda number: sum(p.code not in partners for p in layout.members[number]))
        for clash in clashes([*layout.members[nearest], order.prescription], layout.problem.rules.sharing)[:1]:
            yield f"Heat {nearest}, for one, is ruled out by {clash.words}."


def _move(layout: Layout, order: Order, kg: int, source: str | None, target: str) -> tuple[str, Decimal]:
    """The rule that the move would break, if any, and what it would add to the objective."""
    moved = [number for number in (source, target) if number]
    codes = {order.code, *(line.order for number in moved for line in layout.heats[number].lines)}
    # The other parts of these orders decide whether they are split or short, so their heats are looked at too.
    before = {number: layout.heats[number] for code in sorted(codes) for number in layout.parts.get(code, ())}
    after = before | {number: _with(before[number], order.code, -kg if number == source else kg) for number in moved}
    codes |= {line.order for heat in before.values() for line in heat.lines}
    nearby = replace(layout.problem, orders={code: layout.problem.orders[code] for code in sorted(codes)})
    old, new = list(before.values()), [heat for heat in after.values() if heat.lines]
    known = set(faults(nearby, old))
    broken = next((fault for fault in faults(nearby, new) if fault not in known), "")
    return broken, score(nearby, new).objective - score(nearby, old).objective


def _with(heat: Heat, code: str, more_kg: int) -> Heat:
    lines = dict(heat.lines)
    lines[code] = lines.get(code, 0) + more_kg
    return replace(heat, lines=tuple(Line(order, kg) for order, kg in lines.items() if kg))


def _effect(layout: Layout, broken: str, cost: Decimal, *, revised: int) -> str:
    if broken:
        return f"would break a rule ({broken})"
    if cost > 0:
        return f"would raise the objective by {plain(cost)}"
    if cost == 0:
        return "would leave the objective as it is"
    price = revised * layout.problem.rules.change_cost
    if -cost <= price:
        return f"would save {plain(-cost)}, but changing {counted(revised, 'work order')} costs {plain(price)}"
    return f"would save {plain(-cost)}; the search has not found that"
