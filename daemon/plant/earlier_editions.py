"""How releases 1.0.0 and 1.1.0 shared out a heat. Only a replay of their entries comes here, so it must not change.

An entry keeps its own words and alerts, so these give none.
"""

from collections.abc import Sequence
from dataclasses import replace

from heatplan.daemon.plant.lots import as_cast, limits_of, taken_over, unwanted_kg, weight_kg
from heatplan.daemon.plant.records import LotRecord, OrderRecord, Pour, WorkOrderRecord
from heatplan.daemon.plant.shares import share_of, weighed
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.verdict import outside
from heatplan.daemon.plant.yields import Yield
from heatplan.schemas.fields import kilograms


def share_out(
    state: State, before: WorkOrderRecord, heat: WorkOrderRecord, orders: Sequence[OrderRecord], edition: int
) -> Yield:
    """The heat has its whole report. It is shared out anew from its sheet, whatever an earlier report said."""
    planned = {line.order: kilograms(line.quantity_t) for line in heat.sheet.lines}
    misses = _off_spec(state, heat)
    good = {code: 0 if code in misses else kg for code, kg in planned.items()}
    lot = state.lots.get(heat.key)
    if edition > 1 and _tells_nothing_new(state, before, heat, misses):
        good = {order.key: order.pours[heat.key].kg for order in orders}
    else:
        # What the yard has given away since an earlier report cannot go to an order as well.
        gone_kg = min(lot.cast_kg, lot.drawn_kg) if lot and before.report else 0
        shares = [share_of(state, heat, order, good[order.key]) for order in orders if order.key not in misses]
        if edition > 1:
            good |= weighed(state, heat, shares, gone_kg)
        elif (missing_kg := sum(good.values()) + gone_kg - weight_kg(heat)) > 0:
            for share in sorted(shares, key=lambda s: (not s.is_cancelled, s.is_due, -s.kg, s.order)):
                good[share.order] -= min(missing_kg, share.kg)
                missing_kg -= min(missing_kg, share.kg)

    keeps_yard, is_routine, shared = state.plant.keeps_yard or lot is not None, not misses, []
    for order in orders:
        poured = replace(order, pours=order.pours | {heat.key: Pour(good[order.key], cast=True)})
        if keeps_yard and (surplus_kg := min(good[order.key], unwanted_kg(poured))):
            good[order.key] -= surplus_kg
            poured = replace(order, pours=order.pours | {heat.key: Pour(good[order.key], cast=True)})
            is_routine = False
        shared.append(replace(poured, must_complete=order.must_complete and good[order.key] == planned[order.key]))
    if not keeps_yard:
        return Yield(shared, [], [], [])
    lot = _rest_of_heat(state, before, heat, weight_kg(heat) - sum(good.values()), routine=is_routine)
    return Yield(shared, [lot], [], [])


def _tells_nothing_new(state: State, before: WorkOrderRecord, heat: WorkOrderRecord, misses: set[str]) -> bool:
    """A good analysis that follows the weight must not move a loss from one order to another."""
    if before.report is None or weight_kg(before) != weight_kg(heat):
        return False
    pours = [state.orders[line.order].pours[heat.key] for line in heat.sheet.lines if line.order in misses]
    return not any(pour.kg for pour in pours) and _off_spec(state, before) == misses


def _off_spec(state: State, heat: WorkOrderRecord) -> set[str]:
    found = set()
    for line in heat.sheet.lines:
        record = state.prescriptions.get(line.prescription)
        if outside(heat, record.data.prescription.windows if record and record.data else limits_of(heat.sheet)):
            found.add(line.order)
    return found


def _rest_of_heat(
    state: State, before: WorkOrderRecord, heat: WorkOrderRecord, rest_kg: int, *, routine: bool
) -> LotRecord:
    """The heat's lot after a cast report that leaves so much to no order. Nothing but that was `routine`."""
    known = state.lots.get(heat.key)
    lot = known or LotRecord(heat.key, heat.entry, "")
    if lot.foreign:
        lot = taken_over(lot)
    elif lot.count and (before.report is None or weight_kg(before) != weight_kg(heat)):
        # The count has overtaken the report, and holds this steel already.
        lot = replace(lot, counted_kg=lot.counted_kg - (rest_kg - lot.cast_kg))
    elif before.report:
        # What an earlier report left while no yard was kept is there only if it was counted. It bears a loss first.
        poured_kg = sum(state.orders[line.order].pours[heat.key].kg for line in heat.sheet.lines)
        unbooked_kg = weight_kg(before) - poured_kg - lot.cast_kg
        lot = replace(lot, counted_kg=lot.counted_kg - min(unbooked_kg, max(0, rest_kg - lot.cast_kg)))
    lot = replace(
        as_cast(state, lot, heat),
        entry=heat.entry,
        because=f"heat {heat.key} was cast",
        cast_kg=rest_kg,
        offered=heat.entry,
    )
    return replace(lot, on_plan=heat.entry) if routine and not (known and state.is_disturbed(known)) else lot


def give_up_surplus(state: State, order: OrderRecord) -> tuple[OrderRecord, list[LotRecord]]:
    """Move what was cast for an order and is no longer wanted to the lots of its heats, the newest first."""
    if not (state.plant.keeps_yard and order.pours):
        return order, []
    left_kg, pours, lots = unwanted_kg(order), dict(order.pours), []
    for number, pour in reversed(order.pours.items()):
        if pour.cast and (kg := min(left_kg, pour.kg)):
            left_kg -= kg
            pours[number] = Pour(pour.kg - kg, cast=True)
            lot = state.lots.get(number) or LotRecord(number, order.entry, "")
            if not lot.prescriptions:
                lot = as_cast(state, lot, state.work_orders[number])
            lot = replace(lot, entry=order.entry, offered=order.entry, because=order.because)
            lots.append(replace(lot, cast_kg=lot.cast_kg + kg))
    return replace(order, pours=pours), lots
