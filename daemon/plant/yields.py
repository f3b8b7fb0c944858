"""What a cast heat gives to each of its orders, by its real analysis and weight, and what it leaves to the yard.

A heat is shared out anew from all that is known of it whenever a report, a draw or a cancellation bears on it. So the
outcome does not depend on which of them came first.
"""

from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from heatplan.daemon.plant.counts import HEAVIEST, gone_kg, surplus_found_kg
from heatplan.daemon.plant.lots import as_cast, heat_of, other_lengths, taken_over, unwanted_kg, weight_kg
from heatplan.daemon.plant.records import LotRecord, OrderRecord, Tally, WorkOrderRecord
from heatplan.daemon.plant.shares import as_already_cut, claims, counted_kg, holding, of_lots, shares_in, weighed
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.taking_back import with_claims
from heatplan.daemon.plant.verdict import off_spec_orders, with_verdict
from heatplan.daemon.plant.weighing import Share
from heatplan.scheduling.billets import step_kg
from heatplan.scheduling.words import weight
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
    alert = Alert(
        kind="weight-implausible", message=f"heat {heat.key} {doubt}; {meanwhile}", about={"work_order": heat.key}
    )
    return replace(heat, weight_doubted=kg > sheet_kg), [alert]


def after_report(
    state: State, before: WorkOrderRecord, heat: WorkOrderRecord, orders: Sequence[OrderRecord]
) -> tuple[WorkOrderRecord, Yield]:
    """The heat has its whole report, as the caster or a correction has just left it."""
    heat, alerts = with_verdict(state, before, heat)
    if heat.sheet.rest and _amount(heat) != _amount(before):
        heat = replace(heat, counted_kg=counted_kg(state, heat, shares_in(state, heat, orders, {})))
    misses, known = off_spec_orders(state, heat), state.lots.get(heat.key)
    lot = _lot(state, heat, orders, known)
    if before.report and (weight_kg(before), off_spec_orders(state, before)) == (weight_kg(heat), misses):
        # A good analysis that follows the weight must not move a loss from one order to another.
        lots = _with_rests(state, heat, orders, lot, _other_lots_kg(state, heat), state.lots) if lot else []
        shared = Yield(list(orders), lots, [], [])
    else:
        shared = _share_out(state, heat, orders, lot, state.lots)
    is_routine = not (misses or (known and state.is_disturbed(known)))
    is_routine &= not any(unwanted_kg(holding(order, heat, heat.lines[order.key])) for order in orders)
    lots = []
    for lot in shared.lots:
        because, on_plan = f"heat {heat.key} was cast", heat.entry if is_routine else lot.on_plan
        lots.append(replace(lot, entry=heat.entry, because=because, offered=heat.entry, on_plan=on_plan))
    if in_yard_kg := sum(min(lot.cast_kg, lot.kg + lot.drawn_kg) for lot in lots):
        shared.notes.append(f"{weight(in_yard_kg)} of it are for the yard")
    return heat, shared._replace(lots=lots, alerts=[*alerts, *shared.alerts])


def _amount(heat: WorkOrderRecord) -> object:
    return heat.report and (heat.report.weight_t, heat.report.billets)


def after_change(
    state: State, order: OrderRecord, drawn_from: LotRecord | None = None, *, as_reserved: bool = False
) -> Yield:
    """The order has changed, or has drawn from a lot. It comes first among the records that change with that."""
    before = state.orders.get(order.key, order)
    order, taken_back = with_claims(state, before, order)
    orders, lots = {order.key: order}, {drawn_from.key: drawn_from} if drawn_from else {}
    overdrawn = [heat_of(key) for key, lot in lots.items() if lot.balance_kg < 0 and _is_cast(state, lot)]
    alerts: list[Alert] = []
    # The plan has counted on a reserved draw, and on the order's heats as they are shared out now.
    needs_less = unwanted_kg(order) or (order.surplus_kg > before.surplus_kg and not as_reserved)
    own = [number for number, pour in reversed(order.pours.items()) if pour.cast and pour.kg and needs_less]
    for number in dict.fromkeys([*overdrawn, *own, *taken_back]):
        heat, known = state.work_orders[number], ChainMap(lots, state.lots)
        in_heat = [orders.get(code) or state.orders[code] for code in heat.lines]
        shared = _share_out(state, heat, in_heat, _lot(state, heat, in_heat, known.get(number)), known)
        changed = [now for was, now in zip(in_heat, shared.orders, strict=True) if was.pours != now.pours]
        for now in changed:
            orders[now.key] = replace(now, entry=order.entry, because=order.because, finished=False, on_plan=0)
        for lot in shared.lots if changed else ():
            lots[lot.key] = replace(lot, entry=order.entry, because=order.because, offered=order.entry, on_plan=0)
        alerts += shared.alerts if changed and number in overdrawn else []
    return Yield(list(orders.values()), list(lots.values()), alerts, [])


def _is_cast(state: State, lot: LotRecord) -> bool:
    """A lot of another length has no record of its heat until an order gives steel up to it."""
    heat = state.work_orders.get(heat_of(lot.key))
    return bool(lot.prescriptions or (heat and heat.report and lot.key in other_lengths(heat.sheet)))


def after_count(state: State, lot: LotRecord) -> LotRecord:
    """If its heat is cast, the count is noted with how that stands."""
    if lot.foreign or (heat := state.work_orders.get(heat_of(lot.key))) is None or heat.report is None:
        return lot
    if lot.key != heat.key:
        return as_cast(state, lot, heat)
    orders = [state.orders[code] for code in heat.lines]
    lot = replace(lot, tally=_tally(state, heat, orders, lot))
    return _with_rests(state, heat, orders, lot, _other_lots_kg(state, heat), state.lots)[0]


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
    found_kg = lot.count.kg(lot.cut) if lot.count and not lot.foreign else 0
    drawn_kg = 0 if lot.foreign else lot.counted_kg - found_kg
    shares = shares_in(state, heat, orders, state.lots)
    held_kg = sum(weighed(state, heat, shares, min(drawn_kg, weight_kg(heat))).values())
    if lot.foreign:
        lot, drawn_kg, found_kg = taken_over(lot), lot.drawn_kg, weight_kg(heat) - held_kg
    else:
        found_kg += (weight_kg(heat) - held_kg) % step_kg(lot.cut)
    return replace(lot, tally=Tally(weight_kg(heat), held_kg, *claims(state, heat, shares), drawn_kg, found_kg))


def _tally(state: State, heat: WorkOrderRecord, orders: Sequence[OrderRecord], lot: LotRecord) -> Tally:
    """To the count of a heat's own lot, its scrap is part of the lot, and its other lots are as good as orders."""
    held_kg = sum(order.pours[heat.key].kg for order in orders) + sum(_other_lots_kg(state, heat).values())
    claimed = claims(state, heat, shares_in(state, heat, orders, state.lots))
    return Tally(weight_kg(heat), held_kg, *claimed, lot.drawn_kg, lot.balance_kg + lot.scrap_kg)


def _other_lots_kg(state: State, heat: WorkOrderRecord) -> dict[str, int]:
    return {code: state.lots[code].cast_kg for code in other_lengths(heat.sheet) if code in state.lots}


def _share_out(
    state: State,
    heat: WorkOrderRecord,
    orders: Sequence[OrderRecord],
    lot: LotRecord | None,
    known: Mapping[str, LotRecord],
) -> Yield:
    before, planned = state.work_orders[heat.key], heat.lines
    yard, gone = (known, gone_kg(heat, lot)) if lot else (None, 0)
    # Without a yard, nothing tells how many billets of each length an off-spec line has left.
    is_cut = before.report and weight_kg(before) == weight_kg(heat) and (lot or before.missed == heat.missed)
    if is_cut and other_lengths(heat.sheet):
        shares, good = as_already_cut(state, heat, orders, yard, gone)
    else:
        shares = shares_in(state, heat, orders, yard)
        good = weighed(state, heat, shares, gone)
    shares = [share for share in shares if share.order in planned]
    notes = [
        f"order {share.order} {'gains' if kg > 0 else 'loses'} {weight(abs(kg))}"
        for share in shares
        if (kg := good[share.order] - share.kg)
    ]
    shared = []
    for order in orders:
        kg = good.get(order.key, 0)
        shared.append(replace(holding(order, heat, kg), must_complete=order.must_complete and kg == planned[order.key]))
    lots = _with_rests(state, heat, shared, lot, of_lots(good), known) if lot else []
    return Yield(shared, lots, _loss_alerts(heat, shares, good), notes)


def _with_rests(
    state: State,
    heat: WorkOrderRecord,
    orders: Sequence[OrderRecord],
    lot: LotRecord,
    others_kg: Mapping[str, int],
    known: Mapping[str, LotRecord],
) -> list[LotRecord]:
    """The heat's own lot, and then those of other lengths, which get so much."""
    rest_kg = weight_kg(heat) - sum(order.pours[heat.key].kg for order in orders) - sum(others_kg.values())
    found_kg = surplus_found_kg(heat, lot.tally) if lot.tally else 0
    lots = [replace(as_cast(state, lot, heat), cast_kg=rest_kg, counted_kg=found_kg)]
    for code, kg in others_kg.items():
        if kg or code in known:
            other = known.get(code) or LotRecord(code, heat.entry, "")
            # A count that has overtaken the report holds this steel already.
            found_kg = other.counted_kg - kg * bool(other.count and not other.prescriptions)
            lots.append(replace(as_cast(state, other, heat), cast_kg=kg, counted_kg=found_kg))
    return lots


def _loss_alerts(heat: WorkOrderRecord, shares: Sequence[Share], good: dict[str, int]) -> list[Alert]:
    lost = {share: kg for share in shares if (kg := share.kg - good[share.order]) > 0}
    reopens = any(share.lacks_kg <= share.tolerated_kg < share.lacks_kg + kg for share, kg in lost.items())
    losers = ", ".join(f"order {share.order} loses {weight(kg)}" for share, kg in lost.items())
    sheet_kg = kilograms(heat.sheet.weight_t)
    if lost and weight_kg(heat) - sum(good.values()) >= max(share.step_kg for share in lost):
        message = f"the yard's draws and counts leave too little of heat {heat.key}, so {losers}"
        return [Alert(kind="lot-short", message=message, about={"lot": heat.key})]
    is_told = lost and (reopens or sheet_kg - weight_kg(heat) > ROUTINE * sheet_kg)
    message = f"heat {heat.key} is light, so {losers}"
    return [Alert(kind="light-heat", message=message, about={"work_order": heat.key})] if is_told else []
