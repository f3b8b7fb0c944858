"""A published heat with room takes a later order, although that is a revision and this plan gains nothing by it.

At the paper's weights an early tonne costs what a non-planned one does. Left alone, the order would soon get a heat of
its own.
"""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from heatplan.scheduling.filling.fill import Group
from heatplan.scheduling.filling.group import as_published
from heatplan.scheduling.filling.pool import COST_UNIT
from heatplan.scheduling.filling.swarm.topping import topped_up
from heatplan.scheduling.model import FILLER_WORTH, Heat, Problem
from heatplan.scheduling.rules.timetable import earliest_timetable, timetable_score


def with_later_orders(problem: Problem, groups: Sequence[Group], heats: list[Heat]) -> list[Heat]:
    """The same heats in the same order. The objective does not rise."""
    group_of = {code: at for at, group in enumerate(groups) if group.is_open for code in group.rest.orders}
    places: dict[int, list[int]] = {}
    for place, heat in enumerate(heats):
        if not heat.pinned and heat.lines[0].order in group_of:
            places.setdefault(group_of[heat.lines[0].order], []).append(place)
    for at, own in places.items():
        search = groups[at].search
        before = [heat.lines for heat in as_published(search.pool, (heats[place] for place in own))]
        change, worth = float(problem.rules.change_cost * COST_UNIT), FILLER_WORTH * search.pool.terms.non_planned
        if (after := topped_up(search, before, change, worth)) != before:
            fuller = list(heats)
            for place, heat in zip(own, search.pool.heats(after), strict=True):
                fuller[place] = _refilled(problem, heats[place], heat)
            if _timetable_cost(problem, fuller) <= _timetable_cost(problem, heats):
                heats = fuller
    return heats


def _refilled(problem: Problem, old: Heat, new: Heat) -> Heat:
    """Without a timetable, only a heat that is as published carries its number."""
    return replace(old, lines=new.lines) if problem.caster or old.lines == new.lines else new


def _timetable_cost(problem: Problem, heats: Sequence[Heat]) -> Decimal:
    """Another prescription can make a heat take longer, or need a tundish of its own."""
    return timetable_score(problem, heats, earliest_timetable(problem, heats)).cost if problem.caster else Decimal(0)
