"""The yard is the truth: what it counts is there, and what it draws is gone, reserved or not."""

from collections.abc import Iterator
from dataclasses import replace

from heatplan.daemon.plant.amending import as_revision, by
from heatplan.daemon.plant.completion import completed_elsewhere
from heatplan.daemon.plant.effect import Effect, not_newer
from heatplan.daemon.plant.lots import as_booked, cut_of, heat_of, lot_of, new_lot, reweighed
from heatplan.daemon.plant.overrides import Amendment
from heatplan.daemon.plant.records import LotRecord, OrderRecord
from heatplan.daemon.plant.shop_now import members_of
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.yields import Yield, after_change, after_count
from heatplan.scheduling.billets import Cut
from heatplan.scheduling.words import listed, weight
from heatplan.scheduling.yard import is_cut_for, suits, unfit_elements
from heatplan.schemas.inputs import StockAmended, StockCounted, StockDrawn
from heatplan.schemas.outputs import Alert

_NO_YARD = Effect("rejected", "this plant keeps no yard; set stock.enabled, and send the event again")


def count_lot(state: State, entry: int, event: StockCounted, edition: int) -> Effect:
    known = state.lots.get(event.lot)
    if known is None and not state.plant.keeps_yard:
        return _NO_YARD
    if known and event.revision <= known.revision:
        return not_newer(f"lot {event.lot}", event.revision, known.revision, same=_as_sent(known) == event)
    return _counted(state, entry, event, None, edition)


def amend_lot(state: State, entry: int, event: StockAmended, sender: str, edition: int) -> Effect:
    known = state.lots.get(event.lot)
    if known is None and not state.plant.keeps_yard:
        return _NO_YARD
    count = as_revision(StockCounted, event, known.revision if known else 0)
    if known and known.count == count and known.balance_kg == count.kg(known.cut):
        return Effect("repeated", f"lot {event.lot} is already counted at just that")
    return _counted(state, entry, count, Amendment(sender, event.file), edition)


def _as_sent(lot: LotRecord) -> StockCounted | None:
    return lot.sent if lot.amended else lot.count


def _counted(state: State, entry: int, event: StockCounted, amendment: Amendment | None, edition: int) -> Effect:
    name, known = f"lot {event.lot}", state.lots.get(event.lot)
    before = known or new_lot(state, entry, event.lot)
    length_m = event.billet_length_m or (before.cut.length_m if before.cut else None)
    cut = state.plant.rules().cut(event.billet or before.billet, length_m)
    kg = event.kg(cut)
    lot = replace(
        before,
        entry=entry,
        because=f"{name} was counted" + (f" {by(amendment)}" if amendment else ""),
        revision=before.revision if amendment else event.revision,
        amended=amendment,
        sent=_as_sent(before) if amendment else None,
        count=event,
        counted_kg=kg + before.drawn_kg - before.cast_kg + before.scrap_kg * (cut == before.cut),
        cut=cut,
        billet=event.billet or before.billet,
        family=event.family or before.family,
        extra_machinability=(
            before.extra_machinability if event.extra_machinability is None else event.extra_machinability
        ),
    )
    if event.analysis or event.analysis_below:
        figures = event.analysis or {}, event.analysis_below or {}
        lot = replace(lot, analysis=figures[0], analysis_below=figures[1], analysis_counted=True)
    lot = after_count(state, lot) if edition > 2 else lot
    counted_kg, kg = kg, lot.kg
    if kg > before.kg or lot_of(state, lot) != replace(lot_of(state, before), kg=kg):
        lot = replace(lot, offered=entry)
    elif kg >= lot.reserved_kg and not state.is_disturbed(before):
        lot = replace(lot, on_plan=entry)
    alerts = [*_broken_promises(state, before, lot), *_no_longer_suited(state, before, lot)]
    if kg < counted_kg:
        message = (
            f"{name} was counted at {weight(counted_kg)}, which is more than its heat can have left; that is taken to"
            f" include the steel of the heat's orders, so the lot holds {weight(kg)}"
        )
        alerts.append(Alert(kind="weight-implausible", message=message, about={"lot": lot.key}))
    if kg and lot.foreign and not (lot.analysis or lot.analysis_below):
        message = f"{name} is from no heat that heatplan knows and has no analysis, so no order can draw from it"
        alerts.append(Alert(kind="lot-unknown", message=message, about={"lot": lot.key}))
    if not lot.foreign and (heat := state.work_orders.get(heat_of(lot.key))) and heat.status == "planned":
        message = (
            f"{name} has the number of a work order that is yet to start, and will stand for what that heat leaves;"
            " give other steel another name"
        )
        alerts.append(Alert(kind="lot-unknown", message=message, about={"lot": lot.key}))
    words = f"{lot.because} at {weight(kg)}" + (f", and was {weight(before.kg)}" if known and before.kg != kg else "")
    return Effect("applied", words, (lot,), tuple(alerts))


def cut_of_draw(state: State, event: StockDrawn) -> Cut | None:
    """Of a lot that nobody has described, the billets are taken to be the order's."""
    lot, order = state.lots.get(event.lot) or new_lot(state, 0, event.lot), state.orders.get(event.order)
    return cut_of(state, lot) or (order.need.cut if order and not lot.billet else None)


def draw_from_lot(state: State, entry: int, event: StockDrawn, edition: int) -> Effect:
    if event.lot not in state.lots and not state.plant.keeps_yard:
        return _NO_YARD
    kg, because = event.kg(cut_of_draw(state, event)), f"order {event.order} drew from lot {event.lot}"
    before = state.lots.get(event.lot) or new_lot(state, entry, event.lot)
    # After a restore, a draw can be heard of before its order is.
    known = state.orders.get(event.order) or OrderRecord(event.order, entry, because)
    reserved_kg = before.reserved.get(known.key, 0)

    drawn = known.drawn | {before.key: known.drawn.get(before.key, 0) + kg}
    order = replace(known, entry=entry, because=because, drawn=drawn, finished=False)
    reserved = {code: each for code, each in before.reserved.items() if code != order.key}
    # Billets weigh what they weigh, and nobody goes back for a rest that the order can do without.
    if reserved_kg - kg > order.tolerated_kg(state.plant.planning.tolerance, order.wanted_kg):
        reserved[order.key] = reserved_kg - kg
    taken_kg = reweighed(kg, cut_of(state, before), before.cut)
    lot = replace(before, entry=entry, because=because, drawn_kg=before.drawn_kg + taken_kg, reserved=reserved)
    if as_reserved := kg == reserved_kg:
        # The lot may keep steel, or hold another short order, so the rest of this one must come in full.
        is_bound = order.must_complete or bool(completed_elsewhere(state, [order], before.key))
        order = replace(order, must_complete=is_bound, on_plan=0 if state.is_disturbed(known) else entry)
        lot = replace(lot, on_plan=0 if state.is_disturbed(before) else entry)
        how = "as reserved"
    else:
        order = replace(order, must_complete=False)
        how = f"where {weight(reserved_kg)} were reserved" if reserved_kg else "without a reservation"
    shared = after_change(state, order, lot, as_reserved=as_reserved) if edition > 2 else Yield([order], [lot], [], [])
    alerts = (
        *(shared.alerts or _overdrawn(before, taken_kg)),
        *_unfit(state, before, order),
        *_surplus(order, shared.orders[0], lot, kg),
        *_broken_promises(state, before, shared.lots[0]),
    )
    words = f"order {order.key} drew {weight(kg)} from lot {lot.key}, {how}"
    return Effect("applied", words, (*shared.orders, *shared.lots), alerts)


def _orders(codes: list[str]) -> str:
    return f"order{'s' * (len(codes) > 1)} {listed(codes)}"


def _broken_promises(state: State, before: LotRecord, lot: LotRecord) -> Iterator[Alert]:
    before, lot = as_booked(state, before), as_booked(state, lot)
    if (missing_kg := lot.reserved_kg - lot.kg) > max(0, before.reserved_kg - before.kg):
        orders = _orders(sorted(lot.reserved))
        message = f"{lot.because}, so {weight(missing_kg)} that were reserved for {orders} are planned again"
        yield Alert(kind="lot-short", message=message, about={"lot": lot.key})


def _no_longer_suited(state: State, before: LotRecord, lot: LotRecord) -> Iterator[Alert]:
    orders = [order for code in sorted(lot.reserved) if (order := state.orders.get(code))]
    if lost := [order.key for order in orders if _misses(state, lot, order) and not _misses(state, before, order)]:
        message = f"{lot.because} as other steel, so {_orders(lost)} can no longer draw from it"
        yield Alert(kind="lot-short", message=message, about={"lot": lot.key})


def _misses(state: State, record: LotRecord, order: OrderRecord) -> str | None:
    """What the lot is not known to meet of the order."""
    lot, rules = lot_of(state, record), state.plant.rules().sharing
    for prescription in members_of(state, (order.data.prescription,)) if order.data else ():
        if order.data and not suits(lot, prescription, order.data.billet or "", rules):
            elements = ", ".join(unfit_elements(lot, prescription, rules))
            return f"{prescription.code} in {elements or 'billet, family or machinability'}"
        if not is_cut_for(lot, order.need.cut):
            return f"{prescription.code} in the length of its billets"
    return None


def _overdrawn(lot: LotRecord, kg: int) -> Iterator[Alert]:
    if not (lot.count or lot.prescriptions):
        message = f"{weight(kg)} were drawn from lot {lot.key}, which is not known; if another was meant, count that"
        yield Alert(kind="lot-unknown", message=message, about={"lot": lot.key})
    elif kg > lot.kg:
        message = f"{weight(kg)} were drawn from lot {lot.key}, which was known to hold {weight(lot.kg)}; count it"
        yield Alert(kind="lot-short", message=message, about={"lot": lot.key})


def _unfit(state: State, lot: LotRecord, order: OrderRecord) -> Iterator[Alert]:
    if (lot.count or lot.prescriptions) and (missed := _misses(state, lot, order)):
        message = (
            f"order {order.key} drew from lot {lot.key}, which is not known to meet {missed};"
            " the steel counts towards it all the same"
        )
        yield Alert(kind="draw-unfit", message=message)


def _surplus(order: OrderRecord, after: OrderRecord, lot: LotRecord, kg: int) -> Iterator[Alert]:
    if not order.is_known:
        message = f"{weight(kg)} of lot {lot.key} were drawn for order {order.key}, which is not known"
        yield Alert(kind="made-for-nobody", message=message, about={"order": order.key})
    elif (surplus_kg := min(kg, order.surplus_kg)) > 0:
        kind = "made-twice" if order.settled_kg > kg and not order.cancelled else "made-for-nobody"
        freed_kg = order.poured_kg - after.poured_kg
        fate = f"it gives up {weight(freed_kg)} that were cast for it" if freed_kg else "count the lot if they go back"
        message = f"order {order.key} drew {weight(surplus_kg)} more from lot {lot.key} than it needs; {fate}"
        yield Alert(kind=kind, message=message, about={"order": order.key})
