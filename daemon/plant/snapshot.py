"""The state as a planning problem."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from itertools import dropwhile, pairwise, takewhile

from heatplan.daemon.plant.completion import carried_anyway, is_tolerated
from heatplan.daemon.plant.lots import lot_of
from heatplan.daemon.plant.places import in_their_places, predecessors
from heatplan.daemon.plant.records import WorkOrderRecord
from heatplan.daemon.plant.standing import caster_of_plant
from heatplan.daemon.plant.state import State
from heatplan.scheduling.model import Heat, Line, Problem
from heatplan.scheduling.rules.castable import why_uncastable
from heatplan.scheduling.rules.dispatch import earliest_timetable
from heatplan.scheduling.rules.hours import MINUTE, seconds
from heatplan.scheduling.rules.timetable import Steel, caster_of, duration, may_follow, needed_by, release


def problem_of(state: State, now: datetime | None = None) -> Problem:
    """Every order that has steel left to cast and a way to cast it, the work orders not yet started, and the yard.

    The caster stands as it did at the log's last entry, or as it will at `now` if nothing is heard of it till then.
    """
    return problem_and_uncastable(state, now)[0]


def problem_and_uncastable(state: State, now: datetime | None = None) -> tuple[Problem, dict[str, str]]:
    """The problem, and the orders left out of it because no timetable can hold them, each with the cause."""
    in_force = {code: record.in_force() for code, record in state.prescriptions.items()}
    orders = {
        code: record.data.to_order(prescription, settled_kg, record.must_complete)
        for code, record in state.orders.items()
        if record.data
        and record.open
        and (prescription := in_force.get(record.data.prescription))
        and (settled_kg := record.settled_kg) < record.wanted_kg
    }
    rules = state.plant.planning.rules().for_solver(str(state.plant.other_settings.get("solver.name")))
    frozen = set(state.frozen())
    planned = state.planned()
    before = predecessors([record.key for record in planned])
    published = tuple(_heat(record, before[record.key], record.key in frozen) for record in planned)
    problem = Problem(orders, state.plant.deadline or date.min, rules, published, caster_of_plant(state, now))
    if state.plant.keeps_yard:
        lots = {code: lot_of(state, record) for code, record in sorted(state.lots.items()) if record.kg}
        problem = replace(problem, lots=lots, draws=tuple(state.draws()))
    problem = _without_heats_for_nothing(state, problem)
    if problem.caster is None:
        return problem, {}
    if not state.plant.deadline_override:
        problem = replace(problem, outlook=state.plant.planning.outlook(keeps_yard=state.plant.keeps_yard))
    causes = {code: cause for code, order in orders.items() if (cause := why_uncastable(problem, order))}
    problem = replace(problem, orders={code: order for code, order in orders.items() if code not in causes})
    return replace(problem, published=_as_timed(state, problem, frozen)), causes


def _heat(record: WorkOrderRecord, before: str, is_frozen: bool) -> Heat:
    pinned = is_frozen or record.locked_by is not None or record.edit is not None
    lines = tuple(Line(*line) for line in record.lines.items())
    return Heat(lines, record.key, pinned, after=None if record.after is None else before)


def _without_heats_for_nothing(state: State, problem: Problem) -> Problem:
    """An order need not be complete if that took a heat of its own for a rest within the tolerance."""
    bound = {
        code: order for code, order in problem.orders.items() if order.must_complete and is_tolerated(problem, order)
    }
    if not bound:
        return problem
    freed = {code: replace(bound[code], must_complete=False) for code in bound.keys() - carried_anyway(state, problem)}
    return replace(problem, orders={**problem.orders, **freed})


def _to_finish(state: State, problem: Problem) -> set[str | None]:
    """The rest of the begun sequence, but for heats that lose its tundish and may not open one of their own yet.

    At the head of the timetable, those would keep the caster idle until their day.
    """
    begun: set[str | None] = set(state.begun())
    heats = [h for h in problem.published if h.number in begun and all(code in problem.orders for code, _ in h.lines)]
    caster = caster_of(problem)
    cut_off = [heat for heat, slot in zip(heats, earliest_timetable(problem, heats), strict=True) if slot.sequence]
    turned_round = seconds(caster.start) + MINUTE * caster.turnaround_minutes
    if cut_off and release(caster, needed_by(problem, cut_off), 0) > max(seconds(caster.now or caster.start), turned_round):
        # Those behind it lose the tundish too, whether they could be timed or not.
        return begun.intersection(takewhile(lambda n: n != cut_off[0].number, (h.number for h in problem.published)))
    return begun


def _as_timed(state: State, problem: Problem, frozen: set[str]) -> tuple[Heat, ...]:
    """The heats with their sequences and waits as published, and the begun sequence first."""
    heats = {heat.number or "": heat for heat in problem.published}
    places = {number: heat.after for number, heat in heats.items() if heat.after is not None}
    begun = _to_finish(state, problem)
    numbers = in_their_places(sorted(heats, key=lambda number: number not in begun), places)
    # A heat that a planner has put into the begun sequence ends the claim of those behind it.
    begun = set(takewhile(begun.__contains__, numbers))
    rows = {row.number: row for row in state.timetable()}
    # A heat that was moved behind one of the begun sequence may stand before a frozen one, and is as fixed.
    fixed = set(dropwhile(lambda number: number not in begun and number not in frozen, reversed(numbers)))
    timed, sequence = [], None
    for number, before in predecessors(numbers).items():
        row, is_placed = rows.get(number), number in fixed
        # Its sequence and its wait were chosen for another place.
        has_moved = state.work_orders[number].just_moved
        opens = row is not None and number not in begun and row.sequence != sequence and not has_moved
        waits_until = row.start.astimezone(UTC) if row and opens and problem.outlook else None
        after = before if number in places and not is_placed else None
        timed.append(
            replace(heats[number], placed=is_placed, opens_sequence=opens, not_before=waits_until, after=after)
        )
        if not has_moved:
            sequence = row.sequence if row else None
    return _joined_to_their_sequences(state, problem, timed)


def _joined_to_their_sequences(state: State, problem: Problem, heats: list[Heat]) -> tuple[Heat, ...]:
    """A heat that was just put before a sequence of its own steel opens that, and gets no tundish to itself."""

    def steel(at: int) -> Steel | None:
        return (
            Steel.of(problem, heats[at]) if at >= 0 and all(c in problem.orders for c, _ in heats[at].lines) else None
        )

    for at, (heat, opener) in enumerate(pairwise(heats.copy())):
        if not (state.work_orders[heat.number or ""].just_moved and opener.opens_sequence):
            continue
        before, own, after = steel(at - 1), steel(at), steel(at + 1)
        if own and after and may_follow(problem, own, after) and not (before and may_follow(problem, before, own)):
            takes = timedelta(seconds=duration(caster_of(problem), own))
            waits_until = opener.not_before - takes if opener.not_before and at else None
            heats[at] = replace(heat, opens_sequence=at > 0, not_before=waits_until)
            heats[at + 1] = replace(opener, opens_sequence=False, not_before=None)
    return tuple(heats)
