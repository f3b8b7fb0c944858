"""Why the caster stands idle before a sequence, and why a heat has room."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from heatplan.scheduling.model import Order
from heatplan.scheduling.reasons.layout import Layout
from heatplan.scheduling.reasons.timing import Timing
from heatplan.scheduling.reasons.words import clock, closing_clock, counted, listed, plain, span, weight
from heatplan.scheduling.rules.hours import WorkingTime, moment, seconds
from heatplan.scheduling.rules.timetable import Steel, caster_of, needed_by, pause, release


class Wait(NamedTuple):
    """The caster could work, and does not."""

    cause: Literal["hours", "ahead_days", "look_ahead"]
    since: int
    words: str


def wait_before(timing: Timing, places: Sequence[int]) -> Wait | None:
    """What keeps the sequence of these heats from starting as soon as the caster is ready for it, if anything does."""
    problem, caster, first = timing.problem, caster_of(timing.problem), places[0]
    if not timing.slots[first].sequence:
        return None
    before = Steel.of(problem, timing.heats[first - 1]) if first else Steel.before(caster)
    free = seconds(timing.slots[first - 1].end if first else caster.start)
    ready = max(
        free + pause(caster, before, Steel.of(problem, timing.heats[first])), seconds(caster.now or caster.start)
    )
    start = seconds(timing.slots[first].start)
    working = WorkingTime(caster, seconds(caster.start))
    if start <= working.first_fit(ready, 1)[0]:
        return None
    lasts = seconds(timing.slots[places[-1]].end) - start
    until = f"The sequence of heat {timing.heats[first].number} waits until {clock(moment(start), caster.zone)}"
    if start <= working.first_fit(ready, lasts)[0]:
        cause = f"it takes {span(lasts)}, and could not be finished before the working hours end or a stop begins"
        return Wait("hours", ready, f"{until}, since {cause}.")
    released = release(caster, needed_by(problem, [timing.heats[at] for at in places]), lasts)
    if start <= working.first_fit(max(ready, released), lasts)[0]:
        cause = f"none starts more than {counted(caster.ahead_days, 'day')} before it is needed (caster.ahead_days)"
        return Wait("ahead_days", ready, f"{until}, since {cause}.")
    return Wait("look_ahead", ready, f"{until} on purpose: {_on_purpose(timing, places)}")


def sequence_of(timing: Timing, number: str) -> list[int]:
    return next(places for places in timing.sequences if any(timing.heats[at].number == number for at in places))


def waiting(timing: Timing, number: str) -> Iterator[str]:
    """Why the heat's sequence is not cast sooner, where that is not for want of time."""
    places = sequence_of(timing, number)
    wait = wait_before(timing, places)
    if wait and wait.cause != "hours":
        yield wait.words
    elif timing.without_waits.slots[places[0]].start < timing.slots[places[0]].start:
        yield (
            f"The sequence of heat {timing.heats[places[0]].number} follows others that wait on purpose:"
            f" {_on_purpose(timing, places)}"
        )
    elif wait:
        yield wait.words


def _on_purpose(timing: Timing, places: Sequence[int]) -> str:
    orders = timing.problem.orders
    spare, code = min(
        (timing.cast_by(orders[code]) - seconds(timing.slots[at].end), code)
        for at in places
        for code, _ in timing.heats[at].lines
    )
    needed = closing_clock(moment(timing.cast_by(orders[code])), caster_of(timing.problem).zone)
    margin = f"has {span(spare)} in hand" if spare >= 0 else f"is {span(-spare)} late"
    return (
        "orders that come in until then can still fill its heats or join its tundish, which spares a heat or a tundish"
        f" later. Its tightest order, {code}, is to be cast by {needed} and {margin}."
    )


def room(layout: Layout, number: str) -> Iterator[str]:
    """Why the heat has non-planned tonnes, and what becomes of them."""
    if not (room_kg := layout.room_kg(number)):
        return
    problem, heat, rules = layout.problem, layout.heats[number], layout.problem.rules
    later = [order.code for order in _could_fill(layout, number)]
    if heat.pinned:
        yield "It is locked or frozen, so the search puts nothing more into it."
    elif layout.looks_ahead and layout.timing and not heat.placed:
        start = next(s.start for h, s in zip(layout.timing.heats, layout.timing.slots, strict=True) if h is heat)
        yield (
            f"Its {weight(room_kg)} of room are not lost yet: it is cast on {clock(start, caster_of(problem).zone)},"
            " and orders that come in or fall due until then can still fill it."
        )
    if not later:
        yield "No later order is waiting that its chemistry, billet and room would admit."
    elif not heat.pinned:
        worth = "pays over the days to come" if layout.looks_ahead else "is worth an extra part or a revision"
        yield (
            f"Of the later orders, {listed(later)} could go into it. An early tonne costs {plain(rules.early_cost)} and"
            f" a non-planned one {plain(rules.non_planned_cost)}, and the plan takes a later order only where that"
            f" {worth}."
        )
    if problem.lots or (problem.outlook and problem.outlook.keeps_yard):
        yield f"What is still free when it is cast goes to the yard as lot {number}, from which due orders can draw."


def _could_fill(layout: Layout, number: str) -> Iterator[Order]:
    rules = layout.problem.rules
    for prescription in layout.families[layout.members[number][0].family]:
        room_kg = layout.fitting(prescription).get(number, 0)
        for order in layout.orders_to.get(prescription.code, ()) if room_kg else ():
            rest_kg = layout.unplaced_kg(order)
            least_kg = rest_kg if rules.is_small(order) else rules.smallest_line_kg(order)
            is_open = rest_kg > rules.tolerated_kg(order.kg) and not layout.problem.is_due(order)
            fits = order.billet == layout.billet(number) and least_kg <= room_kg
            if is_open and fits and layout.problem.may_cast(order):
                yield order
