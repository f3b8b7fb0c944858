"""What a cast heat gives to each of its orders, by its real analysis and weight, and what it leaves to the yard.

A heat is shared out anew from all that is known of it whenever a report, a draw or a cancellation bears on it. So the
outcome does not depend on which of them came first.
"""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from heatplan.daemon.plant.completion import firm_kg, planned_kg
from heatplan.daemon.plant.counts import HEAVIEST, gone_kg, surplus_found_kg
from heatplan.daemon.plant.lots import as_cast, taken_over, unwanted_kg, weight_kg
from heatplan.daemon.plant.records import LotRecord, OrderRecord, Tally, WorkOrderRecord
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.verdict import off_spec_orders, with_verdict
from heatplan.daemon.plant.weighing import Share, gains, losses
from heatplan.scheduling.reasons.words import weight
from heatplan.schemas.fields import kilograms
from heatplan.schemas.outputs import Alert

ROUTINE = Decimal("0.02")
"""So much of a heat's weight more or less is worth no alert and no search, unless an order must be cast again."""
_LIGHTEST = Decimal("0.5")
"""A share of the planned weight. This and the one above are assumptions."""


class Yield(NamedTuple):
    orders: list[OrderRecord]
    lots: list[LotRecord]
    alerts: list[Alert]
    notes: list[str]


def weight_doubt(planned_kg: int, kg: int) -> str | None:
    """Why a reported weight looks like a slip, if it does."""
    is_plausible = _LIGHTEST * planned_kg <= kg <= HEAVIEST * planned_kg
    return None if is_plausible else f"is reported at {weight(kg)}, but was planned at {weight(planned_kg)}"


def doubt_weight(heat: WorkOrderRecord) -> tuple[WorkOrderRecord, list[Alert]]:
    """The plan takes the safe side: it replaces steel that may be lost, and promises none that may not be there."""
    kg, sheet_kg = weight_kg(heat), kilograms(heat.sheet.weight_t)
    if (doubt := weight_doubt(sheet_kg, kg)) is None:
        return heat, []
    if kg < sheet_kg:
        # A breakout does leave only a few tonnes.
        meanwhile = "what its orders lose is planned again. If that is a slip, correct the report"
    else:
        meanwhile = "the planned weight counts until the report is corrected or confirmed"
    alert = Alert(kind="weight-implausible", message=f"heat {heat.key} {doubt}; {meanwhile}")
    return replace(heat, weight_doubted=kg > sheet_kg), [alert]


def after_report(
    state: State, before: WorkOrderRecord, heat: WorkOrderRecord, orders: Sequence[OrderRecord]
) -> tuple[WorkOrderRecord, Yield]:
    """The heat has its whole report, as the caster or a correction has just left it."""
    heat, alerts = with_verdict(state, before, heat)
    misses, known = off_spec_orders(state, heat), state.lots.get(heat.key)
    lot = _lot(state, heat, orders, known)
    if before.report and (weight_kg(before), off_spec_orders(state, before)) == (weight_kg(heat), misses):
        # A good analysis that follows the weight must not move a loss from one order to another.
        shared = Yield(list(orders), [_with_rest(state, heat, orders, lot)] if lot else [], [], [])
    else:
        shared = _share_out(state, heat, orders, lot)
    lots = []
    for lot in shared.lots:
        is_routine = not (misses or (known and state.is_disturbed(known)))
        is_routine &= not any(unwanted_kg(_holding(order, heat, heat.lines[order.key])) for order in orders)
        because, on_plan = f"heat {heat.key} was cast", heat.entry if is_routine else lot.on_plan
        lots.append(replace(lot, entry=heat.entry, because=because, offered=heat.entry, on_plan=on_plan))
        if in_yard_kg := min(lot.cast_kg, lot.kg + lot.drawn_kg):
            shared.notes.append(f"{weight(in_yard_kg)} of it are for the yard")
    return heat, shared._replace(lots=lots, alerts=[*alerts, *shared.alerts])


def after_change(state: State, order: OrderRecord, drawn_from: LotRecord | None = None) -> Yield:
    """The order has changed, or has drawn from a lot. It comes first among the records that change with that."""
    before = state.orders.get(order.key, order)
    if before.is_known and order.wanted_kg > before.wanted_kg and before.surplus_kg >= 0:
        kept = {number: replace(pour, most_kg=pour.kg) for number, pour in order.pours.items() if pour.cast}
        order = replace(order, pours=order.pours | kept)
    orders, lots = {order.key: order}, {drawn_from.key: drawn_from} if drawn_from else {}
    overdrawn = [key for key, lot in lots.items() if lot.balance_kg < 0 and lot.prescriptions]
    alerts: list[Alert] = []
    needs_less = unwanted_kg(order) or order.surplus_kg > before.surplus_kg
    own = [number for number, pour in reversed(order.pours.items()) if pour.cast and needs_less]
    for number in dict.fromkeys([*overdrawn, *own]):
        heat, known = state.work_orders[number], lots.get(number) or state.lots.get(number)
        held = [orders.get(code) or state.orders[code] for code in heat.lines]
        shared = _share_out(state, heat, held, _lot(state, heat, held, known))
        changed = [now for was, now in zip(held, shared.orders, strict=True) if was.pours != now.pours]
        for now in changed:
            orders[now.key] = replace(now, entry=order.entry, because=order.because, finished=False, on_plan=0)
        for lot in shared.lots if changed else ():
            lots[number] = replace(lot, entry=order.entry, because=order.because, offered=order.entry, on_plan=0)
        alerts += shared.alerts if changed and number in overdrawn else []
    return Yield(list(orders.values()), list(lots.values()), alerts, [])


def after_count(state: State, lot: LotRecord) -> LotRecord:
    """If its heat is cast, the count is noted with how that stands."""
    if lot.foreign or (heat := state.work_orders.get(lot.key)) is None or heat.report is None:
        return lot
    orders = [state.orders[code] for code in heat.lines]
    return _with_rest(state, heat, orders, replace(lot, tally=_tally(state, heat, orders, lot)))


def _lot(state: State, heat: WorkOrderRecord, orders: Sequence[OrderRecord], lot: LotRecord | None) -> LotRecord | None:
    """The heat's lot, if there is to be one, with the tally that it may still lack."""
    if lot is None and not state.plant.keeps_yard:
        return None
    lot = lot or LotRecord(heat.key, heat.entry, "")
    before, known = state.work_orders[heat.key], state.lots.get(heat.key) or LotRecord(heat.key, heat.entry, "")
    if lot.tally:
        return lot
    if before.report:
        # An earlier release took its count, or no yard was kept and the rest is there only as far as it was counted.
        tally = _tally(state, before, [state.orders[code] for code in heat.lines], known)
        is_whole = tally.held_kg + tally.drawn_kg + tally.lot_kg == tally.weight_kg
        return lot if is_whole and not known.count else replace(lot, tally=tally)
    if not (lot.count or lot.foreign):
        return lot
    # The count has overtaken the report, and holds this steel already.
    counted_kg = kilograms(lot.count.quantity_t) if lot.count and not lot.foreign else 0
    drawn_kg = 0 if lot.foreign else lot.counted_kg - counted_kg
    shares = _shares(state, heat, orders, has_yard=True)
    held_kg = sum(weighed(state, heat, shares, min(drawn_kg, weight_kg(heat))).values())
    if lot.foreign:
        lot, drawn_kg, counted_kg = taken_over(lot), lot.drawn_kg, weight_kg(heat) - held_kg
    return replace(lot, tally=Tally(weight_kg(heat), held_kg, *_claims(state, heat, shares), drawn_kg, counted_kg))


def _tally(state: State, heat: WorkOrderRecord, orders: Sequence[OrderRecord], lot: LotRecord) -> Tally:
    held_kg = sum(order.pours[heat.key].kg for order in orders)
    claims = _claims(state, heat, _shares(state, heat, orders, has_yard=True))
    return Tally(weight_kg(heat), held_kg, *claims, lot.drawn_kg, lot.balance_kg)


def _claims(state: State, heat: WorkOrderRecord, shares: Sequence[Share]) -> tuple[int, int]:
    return sum(share.kg for share in shares), sum(share.lacks_kg for share in _may_gain(state, heat, shares))


def _may_gain(state: State, heat: WorkOrderRecord, shares: Sequence[Share]) -> list[Share]:
    """An order does not lack what the next shift is to make for it: a small gain is not worth a revision there."""
    firm = firm_kg(state, but=heat.key)
    elsewhere = planned_kg(state, {share.order for share in shares if share.lacks_kg > 0}, heat=heat.key)
    return [
        share._replace(lacks_kg=lacks_kg, planned_kg=elsewhere[share.order] - firm[share.order])
        for share in shares
        if (lacks_kg := share.lacks_kg - firm[share.order]) > 0
    ]


def _share_out(state: State, heat: WorkOrderRecord, orders: Sequence[OrderRecord], lot: LotRecord | None) -> Yield:
    shares = _shares(state, heat, orders, has_yard=lot is not None)
    good = weighed(state, heat, shares, gone_kg(heat, lot) if lot else 0)
    notes = [
        f"order {share.order} {'gains' if kg > 0 else 'loses'} {weight(abs(kg))}"
        for share in shares
        if (kg := good[share.order] - share.kg)
    ]
    shared, planned = [], heat.lines
    for order in orders:
        kg = good.get(order.key, 0)
        shared.append(
            replace(_holding(order, heat, kg), must_complete=order.must_complete and kg == planned[order.key])
        )
    lots = [_with_rest(state, heat, shared, lot)] if lot else []
    return Yield(shared, lots, _loss_alerts(heat, shares, good), notes)


def _with_rest(state: State, heat: WorkOrderRecord, orders: Sequence[OrderRecord], lot: LotRecord) -> LotRecord:
    rest_kg = weight_kg(heat) - sum(order.pours[heat.key].kg for order in orders)
    counted_kg = surplus_found_kg(heat, lot.tally) if lot.tally else 0
    return replace(as_cast(state, lot, heat), cast_kg=rest_kg, counted_kg=counted_kg)


def _holding(order: OrderRecord, heat: WorkOrderRecord, kg: int) -> OrderRecord:
    return replace(order, pours=order.pours | {heat.key: replace(order.pours[heat.key], kg=kg, cast=True)})


def _shares(state: State, heat: WorkOrderRecord, orders: Sequence[OrderRecord], *, has_yard: bool) -> list[Share]:
    """The good lines at the planned weight. Where there is a yard, it gets what an order no longer wants."""
    misses, planned, shares = off_spec_orders(state, heat), heat.lines, []
    for order in orders:
        if order.key not in misses:
            most_kg = order.pours[heat.key].most_kg
            kg = planned[order.key] if most_kg is None else min(most_kg, planned[order.key])
            kg -= min(kg, unwanted_kg(_holding(order, heat, kg))) if has_yard else 0
            shares.append(share_of(state, heat, order, kg))
    return shares


def share_of(state: State, heat: WorkOrderRecord, order: OrderRecord, kg: int) -> Share:
    on_sheet = next(line.delivery_date for line in heat.sheet.lines if line.order == order.key)
    delivery_date, deadline = order.data.delivery_date if order.data else on_sheet, state.plant.deadline
    # After a restore its order may be yet to come, and is then taken to be just this line.
    holding = _holding(order, heat, kg)
    wanted_kg = order.wanted_kg if order.is_known else holding.settled_kg
    return Share(
        order.key,
        kg,
        lacks_kg=-holding.surplus_kg if order.is_known else 0,
        tolerated_kg=int(state.plant.planning.tolerance * wanted_kg),
        is_due=deadline is not None and delivery_date <= deadline,
        is_cancelled=order.cancelled,
    )


def weighed(state: State, heat: WorkOrderRecord, shares: Sequence[Share], gone_kg: int) -> dict[str, int]:
    """The shares at the real weight. Off-spec lines are non-planned steel by now, and absorb a loss with that."""
    spare_kg = weight_kg(heat) - gone_kg - sum(share.kg for share in shares)
    if spare_kg < 0:
        lost = losses(shares, -spare_kg)
        return {share.order: share.kg - lost[share.order] for share in shares}
    gained = {}
    if (gain_kg := min(spare_kg, weight_kg(heat) - kilograms(heat.sheet.weight_t))) > 0:
        gained = gains(_may_gain(state, heat, shares), gain_kg)
    return {share.order: share.kg + gained.get(share.order, 0) for share in shares}


def _loss_alerts(heat: WorkOrderRecord, shares: Sequence[Share], good: dict[str, int]) -> list[Alert]:
    lost = {share: kg for share in shares if (kg := share.kg - good[share.order]) > 0}
    reopens = any(share.lacks_kg <= share.tolerated_kg < share.lacks_kg + kg for share, kg in lost.items())
    losers = ", ".join(f"order {share.order} loses {weight(kg)}" for share, kg in lost.items())
    sheet_kg = kilograms(heat.sheet.weight_t)
    if lost and sum(good.values()) < weight_kg(heat):
        message = f"the yard's draws and counts leave too little of heat {heat.key}, so {losers}"
        return [Alert(kind="lot-short", message=message)]
    is_told = lost and (reopens or sheet_kg - weight_kg(heat) > ROUTINE * sheet_kg)
    return [Alert(kind="light-heat", message=f"heat {heat.key} is light, so {losers}")] if is_told else []
