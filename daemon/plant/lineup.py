"""The published heats as a replan finds them: in their sequences, and with those first that cannot wait."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, timedelta
from itertools import dropwhile, pairwise, takewhile

from heatplan.daemon.plant.next_shift import NextShift
from heatplan.daemon.plant.places import in_their_places, on_each_caster, predecessors
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.tundishes import to_finish, waiting_for_ladles
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.rules.dispatch import visits_of
from heatplan.scheduling.rules.pins import drop_clashes
from heatplan.scheduling.rules.timetable import Steel, caster_named, duration, may_follow
from heatplan.schemas.timetable import TimetableRow


def lined_up(state: State, problem: Problem, shift: NextShift, frozen: set[str]) -> Problem:
    rows, casters, first = {row.number: row for row in state.timetable()}, state.planned_casters(), state.caster.name
    diverted = _diverted(problem, casters) if casters else {}
    casters, frozen, heats = casters | diverted, frozen - diverted.keys(), {}
    for heat in problem.published:
        row = rows.get(number := heat.number or "")
        visits = visits_of(problem, row.to_slot()) if row and row.steps else ()
        after = None if number in diverted else heat.after
        heats[number] = replace(heat, caster=casters.get(number, first), visits=visits, after=after)
    begun = set(state.begun()) - diverted.keys() - {number for number, ladle in shift.ladles.items() if ladle.is_stuck}
    # Or the unmelted rest of a stopped caster's sequence would keep its place before the ladles that stay there.
    begun -= {number for stranded in shift.stranded for number in state.begun(rows[stranded].caster)}
    places = {number: heat.after for number, heat in heats.items() if heat.after is not None}

    def arranged(ahead: set[str]) -> list[str]:
        numbers = sorted(heats, key=lambda number: (number not in ahead, number in diverted))
        numbers = on_each_caster(numbers, casters, lambda own: _ladles_first(own, shift, rows))
        numbers = in_their_places(numbers, places, casters)
        return on_each_caster(numbers, casters, lambda own: _moves_behind_ladles(state, own, shift, rows))

    going_on = [heats[number] for number in arranged(begun) if number in begun]
    problem = waiting_for_ladles(state, problem, going_on)
    begun = to_finish(problem, going_on)
    numbers, timed = arranged(begun), dict[str, Heat]()
    for name in state.casters:
        own = [heats[number] for number in numbers if casters.get(number, first) == name]
        marked = _joined_to_their_sequences(state, problem, _marked(state, problem, shift, own, rows, begun, frozen))
        timed |= {heat.number or "": heat for heat in marked}
    # The sooner a sequence stands here, the better is its claim to the units.
    return replace(problem, published=tuple(sorted((timed[n] for n in numbers), key=lambda heat: not heat.placed)))


def _diverted(problem: Problem, casters: Mapping[str, str]) -> dict[str, str]:
    """The heats whose charge or orders now ask for a billet that their caster lacks, each with one that has it."""
    found = {}
    for heat in problem.published:
        lines = {code: kg for code, kg in heat.lines if code in problem.orders}
        if len({problem.orders[code].billet for code in lines}) > 1:
            # As a pinned heat will, or one that stays on its caster would lose its place there.
            drop_clashes(problem, lines)
        if heat.charge or lines:
            billet = heat.charge.billet if heat.charge else problem.orders[min(lines)].billet
            able = [caster.name for caster in problem.casters if caster.takes(billet)]
            if able and not caster_named(problem, casters[number := heat.number or ""]).takes(billet):
                found[number] = able[0]
    return found


def _ladles_first(numbers: list[str], shift: NextShift, rows: Mapping[str, TimetableRow]) -> list[str]:
    """Liquid steel passes a ladle that is late, and any heat that is yet to be melted and would keep it waiting."""
    if not (ladles := {n: ladle for n in numbers if (ladle := shift.ladles.get(n)) and not ladle.is_stuck}):
        return numbers
    head: dict[str, None] = {}
    for number in sorted(ladles, key=shift.arrival):
        # With stages, a heat with a shorter route may be charged later and yet be cast first.
        ahead = numbers[: numbers.index(number)] if ladles[number].steps else []
        before = (n for n in ahead if n in rows and n not in shift.ladles)
        in_time = takewhile(lambda n: rows[n].end <= ladles[number].latest, before)  # noqa: B023
        head |= dict.fromkeys([*(n for n in in_time if not shift.floor.is_held_up(n)), number])
    return list(dict.fromkeys([*head, *numbers]))


def _moves_behind_ladles(
    state: State, numbers: list[str], shift: NextShift, rows: Mapping[str, TimetableRow]
) -> list[str]:
    """A heat that a planner puts before liquid steel, and that is yet to be melted, comes straight after it."""
    moved = {number for number in numbers if state.work_orders[number].just_moved}
    liquid = {number for number, ladle in shift.ladles.items() if not ladle.is_stuck} - moved
    # A ladle that a planner holds back behind unmelted heats waits anyway.
    for number in numbers:
        if (before := state.work_orders[number].after) and before not in liquid:
            liquid.discard(number)
    # A heat that was moved earlier gives way too, unless its route is the shorter one and it keeps no ladle waiting.
    for at, number in enumerate(numbers):
        behind = (shift.ladles[other] for other in numbers[at + 1 :] if other in liquid)
        is_placed = state.work_orders[number].after is not None and number in rows
        is_late = number not in shift.ladles and shift.floor.is_held_up(number)
        if is_placed and any(is_late or not ladle.steps or ladle.latest < rows[number].end for ladle in behind):
            moved.add(number)
    head = [*dropwhile(lambda number: number not in liquid, reversed(numbers))][::-1]
    return [*sorted(head, key=lambda number: number in moved and number not in shift.ladles), *numbers[len(head) :]]


def _marked(
    state: State,
    problem: Problem,
    shift: NextShift,
    heats: Sequence[Heat],
    rows: Mapping[str, TimetableRow],
    begun: set[str],
    frozen: set[str],
) -> list[Heat]:
    """One caster's heats with their sequences and waits as published."""
    numbers = [heat.number or "" for heat in heats]
    # A heat that a planner has put into the begun sequence ends the claim of those behind it.
    begun = set(takewhile(begun.__contains__, numbers))
    liquid = {h.number for h in heats if h.charge and h.after is None and not shift.ladles[h.number or ""].is_stuck}
    # A heat that was moved behind one of the begun sequence may stand before a frozen one, and is as fixed.
    anchors = begun | frozen | liquid
    fixed = set(dropwhile(lambda number: number not in anchors, reversed(numbers)))
    timed, sequence = [], None
    for heat, (number, before) in zip(heats, predecessors(numbers, {}).items(), strict=True):
        row, ladle = rows.get(number), shift.ladles.get(number)
        # Its sequence and its wait were chosen for another place.
        has_moved = state.work_orders[number].just_moved
        is_first = row is not None and row.sequence != sequence and not has_moved
        opens = is_first and number not in begun
        # The rest of a begun sequence goes on if it can. Only once a plan has given it a fresh tundish does it wait.
        waits = opens or (is_first and row and row.sequence != state.casters[heat.caster or ""].sequence)
        waits_until = row.start.astimezone(UTC) if row and waits and problem.keeps_times else None
        if ladle and waits_until and waits_until > ladle.latest:
            waits_until = None
        after = before if heat.after is not None and number not in fixed else None
        timed.append(replace(heat, placed=number in fixed, opens_sequence=opens, not_before=waits_until, after=after))
        if not has_moved:
            sequence = row.sequence if row else None
    return timed


def _joined_to_their_sequences(state: State, problem: Problem, heats: list[Heat]) -> list[Heat]:
    """A heat that was just put before a sequence of its own steel opens that, and gets no tundish to itself."""

    def steel(at: int) -> Steel | None:
        return (
            Steel.of(problem, heats[at]) if at >= 0 and all(c in problem.orders for c, _ in heats[at].lines) else None
        )

    for at, (heat, opener) in enumerate(pairwise(heats.copy())):
        if not (state.work_orders[heat.number or ""].just_moved and opener.opens_sequence):
            continue
        before, own, after, caster = steel(at - 1), steel(at), steel(at + 1), caster_named(problem, heat.caster)
        goes_on = before and own and may_follow(problem, before, own, caster)
        if own and after and may_follow(problem, own, after, caster) and not goes_on:
            takes = timedelta(seconds=duration(caster, own))
            waits_until = opener.not_before - takes if opener.not_before and at else None
            heats[at] = replace(heat, opens_sequence=at > 0, not_before=waits_until)
            heats[at + 1] = replace(opener, opens_sequence=False, not_before=None)
    return heats
