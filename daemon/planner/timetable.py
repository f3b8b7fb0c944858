"""Gives heats their order and their times without a search, and tells when the published times no longer hold."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import count
from typing import Self

from heatplan.daemon.planner.findings import CastingOrder
from heatplan.daemon.plant.entries import TundishSequence, turn
from heatplan.daemon.plant.lots import heat_of
from heatplan.daemon.plant.places import FIRST, in_their_places, predecessors
from heatplan.daemon.plant.progress import begun_sequences
from heatplan.daemon.plant.routes import cooling
from heatplan.daemon.plant.shop_now import MINUTE, caster_of_plant, members_of, time_of
from heatplan.daemon.plant.snapshot import problem_of
from heatplan.daemon.plant.state import State
from heatplan.scheduling.caster import Slot
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Heat, Order, Problem
from heatplan.scheduling.rules.castable import why_uncastable
from heatplan.scheduling.rules.dispatch import earliest_timetable
from heatplan.scheduling.rules.timetable import late_lines
from heatplan.scheduling.rules.timetable_faults import timetable_faults
from heatplan.schemas.fields import kilograms

_SECOND = timedelta(seconds=1)
_WORTH_A_SEARCH = 30 * MINUTE
"""A smaller slip that costs no tundish and makes no order late only moves the times."""


@dataclass(frozen=True, slots=True)
class Timetable:
    problem: Problem
    heats: Sequence[Heat]
    slots: Sequence[Slot]

    @classmethod
    def of(cls, state: State, problem: Problem, heats: Sequence[Heat], found: CastingOrder | None = None) -> Self:
        """With the times that a search has `found` for just these heats, or else as soon as their order allows.

        A heat that a failed replan left standing takes time even if its orders are gone.
        """
        problem = replace(problem, orders={**_stand_ins(state, problem, heats), **problem.orders})
        timed = _as_found(problem, heats, found) if found else None
        if found and not found.heats and state.plant.restored:
            timed = _as_restored(state, problem, heats)
        timed = timed or list(zip(heats, earliest_timetable(problem, heats), strict=True))
        timed.sort(key=lambda pair: turn(pair[1]))
        return cls(problem, [heat for heat, _ in timed], [slot for _, slot in timed])

    def units(self) -> tuple[tuple[str, str], ...]:
        return tuple(sorted({(step.stage, step.unit) for slot in self.slots for step in slot.steps}))

    def sequences(self, state: State) -> tuple[TundishSequence, ...]:
        runs: dict[tuple[str, int], list[Slot]] = defaultdict(list)
        for slot in self.slots:
            runs[slot.caster, slot.sequence].append(slot)
        numbers, units = self._numbers(state), {unit: at for at, unit in enumerate(self.units())}

        def packed(slot: Slot) -> tuple[tuple[int, int, int], ...]:
            return tuple(
                (units[s.stage, s.unit], (s.start - slot.start) // _SECOND, (s.end - s.start) // _SECOND)
                for s in slot.steps
            )

        return tuple(
            TundishSequence(
                numbers[sequence] if sequence else state.casters[caster].sequence,
                run[0].start,
                tuple((slot.end - slot.start) // MINUTE for slot in run),
                caster,
                tuple(map(packed, run)) if units else (),
                tuple(at for at, slot in enumerate(run) if slot.wash),
            )
            for (caster, sequence), run in runs.items()
        )

    def _numbers(self, state: State) -> dict[int, int]:
        """One caster counts on from the sequence that began last.

        Sequences of several pass each other at every slip, so each keeps the number that its heats were published in.
        """
        fresh = dict.fromkeys(slot.sequence for slot in self.slots if slot.sequence)
        if len(state.casters) == 1:
            return {sequence: state.last_sequence() + sequence for sequence in fresh}
        published, taken = {row.number: row.sequence for row in state.timetable()}, begun_sequences(state)
        numbers: dict[int, int] = {}
        shared = Counter(
            (s.sequence, published.get(h.number or "")) for h, s in zip(self.heats, self.slots, strict=True)
        )
        for (sequence, number), _ in shared.most_common():
            if sequence and number and sequence not in numbers and number not in taken:
                numbers[sequence] = number
                taken.add(number)
        unused = count(max([*taken, *published.values()]) + 1)
        return {sequence: numbers.get(sequence) or next(unused) for sequence in fresh}

    def is_published(self, state: State) -> bool:
        times = [(heat.number, *slot[1:]) for heat, slot in zip(self.heats, self.slots, strict=True)]
        return times == [(row.number, *row.to_slot()[1:]) for row in state.timetable()]

    def is_near_published(self, state: State) -> bool:
        """Whether the published order of the heats is as good as it was."""
        rows = {row.number: row for row in state.timetable()}
        pairs = [(rows.get(heat.number or ""), slot) for heat, slot in zip(self.heats, self.slots, strict=True)]
        late = {line.order.code for line in late_lines(self.problem, self.heats, self.slots)}
        return (
            all(row and abs(row.end - slot.end) < _WORTH_A_SEARCH for row, slot in pairs)
            and len({(slot.caster, slot.sequence) for slot in self.slots})
            <= len({row.sequence for row, _ in pairs if row})
            and late.issubset(state.plan.known_late)
        )


def _as_found(problem: Problem, heats: Sequence[Heat], found: CastingOrder) -> list[tuple[Heat, Slot]] | None:
    """None if the shop or a heat is no longer as the search saw it."""

    def marks(heat: Heat) -> tuple[object, ...]:
        return heat.caster, heat.number, heat.lines, heat.opens_sequence, heat.not_before, heat.entered

    heats = sorted(heats, key=lambda heat: heat.caster or "")
    timed = sorted(zip(found.heats, found.slots, strict=True), key=lambda pair: pair[1].caster)
    if found.shop != (problem.caster, problem.shop) or list(map(marks, heats)) != [marks(heat) for heat, _ in timed]:
        return None
    slots = [slot for _, slot in timed]
    return None if any(timetable_faults(problem, heats, slots)) else list(zip(heats, slots, strict=True))


def _as_restored(state: State, problem: Problem, heats: Sequence[Heat]) -> list[tuple[Heat, Slot]] | None:
    """With the times that an undo has brought back. None if these can no longer be kept."""
    by_number, begun = {heat.number: heat for heat in heats}, {caster.sequence for caster in state.casters.values()}
    rows = [row for row in state.plant.adopted_timetable if row.number in by_number]
    turns = {sequence: turn for turn, sequence in enumerate(dict.fromkeys(row.sequence for row in rows), 1)}
    timed = [replace(by_number[row.number], caster=row.caster) for row in rows]
    slots = [row.to_slot()._replace(sequence=0 if row.sequence in begun else turns[row.sequence]) for row in rows]
    if len(rows) != len(heats) or any(timetable_faults(problem, timed, slots)):
        return None
    return list(zip(timed, slots, strict=True))


def may_start_sooner(state: State, problem: Problem) -> bool:
    """Whether time has been won that only a search can use: without one, sequences wait for their published starts."""
    if not problem.keeps_times:
        return False
    starts = {row.number: row.start for row in state.timetable()}
    is_early = any(
        caster.start
        and state.is_news(caster)
        and starts.get(caster.heat or "", caster.start) - caster.start >= _WORTH_A_SEARCH
        for caster in state.casters.values()
    )
    return is_early or any(map(state.is_news, state.stops.values()))


def _stand_ins(state: State, problem: Problem, heats: Sequence[Heat]) -> dict[str, Order]:
    orders = {}
    for heat in heats:
        if heat.number and any(code not in problem.orders for code, _ in heat.lines):
            sheet = state.work_orders[heat.number].sheet
            added = (sheet.lines[0].model_copy(update={"order": code}) for code, _ in heat.lines)
            for line in (*added, *sheet.lines):
                (known,) = members_of(state, (line.prescription,)) or (Prescription(line.prescription, {}),)
                # Its own minutes may be the very reason why no timetable holds the order.
                prescription, kg = replace(known, heat_minutes=None), kilograms(line.quantity_t)
                billet = sheet.billet or ""
                order = Order(line.order, prescription, kg, line.delivery_date, billet=billet, priority=Decimal(0))
                orders[line.order] = _on_a_caster_alone(problem, order) if why_uncastable(problem, order) else order
    return orders


def _on_a_caster_alone(problem: Problem, order: Order) -> Order:
    """New settings may have left its heat no way through the stages, or no caster for its billet."""
    minutes = {stage.name: 0 for stage in problem.shop.stages}
    is_taken = any(caster.takes(order.billet) for caster in problem.casters)
    billet = order.billet if is_taken else problem.casters[0].billets[0]
    return replace(order, prescription=replace(order.prescription, minutes=minutes), billet=billet)


def in_casting_order(heats: Iterable[Heat], published: Sequence[Heat], found: Sequence[Heat]) -> list[Heat]:
    """The heats in the order and the sequences that a search has `found`, with the placed ones first.

    One that the search did not see stays behind the heat that it was published behind. A new one goes last.
    """
    places: dict[object, list[tuple[tuple[int, int], Heat]]] = defaultdict(list)
    for at, heat in enumerate(found):
        places[heat.number or heat.lines].append(((at, 0), heat))
    behind = -1
    for at, heat in enumerate(published):
        if known := places[heat.number]:
            behind = known[0][0][0]
        else:
            known.append(((behind, 1 + at), heat))
    in_force = {heat.number: heat for heat in published if heat.number}
    head = {heat.number: at for at, heat in enumerate(published) if heat.placed}
    ranked = []
    for heat in heats:
        known = places[heat.number or heat.lines]
        place, model = known.pop(0) if known else ((len(found), len(published) + 1), Heat(()))
        rank = head.get(heat.number, len(published)), place
        was = in_force.get(heat.number or "", Heat(()))
        timed = replace(heat, opens_sequence=model.opens_sequence, not_before=model.not_before, visits=model.visits)
        caster = was.caster if was.placed or was.after is not None else model.caster
        timed = replace(timed, pinned=was.pinned and heat.pinned, charge=was.charge, firmness=was.firmness)
        ranked.append((rank, replace(timed, caster=caster, placed=was.placed, after=was.after, entered=was.entered)))
    return [heat for _, heat in sorted(ranked, key=lambda pair: pair[0])]


def as_moved(heats: Sequence[Heat], published: Sequence[Heat]) -> list[Heat]:
    """The heats with those that planners have moved in their places, whatever a search made of them."""
    if not (moved := {heat.number for heat in published if heat.after is not None}):
        return list(heats)
    by_number = {heat.number or f"new {at}": heat for at, heat in enumerate(heats)}
    was_on = {heat.number: heat.caster for heat in published if heat.number and heat.number in by_number}
    before, casters = predecessors(list(was_on), was_on), {number: h.caster for number, h in by_number.items()}
    places = {number: after for number, after in before.items() if number in moved}
    # A planner who says "next" does not mean the day after tomorrow.
    by_number |= {n: replace(by_number[n], not_before=None) for n, after in places.items() if after == FIRST}
    return [by_number[number] for number in in_their_places(list(by_number), places, casters)]


def slip(state: State, now: datetime) -> str | None:
    """How the published plan no longer holds if nothing is heard until `now`. None if it does."""
    problem = problem_of(state, now)
    as_planned = replace(problem, caster=caster_of_plant(state))
    for order in problem.orders.values():
        if problem.is_due(order) and not as_planned.is_due(order):
            return f"order {order.code} falls due, as its cast-by time is near"
    hot = cooling(state, time_of(state))
    for code in (code for code in problem.lots if heat_of(code) in hot):
        due = filter(problem.is_due, problem.orders.values())
        if any(problem.may_draw(order, problem.lots[code]) for order in due):
            return f"lot {code} has cooled, and can be drawn"
    timetable = Timetable.of(state, problem, problem.published)
    rows = {row.number: row.start for row in state.timetable()}
    for heat, slot in zip(timetable.heats, timetable.slots, strict=True):
        if (start := rows.get(heat.number or "")) and slot.start > start:
            was, will_be = state.wall_clock(start), state.wall_clock(slot.start)
            return f"heat {heat.number} can no longer start at {was}, but at {will_be}"
    return None
