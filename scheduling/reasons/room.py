"""Why a heat has non-planned tonnes, and what becomes of them."""

from collections.abc import Iterator

from heatplan.scheduling.model import Order
from heatplan.scheduling.reasons.layout import Layout
from heatplan.scheduling.reasons.terms import billets, dearer
from heatplan.scheduling.rules.timetable import caster_of
from heatplan.scheduling.words import clock, listed, plain, weight, why_fixed

_PRICES_TOLD = 3


def room(layout: Layout, number: str) -> Iterator[str]:
    if not (room_kg := layout.room_kg(number)):
        return
    problem, heat, rules = layout.problem, layout.heats[number], layout.problem.rules
    later, cut = list(_could_fill(layout, number)), rules.cut(layout.billet(number))
    if cut and room_kg < cut.kg and not later:
        yield (
            f"Its {weight(room_kg)} of room are less than one billet of {plain(cut.length_m)} m, which weighs"
            f" {weight(cut.kg)}. They are scrap."
        )
        return
    if fixed := why_fixed(heat):
        yield f"It is {fixed}, so the search puts nothing more into it."
    elif layout.looks_ahead and layout.timing and not heat.placed:
        start = next(s.start for h, s in zip(layout.timing.heats, layout.timing.slots, strict=True) if h is heat)
        yield (
            f"Its {weight(room_kg)} of room are not lost yet: it is cast on {clock(start, caster_of(problem).zone)},"
            " and orders that come in or fall due until then can still fill it."
        )
    if not later:
        yield "No later order is waiting that its chemistry, billet and room would admit."
    elif not fixed:
        worth = "pays over the days to come" if layout.looks_ahead else "is worth an extra part or a revision"
        yield (
            f"Of the later orders, {listed([order.code for order, _ in later])} could go into it. An early tonne costs"
            f" {plain(rules.early_cost)} and a non-planned one {plain(rules.non_planned_cost)}, and the plan takes a"
            f" later order only where that {worth}."
        )
        yield from [words for order, kg in later for words in dearer(layout, number, order, kg)][:_PRICES_TOLD]
    count, scrap_kg = divmod(room_kg, cut.kg) if cut else (1, 0)
    if cut:
        kinds = [billets(count, cut.length_m)] * bool(count) + [f"{weight(scrap_kg)} of scrap"] * bool(scrap_kg)
        yield f"As it stands, its rest gives {listed(kinds)}."
    if count and (problem.lots or (problem.outlook and problem.outlook.keeps_yard)):
        yield f"What is still free when it is cast goes to the yard as lot {number}, from which due orders can draw."


def _could_fill(layout: Layout, number: str) -> Iterator[tuple[Order, int]]:
    """Each with the kilograms that it could put in."""
    rules = layout.problem.rules
    for prescription in layout.families[layout.members[number][0].family]:
        room_kg = layout.fitting(prescription).get(number, 0)
        for order in layout.orders_to.get(prescription.code, ()) if room_kg else ():
            rest_kg = layout.unplaced_kg(order)
            least_kg = rest_kg if rules.is_unsplittable(order) else rules.smallest_line_kg(order)
            is_open = rest_kg > rules.tolerated_kg(order) and not layout.problem.is_due(order)
            fits = order.billet == layout.billet(number) and least_kg <= room_kg
            if is_open and fits and layout.problem.may_cast(order) and not layout.would_change(number, order):
                yield order, min(rest_kg, order.fitting_kg(room_kg))
