"""Why an order is where it is: the rules that bind it, and what the nearest alternative would cost."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from heatplan.scheduling.chemistry import cover
from heatplan.scheduling.model import Heat, Line, Order, UnplannableError
from heatplan.scheduling.reasons.lateness import lateness
from heatplan.scheduling.reasons.layout import Layout
from heatplan.scheduling.reasons.sharing import clashes
from heatplan.scheduling.reasons.words import billet_name, counted, listed, plain, price, weight
from heatplan.scheduling.rules.hours import DAY, seconds
from heatplan.scheduling.rules.score import score
from heatplan.scheduling.rules.validate import faults

_PARTS_TOLD = 4
_MOVES_TRIED = 5


def placement(layout: Layout, order: Order, *, brief: bool = False) -> list[str]:
    """`brief` leaves out what casting a late order sooner would cost, which takes far longer than all the rest."""
    parts = layout.parts.get(order.code, {})
    reasons = [*lateness(layout.timing, order, priced=not brief)] if layout.timing and parts else []
    reasons.append(_urgency(layout, order))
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


def _urgency(layout: Layout, order: Order) -> str:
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
    if least := [number for number, kg in parts.items() if kg == rules.smallest_part_kg]:
        yield f"Its part in heat {listed(least)} is as small as a part may be (planning.smallest_part_t)."


def _rest_of_due(layout: Layout, order: Order) -> Iterator[str]:
    rules, rest_kg = layout.problem.rules, layout.unplaced_kg(order)
    if order.open_kg - rest_kg < rules.least_kg(order):
        yield f"{weight(rest_kg)} of it are in no heat yet: the plan has still to answer a change."
    else:
        yield (
            f"It ends {weight(rest_kg)} short, which is within the tolerance of {plain(rules.tolerance * 100)} %,"
            " so the remainder is not carried to another heat."
        )
        if rules.shortfall_cost:
            yield (
                f"That costs {plain(rules.shortfall_cost * rest_kg / 1000)} at {plain(rules.shortfall_cost)} a tonne"
                f" (planning.shortfall_cost), and one more part would cost {plain(rules.extra_part_cost)}."
            )


def _rest_of_later(layout: Layout, order: Order) -> Iterator[str]:
    rules, rest_kg = layout.problem.rules, layout.unplaced_kg(order)
    own = order.prescription
    rest = f"The other {weight(rest_kg)} are left for later" if order.code in layout.parts else "It is left for later"
    fitting, sized = layout.open_to(order), _of_its_billet(layout, order)
    with_room = {number: kg for number, kg in fitting.items() if kg and not layout.heats[number].pinned}
    parts, least_kg = layout.parts.get(order.code, {}), rules.smallest_line_kg(order)
    usable = {number: kg for number, kg in with_room.items() if min(kg, rest_kg) + parts.get(number, 0) >= least_kg}
    if not fitting:
        yield f"{rest}: no planned heat{sized} can be melted to {own.code}."
        yield from _nearest_clash(layout, order, layout.akin(order))
        yield from _other_billets(layout, order)
    elif not with_room:
        state = "full, locked or frozen" if any(fitting.values()) else "full"
        yield f"{rest}: every heat{sized} that could be melted to {own.code} is {state} ({listed(list(fitting))})."
    elif rules.is_small(order) and max(with_room.values()) < rest_kg:
        yield (
            f"{rest}: an order of up to {weight(rules.unsplittable_kg)} is cast whole or not at all, and the most"
            f" room in a heat that suits it is {weight(max(with_room.values()))}."
        )
    elif not usable:
        yield (
            f"{rest}: no part may be under {weight(least_kg)} (planning.smallest_part_t), and the most that a heat"
            f" could take of it is {weight(min(rest_kg, max(with_room.values())))}."
        )
    else:
        number = max(usable, key=usable.__getitem__)
        kg = min(rest_kg, usable[number])
        effect = _effect(layout, _move(layout, order, kg, None, number))
        partly = " It would stay partly cast." if kg < rest_kg else ""
        yield f"{rest}. Casting {weight(kg)} of it in heat {number} {effect}.{partly}"


def _elsewhere(layout: Layout, order: Order) -> Iterator[str]:
    """What stands against moving its smallest part to another heat."""
    parts, own = layout.parts[order.code], order.prescription
    source = min(parts, key=parts.__getitem__)
    kg = parts[source]
    fitting = {number: room for number, room in layout.open_to(order).items() if number != source}
    sized = _of_its_billet(layout, order)
    what = "it" if len(parts) == 1 else f"its part of {weight(kg)}"
    if layout.heats[source].pinned:
        return
    if not fitting:
        if others := [number for number in layout.akin(order) if number != source]:
            yield f"No other heat{sized} can be melted to {own.code}."
            yield from _nearest_clash(layout, order, others)
        else:
            yield f"No other heat of its family{' and billet' if sized else ''} is planned."
        yield from _other_billets(layout, order)
        return
    targets = [number for number, room in fitting.items() if room >= kg and not layout.heats[number].pinned]
    if not targets:
        free = max((room for number, room in fitting.items() if not layout.heats[number].pinned), default=0)
        most = f"the most that is free is {weight(free)}" if free else "nothing is free there"
        heats = f"{counted(len(fitting), 'other heat')}{sized}"
        yield f"{heats} could be melted to {own.code}, without room for {what}: {most}."
        return
    targets.sort(key=lambda number: (number not in parts, _late_cost(layout, order, kg, number)))
    moves = {number: _move(layout, order, kg, source, number) for number in targets[:_MOVES_TRIED]}
    best = min(moves, key=lambda n: (moves[n].broken, moves[n].cost + _late_cost(layout, order, kg, n)))
    yield f"Moving {what} to heat {best}, which has room, {_effect(layout, moves[best])}."


def _of_its_billet(layout: Layout, order: Order) -> str:
    """Nothing, where the billet rules no heat of its family out."""
    ruled_out = len(layout.akin(order)) < len(layout.heats_of_family.get(order.prescription.family, ()))
    return f" of {billet_name(order.billet)}" if ruled_out else ""


def _other_billets(layout: Layout, order: Order) -> Iterator[str]:
    if others := [number for number in layout.fitting(order.prescription) if layout.billet(number) != order.billet]:
        yield f"The chemistry of heat {listed(others)} would suit it, but not the billet."


def _late_cost(layout: Layout, order: Order, kg: int, number: str) -> Decimal:
    """Of so much of the order in that heat, where the heat stands now."""
    if not (timing := layout.timing):
        return Decimal(0)
    end = next(slot.end for heat, slot in zip(timing.heats, timing.slots, strict=True) if heat.number == number)
    late = max(0, seconds(end) - timing.cast_by(order))
    return layout.problem.rules.late_cost * order.priority * kg * late / (1000 * DAY)


def _nearest_clash(layout: Layout, order: Order, numbers: list[str]) -> Iterator[str]:
    partners = layout.partners(order.prescription)
    if numbers:
        nearest = min(numbers, key=lambda number: sum(p.code not in partners for p in layout.members[number]))
        for clash in clashes([*layout.members[nearest], order.prescription], layout.problem.rules.sharing)[:1]:
            yield f"Heat {nearest}, for one, is ruled out by {clash.words}."


class _Move(NamedTuple):
    heats: dict[str, Heat]
    """Those that it changes, as they would be."""
    broken: str
    """The rule that it would break, if any."""
    cost: Decimal
    """What it would add to the objective, but for the timetable."""


def _move(layout: Layout, order: Order, kg: int, source: str | None, target: str) -> _Move:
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
    cost = score(nearby, new).objective - score(nearby, old).objective
    return _Move({number: after[number] for number in moved}, broken, cost)


def _with(heat: Heat, code: str, more_kg: int) -> Heat:
    lines = dict(heat.lines)
    lines[code] = lines.get(code, 0) + more_kg
    return replace(heat, lines=tuple(Line(order, kg) for order, kg in lines.items() if kg))


def _effect(layout: Layout, move: _Move) -> str:
    if move.broken:
        return f"would break a rule ({move.broken})"
    try:
        times = layout.timing.cost_of_refilling(move.heats) if layout.timing else Decimal(0)
    except UnplannableError as error:
        return f"would break a rule ({error})"
    revised = len(move.heats)
    words = price(
        move.cost + times, f"changing {counted(revised, 'work order')}", revised * layout.problem.rules.change_cost
    )
    if round(times, 3):
        words += (
            f" (the timetable's cost would {'rise' if times > 0 else 'fall'} by {plain(abs(times))}, which is counted)"
        )
    return words
