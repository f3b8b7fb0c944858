"""Notes what each shift found planned and what became of it, so that a report need not read the plans."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache

from heatplan.daemon.plant.entries import WorkOrderChange
from heatplan.daemon.plant.records import Expected, OrderRecord, Record, ShiftRecord, WorkOrderRecord
from heatplan.daemon.plant.routes import Floor
from heatplan.daemon.plant.shop_now import MINUTE, time_of
from heatplan.daemon.plant.state import State
from heatplan.schemas.timetable import TimetableRow

DAY = timedelta(days=1)
_SHIFTS = (6, 14, 22)
"""The hours at which they begin, on the plant's clock."""
_SHORTEST_SHIFT = timedelta(hours=7)
"""In the night when summer time begins."""
_OPEN_FOR = 2 * DAY
_CALLED_TOO_LATE = 20 * MINUTE


def charge_due(state: State, row: TimetableRow) -> datetime | None:
    """When the timetable wants a heat charged. None if the shop has stages before casting, and the heat skips all."""
    if stages := {name for name, stage in state.plant.stages.items() if not stage.after_casting}:
        return next((step.start for step in row.steps if step.stage in stages), None)
    return row.start - MINUTE * state.plant.caster.notice_minutes if state.plant.caster else None


def begin_shifts(state: State, entry: int, now: datetime) -> None:
    """Before an entry is applied: each shift that has begun since the last one found the plan as it is."""
    last = state.plant.shift
    # A report may set the plant's time back a little. Only a new `caster.start` sets it back by days.
    if last and last - _OPEN_FOR < now < last + _SHORTEST_SHIFT:
        return
    state.plant.shift = current = _shift_at(now, state.zone)
    if last is None or last == current:
        return
    # By the last shift and not this one, since a backlog may hold the reports of the days between them.
    for shift in _open(state):
        if not last - _OPEN_FOR <= shift.start < current:
            expected = tuple(replace(heat, orders=()) for heat in shift.expected)
            state.put(replace(shift, entry=entry, expected=expected, open=False))
    if rows := state.timetable():
        start = max(last, _shift_at(rows[0].start - DAY, state.zone))
        while (start := _shift_at(start + timedelta(hours=10), state.zone)) <= min(current, rows[-1].start):
            if expected := tuple(_expected(state, start)):
                state.put(ShiftRecord(start.isoformat(), entry, expected))


def _shift_at(at: datetime, zone: tzinfo) -> datetime:
    return max(start for start in _starts(at.astimezone(zone).date(), zone) if start <= at)


@lru_cache(maxsize=8)  # In a shift's last hour, every entry asks.
def _starts(today: date, zone: tzinfo) -> list[datetime]:
    return [datetime.combine(day, time(hour), zone).astimezone(UTC) for day in (today - DAY, today) for hour in _SHIFTS]


def _open(state: State) -> list[ShiftRecord]:
    return [shift for shift in state.shifts.values() if shift.open]


def _expected(state: State, start: datetime) -> Iterator[Expected]:
    for row in state.timetable():
        heat = state.work_orders.get(row.number)
        if heat and heat.status == "planned" and heat.charged is None and start <= row.start <= start + DAY:
            orders = tuple(line.order for line in heat.sheet.lines)
            yield Expected(heat.key, heat.sheet.revision, row.caster, row.start, orders)


def note_event(state: State, record: Record) -> None:
    """Of an event that writes this record first. The state is as it was before."""
    if isinstance(record, OrderRecord) and record.changed == record.entry:
        _order_changed(state, record)
    elif isinstance(record, WorkOrderRecord):
        before = state.work_orders[record.key]
        if record.charged_at and not before.charged_at:
            _charged(state, before, record, record.charged_at)
        elif record.status in ("started", "cast") and before.status not in ("started", "cast"):
            _started(state, record, record.started_at or record.ended_at)


def _order_changed(state: State, order: OrderRecord) -> None:
    """No plan could have kept its heats as they were."""
    for shift in _open(state):
        rest = tuple(heat for heat in shift.expected if heat.started_at or order.key not in heat.orders)
        if len(rest) < len(shift.expected):
            state.put(replace(shift, entry=order.entry, expected=rest))


def _started(state: State, record: WorkOrderRecord, at: datetime | None) -> None:
    def as_it_went(heat: Expected) -> Expected:
        if heat.number != record.key:
            return heat
        return replace(heat, orders=(), started_at=at if heat.revision == record.sheet.revision else None)

    for shift in _open(state):
        if any(heat.number == record.key for heat in shift.expected):
            state.put(replace(shift, entry=record.entry, expected=tuple(map(as_it_went, shift.expected))))


def _current(state: State, entry: int) -> ShiftRecord:
    assert state.plant.shift
    known = state.shifts.get(key := state.plant.shift.isoformat())
    return replace(known, entry=entry) if known and known.open else ShiftRecord(key, entry)


def _charged(state: State, before: WorkOrderRecord, heat: WorkOrderRecord, at: datetime) -> None:
    row = next((row for row in state.timetable() if row.number == heat.key), None)
    is_late = bool(row and (due := charge_due(state, row)) and at > due + _CALLED_TOO_LATE)
    shift = _current(state, heat.entry)
    state.put(replace(shift, charges=shift.charges + 1, called_too_late=shift.called_too_late + is_late))
    if before.status == "cancelled" or before.sheet.limits != heat.sheet.limits:
        _upset(state, heat.entry, {heat.key})


def note_plan(state: State, entry: int, changes: Sequence[WorkOrderChange], timetable: Sequence[TimetableRow]) -> None:
    """The state is as it was before the plan."""
    charged = {key: heat for key, heat in state.work_orders.items() if heat.status == "planned" and heat.charged_at}
    upset = {
        change.number
        for change in changes
        if (heat := charged.get(change.number)) and not (change.sheet and change.sheet.limits == heat.sheet.limits)
    }
    if overtaken := set(_overtaken(state, set(charged), timetable)) if charged else None:
        # A ladle in a unit that has broken down is held up by that, and not by the plan.
        ladles = Floor(state, time_of(state)).ladles
        upset |= {number for number in overtaken if not (number in ladles and ladles[number].is_stuck)}
    _upset(state, entry, upset)


def _overtaken(state: State, charged: set[str], timetable: Sequence[TimetableRow]) -> Iterator[str]:
    """The charged heats that have a heat before them on their caster that is not charged, and was not before them."""
    turns = {row.number: turn for turn, row in enumerate(state.timetable())}
    latest: dict[str, int] = {}
    for row in timetable:
        turn = turns.get(row.number, len(turns))
        if row.number not in charged:
            latest[row.caster] = max(turn, latest.get(row.caster, -1))
        elif latest.get(row.caster, -1) > turns.get(row.number, -1):
            yield row.number


def _upset(state: State, entry: int, numbers: set[str]) -> None:
    if numbers and (new := numbers.difference(*(shift.upset for shift in _open(state)))):
        shift = _current(state, entry)
        state.put(replace(shift, upset=(*shift.upset, *sorted(new))))
