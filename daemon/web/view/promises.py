"""A what-if in a dated plan: when new orders would be ready, what date can be promised, and whom they would delay."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from datetime import date, timedelta

from heatplan.daemon.web.view.comparing import disturbed, disturbed_draws
from heatplan.scheduling.caster import Caster
from heatplan.scheduling.model import Order, Problem
from heatplan.scheduling.outcome import Result
from heatplan.scheduling.reasons.layout import Layout
from heatplan.scheduling.reasons.timing import Timing
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.timetable import caster_of
from heatplan.schemas.forecast import Comparison, Forecast, Promise

_DATES_TRIED = 6
MOST_SEARCHES = _DATES_TRIED + 2


def forecast(
    before: Problem, after: Problem, new: Collection[str], undated: Collection[str], replan: Callable[[Problem], Result]
) -> Forecast:
    """Those of the `new` orders that are `undated` are tried with the date that can be promised."""
    searched: list[tuple[Problem, Result]] = []

    def search(problem: Problem) -> Result:
        if not (result := next((result for known, result in searched if known == problem), None)):
            searched.append((problem, result := replan(problem)))
        return result

    def timed(problem: Problem) -> Timing:
        result = search(problem)
        return Timing(problem, result.heats, result.timetable, result.draws)

    promises = _promises(after, new, timed)
    after = _dated(after, {code: promises[code].delivery_date for code in undated if code in promises})
    timing = timed(after)
    for code in new:
        order = after.orders[code]
        kept = not order.cast_by and after.is_due(order) and not timing.late_seconds(order)
        # Short searches differ, and a date that one of them keeps is not to be refused on the word of another.
        if kept and (code not in promises or order.delivery_date <= promises[code].delivery_date):
            promises[code] = Promise(order.delivery_date, timing.ready[code])

    # The change is not to blame for what any replan would do.
    blamed = {delay.order for delay in timing.delays_since(timed(before))}
    delays = [delay for delay in timing.delays_since(Layout(before).timing or timed(before)) if delay.order in blamed]
    without, with_change = search(before), search(after)
    changes = disturbed(before, after, without, with_change), disturbed_draws(before, without, with_change)
    comparison = Comparison(without, with_change, *changes)
    return Forecast(comparison, timing, delays, promises)


def delivery_date(caster: Caster, ready: int) -> date:
    """The first whose cast-by time that moment meets."""
    return hours.moment(ready - 1).astimezone(caster.zone).date() + timedelta(days=caster.lead_days)


def _promises(problem: Problem, new: Collection[str], timed: Callable[[Problem], Timing]) -> dict[str, Promise]:
    """Ask for the first date of all, then for the one that the replan would meet, until it meets what is asked.

    A later date only eases the pull on an order, so no date that this passes over would have been kept. That holds
    where sequences wait too, since none waits with an order that is late.
    """
    caster = caster_of(problem)
    free = min(hours.seconds(max(each.start, each.now or each.start)) for each in problem.casters)
    dates = dict.fromkeys(new, delivery_date(caster, free + 1))
    kept: dict[str, Promise] = {}
    for tries_left in reversed(range(_DATES_TRIED if new else 0)):
        timing = timed(_dated(problem, dates))
        met = {code: delivery_date(caster, timing.ready[code]) for code in new}
        kept = {code: Promise(dates[code], timing.ready[code]) for code in new if met[code] <= dates[code]}
        if len(kept) == len(new):
            break
        # An order that keeps slipping is at last given the day on which the whole plan ends.
        last = delivery_date(caster, max(timing.without_waits.ready.values()))
        dates |= {code: met[code] if tries_left > 1 else max(last, met[code]) for code in new if code not in kept}
    return kept


def _dated(problem: Problem, dates: Mapping[str, date]) -> Problem:
    def asking(order: Order, day: date) -> Order:
        order = replace(order, delivery_date=day, cast_by=None)
        if problem.is_due(order):
            return order
        # It would be planned once the deadline had moved on. Until then, this is the nearest that can be said.
        cast_by = hours.moment(hours.cast_by(caster_of(problem), order))
        return replace(order, delivery_date=problem.deadline, cast_by=cast_by)

    return replace(problem, orders={**problem.orders, **{c: asking(problem.orders[c], d) for c, d in dates.items()}})
