"""Gives heats their order and their times without a search, and tells when the published times no longer hold."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from itertools import groupby
from typing import Self

from heatplan.daemon.plant.entries import TundishSequence
from heatplan.daemon.plant.places import FIRST, in_their_places, predecessors
from heatplan.daemon.plant.snapshot import problem_of
from heatplan.daemon.plant.standing import MINUTE, caster_of_plant, members_of
from heatplan.daemon.plant.state import State
from heatplan.scheduling.caster import Slot
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Heat, Order, Problem
from heatplan.scheduling.rules.dispatch import earliest_timetable
from heatplan.scheduling.rules.timetable import late_lines
from heatplan.schemas.fields import kilograms

_WORTH_A_SEARCH = 30 * MINUTE
"""A smaller slip that costs no tundish and makes no order late only moves the times."""


@dataclass(frozen=True, slots=True)
class Timetable:
    problem: Problem
    heats: Sequence[Heat]
    slots: Sequence[Slot]

    @classmethod
    def of(cls, state: State, problem: Problem, heats: Sequence[Heat]) -> Self:
        """The heats in their order. One that a failed replan left standing takes time even if its orders are gone."""
        problem = replace(problem, orders={**_stand_ins(state, problem, heats), **problem.orders})
        return cls(problem, heats, earliest_timetable(problem, heats))

    def sequences(self, begun: int) -> tuple[TundishSequence, ...]:
        """Numbered on from the sequence that began last."""
        runs = (list(run) for _, run in groupby(self.slots, lambda slot: slot.sequence))
        return tuple(
            TundishSequence(begun + run[0].sequence, run[0].start, tuple((s.end - s.start) // MINUTE for s in run))
            for run in runs
        )

    def is_published(self, state: State) -> bool:
        times = [(heat.number, slot.start, slot.end) for heat, slot in zip(self.heats, self.slots, strict=True)]
        return times == [(row.number, row.start, row.end) for row in state.timetable()]

    def is_near_published(self, state: State) -> bool:
        """Whether the published order of the heats is as good as it was."""
        rows = {row.number: row for row in state.timetable()}
        pairs = [(rows.get(heat.number or ""), slot) for heat, slot in zip(self.heats, self.slots, strict=True)]
        late = {line.order.code for line in late_lines(self.problem, self.heats, self.slots)}
        return (
            all(row and abs(row.end - slot.end) < _WORTH_A_SEARCH for row, slot in pairs)
            and len({slot.sequence for slot in self.slots}) <= len({row.sequence for row, _ in pairs if row})
            and late.issubset(state.plan.known_late)
        )


def may_start_sooner(state: State, problem: Problem) -> bool:
    """Whether time has been won that only a search can use: without one, sequences wait for their published starts."""
    if not problem.outlook:
        return False
    caster = state.caster
    row = next((row for row in state.timetable() if row.number == caster.heat), None)
    is_early = bool(row and caster.start and state.is_news(caster) and row.start - caster.start >= _WORTH_A_SEARCH)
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
                orders[line.order] = Order(
                    line.order, prescription, kg, line.delivery_date, billet=billet, priority=Decimal(0)
                )
    return orders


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
    afters = {heat.number: heat.after for heat in published if heat.number}
    head = {heat.number: at for at, heat in enumerate(published) if heat.placed}
    ranked = []
    for heat in heats:
        known = places[heat.number or heat.lines]
        place, model = known.pop(0) if known else ((len(found), len(published) + 1), Heat(()))
        rank = head.get(heat.number, len(published)), place
        timed = replace(heat, opens_sequence=model.opens_sequence, not_before=model.not_before)
        ranked.append((rank, replace(timed, placed=heat.number in head, after=afters.get(heat.number or ""))))
    return [heat for _, heat in sorted(ranked, key=lambda pair: pair[0])]


def as_moved(heats: Sequence[Heat], published: Sequence[Heat]) -> list[Heat]:
    """The heats with those that planners have moved in their places, whatever a search made of them."""
    if not (moved := {heat.number for heat in published if heat.after is not None}):
        return list(heats)
    by_number = {heat.number or f"new {at}": heat for at, heat in enumerate(heats)}
    before = predecessors([heat.number for heat in published if heat.number and heat.number in by_number])
    places = {number: after for number, after in before.items() if number in moved}
    # A planner who says "next" does not mean the day after tomorrow.
    by_number |= {n: replace(by_number[n], not_before=None) for n, after in places.items() if after == FIRST}
    return [by_number[number] for number in in_their_places(list(by_number), places)]


def slip(state: State, now: datetime) -> str | None:
    """How the published plan no longer holds if nothing is heard until `now`. None if it does."""
    problem = problem_of(state, now)
    as_planned = replace(problem, caster=caster_of_plant(state))
    for order in problem.orders.values():
        if problem.is_due(order) and not as_planned.is_due(order):
            return f"order {order.code} falls due, as its cast-by time is near"
    timetable = Timetable.of(state, problem, problem.published)
    rows = {row.number: row.start for row in state.timetable()}
    for heat, slot in zip(timetable.heats, timetable.slots, strict=True):
        if (start := rows.get(heat.number or "")) and slot.start > start:
            was, will_be = state.wall_clock(start), state.wall_clock(slot.start)
            return f"heat {heat.number} can no longer start at {was}, but at {will_be}"
    return None
