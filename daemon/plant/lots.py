"""Steel that no order holds becomes a lot, under the number of its heat.

Billets that were cut to another length than the usual one are a lot of their own, such as `0000014-4m`.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from heatplan.daemon.plant.records import LotRecord, OrderRecord, WorkOrderRecord
from heatplan.daemon.plant.shop_now import members_of
from heatplan.daemon.plant.state import Key, State
from heatplan.scheduling.billets import BilletSize, Cut
from heatplan.scheduling.chemistry import Window
from heatplan.scheduling.yard import Lot
from heatplan.schemas.fields import kilograms
from heatplan.schemas.plan import WorkOrder, work_order_number

_OF_ONE_LENGTH = re.compile(r"(\d{7,})-(\d{1,3}(?:\.\d{1,3})?)m", re.ASCII)


def heat_of(code: str) -> str:
    """The number of the work order that a lot of this code would be left of."""
    return found[1] if (found := _OF_ONE_LENGTH.fullmatch(code)) else code


def other_lengths(sheet: WorkOrder) -> dict[str, Cut]:
    """By the code of the lot that each has."""
    cuts = {cut for line in sheet.lines if sheet.rest and (cut := line.cut) and cut != sheet.rest.cut}
    return {f"{sheet.number}-{cut.length_m:f}m": cut for cut in sorted(cuts)}


def lot_for(sheet: WorkOrder, cut: Cut | None) -> str:
    """The code of the lot that takes this heat's billets of that length."""
    return next((code for code, own in other_lengths(sheet).items() if own == cut), sheet.number)


def cut_of(state: State, lot: LotRecord) -> Cut | None:
    """At today's weight of its size. A lot whose length nobody has said is taken to have the usual one."""
    size = state.plant.billets.get(lot.billet or "")
    return size.size.cut(lot.cut.length_m if lot.cut else None) if size else None


def reweighed(kg: int, was: Cut | None, now: Cut | None) -> int:
    """A lot keeps its number of billets when the settings give them another weight, and its books keep the old one."""
    return kg // was.kg * now.kg if was and now else kg


def as_booked(state: State, lot: LotRecord) -> LotRecord:
    """With its reservations at the weight that its books give a billet, so that they can be set against these."""
    now = cut_of(state, lot)
    return replace(lot, reserved={code: reweighed(kg, now, lot.cut) for code, kg in lot.reserved.items()})


def lot_of(state: State, record: LotRecord) -> Lot:
    family, extra = record.family, record.extra_machinability
    if record.prescriptions and (family is None or extra is None):
        # After a restore, a heat can be heard of before its prescriptions are.
        members = members_of(state, record.prescriptions)
        family = members[0].family if family is None and members else family
        extra = any(member.extra_machinability for member in members) if extra is None else extra
    steel = record.billet or "", family or "", bool(extra)
    kg = reweighed(record.kg, record.cut, cut := cut_of(state, record))
    return Lot(record.key, kg, record.analysis, *steel, record.limits, record.analysis_below, cut)


def new_lot(state: State, entry: int, code: str) -> LotRecord:
    number = heat_of(code)
    is_issued = number.isdecimal() and number == work_order_number(int(number))
    is_issued = is_issued and 0 < int(number) <= state.plant.last_number
    lot = LotRecord(code, entry, f"lot {code} was promised", foreign=not is_issued)
    # A count or a draw can overtake the heat's report, and give only the number of billets.
    if (heat := state.work_orders.get(number)) and heat.sheet.rest and not lot.foreign:
        return replace(lot, billet=heat.sheet.billet, cut=_cut_by_name(heat.sheet, code))
    return lot


def _cut_by_name(sheet: WorkOrder, code: str) -> Cut:
    """The crew may have cut a length that is not on the work order."""
    assert sheet.rest
    usual, found = sheet.rest.cut, _OF_ONE_LENGTH.fullmatch(code)
    size = BilletSize(usual.kg / usual.length_m, usual.length_m)
    return other_lengths(sheet).get(code) or (size.cut(Decimal(found[2])) if found else usual)


def limits_of(sheet: WorkOrder) -> dict[str, Window]:
    return {e: Window(Decimal(str(limit.min)), Decimal(str(limit.max))) for e, limit in sheet.limits.items()}


def weight_kg(heat: WorkOrderRecord) -> int:
    """What counts as cast."""
    if heat.counted_kg is not None:
        return heat.counted_kg
    reported = heat.report.weight_t if heat.report and not heat.weight_doubted else None
    return kilograms(reported or heat.sheet.weight_t)


def taken_over(lot: LotRecord) -> LotRecord:
    """It had this name before its heat had, and was used up by then, or the number would have been passed over."""
    return LotRecord(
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


def as_cast(state: State, lot: LotRecord, heat: WorkOrderRecord) -> LotRecord:
    """What a count has said of the steel stands."""
    codes = heat.sheet.prescriptions()
    members = members_of(state, codes)
    if heat.report and not lot.analysis_counted:
        lot = replace(lot, analysis=heat.report.measured, analysis_below=heat.report.undetected)
    if lot.family is None and members:
        lot = replace(lot, family=members[0].family)
    if lot.extra_machinability is None and len(members) == len(codes):
        lot = replace(lot, extra_machinability=any(member.extra_machinability for member in members))
    if lot.cut is None and heat.sheet.rest:
        lot = replace(lot, cut=_cut_by_name(heat.sheet, lot.key))
    billet = lot.billet or heat.sheet.billet
    return replace(
        lot, prescriptions=codes, billet=billet, limits=limits_of(heat.sheet), since=lot.since or heat.ended_at
    )


def unwanted_kg(order: OrderRecord) -> int:
    """What is cast of it beyond its quantity. A heat that is under way may yet fail, and does not count."""
    if not order.is_known:
        return 0
    cast_kg = sum(pour.kg for pour in order.pours.values() if pour.cast)
    return max(0, min(cast_kg, order.surplus_kg - (order.poured_kg - cast_kg)))


def heats_and_lots_of(state: State, code: str) -> Iterator[Key]:
    """The records that a change of the order may touch."""
    for number in order.pours if (order := state.orders.get(code)) else ():
        yield from heat_and_steel(state, number)


def heat_and_steel(state: State, number: str) -> Iterator[Key]:
    """A work order and its lot, and its orders and other lots once it is at hand."""
    yield from ((WorkOrderRecord.kind, number), (LotRecord.kind, number))
    if record := state.work_orders.get(number):
        yield from ((LotRecord.kind, code) for code in other_lengths(record.sheet))
        yield from ((OrderRecord.kind, line.order) for line in record.sheet.lines)
        yield from ((OrderRecord.kind, code) for code in (record.edit.lines if record.edit else ()))
