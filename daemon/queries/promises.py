"""A what-if in a dated plan: when new orders would be ready, what dates can be promised, and whom they would delay."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from datetime import date, timedelta

from heatplan.daemon.queries.comparing import disturbed, disturbed_draws
from heatplan.scheduling.caster import Caster
from heatplan.scheduling.model import Problem
from heatplan.scheduling.outcome import Result
from heatplan.scheduling.reasons.layout import Layout
from heatplan.scheduling.reasons.timing import Delay, Timing
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.timetable import caster_of
from heatplan.schemas.forecast import Comparison, Forecast

_DATES_TRIED = 6
MOST_SEARCHES = 2 * _DATES_TRIED + 2
_DAY = timedelta(days=1)

Dates = dict[str, date]
"""Delivery dates by order."""


def forecast(
    before: Problem, after: Problem, new: Collection[str], undated: Collection[str], replan: Callable[[Problem], Result]
) -> Forecast:
    """Those of the `new` orders that are `undated` are tried with the earliest date that can be promised."""
    searched: list[tuple[Problem, Result]] = []

    def search(problem: Problem) -> Result:
        if not (result := next((result for known, result in searched if known == problem), None)):
            searched.append((problem, result := replan(problem)))
        return result

    def timed(problem: Problem) -> Timing:
        result = search(problem)
        return Timing(problem, result.heats, result.timetable, result.draws)

    def delays(timing: Timing) -> list[Delay]:
        """Against the plan in force, as the price of a change counts them."""
        return [delay for delay in timing.delays_since(in_force) if delay.order not in new]

    in_force = Layout(before).timing or timed(before)
    earliest = _earliest(after, new, timed)
    gentlest, harm = _gentlest(after, earliest, timed, delays) if new and len(earliest) == len(new) else ({}, 0)
    harmless, gentlest = ({}, gentlest) if harm else (gentlest, {})
    after = _dated(after, {code: earliest[code] for code in undated if code in earliest})
    timing = timed(after)
    orders = (after.orders[code] for code in new)
    kept = {o.code: o.delivery_date for o in orders if not o.cast_by and after.is_due(o) and not timing.late_seconds(o)}
    # Short searches differ, and a date that one of them keeps is not to be refused on the word of another.
    earliest |= {code: min(day, earliest.get(code, day)) for code, day in kept.items()}
    if len(kept) == len(new) and not delays(timing) and all(day <= harmless.get(c, day) for c, day in kept.items()):
        harmless, gentlest = kept, {}
    elif harmless == kept:
        harmless = {}

    without, with_change = search(before), search(after)
    changes = disturbed(before, after, without, with_change), disturbed_draws(before, without, with_change)
    return Forecast(Comparison(without, with_change, *changes), timing, delays(timing), earliest, harmless, gentlest)


def delivery_date(caster: Caster, ready: int) -> date:
    """The first whose cast-by time that moment meets."""
    return hours.moment(ready - 1).astimezone(caster.zone).date() + timedelta(days=caster.lead_days)


def _earliest(problem: Problem, new: Collection[str], timed: Callable[[Problem], Timing]) -> Dates:
    """Ask for the first date of all, then for the one that the replan would meet, until it meets what is asked.

    A later date only eases the pull on an order, so no date that this passes over would have been kept. That holds
    where sequences wait too, since none waits with an order that is late.
    """
    caster = caster_of(problem)
    free = min(hours.seconds(max(each.start, each.now or each.start)) for each in problem.casters)
    dates = dict.fromkeys(new, delivery_date(caster, free + 1))
    kept: Dates = {}
    for tries_left in reversed(range(_DATES_TRIED if new else 0)):
        timing = timed(_dated(problem, dates))
        met = {code: delivery_date(caster, timing.ready[code]) for code in new}
        kept = {code: dates[code] for code in new if met[code] <= dates[code]}
        if len(kept) == len(new):
            break
        # An order that keeps slipping is at last given the day on which the whole plan ends.
        last = delivery_date(caster, max(timing.without_waits.ready.values()))
        dates |= {code: met[code] if tries_left > 1 else max(last, met[code]) for code in new if code not in kept}
    return kept


def _gentlest(
    problem: Problem, earliest: Dates, timed: Callable[[Problem], Timing], delays: Callable[[Timing], list[Delay]]
) -> tuple[Dates, float]:
    """The first dates that are kept and delay the fewest orders, and how many those are.

    They lie between the earliest and the day after the plan ends. In a full shop even that day may delay some.
    """
    harm: dict[date, float] = {}

    def from_day(day: date) -> Dates:
        return {code: max(own, day) for code, own in earliest.items()}

    def tried(day: date) -> Timing:
        timing = timed(_dated(problem, from_day(day)))
        is_kept = not any(timing.late_seconds(timing.problem.orders[code]) for code in earliest)
        harm[day] = len(delays(timing)) if is_kept else math.inf
        return timing

    def best() -> date:
        return min(harm, key=lambda day: (harm[day], day))

    caster, too_soon = caster_of(problem), min(earliest.values())
    ends = max(tried(too_soon).ready.values())
    if harm[too_soon]:
        timing = tried(max(too_soon, delivery_date(caster, ends)) + _DAY)
        # An order that is given all the time often finds room much sooner, and that day is the likeliest.
        day = delivery_date(caster, max(timing.ready[code] for code in earliest))
        for _ in range(_DATES_TRIED - 1):
            if not too_soon < day < best():
                day = too_soon + (best() - too_soon).days // 2 * _DAY
            if day == too_soon:
                break
            tried(day)
            too_soon = too_soon if day == best() else day
    return from_day(best()), harm[best()]


def _dated(problem: Problem, dates: Mapping[str, date]) -> Problem:
    asking = {c: replace(problem.orders[c], delivery_date=day, cast_by=None, promised=True) for c, day in dates.items()}
    return replace(problem, orders={**problem.orders, **asking})
