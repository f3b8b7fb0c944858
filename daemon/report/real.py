"""A plant's history, real or simulated: the heats as the caster last reported them, and the yard's draws and counts."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import takewhile
from typing import NamedTuple

from heatplan.daemon.plant.lots import limits_of, unwanted_kg, weight_kg
from heatplan.daemon.plant.records import LotRecord, OrderRecord, WorkOrderRecord
from heatplan.daemon.plant.shop_now import members_of
from heatplan.daemon.plant.verdict import off_spec_elements
from heatplan.daemon.report.causes import non_planned_of, scrap_of
from heatplan.daemon.report.history import CastHeat, Changeover, Drawn, History, Part, Stocked
from heatplan.daemon.report.loads import CASTING
from heatplan.daemon.report.stored import Logged, Stored
from heatplan.daemon.report.washed import with_washes
from heatplan.daemon.store.log import subject
from heatplan.scheduling.caster import ONLY_CASTER, Caster, Step
from heatplan.scheduling.chemistry import ANY_STEEL, Prescription
from heatplan.scheduling.model import Order, Problem
from heatplan.scheduling.rules.hours import cast_by, seconds
from heatplan.scheduling.rules.timetable import Steel, changes_billet, transition
from heatplan.schemas.inputs import StockDrawn

_COUNTS = ("stock.counted", "stock.amended")


class _Reported(NamedTuple):
    start: datetime
    heat: WorkOrderRecord
    first: Logged
    cast: Logged


def history_of(stored: Stored, until: datetime) -> History:
    moves = [move for lot in stored.state.lots.values() for move in _moves(stored, lot)]
    draws, lots = [m for m in moves if isinstance(m, Drawn)], [m for m in moves if isinstance(m, Stocked)]
    shifts = list(stored.state.shifts.values())
    return History(
        stored.zone, with_washes(list(_heats(stored))), draws, lots, stored.replans, stored.rosters, shifts, until
    )


def _reported(stored: Stored) -> Iterator[_Reported]:
    for heat in stored.state.work_orders.values():
        events = stored.events[subject(heat.kind, heat.key)]
        # Without its cast report, it was cast before the days in question and has only been corrected since.
        if cast := next((event for event in events if event.type == "heat.cast"), None):
            first = next(event for event in events if event.type in ("heat.started", "heat.cast"))
            yield _Reported(heat.started_at or first.at, heat, first, cast)


def _heats(stored: Stored) -> Iterator[CastHeat]:
    tundishes, last = set[int](), dict[str, Steel]()
    for reported in sorted(_reported(stored), key=lambda each: each.start):
        start, heat, first, cast = reported
        name, changeover = heat.caster or ONLY_CASTER, None
        caster = stored.casters.at(first.number).get(name) or stored.caster.at(first.number)
        if caster and heat.sequence is not None:
            before, last[name] = last.get(name) or Steel.before(caster), _steel(stored, heat)
            cost = transition(caster, before, last[name]).cost
            changeover = Changeover(heat.sequence not in tundishes, changes_billet(before, last[name]), cost)
            tundishes.add(heat.sequence)
        route, end = stored.state.routes.get(heat.key), heat.ended_at or cast.at
        # A heat whose start was never reported is taken to have needed its caster's usual time.
        began = heat.started_at or end - timedelta(minutes=caster.heat_minutes if caster else 0)
        parts = _parts(stored, reported)
        parts_kg = {code: part.kg for code, part in parts.items()}
        yield CastHeat(
            start,
            weight_kg(heat),
            list(parts.values()),
            non_planned_of(heat, parts_kg),
            stored.rules.at(first.number),
            changeover,
            bool(off_spec_elements(heat)),
            [*(route.steps if route else ()), Step(CASTING, name, began, end)],
            scrap_of(heat, parts_kg),
            [Prescription("", limits_of(heat.sheet))] if stored.rules.at(first.number).carry_over else (),
        )


def _steel(stored: Stored, heat: WorkOrderRecord) -> Steel:
    covers = members_of(stored.state, (heat.sheet.cover_prescription,))
    return Steel(covers[0].family if covers else None, heat.sheet.billet or "", covers)


def _parts(stored: Stored, reported: _Reported) -> dict[str, Part]:
    start, heat, first, cast = reported
    caster = _caster(stored, start, first.number) if stored.caster.at(first.number) else None
    then, parts = Problem({}, stored.deadline.at(first.number), caster=caster), {}
    for line in heat.sheet.lines:
        order = stored.state.orders[line.order]
        kg = _part_kg(order, heat.key)
        part = _part(stored, order, heat.key, kg, line.delivery_date, cast._replace(at=heat.ended_at or cast.at))
        # A line that no plan had late was made late by its own heat.
        cause = heat.causes.late.get(order.key, "slips") if heat.causes and caster else "unknown"
        is_due = then.is_due(_as_ordered(stored, order, line.delivery_date, first.number))
        part = part._replace(late_cause=cause, early=not is_due)
        # Releases 1.0.0 and 1.1.0 noted no terms, so their heats are judged by the log.
        if terms := heat.causes.terms.get(order.key) if heat.causes else None:
            late_seconds = max(0, seconds(heat.ended_at or cast.at) - seconds(terms.cast_by))
            part = part._replace(late_seconds=late_seconds, early=terms.early, upgrade_per_t=terms.upgrade_per_t)
        parts[order.key] = part
    return parts


def _part_kg(order: OrderRecord, heat: str) -> int:
    """As in a plant with a yard, the newest heats give up what the order no longer wants."""
    numbers = list(order.pours)
    newer = (order.pours[number] for number in numbers[numbers.index(heat) + 1 :])
    unwanted = max(0, unwanted_kg(order) - sum(pour.kg for pour in newer if pour.cast))
    return max(0, order.pours[heat].kg - unwanted)


def _part(stored: Stored, order: OrderRecord, source: str, kg: int, delivery_date: date, event: Logged) -> Part:
    """Of a heat, or of a lot if the event is a draw. An order's lots count as parts before its heats."""
    needed = cast_by(_caster(stored, event.at, event.number), _as_ordered(stored, order, delivery_date, event.number))
    sources = [*((lot, True) for lot in order.drawn), *((n, False) for n in order.pours if _part_kg(order, n))]
    own = source, event.type == "stock.drawn"
    return Part(
        kg,
        max(0, seconds(event.at) - needed),
        priority=order.data.priority if order.data and order.data.priority is not None else Decimal(1),
        is_extra=own in sources[1:],
        short_kg=max(0, -order.surplus_kg) if order.finished and own in sources[-1:] else 0,
    )


def _caster(stored: Stored, at: datetime, entry: int) -> Caster:
    common = stored.caster.at(entry)
    return Caster(at, stored.zone, lead_days=common.lead_days if common else 0)


def _as_ordered(stored: Stored, order: OrderRecord, delivery_date: date, entry: int) -> Order:
    own_time = order.data.cast_by if order.data and stored.caster.at(entry) else None
    return Order(order.key, ANY_STEEL, 1, delivery_date, cast_by=own_time)


def _moves(stored: Stored, lot: LotRecord) -> Iterator[Stocked | Drawn]:
    """They add up to what the lot holds now, and never take it below nothing."""
    logged = sorted(stored.events[subject(lot.kind, lot.key)], key=lambda event: event.at)
    events = [_in_whole_billets(stored, lot, event) for event in logged]
    if not lot.since:
        return  # It was only ever promised.
    level, at = max(0, lot.cast_kg - lot.scrap_kg), min([lot.since, *(event.at for event in events)])
    served = Counter[str]()
    yield Stocked(at, level)
    for event in events:
        at = event.at
        if event.type in _COUNTS:
            yield Stocked(at, event.kg - level)
            level = event.kg
        elif event.type == "stock.drawn":
            yield Stocked(at, max(0, event.kg - level))
            part = _drawn(stored, lot, event, served[event.order])
            yield Stocked(at, part.kg - event.kg)
            # All that an order takes from one lot is one part.
            part = part._replace(is_extra=False, short_kg=0) if event.order in served else part
            yield Drawn(at, part, stored.rules.at(event.number), stored.caster.at(event.number) is not None)
            served[event.order] += part.kg
            level = max(0, level - event.kg)
    # What a cancelled order or a corrected report has changed since the last count.
    yield Stocked(at, lot.kg - level)


def _in_whole_billets(stored: Stored, lot: LotRecord, event: Logged) -> Logged:
    order = stored.state.orders.get(event.order)
    cut = lot.cut or (order.need.cut if order and event.billets else None)
    counted = StockDrawn.model_construct(
        lot=lot.key, order=event.order, quantity_t=Decimal(event.kg) / 1000, billets=event.billets
    )
    return event._replace(kg=counted.kg(cut))


def _drawn(stored: Stored, lot: LotRecord, event: Logged, earlier_kg: int) -> Part:
    """What draws hold beyond the whole order has left the yard, but is not delivered. The newest lots give it up."""
    order = stored.state.orders.get(event.order)
    if not (order and order.data):
        return Part(event.kg)
    before_kg = sum(order.drawn[code] for code in takewhile(lot.key.__ne__, order.drawn)) + earlier_kg
    kg = min(event.kg, max(0, order.wanted_kg - before_kg))
    return _part(stored, order, lot.key, kg, order.data.delivery_date, event)._replace(late_cause="drawn")
