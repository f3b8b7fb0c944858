"""A what-if in a dated plan: when new orders would be ready, what dates can be promised, and whom they would delay."""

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
    harmless = _harmless(after, earliest, timed, delays) if new and len(earliest) == len(new) else {}
    after = _dated(after, {code: earliest[code] for code in undated if code in earliest})
    timing = timed(after)
    orders = (after.orders[code] for code in new)
    kept = {o.code: o.delivery_date for o in orders if not o.cast_by and after.is_due(o) and not timing.late_seconds(o)}
    # Short searches differ, and a date that one of them keeps is not to be refused on the word of another.
    earliest |= {code: min(day, earliest.get(code, day)) for code, day in kept.items()}
    if len(kept) == len(new) and not delays(timing) and all(day <= harmless.get(c, day) for c, day in kept.items()):
        harmless = kept
    elif harmless == kept:
        harmless = {}

    without, with_change = search(before), search(after)
    changes = disturbed(before, after, without, with_change), disturbed_draws(before, without, with_change)
    return Forecast(Comparison(without, with_change, *changes), timing, delays(timing), earliest, harmless)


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


def _harmless(
    problem: Problem, earliest: Dates, timed: Callable[[Problem], Timing], delays: Callable[[Timing], list[Delay]]
) -> Dates:
    """The first dates that are kept and delay nobody. They lie between the earliest and the day after the plan ends."""

    def from_day(day: date) -> Dates:
        return {code: max(own, day) for code, own in earliest.items()}

    def is_harmless(day: date) -> bool:
        timing = timed(_dated(problem, from_day(day)))
        return not delays(timing) and not any(timing.late_seconds(timing.problem.orders[code]) for code in earliest)

    if is_harmless(harmful := min(earliest.values())):
        return earliest
    ends = max(timed(_dated(problem, earliest)).ready.values())
    harmless = max(harmful, delivery_date(caster_of(problem), ends)) + _DAY
    for _ in range(_DATES_TRIED - 1):
        if (middle := harmful + (harmless - harmful).days // 2 * _DAY) == harmful:
            break
        harmful, harmless = (harmful, middle) if is_harmless(middle) else (middle, harmless)
    return from_day(harmless) if is_harmless(harmless) else {}


def _dated(problem: Problem, dates: Mapping[str, date]) -> Problem:
    asking = {c: replace(problem.orders[c], delivery_date=day, cast_by=None, promised=True) for c, day in dates.items()}
    return replace(problem, orders={**problem.orders, **asking})
