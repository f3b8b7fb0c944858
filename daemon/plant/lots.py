"""Steel that no order holds becomes a lot, under the number of its heat."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from heatplan.daemon.plant.records import LotRecord, OrderRecord, Pour, WorkOrderRecord
from heatplan.daemon.plant.standing import members_of
from heatplan.daemon.plant.state import Key, State
from heatplan.scheduling.chemistry import Window
from heatplan.scheduling.yard import Lot
from heatplan.schemas.fields import kilograms
from heatplan.schemas.plan import WorkOrder, work_order_number


def lot_of(state: State, record: LotRecord) -> Lot:
    family, extra = record.family, record.extra_machinability
    if record.prescriptions and (family is None or extra is None):
        # After a restore, a heat can be heard of before its prescriptions are.
        members = members_of(state, record.prescriptions)
        family = members[0].family if family is None and members else family
        extra = any(member.extra_machinability for member in members) if extra is None else extra
    steel = record.billet or "", family or "", bool(extra)
    return Lot(record.key, record.kg, record.analysis, *steel, record.limits, record.analysis_below)


def new_lot(state: State, entry: int, code: str) -> LotRecord:
    is_issued = code.isdecimal() and code == work_order_number(int(code)) and 0 < int(code) <= state.plant.last_number
    return LotRecord(code, entry, f"lot {code} was promised", foreign=not is_issued)


def limits_of(sheet: WorkOrder) -> dict[str, Window]:
    return {e: Window(Decimal(str(limit.min)), Decimal(str(limit.max))) for e, limit in sheet.limits.items()}


def weight_kg(heat: WorkOrderRecord) -> int:
    """What counts as cast."""
    reported = heat.report.weight_t if heat.report and not heat.weight_doubted else None
    return kilograms(reported or heat.sheet.weight_t)


def rest_of_heat(
    state: State, before: WorkOrderRecord, heat: WorkOrderRecord, rest_kg: int, *, routine: bool
) -> LotRecord:
    """The heat's lot after a cast report that leaves so much to no order. Nothing but that was `routine`."""
    known = state.lots.get(heat.key)
    lot = known or LotRecord(heat.key, heat.entry, "")
    if lot.foreign:
        # It had this name before the heat had, and was used up by then, or the number would have been passed over.
        lot = LotRecord(
            lot.key,
            lot.entry,
            "",
            lot.revision,
            lot.count,
            drawn_kg=lot.drawn_kg,
            counted_kg=lot.drawn_kg,
            reserved=lot.reserved,
            amended=lot.amended,
            sent=lot.sent,
        )
    elif lot.count and (before.report is None or weight_kg(before) != weight_kg(heat)):
        # The count has overtaken the report, and holds this steel already.
        lot = replace(lot, counted_kg=lot.counted_kg - (rest_kg - lot.cast_kg))
    elif before.report:
        # What an earlier report left while no yard was kept is there only if it was counted. It bears a loss first.
        poured_kg = sum(state.orders[line.order].pours[heat.key].kg for line in heat.sheet.lines)
        unbooked_kg = weight_kg(before) - poured_kg - lot.cast_kg
        lot = replace(lot, counted_kg=lot.counted_kg - min(unbooked_kg, max(0, rest_kg - lot.cast_kg)))
    lot = replace(
        _as_cast(state, lot, heat),
        entry=heat.entry,
        because=f"heat {heat.key} was cast",
        cast_kg=rest_kg,
        offered=heat.entry,
    )
    return replace(lot, on_plan=heat.entry) if routine and not (known and state.is_disturbed(known)) else lot


def _as_cast(state: State, lot: LotRecord, heat: WorkOrderRecord) -> LotRecord:
    """What a count has said of the steel stands."""
    codes = tuple(sorted({line.prescription for line in heat.sheet.lines}))
    members = members_of(state, codes)
    if heat.report and not lot.analysis_counted:
        lot = replace(lot, analysis=heat.report.measured, analysis_below=heat.report.undetected)
    if lot.family is None and members:
        lot = replace(lot, family=members[0].family)
    if lot.extra_machinability is None and len(members) == len(codes):
        lot = replace(lot, extra_machinability=any(member.extra_machinability for member in members))
    billet = lot.billet or heat.sheet.billet
    return replace(
        lot, prescriptions=codes, billet=billet, limits=limits_of(heat.sheet), since=lot.since or heat.ended_at
    )


def unwanted_kg(order: OrderRecord) -> int:
    """What is cast of it beyond its quantity. A heat that is under way may yet fail, and does not count."""
    if not order.is_known:
        return 0
    cast_kg = sum(pour.kg for pour in order.pours.values() if pour.cast)
    return max(0, min(cast_kg, cast_kg + order.drawn_kg - order.wanted_kg))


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
                lot = _as_cast(state, lot, state.work_orders[number])
            lot = replace(lot, entry=order.entry, offered=order.entry, because=order.because)
            lots.append(replace(lot, cast_kg=lot.cast_kg + kg))
    return replace(order, pours=pours), lots


def heats_and_lots_of(state: State, code: str) -> Iterator[Key]:
    """The records that `give_up_surplus` may look at."""
    if state.plant.keeps_yard and (order := state.orders.get(code)):
        for number in order.pours:
            yield from ((WorkOrderRecord.kind, number), (LotRecord.kind, number))
