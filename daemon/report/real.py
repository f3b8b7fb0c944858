"""A real plant's history: the heats as the caster last reported them, and the yard's draws and counts."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal

from heatplan.daemon.plant.lots import unwanted_kg, weight_kg
from heatplan.daemon.plant.records import LotRecord, OrderRecord, WorkOrderRecord
from heatplan.daemon.plant.verdict import off_spec_elements
from heatplan.daemon.report.history import CastHeat, Drawn, History, Part, Stocked
from heatplan.daemon.report.loads import CASTING
from heatplan.daemon.report.stored import Logged, Stored
from heatplan.daemon.store.log import subject
from heatplan.scheduling.caster import ONLY_CASTER, Caster, Step
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Order, Problem
from heatplan.scheduling.rules.hours import cast_by, seconds
from heatplan.schemas.fields import kilograms

_ANY_STEEL = Prescription("", {})
_COUNTS = ("stock.counted", "stock.amended")


def real_history(stored: Stored) -> History:
    moves = [move for lot in stored.state.lots.values() for move in _moves(stored, lot)]
    draws, lots = [m for m in moves if isinstance(m, Drawn)], [m for m in moves if isinstance(m, Stocked)]
    return History(stored.zone, list(_heats(stored)), draws, lots, stored.replans, stored.rosters)


def _heats(stored: Stored) -> Iterator[CastHeat]:
    reported = []
    for heat in stored.state.work_orders.values():
        events = stored.events[subject(heat.kind, heat.key)]
        # Without its cast report, it was cast before the days in question and has only been corrected since.
        if cast := next((event for event in events if event.entry.type == "heat.cast"), None):
            first = next(event for event in events if event.entry.type in ("heat.started", "heat.cast"))
            reported.append((heat.started_at or first.at, heat, first, cast))
    tundishes: set[int | None] = set()
    for start, heat, first, cast in sorted(reported, key=lambda each: each[0]):
        opens = None if heat.sequence is None else heat.sequence not in tundishes
        tundishes.add(heat.sequence)
        is_off_spec = bool(off_spec_elements(heat))
        route, end = stored.state.routes.get(heat.key), heat.ended_at or cast.at
        casting = _casting(stored, heat, end, first.number)
        parts = _parts(stored, heat, start, first, cast)
        yield CastHeat(start, weight_kg(heat), parts, opens, is_off_spec, [*(route.steps if route else ()), casting])


def _casting(stored: Stored, heat: WorkOrderRecord, end: datetime, entry: int) -> Step:
    """A heat whose start was never reported is taken to have needed its caster's usual time."""
    name = heat.caster or ONLY_CASTER
    settings = stored.casters.at(entry).get(name) or stored.caster.at(entry)
    return Step(
        CASTING, name, heat.started_at or end - timedelta(minutes=settings.heat_minutes if settings else 0), end
    )


def _parts(stored: Stored, heat: WorkOrderRecord, start: datetime, first: Logged, cast: Logged) -> list[Part]:
    caster = _caster(stored, start, first.number) if stored.caster.at(first.number) else None
    then, parts = Problem({}, stored.deadline.at(first.number), caster=caster), []
    for line in heat.sheet.lines:
        order = stored.state.orders[line.order]
        is_late = _is_late(stored, order, line.delivery_date, heat.ended_at or cast.at, cast.number)
        is_due = then.is_due(_as_ordered(stored, order, line.delivery_date, first.number))
        parts.append(Part(_held_kg(order, heat.key), is_late, early=not is_due))
    return parts


def _held_kg(order: OrderRecord, heat: str) -> int:
    """As in a plant with a yard, the newest heats give up what the order no longer wants."""
    numbers = list(order.pours)
    newer = (order.pours[number] for number in numbers[numbers.index(heat) + 1 :])
    unwanted = max(0, unwanted_kg(order) - sum(pour.kg for pour in newer if pour.cast))
    return max(0, order.pours[heat].kg - unwanted)


def _is_late(stored: Stored, order: OrderRecord, delivery_date: date, at: datetime, entry: int) -> bool:
    return seconds(at) > cast_by(_caster(stored, at, entry), _as_ordered(stored, order, delivery_date, entry))


def _caster(stored: Stored, at: datetime, entry: int) -> Caster:
    settings = stored.caster.at(entry)
    return Caster(at, stored.zone, lead_days=settings.lead_days if settings else 0)


def _as_ordered(stored: Stored, order: OrderRecord, delivery_date: date, entry: int) -> Order:
    own_time = order.data.cast_by if order.data and stored.caster.at(entry) else None
    return Order(order.key, _ANY_STEEL, 1, delivery_date, cast_by=own_time)


def _moves(stored: Stored, lot: LotRecord) -> Iterator[Stocked | Drawn]:
    """They add up to what the lot holds now, and never take it below nothing."""
    events = sorted(stored.events[subject(lot.kind, lot.key)], key=lambda event: event.at)
    if not lot.since:
        return  # It was only ever promised.
    level, at = lot.cast_kg, min([lot.since, *(event.at for event in events)])
    yield Stocked(at, level)
    for event in events:
        at = event.at
        if event.entry.type in _COUNTS:
            yield Stocked(at, _kg(event) - level)
            level = _kg(event)
        elif event.entry.type == "stock.drawn":
            yield Stocked(at, max(0, _kg(event) - level))
            yield Drawn(at, _drawn(stored, event))
            level = max(0, level - _kg(event))
    # What a cancelled order or a corrected report has changed since the last count.
    yield Stocked(at, lot.kg - level)


def _drawn(stored: Stored, event: Logged) -> Part:
    order = stored.state.orders.get(event.entry.data["order"])
    if not (order and order.data):
        return Part(_kg(event))
    return Part(_kg(event), _is_late(stored, order, order.data.delivery_date, event.at, event.number))


def _kg(event: Logged) -> int:
    return kilograms(Decimal(str(event.entry.data["quantity_t"])))
