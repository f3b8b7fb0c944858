"""Later orders take the room that a plan has left. A published heat takes one although that is a revision.

At the paper's weights an early tonne costs what a non-planned one does. Left alone, the order would soon get a heat of
its own.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from heatplan.scheduling.filling.chains.topping import topped_up
from heatplan.scheduling.filling.fill import Group
from heatplan.scheduling.filling.group import as_published
from heatplan.scheduling.filling.pool import COST_UNIT
from heatplan.scheduling.model import FILLER_WORTH, Heat, Problem, UnplannableError
from heatplan.scheduling.rules.dispatch import dispatch
from heatplan.scheduling.rules.timetable import timetable_score


def with_later_orders(problem: Problem, groups: Sequence[Group], heats: list[Heat]) -> list[Heat]:
    """The same heats in the same order. The objective does not rise."""
    group_of = {code: at for at, group in enumerate(groups) if group.is_open for code in group.rest.orders}
    places: dict[int, list[int]] = defaultdict(list)
    for place, heat in enumerate(heats):
        if not heat.pinned and heat.lines[0].order in group_of:
            places[group_of[heat.lines[0].order]].append(place)
    refills: list[dict[int, Heat]] = []
    for at, own in places.items():
        # Only due orders draw, so the draws change nothing about the later ones.
        search = groups[at].search
        before = [heat.lines for heat in as_published(search.pool, (heats[place] for place in own))]
        change, worth = float(problem.rules.change_cost * COST_UNIT), FILLER_WORTH * search.pool.terms.non_planned
        if (after := topped_up(search, before, change, worth)) != before:
            fuller = zip(own, search.pool.heats(after), strict=True)
            refills.append({place: _refilled(problem, heats[place], heat) for place, heat in fuller})
    return _as_far_as_free(problem, heats, refills, _timetable_cost(problem, heats)) if refills else heats


def _as_far_as_free(problem: Problem, heats: list[Heat], refills: list[dict[int, Heat]], cost: Decimal) -> list[Heat]:
    """Another prescription can make a heat take longer. That is rare, so halving finds it."""
    changes = {place: heat for own in refills for place, heat in own.items()}
    fuller = [changes.get(place, heat) for place, heat in enumerate(heats)]
    if _timetable_cost(problem, fuller) <= cost:
        return fuller
    for half in (refills[::2], refills[1::2]) if len(refills) > 1 else ():
        heats = _as_far_as_free(problem, heats, half, cost)
    return heats


def _refilled(problem: Problem, old: Heat, new: Heat) -> Heat:
    """Without a timetable, only a heat that is as published carries its number."""
    return replace(old, lines=new.lines) if problem.caster or old.lines == new.lines else new


def _timetable_cost(problem: Problem, heats: Sequence[Heat]) -> Decimal:
    try:
        return timetable_score(problem, heats, dispatch(problem, heats)).cost if problem.caster else Decimal(0)
    except UnplannableError:
        return Decimal("Infinity")
