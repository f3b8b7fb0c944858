"""The yard's reasons: why an order draws from this lot and not from that one, and whom a lot suits."""

from collections.abc import Iterator

from heatplan.scheduling.chemistry import OPEN, Prescription, SharingRules, Window
from heatplan.scheduling.model import Order
from heatplan.scheduling.reasons.layout import Layout
from heatplan.scheduling.reasons.moves import Place, effect, move
from heatplan.scheduling.reasons.terms import amount, billets, never_split
from heatplan.scheduling.words import billet_name, counted, listed, percentage, plain, weight
from heatplan.scheduling.yard import Lot, is_cut_for, suits, unfit_elements

_DRAWS_TOLD = 4
_OTHER_LOTS_TOLD = 2
_ORDERS_TOLD = 3


def misfits(lot: Lot, order: Order, rules: SharingRules) -> list[str]:
    """Everything that keeps the lot from suiting the order, in words that go on from a colon."""
    own, found = order.prescription, []
    if lot.billet != order.billet:
        found.append(f"the lot is of {billet_name(lot.billet)}, and the order is for {billet_name(order.billet)}")
    elif not is_cut_for(lot, order.cut):
        has, needs = (f"{plain(cut.length_m)} m" if cut else "no known length" for cut in (lot.cut, order.cut))
        found.append(f"the lot's billets are of {has}, and the order is for billets of {needs}")
    if lot.family != own.family:
        lots, orders = (f"family {family}" if family else "no family" for family in (lot.family, own.family))
        found.append(f"the lot is of {lots}, and {own.code} of {orders}")
    if own.extra_machinability and not lot.extra_machinability:
        found.append(f"{own.code} is extra-machinability steel, and the lot is not")
    return [*found, *(_miss(lot, own, element, rules) for element in unfit_elements(lot, own, rules))]


def _miss(lot: Lot, prescription: Prescription, element: str, rules: SharingRules) -> str:
    wanted, value, made_to = prescription.accepted.get(element), lot.analysis.get(element), lot.limits.get(element)
    if value is not None:
        has = f"the lot has {percentage(value)} of {element}"
    elif element in lot.below:
        has = f"the lot is known only to have under {percentage(lot.below[element])} of {element}"
    elif made_to and not (wanted and (lot.analysis or lot.below)):
        has = f"{element} was not measured and its heat was made to {_range(made_to)}"
    else:
        has = f"{element} was not measured"
    if wanted:
        return f"{has}, where {prescription.code} needs {_range(wanted)}"
    return (
        f"{has}, which {prescription.code} does not list and bears only up to {percentage(rules.residual(element))}"
        " (planning.residual_max)"
    )


def _range(window: Window) -> str:
    if window.low == OPEN.low:
        return f"at most {percentage(window.high)}"
    if window.high == OPEN.high:
        return f"at least {percentage(window.low)}"
    return f"{percentage(window.low)} to {percentage(window.high)}"


def draws_of(layout: Layout, order: Order) -> Iterator[str]:
    draws = layout.draws.get(order.code, {})
    for code in list(draws)[:_DRAWS_TOLD]:
        yield _draw(layout, order, layout.problem.lots[code])
    if len(draws) > _DRAWS_TOLD:
        yield f"It draws from {counted(len(draws) - _DRAWS_TOLD, 'more lot')}."
    if draws:
        melted = "None of it has to be melted" if order.code not in layout.parts else "That much less has to be melted"
        rate = layout.problem.rules.yard_cost
        lying = f", and each tonne that stayed in the yard would cost {plain(rate)}" if rate else ""
        yield f"{melted}{lying}. A draw is a reservation until the yard confirms it."


def _draw(layout: Layout, order: Order, lot: Lot) -> str:
    words = f"It draws {amount(layout.draws[order.code][lot.code], order.cut)} from lot {lot.code}"
    if not layout.problem.is_due(order) or misfits(lot, order, layout.problem.rules.sharing):
        return f"{words}, which no longer holds good: the plan has still to answer a change."
    fit = (
        "whose analysis meets"
        if lot.analysis or lot.below
        else "which has no analysis, but was melted within the limits of"
    )
    free_kg = layout.free_kg(lot.code)
    left = f"{weight(free_kg)} of the lot stay free" if free_kg else "Nothing of the lot stays free"
    return f"{words}, {fit} {order.prescription.code}. {left}."


def other_lots(layout: Layout, order: Order) -> Iterator[str]:
    """Why it does not draw from the lots that come nearest."""
    if not layout.problem.lots:
        return
    drawn, suited = layout.draws.get(order.code, {}), layout.lots_for(order)
    other = "other " if drawn else ""
    if spare := sorted((lot for lot in suited if lot.code not in drawn), key=lambda lot: -layout.free_kg(lot.code)):
        if not layout.problem.is_due(order):
            yield (
                f"It may draw from the yard only once it is due. Today that has"
                f" {weight(sum(layout.free_kg(lot.code) for lot in spare))} free that suit it, in lot"
                f" {listed([lot.code for lot in spare])}."
            )
            return
        yield from (_passed_over(layout, order, lot) for lot in spare[:_OTHER_LOTS_TOLD])
        if more := [lot.code for lot in spare[_OTHER_LOTS_TOLD:]]:
            yield f"It could also draw from lot {listed(more)}, where no more than that is free."
    elif akin := [lot for lot in layout.lots_akin(order) if lot.code not in drawn]:
        misses = {lot.code: misfits(lot, order, layout.problem.rules.sharing) for lot in akin}
        nearest = min(misses, key=lambda code: len(misses[code]))
        yield f"No {other}lot in the yard suits it. Lot {nearest}, for one, does not: {misses[nearest][0]}."
    else:
        yield f"No {other}lot in the yard is of its family and billet."


def drawing(layout: Layout, order: Order, lot: Lot) -> tuple[bool, list[str]]:
    """Whether the lot suits the order, and why the order does or does not draw from it."""
    misses = misfits(lot, order, layout.problem.rules.sharing)
    if lot.code in layout.draws.get(order.code, ()):
        return not misses, [_draw(layout, order, lot)]
    if misses:
        return False, [f"Lot {lot.code} does not suit it: {words}." for words in misses]
    return True, [_passed_over(layout, order, lot)]


def _passed_over(layout: Layout, order: Order, lot: Lot) -> str:
    rules, free_kg, suits_it = layout.problem.rules, layout.free_kg(lot.code), f"Lot {lot.code} suits {order.code}"
    if not layout.problem.is_due(order):
        return f"{suits_it}, but an order may draw only once it is due."
    if not free_kg:
        holders = listed(list(layout.reserved.get(lot.code, ())))
        return f"{suits_it}, but {f'all of it is reserved for {holders}' if holders else 'is empty'}."
    if rules.is_unsplittable(order) and free_kg < rules.least_kg(order):
        return f"{suits_it}, but has only {weight(free_kg)} free, and {never_split(rules, order)} is never split."
    if free_kg < rules.smallest_line_kg(order):
        return (
            f"{suits_it}, but has only {weight(free_kg)} free, and no part may be under"
            f" {weight(rules.smallest_line_kg(order))} (planning.smallest_part_t)."
        )
    parts = {Place("heat", n): kg for n, kg in layout.parts.get(order.code, {}).items() if not layout.heats[n].pinned}
    parts |= {Place("lot", code): kg for code, kg in layout.draws.get(order.code, {}).items()}
    if not parts:
        cause = "its heats are locked or frozen" if order.code in layout.parts else "no plan places the order yet"
        done = order.settled_kg and not rules.least_kg(order)
        return f"{suits_it}, but {'the order needs no more' if done else cause}."
    source = min(parts, key=parts.__getitem__)
    kg = min(order.fitting_kg(free_kg), parts[source])
    instead = f"{'casting them in' if source.kind == 'heat' else 'drawing them from'} {source.kind} {source.code}"
    outcome = effect(layout, move(layout, order, kg, source, Place("lot", lot.code)))
    words = f"{suits_it} and has {weight(free_kg)} free. Drawing {weight(kg)} there instead of {instead} {outcome}."
    is_still_cast = source.kind == "heat" and layout.heats[source.code].ordered_kg > kg
    return words + (" That heat would be cast all the same." if is_still_cast else "")


def suited_prescriptions(layout: Layout, lot: Lot) -> list[Prescription]:
    sharing = layout.problem.rules.sharing
    return [each for each in layout.families.get(lot.family, ()) if suits(lot, each, lot.billet, sharing)]


def suited_orders(layout: Layout, lot: Lot) -> list[Order]:
    """Due or later and of any length, by delivery date."""
    orders = (order for each in suited_prescriptions(layout, lot) for order in layout.orders_to.get(each.code, ()))
    return sorted((o for o in orders if o.billet == lot.billet), key=lambda order: (order.delivery_date, order.code))


def holding(layout: Layout, lot: Lot) -> Iterator[str]:
    """What is reserved of the lot, whom it suits, and why the rest stays."""
    reserved, free_kg = layout.reserved.get(lot.code, {}), layout.free_kg(lot.code)
    if reserved:
        shares = listed([f"{weight(kg)} for {code}" for code, kg in reserved.items()], 6)
        left = f"{weight(free_kg)} stay free" if free_kg else "Nothing stays free"
        yield f"Of its {weight(lot.kg)}, the plan reserves {shares}. {left}."
    else:
        yield f"All of its {weight(lot.kg)} are free."
    if lot.cut:
        yield f"It holds {billets(lot.kg // lot.cut.kg, lot.cut.length_m)}, which serve only orders for that length."
    if not (lot.analysis or lot.below):
        yield "It has no analysis, so it suits only prescriptions that hold all the limits to which it was melted."
    if not (suited := [each.code for each in suited_prescriptions(layout, lot)]):
        yield "It suits no prescription in force."
        yield from _nearest_prescription(layout, lot)
        return
    yield f"It suits orders for {listed(suited, 8)}, in {billet_name(lot.billet)}."
    others = [order for order in suited_orders(layout, lot) if order.code not in reserved]
    if not others:
        yield f"No {'other ' if reserved else ''}open order is for that steel."
    if uncut := [order.code for order in others if not is_cut_for(lot, order.cut)]:
        yield f"Its steel would suit {listed(uncut)}, but not its length."
    others = [order for order in others if is_cut_for(lot, order.cut)]
    due = [order for order in others if layout.problem.is_due(order)] if free_kg else []
    yield from (_passed_over(layout, order, lot) for order in due[:_ORDERS_TOLD])
    if len(due) > _ORDERS_TOLD:
        yield f"It suits {counted(len(due) - _ORDERS_TOLD, 'more due order')}."
    if free_kg and (later := [order.code for order in others if not layout.problem.is_due(order)]):
        yield f"{listed(later)} may draw from it once due."


def _nearest_prescription(layout: Layout, lot: Lot) -> Iterator[str]:
    def misses(prescription: Prescription) -> list[str]:
        order = Order("", prescription, lot.kg, layout.problem.deadline, billet=lot.billet, cut=lot.cut)
        return misfits(lot, order, layout.problem.rules.sharing)

    if found := min(map(misses, layout.families.get(lot.family, ())), key=len, default=None):
        yield f"In its family it comes nearest to this: {found[0]}."
