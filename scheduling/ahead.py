"""A plan that looks ahead: heats and draws are chosen for the weeks to come, and sequences wait until they are needed.

Only what is due is published. The rest of the weeks ahead is planned anew each time, and serves to tell which room is
better left free and which later orders spare a heat.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from heatplan.scheduling.allocation import search as allocation
from heatplan.scheduling.allocation.encoding import Encoding, OtherHeat
from heatplan.scheduling.allocation.prices import WeeksAhead
from heatplan.scheduling.casting.waiting import search as waiting
from heatplan.scheduling.casting.waiting.runs import Run, cut_into_runs
from heatplan.scheduling.filling.fill import Group
from heatplan.scheduling.kernels.clock import Clock
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.hours import seconds
from heatplan.scheduling.rules.places import in_given_places
from heatplan.scheduling.rules.succession import keep_numbers
from heatplan.scheduling.rules.timetable import Steel, caster_of, earliest_timetable
from heatplan.scheduling.yard import Draw

_ALLOCATION_SHARE = 0.7
"""Of the time, at most."""


class _Standing(NamedTuple):
    """Where a published heat is."""

    place: int
    stretch: int
    """Counts the runs of one kind within one sequence."""
    day: int


class _Bundle(NamedTuple):
    """Heats of one kind that are meant for one tundish."""

    day: int
    heats: list[Heat]


def plan_ahead(
    problem: Problem, groups: Sequence[Group], seed: int, iterations: int | None, clock: Clock
) -> tuple[list[Heat], list[Draw], int]:
    """The heats in casting order, the draws, and the generations made."""
    weeks = WeeksAhead.of(problem)
    standing = _standing(problem, weeks)

    def day_of(heat: Heat) -> int:
        return standing[heat.number].day if heat.number in standing and not heat.placed else 0

    dated = [(day_of(heat), heat) for group in groups for heat in group.whole.published]
    dated += [(day_of(heat), heat) for group in groups if group.held for heat in group.rest.published]
    draws = [draw for group in groups if group.held for draw in group.rest.draws]
    others: dict[Hashable, list[OtherHeat]] = defaultdict(list)
    for day, heat in dated:
        steel = Steel.of(problem, heat)
        others[steel.family, steel.billet].append(OtherHeat(day, steel.extra_machinability))
    caster = caster_of(problem)
    if caster.tundish:
        before = Steel.before(caster)
        others[before.family, before.billet] += [OtherHeat(0, before.extra_machinability)] * caster.tundish.heats

    open_groups = [group for group in groups if group.is_open]
    encodings = []
    for group in open_groups:
        family, billet = group.steel
        days = [day_of(heat) for heat in group.rest.published]
        encodings.append(Encoding.of(group.rest, weeks, days, others[family, billet] if family else ()))
    with clock.share(_ALLOCATION_SHARE):
        found, made = allocation.search(encodings, seed, iterations, clock)
    for each in found:
        dated += each.heats
        draws += each.draws

    runs = _runs(problem, weeks, _bundles(problem, _numbered(problem, dated), standing))
    return waiting.search(problem, runs, seed, iterations, clock), draws, made


def _kind(problem: Problem, heat: Heat) -> Hashable:
    steel = Steel.of(problem, heat)
    return steel.family, steel.billet, steel.extra_machinability


def _standing(problem: Problem, weeks: WeeksAhead) -> dict[str | None, _Standing]:
    """By number."""
    known = (
        replace(heat, lines=tuple(line for line in heat.lines if line.order in problem.orders))
        for heat in problem.published
    )
    heats = [heat for heat in known if heat.lines]
    timed = zip(heats, earliest_timetable(problem, heats), strict=True)
    found: dict[str | None, _Standing] = {}
    for stretch, (_, group) in enumerate(groupby(timed, lambda pair: (pair[1].sequence, _kind(problem, pair[0])))):
        own = list(group)
        day = weeks.day_of(seconds(own[0][1].start))
        for heat, _ in own:
            if heat.number:
                found[heat.number] = _Standing(len(found), stretch, day)
    return found


def _numbered(problem: Problem, dated: Sequence[tuple[int, Heat]]) -> list[tuple[int, Heat]]:
    """Each number once, and those of placed heats not given away: such a heat would have to be cast now."""
    taken: set[str | None] = set()
    heats = []
    for _, heat in dated:
        # An order that has changed its steel leaves a published heat in two groups.
        heats.append(Heat(heat.lines) if heat.number and heat.number in taken else heat)
        taken.add(heat.number)
    heats = keep_numbers([heat for heat in problem.published if not heat.placed], heats)
    return [(day, heat) for (day, _), heat in zip(dated, heats, strict=True)]


def _bundles(
    problem: Problem, dated: Sequence[tuple[int, Heat]], standing: dict[str | None, _Standing]
) -> list[_Bundle]:
    """Heats that keep their day stay together as they are published, and the others join them if the tundish lasts."""
    caster = caster_of(problem)
    kept: list[tuple[int, Heat]] = []
    new: list[tuple[int, Heat]] = []
    for day, heat in dated:
        stood = standing.get(heat.number)
        (kept if stood and (heat.placed or stood.day == day) else new).append((day, heat))
    kept.sort(key=lambda pair: (not pair[1].placed, standing[pair[1].number].place))
    new.sort(key=lambda pair: min(hours.cast_by(caster, problem.orders[code]) for code, _ in pair[1].lines))

    def stretch(pair: tuple[int, Heat]) -> tuple[int, bool, int, Hashable]:
        day, heat = pair
        return day, heat.placed, standing[heat.number].stretch, _kind(problem, heat)

    bundles: list[_Bundle] = []
    joinable: dict[Hashable, list[_Bundle]] = defaultdict(list)
    for (day, placed, _, kind), own in groupby(kept, stretch):
        bundles.append(_Bundle(day, [heat for _, heat in own]))
        if not placed:
            joinable[day, kind].append(bundles[-1])
    for day, heat in new:
        life = caster.tundish_life(Steel.of(problem, heat).extra_machinability)
        kin = joinable[day, _kind(problem, heat)]
        if not (bundle := next((each for each in kin if len(each.heats) < life), None)):
            bundles.append(bundle := _Bundle(day, []))
            kin.append(bundle)
        bundle.heats.append(replace(heat, placed=False, opens_sequence=False))
    return bundles


def _runs(problem: Problem, weeks: WeeksAhead, bundles: Sequence[_Bundle]) -> list[Run]:
    """Those of the placed heats come first, and a heat that the planner has moved follows where it was put."""
    bundle_of = {heat.number or id(heat): at for at, bundle in enumerate(bundles) for heat in bundle.heats}
    heats = in_given_places(problem.published, [heat for bundle in bundles for heat in bundle.heats])
    return [
        run
        for at, own in groupby(heats, lambda heat: bundle_of[heat.number or id(heat)])
        for run in cut_into_runs(problem, list(own), int(weeks.days[bundles[at].day]))
    ]
