"""Applies an entry of the log to the state. The daemon and the auditor's replay both go through here."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import takewhile

from heatplan.daemon.plant.causes import vacated_kg, why_late, with_causes, with_draw_time
from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.entering import routes_that_are_over
from heatplan.daemon.plant.entries import (
    AdoptionEntry,
    AlertEntry,
    ClockEntry,
    Dating,
    DeadlineEntry,
    Entry,
    HoldEntry,
    InputEntry,
    PlanEntry,
    Position,
    PositionEntry,
    SettingsEntry,
    WorkOrderChange,
    alerts_of,
)
from heatplan.daemon.plant.lots import new_lot
from heatplan.daemon.plant.needs import take_new_needs
from heatplan.daemon.plant.places import Casters, predecessors
from heatplan.daemon.plant.progress import with_progress
from heatplan.daemon.plant.records import (
    LotRecord,
    PlanRecord,
    PositionRecord,
    Record,
    RevisionRecord,
    WorkOrderRecord,
    position_key,
    revision_key,
)
from heatplan.daemon.plant.setbacks import setbacks_after
from heatplan.daemon.plant.settling import settle, watch
from heatplan.daemon.plant.shifts import begin_shifts, note_event, note_plan
from heatplan.daemon.plant.shop_now import time_of
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.undoing import RESTORE_POINT, restore_point
from heatplan.schemas.inputs import UNPLANNED
from heatplan.schemas.outputs import DEAD_LETTERS, MAX_LISTED, WORK_ORDERS, Cause, Lock
from heatplan.schemas.plan import DrawRow
from heatplan.schemas.timetable import TimetableRow


def record_digest(timestamp: int | None, value: bytes | None) -> str:
    return hashlib.sha256(b"%d\n%b" % (timestamp or 0, value or b"")).hexdigest()[:32]


def apply(
    state: State, number: int, at: datetime, entry: Entry, raw: bytes | None = None, effect: Effect | None = None
) -> None:
    """`raw` and `effect` belong to an input: its bytes, and what `judge` made of it."""
    if state.plant.shift or (isinstance(entry, InputEntry) and entry.edition > 2):
        begin_shifts(state, number, _plant_time(state, at, entry))
    applied = effect if isinstance(entry, InputEntry) and entry.outcome == "applied" else None
    watch(state, number, entry, applied)
    match entry:
        case InputEntry():
            _input(state, number, at, entry, raw, effect)
        case DeadlineEntry():
            state.plant.deadline = entry.deadline
            _add_cause(state, number, at, "deadline.moved")
        case ClockEntry():
            _add_cause(state, number, at, "time.passed")
        case SettingsEntry():
            _settings(state, number, at, entry)
        case PlanEntry():
            _plan(state, number, at, entry)
        case AdoptionEntry():
            _adoption(state, number, at, entry)
        case HoldEntry():
            state.plant.hold = replace(entry.hold, answers=state.plant.cause_count)
        case PositionEntry():
            for position in entry.positions:
                _position(state, number, position)
        case AlertEntry(read_from=(topic, partition, offset)):
            state.put(PositionRecord(position_key(topic, partition), number, offset - 1, ""))
    settle(state, number, entry, applied)
    if alerts := alerts_of(entry):
        state.plant.alerts = (*state.plant.alerts, *alerts)[:MAX_LISTED]
    state.plant.entry = number
    state.put(state.plant)


def _plant_time(state: State, at: datetime, entry: Entry) -> datetime:
    """Under `caster.start` it is a report that moves it on."""
    timing = entry.timing if isinstance(entry, InputEntry) else None
    return timing.at if timing and state.plant.caster and state.plant.caster.start else time_of(state, at)


def _input(
    state: State, number: int, at: datetime, entry: InputEntry, raw: bytes | None, effect: Effect | None
) -> None:
    origin, mapped = entry.origin, entry.mapped
    if change := entry.headers.get(RESTORE_POINT):
        state.put(restore_point(state, change, number, at, entry))
    for note in mapped.records if mapped else ():
        state.put(note)
    is_first = not (mapped and mapped.first_entry)
    if is_first and origin.topic is not None and origin.partition is not None and origin.offset is not None:
        known = state.position(origin.topic, origin.partition)
        digest = record_digest(origin.timestamp, raw)
        state.put(PositionRecord(known.key, number, origin.offset, digest, known.topic_id))
    if entry.outcome == "rejected":
        _draw(state, DEAD_LETTERS, 1)
    elif entry.outcome == "applied" and effect:
        records: Sequence[Record] = with_progress(state, effect, entry.timing) if entry.timing else effect.records
        setbacks, shift = state.plant.setbacks, state.plant.shift
        if entry.edition > 2:
            setbacks, records = setbacks_after(state, records[0], at), with_causes(state, records, time_of(state, at))
            if entry.type == "stock.drawn":
                records = with_draw_time(state, records, time_of(state, origin.arrival(at)))
            note_event(state, records[0])
        for record in records:
            if isinstance(record, LotRecord) and record.since is None:
                record = replace(record, since=entry.timing.at if entry.timing else at)
            state.put(record)
        first, state.plant.setbacks, state.plant.shift = effect.records[0], setbacks, shift
        if isinstance(first, WorkOrderRecord) and first.status == "started":
            state.plant.last_started = tuple(line.order for line in first.sheet.lines)
        if entry.type not in UNPLANNED:
            _add_cause(state, number, at, entry.type or "", first.key, entry.source or "", entry.id or "")


def _settings(state: State, number: int, at: datetime, entry: SettingsEntry) -> None:
    plant, first = state.plant, state.caster
    starts = {name: settings.start for name, settings in plant.caster_settings.items()} if plant.caster else {}
    known, start = state.casters.keys(), plant.caster and plant.caster.start
    plant.planning, plant.other_settings, plant.caster = entry.planning, entry.other, entry.caster
    plant.keeps_yard, plant.stages, plant.casters = entry.keeps_yard, entry.stages, entry.casters
    plant.billets = entry.billets
    take_new_needs(state, number)
    if first.name not in state.casters and (heir := state.caster).name not in known:
        # The first caster has another name, as when a plant names its casters for the first time.
        state.put(replace(first, key=heir.key, entry=number))
        starts |= {heir.name: starts[first.name]} if starts else {}
    if entry.caster and entry.caster.start != start:
        plant.entered_at = None
    for name, settings in plant.caster_settings.items() if entry.caster else ():
        if name not in starts or settings.start != starts[name]:
            caster = replace(state.casters[name], entry=number, rest=(), free_since=None, doubted=None)
            # A new start says when the caster is free, whatever it has reported.
            state.put(replace(caster, start=None, end=None) if settings.start else caster)
    _add_cause(state, number, at, "settings.changed")


def _position(state: State, number: int, position: Position) -> None:
    known = state.position(position.topic, position.partition)
    if position.reset:
        known = replace(known, offset=position.offset - 1, digest="")
    state.put(replace(known, entry=number, topic_id=position.topic_id, passed=position.offset))


def _add_cause(
    state: State, number: int, at: datetime, type: str, subject: str = "", source: str = "", id: str = ""
) -> None:
    plant = state.plant
    plant.cause_count += 1
    if type not in ("change.undone", "deadline.moved", "time.passed"):
        plant.restored = None
    plant.clock = at if plant.caster else None
    plant.unplanned_since = plant.unplanned_since or at
    # The planner asks what kinds of thing have happened. Entries from before `shift` must replay without these.
    is_new_kind = plant.shift and all(cause.type != type for cause in plant.causes)
    if len(plant.causes) < MAX_LISTED or is_new_kind:
        plant.causes += (Cause(entry=number, type=type, subject=subject, source=source, id=id),)


def _draw(state: State, topic: str, count: int) -> None:
    state.plant.sequences = state.plant.sequences | {topic: state.plant.sequences.get(topic, 0) + count}


def _plan(state: State, number: int, at: datetime, entry: PlanEntry) -> None:
    timetable, known_late = entry.timetable(state.zone), set[str]()
    note_plan(state, number, entry.changes, timetable)
    _as_charged(state, number, entry)
    for change in entry.changes:
        _change(state, number, entry.plan, change)
    for record in [r for r in state.work_orders.values() if not r.is_issued and (r.open or r.cancellation_owed)]:
        state.put(replace(record.released(), entry=number, status="cancelled", cancellation_owed=False))
    _as_overruled(state, number, entry, {row.number: row.caster for row in timetable})
    for code in entry.finished:
        state.put(replace(state.orders[code], entry=number, finished=True))
    _reserve(state, number, entry.draws)
    dropped = set(entry.dropped_groups)
    kept = {fingerprint: group for fingerprint, group in state.plan.groups.items() if fingerprint not in dropped}
    if dating := entry.dating:
        known_late = {*state.plan.known_late, *dating.turned_late} - set(dating.no_longer_late)
        _sequence_as_published(state, number, timetable, dating)
        for key in sorted((state.plan.firm.keys() & set(entry.casting_order)) - dating.firm.keys()):
            state.put(replace(state.work_orders[key], entry=number, was_firm=True))
    cancelled = {change.number for change in entry.changes if not change.sheet}
    for route in routes_that_are_over(state, number, time_of(state), cancelled):
        state.put(route)
    state.put(
        PlanRecord(
            entry=number,
            number=entry.plan,
            at=at,
            casting_order=entry.casting_order,
            score=entry.score,
            lower_bound=entry.lower_bound,
            groups=kept | entry.new_groups,
            stale_groups=entry.stale_groups,
            causes=entry.causes,
            cause_count=entry.cause_count,
            basis=entry.basis,
            timetable=timetable,
            known_late=tuple(sorted(known_late)),
            uncastable=entry.uncastable,
            charged=dating.charged if dating else {},
            firm=dating.firm if dating else {},
            why_late=why_late(state, known_late, timetable) if state.plant.shift else {},
        )
    )
    _draw(state, WORK_ORDERS, len(entry.changes) + 1)
    plant = state.plant
    plant.last_plan, plant.adopted_order, plant.adopted_timetable = entry.plan, (), ()
    plant.causes, plant.cause_count, plant.unplanned_since, plant.alerts = (), 0, None, ()
    plant.hold = plant.restored = None


def _as_charged(state: State, number: int, entry: PlanEntry) -> None:
    """A charged heat whose lines change is still the same steel, unless its charge was presumed in error."""
    charged = entry.dating.charged.keys() if entry.dating else set[str]()
    for key in sorted(charged & {change.number for change in entry.changes}):
        state.put(replace(state.work_orders[key], entry=number, charged_to=state.work_orders[key].made_to))
    for key in sorted((state.plan.charged.keys() - charged) & set(entry.casting_order)):
        state.put(replace(state.work_orders[key], entry=number, charged_to=()))


def _as_overruled(state: State, number: int, entry: PlanEntry, casters: Casters) -> None:
    """Edits are now published, and a heat with a place follows whichever heat is now before it."""
    for key, before in predecessors(entry.casting_order, casters).items():
        record = state.work_orders[key]
        after = before if record.after is not None and record.locked_by and not record.place_lapses else None
        edit = None if key in entry.edited else record.edit
        if record.just_moved or (after, edit) != (record.after, record.edit):
            state.put(
                replace(record, entry=number, after=after, just_moved=False, place_lapses=False, edit=edit, caster=None)
            )


def _reserve(state: State, number: int, draws: Sequence[DrawRow]) -> None:
    """These reservations take the place of all others."""
    by_lot: dict[str, dict[str, int]] = {lot: {} for own in state.reserved.values() for lot in own}
    for draw in map(DrawRow.to_draw, draws):
        by_lot.setdefault(draw.lot, {})[draw.order] = draw.kg
    for code, reserved in by_lot.items():
        # After a restore, a lot can be promised before its count or its heat is read again.
        lot = state.lots.get(code) or new_lot(state, number, code)
        if lot.reserved != reserved:
            state.put(replace(lot, entry=number, reserved=reserved))


def _sequence_as_published(state: State, number: int, timetable: Sequence[TimetableRow], dating: Dating) -> None:
    for name, caster in state.casters.items():
        begun, own = set(state.begun(name)), [row for row in timetable if row.caster == name]
        goes_on = {row.number for row in own if row.sequence == caster.sequence or row.number in begun}
        rest = tuple(takewhile(goes_on.__contains__, (row.number for row in own)))
        free = dating.casters_free_since.get(name, dating.free_since)
        state.put(replace(caster, entry=number, rest=rest, free_since=free if timetable else None))
    state.plant.begun_sequences = state.plant.begun_sequences[-1:]


def _change(state: State, number: int, plan: int, change: WorkOrderChange) -> None:
    known = state.work_orders.get(change.number)
    if change.sheet:
        state.put(RevisionRecord(revision_key(change.number, change.revision), number, change.sheet))
        state.plant.last_number = max(state.plant.last_number, int(change.number))
        known = known or WorkOrderRecord(change.number, number, change.sheet, change.revision, plan, change.reason)
    if known is None:
        return
    record = replace(
        known, entry=number, last_revision=change.revision, plan=plan, reason=change.reason, cancellation_owed=False
    )
    if known.status == "planned" and change.sheet:
        record = replace(record, sheet=change.sheet, vacated_kg=vacated_kg(state, known, change.sheet))
    elif known.status == "planned":
        record = replace(record.released(), status="cancelled")
    state.put(record)


def _adoption(state: State, number: int, at: datetime, entry: AdoptionEntry) -> None:
    plant = state.plant
    plant.last_plan = max(plant.last_plan, entry.last_plan)
    for change in entry.changes:
        _change(state, number, plant.last_plan, change)
    plant.sequences = plant.sequences | entry.sequences
    # Numbers whose own events Kafka has already expired must not be drawn again either.
    numbers = [*(entry.casting_order or ()), *(change.number for change in entry.changes)]
    plant.last_number = max([plant.last_number, *map(int, numbers)])
    if entry.casting_order is not None:
        plant.adopted_order, plant.adopted_timetable = entry.casting_order, entry.timetable
        _reserve(state, number, entry.draws)
        if entry.locks is not None:
            _adopt_locks(state, number, entry.casting_order, entry.locks)
    if WORK_ORDERS in entry.sequences:
        _add_cause(state, number, at, "output.adopted")


def _adopt_locks(state: State, number: int, casting_order: Sequence[str], locks: Sequence[Lock]) -> None:
    """What planners did on the board since the backup is on no input topic."""
    by_number = {lock.number: lock for lock in locks}
    for key, before in predecessors(casting_order, {row.number: row.caster for row in state.timetable()}).items():
        if (known := state.work_orders.get(key)) and known.status == "planned":
            record = known.released()
            if lock := by_number.get(key):
                record = replace(record, locked_by=lock.by, after=before if lock.placed else None)
            if record != known:
                state.put(replace(record, entry=number))
