"""Undo. A change leaves a restore point, and `change.undone` puts the heats back as they were there.

Ordinary events take back what the change said of orders, lots, stops and the deadline. They come first.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime

from heatplan.daemon.plant import orders, overruling
from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.entries import InputEntry
from heatplan.daemon.plant.next_shift import NextShift
from heatplan.daemon.plant.overrides import Amendment, Edit
from heatplan.daemon.plant.places import predecessors
from heatplan.daemon.plant.records import LotRecord, OrderRecord, RevisionRecord, WorkOrderRecord, revision_key
from heatplan.daemon.plant.records.undo import HeatAsItWas, Restored, RestorePoint
from heatplan.daemon.plant.shop_now import time_of
from heatplan.daemon.plant.state import Key, State
from heatplan.schemas.inputs import ChangeUndone, OrderRetracted, WorkOrderMoved
from heatplan.schemas.plan import DrawRow

RESTORE_POINT = "heatplan-restore-point"
"""The first event of a change has the change's id in this header."""


def restore_point(state: State, key: str, entry: int, at: datetime, first: InputEntry) -> RestorePoint:
    may_count = first.origin.via == "import" or first.type == "stock.amended"
    casters, begun, charged = state.planned_casters(), set(state.begun()), _charged(state, at)
    heats = tuple(
        HeatAsItWas(
            record.key,
            record.sheet.revision,
            record.edit.lines if record.edit else None,
            casters.get(record.key),
            record.locked_by,
            placed=record.after is not None,
            begun=record.key in begun,
            charged=record.key in charged,
            firm=record.key in state.plan.firm,
        )
        for record in state.planned()
    )
    book = sorted((code, order) for code, order in state.orders.items() if order.open)
    return RestorePoint(
        key,
        entry,
        not (state.plant.cause_count and state.plant.last_plan),
        heats,
        state.timetable(),
        tuple(DrawRow.of(draw, None) for draw in state.draws()),
        tuple(code for code, order in book if order.must_complete),
        {code: order.haste for code, order in book if order.haste},
        tuple(lot for _, lot in sorted(state.lots.items()) if may_count and lot.open),
    )


def needs(state: State, event: ChangeUndone) -> Iterator[Key]:
    """Each round of fetching tells more."""
    yield RestorePoint.kind, event.change
    if point := state.restore_points.get(event.change):
        yield from ((OrderRecord.kind, draw.order) for draw in point.draws)
        yield from ((LotRecord.kind, lot.key) for lot in point.lots)
        for heat in point.heats:
            if event.whole_plan or heat.number in event.numbers:
                yield WorkOrderRecord.kind, heat.number
                yield RevisionRecord.kind, revision_key(heat.number, heat.revision)
                now = record.lines if (record := state.work_orders.get(heat.number)) else {}
                yield from ((OrderRecord.kind, code) for code in _lines(state, heat) | now)


def undo(state: State, entry: int, event: ChangeUndone, sender: str) -> Effect:
    if (point := state.restore_points.get(event.change)) is None:
        return Effect("rejected", f"change {event.change} is not known")
    if not event.whole_plan and (strangers := set(event.numbers) - {heat.number for heat in point.heats}):
        return Effect("rejected", f"work order {min(strangers)} was not planned before that change")
    for heat in point.heats:
        if event.whole_plan or heat.number in event.numbers:
            status = state.work_orders[heat.number].status
            if status != "planned" and not (
                status == "cancelled" and (event.whole_plan or heat.number in event.refills)
            ):
                return Effect("rejected", f"work order {heat.number} is already {status}")
    undoing = _Undoing(state.copy(), entry, point, sender)
    if event.whole_plan:
        undoing.whole_plan()
        undoing.book()
    else:
        undoing.some_heats(event)
    what = "the plan is as it was" if event.whole_plan else "its heats are as they were"
    after = undoing.state
    return Effect("applied", f"{undoing.because}, and {what} before it", (after.plant, *after.unsaved.values()))


def objection(state: State, effect: Effect, at: datetime) -> str | None:
    """No undo takes steel out of the furnace."""
    charged = _charged(state, at)
    heats = (record for record in effect.records if isinstance(record, WorkOrderRecord))
    return next((f"heat {h.key} is charged by now" for h in heats if h.key in charged and not h.open), None)


def furnace_has_moved_on(state: State, point: RestorePoint, at: datetime) -> bool:
    """Whether so much time has passed that the earlier timetable would mistake which heats are charged."""
    as_it_was = state.copy()
    as_it_was.plant.adopted_timetable = point.timetable
    now, then = _charged(state, at), _charged(as_it_was, at)
    is_new = not now <= {heat.number for heat in point.heats}
    return is_new or not now <= then <= now | {heat.number for heat in point.heats if heat.charged}


def retract_order(state: State, entry: int, event: OrderRetracted, sender: str, edition: int) -> Effect:
    """One that its sender knows by now, or that has steel, stays on record with its content."""
    effect, known = orders.withdraw_order(state, entry, event, sender, edition), state.orders.get(event.order)
    if effect.outcome != "applied" or not known or known.revision >= 0 or known.pours or known.drawn:
        return effect
    because = f"order {event.order} was taken back by {sender}"
    # It counts as cancelled, since the crew may yet cast a work order that names it.
    record = OrderRecord(event.order, entry, because, cancelled=True, amended=Amendment(sender))
    return Effect("applied", because, (record,))


def retract_prescription(state: State, entry: int, code: str, sender: str) -> Effect:
    if (known := state.prescriptions.get(code)) is None or known.withdrawn:
        return Effect("repeated", f"prescription {code} is not in force")
    if known.amended is None or known.sent:
        return Effect("rejected", f"prescription {code} is from its sender, so only that can withdraw it")
    because = f"prescription {code} was taken back by {sender}"
    return Effect("applied", because, (replace(known, entry=entry, because=because, withdrawn=True, amended=None),))


def _charged(state: State, at: datetime) -> set[str]:
    return set(NextShift(state, time_of(state, at)).ladles)


def _lines(state: State, heat: HeatAsItWas) -> dict[str, int]:
    if heat.edited or not (sent := state.revisions.get(revision_key(heat.number, heat.revision))):
        return heat.edited or {}
    return sent.sheet.parts_kg


class _Undoing:
    """Writes to a copy of the state, whose unsaved records are then the effect."""

    def __init__(self, state: State, entry: int, point: RestorePoint, sender: str) -> None:
        self.state, self.because = state, f"a change was undone by {sender}"
        self._entry, self._point, self._sender = entry, point, sender

    def whole_plan(self) -> None:
        state, point, plant = self.state, self._point, self.state.plant
        known = {heat.number for heat in point.heats}
        spare = {record.key: record for record in state.planned() if record.key not in known}
        numbers = {heat.number: self._refilled(heat, spare) for heat in point.heats}
        for record in spare.values():
            self._put(replace(record.released(), status="cancelled", cancellation_owed=True, edit=self._edit({})))
        before = predecessors(list(numbers.values()), {numbers[heat.number]: heat.caster for heat in point.heats})
        for heat in point.heats:
            record = state.work_orders[numbers[heat.number]]
            after = before[record.key] if heat.placed else None
            self._put(
                replace(
                    record, locked_by=heat.locked_by, after=after, just_moved=False, place_lapses=False, caster=None
                )
            )
        for name, caster in state.casters.items():
            rest = tuple(numbers[heat.number] for heat in point.heats if heat.begun and heat.caster in (None, name))
            if rest != caster.rest:
                state.put(replace(caster, entry=self._entry, rest=rest))
        rows = (row for row in point.timetable if row.number in numbers)
        plant.adopted_order = tuple(numbers.values())
        plant.adopted_timetable = tuple(row.model_copy(update={"number": numbers[row.number]}) for row in rows)
        plant.restored = Restored(point.draws, tuple(numbers[heat.number] for heat in point.heats if heat.firm))
        self._reopen({draw.order for draw in point.draws if draw.lot not in state.reserved.get(draw.order, ())})

    def book(self) -> None:
        """What ordinary events cannot put back. To count a lot back, for one, would still be a count."""
        state, point = self.state, self._point
        for was in point.lots:
            lot = state.lots[was.key]
            if lot.count != was.count and (lot.kg, lot.cast_kg) == (was.kg, was.cast_kg):
                state.put(replace(was, entry=self._entry, because=self.because, reserved=lot.reserved))
        for code, order in sorted(state.orders.items()):
            marked = replace(order, must_complete=code in point.must_complete, haste=point.hastes.get(code))
            if order.open and marked != order:
                state.put(replace(marked, entry=self._entry))

    def some_heats(self, event: ChangeUndone) -> None:
        state, heats = self.state, [heat for heat in self._point.heats if heat.number in event.numbers]
        numbers = {h.number: self._refilled(h, {}) if h.number in event.refills else h.number for h in heats}
        for heat in heats:
            number = numbers[heat.number]
            if number != heat.number or number in event.places:
                self._back_in_place(heat, numbers)
            record = state.work_orders[number]
            before = predecessors([each.key for each in state.planned()], state.planned_casters())[number]
            after = before if heat.placed or record.just_moved else None
            lapses = after is not None and not heat.placed
            self._put(replace(record, locked_by=heat.locked_by, after=after, place_lapses=lapses))

    def _back_in_place(self, heat: HeatAsItWas, numbers: Mapping[str, str]) -> None:
        """Behind the nearest of the heats that stood before it and are still planned on that caster."""
        state, casters = self.state, self.state.planned_casters()
        planned, heats = {record.key for record in state.planned()}, self._point.heats
        earlier = (numbers.get(other.number, other.number) for other in reversed(heats[: heats.index(heat)]))
        after = next((number for number in earlier if number in planned and casters.get(number) == heat.caster), None)
        move = WorkOrderMoved(number=numbers[heat.number], after=after, caster=heat.caster, locked=False)
        for record in overruling.move(state, self._entry, move, self._sender).records:
            state.put(record)

    def _refilled(self, heat: HeatAsItWas, spare: dict[str, WorkOrderRecord]) -> str:
        """Gives the heat its lines again, and returns its number. A cancelled one does not get its old one back."""
        state, lines = self.state, _lines(self.state, heat)
        record = state.work_orders[heat.number]
        if record.status != "planned":
            # An earlier undo may have issued it again already.
            if heir := next((number for number, other in spare.items() if other.lines == lines), None):
                return spare.pop(heir).key
            number = next(state.next_numbers())
            state.plant.last_number = int(number)
            sheet = record.sheet.model_copy(update={"number": number, "revision": 0})
            record = WorkOrderRecord(number, self._entry, sheet, 0, state.plant.last_plan, self.because)
        elif record.lines == lines:
            return record.key
        sent = state.revisions.get(revision_key(heat.number, heat.revision))
        is_unsold = not any(order.open for code in lines if (order := state.orders.get(code)))
        if heat.charged and is_unsold and sent and sent.sheet.limits == record.sheet.limits:
            # No plan takes the last line out of a charged heat, but one sends an earlier revision again.
            self._put(replace(record, sheet=sent.sheet, edit=None))
        else:
            self._put(replace(record, edit=self._edit(lines)))
        self._reopen({*lines, *record.lines} if record.is_issued else set(lines))
        return record.key

    def _reopen(self, codes: set[str]) -> None:
        """A plan in between may have finished one of these orders within its tolerance."""
        for code in sorted(codes):
            if (order := self.state.orders.get(code)) and order.data and not (order.cancelled or order.closed_by):
                self.state.put(replace(order, entry=self._entry, because=self.because, finished=False))

    def _edit(self, lines: dict[str, int]) -> Edit:
        return Edit(self._sender, lines)

    def _put(self, record: WorkOrderRecord) -> None:
        if record != self.state.work_orders.get(record.key):
            self.state.put(replace(record, entry=self._entry))
