"""Why an order is where it is: the rules that bind it, and what the nearest alternative would cost."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from heatplan.scheduling.chemistry import cover
from heatplan.scheduling.model import Order, due_from
from heatplan.scheduling.reasons.lateness import lateness
from heatplan.scheduling.reasons.layout import Layout
from heatplan.scheduling.reasons.lots import draws_of, other_lots
from heatplan.scheduling.reasons.moves import Place, effect, move
from heatplan.scheduling.reasons.sharing import clashes
from heatplan.scheduling.reasons.terms import amount, dearer, need, never_split, one_billet, upgraded
from heatplan.scheduling.reasons.waiting import waiting
from heatplan.scheduling.rules.hours import DAY, seconds
from heatplan.scheduling.words import billet_name, counted, listed, plain, weight, why_fixed

_PARTS_TOLD = 4
_MOVES_TRIED = 5


def placement(layout: Layout, order: Order, *, brief: bool = False, settled: Sequence[str] = ()) -> list[str]:
    """`brief` leaves out what casting a late order sooner would cost, which takes far longer than all the rest,
    and why its sequence waits. `settled` may say where the steel is that it has from outside the plan.
    """
    parts = layout.parts.get(order.code, {})
    reasons = [*lateness(layout.timing, order, priced=not brief)] if layout.timing and parts else []
    reasons += [_urgency(layout, order), *need(order)]
    if order.settled_kg:
        reasons += settled or [f"{weight(order.settled_kg)} of it are in heats that the caster has started or cast."]
    reasons += draws_of(layout, order)
    reasons += [_part(layout, order, number) for number in list(parts)[:_PARTS_TOLD]]
    if len(parts) > _PARTS_TOLD:
        reasons.append(f"It goes on in {counted(len(parts) - _PARTS_TOLD, 'more heat')}.")
    reasons += _splitting(layout, order)
    if layout.unplaced_kg(order):
        ends_here = layout.problem.is_due(order) or layout.unplaced_kg(order) <= _spare_kg(layout, order)
        reasons += _shortfall(layout, order) if ends_here else _rest_of_later(layout, order)
    if parts:
        reasons += _elsewhere(layout, order)
    if parts and layout.timing and not brief and not layout.timing.late_places(order):
        reasons += waiting(layout.timing, list(parts)[-1])
    return [*reasons, *other_lots(layout, order)]


def _spare_kg(layout: Layout, order: Order) -> int:
    return order.open_kg - layout.problem.rules.least_kg(order)


def _urgency(layout: Layout, order: Order) -> str:
    problem, delivery, deadline = layout.problem, order.delivery_date, layout.problem.deadline
    met = "cast or drawn from the yard" if problem.lots else "cast"
    if delivery <= deadline:
        return f"It is due, so it must be {met}: delivery is on {delivery} and the deadline is {deadline}."
    if order.promised:
        return f"It is due, so it must be {met}: delivery on {delivery} was promised, which holds under any deadline."
    if problem.is_due(order):
        return f"It is due, so it must be {met}: its cast-by time cannot wait for the deadline to reach {delivery}."
    outlook = problem.outlook
    due = f" It falls due on {due_from(order, problem.caster, outlook.horizon_days)}." if outlook else ""
    return f"It may be cast only to fill a heat: delivery is on {delivery}, after the deadline of {deadline}.{due}"


def _part(layout: Layout, order: Order, number: str) -> str:
    heat, members = layout.heats[number], layout.members[number]
    words = f"Heat {number} takes {amount(layout.parts[order.code][number], order.cut)} of it"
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
    words += upgraded(layout, number, order)
    if heat.after is not None:
        words += f" The planner has put that heat {f'after heat {heat.after}' if heat.after else 'first'}."
    return words + (f" That heat is {fixed}, so the search leaves it alone." if (fixed := why_fixed(heat)) else "")


def _splitting(layout: Layout, order: Order) -> Iterator[str]:
    rules, parts = layout.problem.rules, layout.parts.get(order.code, {})
    lots = len(layout.draws.get(order.code, ()))
    if len(parts) + lots == 1 and rules.is_unsplittable(order):
        yield f"A{never_split(rules, order)[1:]} is never split."
    if lots and len(parts) + lots > 1:
        yield f"A draw is a part like a line of a heat, and each extra part costs {plain(rules.extra_part_cost)}."
    if len(parts) < 2:
        return
    heat_kg = order.fitting_kg(rules.weight_kg([order.prescription]))
    forced = -(-sum(parts.values()) // heat_kg)
    if forced > 1:
        yield f"At {amount(heat_kg, order.cut)} a heat, it needs at least {forced} heats."
    if len(parts) > forced:
        full = [number for number in parts if not order.fitting_kg(layout.room_kg(number))]
        topping = f", and helps to fill heat {listed(full)} to the brim" if full else ""
        yield (
            f"It is split over {len(parts)} heats where {forced} could hold it{topping}. Each extra part costs"
            f" {plain(rules.extra_part_cost)}, and each tonne left non-planned {plain(rules.non_planned_cost)}."
        )
    if least := [number for number, kg in parts.items() if kg == rules.smallest_part_kg]:
        yield f"Its part in heat {listed(least)} is as small as a part may be (planning.smallest_part_t)."


def _shortfall(layout: Layout, order: Order) -> Iterator[str]:
    rules, rest_kg = layout.problem.rules, layout.unplaced_kg(order)
    if order.open_kg - rest_kg < rules.least_kg(order):
        yield f"{weight(rest_kg)} of it are in no heat yet: the plan has still to answer a change."
    else:
        whose = "the" if order.tolerance is None else "its own"
        yield (
            f"It ends {amount(rest_kg, order.cut)} short, which is within {whose} tolerance of"
            f" {plain(rules.tolerance_of(order) * 100)} %, so the remainder is not carried to another heat."
        )
        if rules.shortfall_cost and layout.problem.is_due(order):
            yield (
                f"That costs {plain(rules.shortfall_cost * rest_kg / 1000)} at {plain(rules.shortfall_cost)} a tonne"
                f" (planning.shortfall_cost), and one more part would cost {plain(rules.extra_part_cost)}."
            )


def _rest_of_later(layout: Layout, order: Order) -> Iterator[str]:
    rules, rest_kg = layout.problem.rules, layout.unplaced_kg(order)
    own = order.prescription
    rest = f"The other {weight(rest_kg)} are left for later" if order.code in layout.parts else "It is left for later"
    fitting, sized = layout.open_to(order), _of_its_billet(layout, order)
    free = {number: kg for number, kg in fitting.items() if kg and not why_fixed(layout.heats[number])}
    with_room = {number: kg for number, kg in free.items() if not layout.would_change(number, order)}
    parts, least_kg = layout.parts.get(order.code, {}), rules.smallest_line_kg(order)
    takes = {number: min(order.fitting_kg(kg), rest_kg) for number, kg in with_room.items()}
    usable = {number: kg for number, kg in takes.items() if kg and kg + parts.get(number, 0) >= least_kg}
    if not layout.problem.may_cast(order):
        far = counted(rules.fill_ahead_days, "day")
        yield f"{rest}: its delivery is more than {far} after the deadline (planning.fill_ahead_days)."
    elif not fitting:
        yield f"{rest}: no planned heat{sized} can be melted to {own.code}."
        yield from _nearest_clash(layout, order, layout.akin(order))
        yield from _other_billets(layout, order)
    elif free and not with_room:
        change = layout.would_change(max(free, key=free.__getitem__), order)
        yield f"{rest}: it would {change}, and a later order never changes a heat's practice or route."
    elif not with_room:
        state = "full, locked, frozen or firm" if any(fitting.values()) else "full"
        yield f"{rest}: every heat{sized} that could be melted to {own.code} is {state} ({listed(list(fitting))})."
    elif rules.is_unsplittable(order) and max(with_room.values()) < rest_kg:
        yield (
            f"{rest}: {never_split(rules, order)} is cast whole or not at all, and the most room in a heat that"
            f" suits it is {weight(max(with_room.values()))}."
        )
    elif not any(takes.values()):
        most = weight(max(with_room.values()))
        yield f"{rest}: {one_billet(order)}, and the most room in a heat that suits it is {most}."
    elif not usable:
        yield (
            f"{rest}: no part may be under {weight(least_kg)} (planning.smallest_part_t), and the most that a heat"
            f" could take of it is {weight(max(takes.values()))}."
        )
    else:
        number = max(usable, key=with_room.__getitem__)
        kg = usable[number]
        outcome = effect(layout, move(layout, order, kg, None, Place("heat", number)))
        partly = " It would stay partly cast." if kg < rest_kg else ""
        yield f"{rest}. Casting {amount(kg, order.cut)} of it in heat {number} {outcome}.{partly}"
        yield from dearer(layout, number, order, kg)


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
    if targets and all(layout.would_change(number, order) for number in targets):
        yield f"Heat {targets[0]} has room, but as a later order it may not {layout.would_change(targets[0], order)}."
        return
    if not (targets := [number for number in targets if not layout.would_change(number, order)]):
        free = max((room for number, room in fitting.items() if not layout.heats[number].pinned), default=0)
        most = f"the most that is free is {weight(free)}" if free else "nothing is free there"
        heats = f"{counted(len(fitting), 'other heat')}{sized}"
        yield f"{heats} could be melted to {own.code}, without room for {what}: {most}."
        return
    targets.sort(key=lambda number: (number not in parts, _late_cost(layout, order, kg, number)))
    moves = {n: move(layout, order, kg, Place("heat", source), Place("heat", n)) for n in targets[:_MOVES_TRIED]}
    best = min(moves, key=lambda n: (moves[n].broken, moves[n].cost + _late_cost(layout, order, kg, n)))
    yield f"Moving {what} to heat {best}, which has room, {effect(layout, moves[best])}."
    yield from dearer(layout, best, order, kg)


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
