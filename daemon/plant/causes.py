"""Notes why an order is late and why a heat has room, at the moment when that can still be told."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal

from heatplan.daemon.plant.completion import planned_kg
from heatplan.daemon.plant.records import Causes, Haste, LateCause, OrderRecord, Record, WorkOrderRecord
from heatplan.daemon.plant.records.shifts import LineTerms
from heatplan.daemon.plant.shop_now import MINUTE, members_of
from heatplan.daemon.plant.state import State
from heatplan.scheduling.billets import Need
from heatplan.scheduling.caster import Caster
from heatplan.scheduling.chemistry import ANY_STEEL
from heatplan.scheduling.model import Order, Problem
from heatplan.scheduling.rules.hours import cast_by, moment
from heatplan.schemas.fields import kilograms
from heatplan.schemas.inputs import OrderPlaced
from heatplan.schemas.plan import WorkOrder
from heatplan.schemas.timetable import TimetableRow

_SHORT_NOTICE = timedelta(days=7)


def with_causes(state: State, records: Sequence[Record], now: datetime) -> Sequence[Record]:
    """The records that an event writes. The state is as it was before."""
    first, *others = records
    if isinstance(first, OrderRecord):
        known = state.orders.get(first.key)
        notes = _changed(known, first), _haste(state, known, first, now)
        if notes != (first.changed, first.haste):
            return [replace(first, changed=notes[0], haste=notes[1]), *others]
    elif isinstance(first, WorkOrderRecord) and first.status in ("started", "cast", "aborted"):
        others = [_after_a_heat(state, first, each) if isinstance(each, OrderRecord) else each for each in others]
        return [_noted(state, first, now), *others]
    return records


def with_draw_time(state: State, records: Sequence[Record], at: datetime) -> Sequence[Record]:
    """The records of a confirmed draw, the first of which is its order."""
    order, *others = records
    assert isinstance(order, OrderRecord)
    kg = order.drawn_kg - (known.drawn_kg if (known := state.orders.get(order.key)) else 0)
    return [replace(order, confirmed=(*order.confirmed, (at, kg))), *others]


def _needed(state: State, order: OrderPlaced, now: datetime) -> datetime:
    caster = Caster(now, state.zone, lead_days=state.plant.caster.lead_days if state.plant.caster else 0)
    return moment(cast_by(caster, order.to_order(ANY_STEEL, Need())))


def _changed(known: OrderRecord | None, order: OrderRecord) -> int:
    if known is None:
        return 0
    is_same = (known.data, known.cancelled, known.closed_by) == (order.data, order.cancelled, order.closed_by)
    return known.changed if is_same else order.entry


def _haste(state: State, known: OrderRecord | None, order: OrderRecord, now: datetime) -> Haste | None:
    """The orders that a plant begins with surprise no plan."""
    new = order.data
    haste, old = (known.haste, None if known.cancelled else known.data) if known else (None, None)
    if not (new and order.open and state.plant.last_plan) or new == old:
        return haste
    if (needed := _needed(state, new, now)) - now >= _SHORT_NOTICE:
        return haste if haste and haste.cause == "remake" else None
    asks_no_more = (
        old
        and (old.prescription, old.billet) == (new.prescription, new.billet)
        and old.quantity_t >= new.quantity_t
        and _needed(state, old, now) <= needed
    )
    return haste if asks_no_more else Haste("short_notice", order.entry, state.plant.last_number)


def _after_a_heat(state: State, heat: WorkOrderRecord, order: OrderRecord) -> OrderRecord:
    """It is a remake if the heat leaves it lacking more than the tolerance and the rest of the plan make up for."""
    was_melted = heat.status != "aborted" or heat.started_at or heat.charged_at
    pour = order.pours.get(heat.key)
    if was_melted and (pour.kg if pour else 0) < heat.lines.get(order.key, 0) and order.key not in heat.void_lines:
        lacks_kg = -order.surplus_kg - planned_kg(state, [order.key], heat=heat.key)[order.key]
        if lacks_kg > order.tolerated_kg(state.plant.planning.tolerance, order.wanted_kg):
            return replace(order, haste=Haste("remake", heat.entry, state.plant.last_number, heat.key))
    is_corrected = order.haste and order.haste.heat == heat.key and heat.correction
    return replace(order, haste=None) if is_corrected else order


def _noted(state: State, heat: WorkOrderRecord, now: datetime) -> WorkOrderRecord:
    if state.work_orders[heat.key].status == "cast":
        return heat
    lines, why = heat.sheet.lines, state.plan.why_late
    late = {line.order: why[line.order] for line in lines if line.order in why}
    if heat.causes:
        return replace(heat, causes=replace(heat.causes, late=late | heat.causes.late))
    soonest = min(line.delivery_date for line in lines)
    orders = (state.orders.get(line.order) for line in lines if line.delivery_date == soonest)
    hastes = (order.haste for order in orders if order and order.haste)
    melted_for = next((haste.cause for haste in hastes if haste.last_number < int(heat.key)), None)
    return replace(heat, causes=Causes(late, melted_for, dict(_terms(state, heat, heat.started_at or now))))


def _terms(state: State, heat: WorkOrderRecord, at: datetime) -> Iterator[tuple[str, LineTerms]]:
    dated = state.plant.caster
    caster = Caster(at, state.zone, lead_days=dated.lead_days if dated else 0)
    then = Problem({}, state.plant.deadline or date.max, caster=caster if dated else None)
    prices = {member.code: member.cost_per_t for member in members_of(state, heat.sheet.prescriptions())}
    dearest = max(prices.values(), default=Decimal(0))
    for line in heat.sheet.lines:
        order = Order(line.order, ANY_STEEL, 1, line.delivery_date)
        if dated and (known := state.orders.get(line.order)) and known.data:
            order = replace(known.to_order(ANY_STEEL), delivery_date=line.delivery_date)
        upgrade = dearest - prices.get(line.prescription, dearest)
        yield line.order, LineTerms(moment(cast_by(caster, order)), not then.is_due(order), upgrade)


def vacated_kg(state: State, heat: WorkOrderRecord, sheet: WorkOrder) -> int:
    """How much of the room in this revision is left by orders that were cancelled or changed."""
    lines = sheet.parts_kg
    given_up_kg = sum(
        max(0, kilograms(line.quantity_t) - lines.get(line.order, 0))
        for line in heat.sheet.lines
        if (order := state.orders.get(line.order)) and order.changed > state.plan.entry
    )
    grown_kg = kilograms(sheet.non_planned_t) - kilograms(heat.sheet.non_planned_t)
    return max(0, heat.vacated_kg + min(given_up_kg, grown_kg))


def why_late(state: State, known_late: Collection[str], timetable: Sequence[TimetableRow]) -> dict[str, LateCause]:
    """What first made each order late. The state has the new plan's work orders, and is otherwise as it was before."""
    found, before, trouble = {}, state.plan.why_late, None
    for order in _late(state, known_late, timetable) if known_late else ():
        if order.haste and order.haste.entry > state.plan.entry:
            cause: LateCause = order.haste.cause
        elif order.key in before:
            cause = before[order.key]
        else:
            cause = trouble = trouble or _trouble(state)
            cause = order.haste.cause if order.haste and cause in ("displaced", "planned") else cause
        found[order.key] = cause
    return dict(sorted(found.items()))


def _late(state: State, codes: Collection[str], timetable: Sequence[TimetableRow]) -> Iterator[OrderRecord]:
    ends = {
        line.order: row.end
        for row in timetable
        for line in state.work_orders[row.number].sheet.lines
        if line.order in codes
    }
    for code in codes:
        order, end = state.orders.get(code), ends.get(code)
        # Without a heat in the timetable, it is known to be late for one that is on a caster.
        if order and order.data and order.open and (end is None or end > _needed(state, order.data, end)):
            yield order


def _trouble(state: State) -> LateCause:
    """The gravest thing that has happened since the last plan."""
    if any(map(state.is_news, state.stops.values())):
        return "stop"
    if any(order.haste and order.haste.entry > state.plan.entry for order in state.orders.values()):
        return "displaced"
    is_overdue = any(cause.type == "time.passed" for cause in state.plant.causes)
    has_overrun = any(
        state.is_news(caster) and caster.end - caster.start > MINUTE * caster.minutes(state.plant.caster_settings[name])
        for name, caster in state.casters.items()
        if caster.start and caster.end
    )
    return (
        "slips" if is_overdue or has_overrun or any(_is_behind(state, row) for row in state.timetable()) else "planned"
    )


def _is_behind(state: State, row: TimetableRow) -> bool:
    heat, route = state.work_orders.get(row.number), state.routes.get(row.number)
    times = [(heat.started_at, row.start), (heat.ended_at, row.end)] if heat and state.is_news(heat) else []
    if route and state.is_news(route):
        planned = {step.stage: step.start for step in row.steps}
        times += [(step.start, planned.get(step.stage, step.start)) for step in route.steps]
    return any(real and real > wanted for real, wanted in times)
