"""What becomes of the sequences that have begun. The heats that are given here are the rest of them, in order."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from heatplan.daemon.plant.shop_now import MINUTE, TUNDISH_WAITS, whole_minute
from heatplan.daemon.plant.state import State
from heatplan.scheduling.caster import Caster
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.rules.dispatch import earliest_timetable
from heatplan.scheduling.rules.hours import seconds
from heatplan.scheduling.rules.timetable import needed_by, release


def _cut_off(problem: Problem, heats: Sequence[Heat], caster: str) -> list[Heat]:
    """Those that lose the caster's tundish."""
    heats = [heat for heat in heats if all(code in problem.orders for code, _ in heat.lines)]
    slots = earliest_timetable(problem, heats)
    return [heat for heat, slot in zip(heats, slots, strict=True) if heat.caster == caster and slot.sequence]


def waiting_for_ladles(state: State, problem: Problem, heats: Sequence[Heat]) -> Problem:
    """A crew casts more slowly rather than lose its tundish to a ladle that is some minutes late."""
    for caster in problem.casters if problem.shop.stages or problem.shop.first_cast else ():
        if caster.tundish and (lost := len(_cut_off(problem, heats, caster.name))):
            until = (state.casters[caster.name].end or caster.start) + TUNDISH_WAITS
            problem = _waiting(problem, heats, caster, until, lost)
    return problem


def _waiting(problem: Problem, heats: Sequence[Heat], caster: Caster, until: datetime, lost: int) -> Problem:
    """With the caster free from the first minute that saves as many heats as any does."""

    def free_from(start: datetime) -> Problem:
        assert caster.tundish and caster.tundish.overtime_until
        overtime = caster.tundish.overtime_until + (start - caster.start)
        slower = replace(caster, start=start, tundish=replace(caster.tundish, overtime_until=overtime))
        if not problem.shop.casters:
            return replace(problem, caster=slower)
        casters = tuple(slower if other.name == caster.name else other for other in problem.shop.casters)
        return replace(problem, shop=replace(problem.shop, casters=casters))

    def losses(start: datetime) -> int:
        return len(_cut_off(free_from(start), heats, caster.name))

    first = whole_minute(caster.start)
    starts = [first + MINUTE * minutes for minutes in range((until - first) // MINUTE)]
    if not starts or (fewest := losses(starts[-1])) >= lost:
        return problem
    return free_from(starts[bisect_left(starts, True, hi=len(starts) - 1, key=lambda start: losses(start) <= fewest)])


def to_finish(problem: Problem, heats: Sequence[Heat]) -> set[str]:
    """All but those that lose their tundish and may not open one of their own yet.

    At the head of the timetable, those would keep their caster idle until their day.
    """
    numbers = set[str]()
    for caster in problem.casters:
        own, cut_off = [h.number or "" for h in heats if h.caster == caster.name], _cut_off(problem, heats, caster.name)
        could_start = max(caster.now or caster.start, caster.start + MINUTE * caster.turnaround_minutes)
        if cut_off and release(caster, needed_by(problem, cut_off), 0) > seconds(could_start):
            # Those behind it lose the tundish too, whether they could be timed or not.
            own = own[: own.index(cut_off[0].number or "")]
        numbers.update(own)
    return numbers
