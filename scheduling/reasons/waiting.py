"""Why the caster stands idle before a sequence."""

from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

from heatplan.scheduling.reasons.changeover import fresh_tundish
from heatplan.scheduling.reasons.shop import holdup, soonest_fed
from heatplan.scheduling.reasons.timing import Timing
from heatplan.scheduling.rules.hours import WorkingTime, moment, seconds, stretches
from heatplan.scheduling.rules.timetable import Steel, cast_from, caster_of, needed_by, pause, release
from heatplan.scheduling.words import clock, closing_clock, counted, span

Cause = Literal["hours", "ahead_days", "look_ahead", "shop", "furnace", "kept"]


class Wait(NamedTuple):
    """The caster could work, and does not."""

    cause: Cause
    since: int
    words: str
    waits_for: str = ""
    idle: int = 0
    """The working seconds that the shop costs it."""


_waits: WeakKeyDictionary[Timing, dict[int, Wait | None]] = WeakKeyDictionary()
"""Every late order asks about the same sequences, and each answer times one again for every stage."""


def wait_before(timing: Timing, first: int) -> Wait | None:
    """What keeps the sequence that this heat opens from starting as soon as its caster is ready, if anything does."""
    if first not in (known := _waits.setdefault(timing, {})):
        known[first] = _wait(timing, next(places for places in timing.sequences if places[0] == first))
    return known[first]


def _wait(timing: Timing, places: Sequence[int]) -> Wait | None:
    problem, first, caster = timing.problem, places[0], timing.caster(places[0])
    (before, free), start = timing.steel_before(first), seconds(timing.slots[first].start)
    ready = free + pause(caster, before, Steel.of(problem, timing.heats[first]))
    ready, working = max(ready, seconds(caster.now or caster.start)), WorkingTime(caster, seconds(caster.start))
    if not timing.slots[first].sequence or start <= working.first_fit(ready, 1)[0]:
        return None
    lasts = seconds(timing.slots[places[-1]].end) - start
    waits, until = f"The sequence of heat {timing.heats[first].number} waits", clock(moment(start), caster.zone)
    if start <= working.first_fit(ready, lasts)[0]:
        cause = f"it takes {span(lasts)}, and could not be finished before the working hours end or a stop begins"
        return Wait("hours", ready, f"{waits} until {until}, since {cause}.")
    needed = needed_by(problem, [timing.heats[at] for at in places])
    if start <= (could := working.first_fit(max(ready, release(caster, needed, lasts)), lasts)[0]):
        cause = f"none starts more than {counted(caster.ahead_days, 'day')} before it is needed (caster.ahead_days)"
        if 0 < (last_end := working.last_end(needed, lasts)) < needed:
            cause += f", counted from {clock(moment(last_end), caster.zone)}, when it could last end in working hours"
        return Wait("ahead_days", ready, f"{waits} until {until}, since {cause}.")
    if (delivered := cast_from(problem, timing.heats[first])) > could and start <= working.first_fit(delivered, lasts)[
        0
    ]:
        cause = (
            "its steel is not ready sooner" if timing.heats[first].charge else "the furnace needs caster.notice_minutes"
        )
        return Wait("furnace", ready, f"{waits} until {until}, since {cause}.", "the furnace")
    fed = soonest_fed(timing, places, could, problem.shop.stages) if problem.shop.stages else could
    # No sequence waits on purpose with an order that is late.
    is_late = any(timing.cast_by(problem.orders[code]) < end for code, end in _ends(timing, places))
    may_wait = problem.outlook and not is_late
    if fed >= start or (fed > could and not may_wait):
        name, cause = holdup(timing, places, could)
        spells = takewhile(lambda each: each[0] < start, stretches(caster, could))
        idle = sum(min(closes, start) - max(opens, could) for opens, closes in spells)
        return Wait("shop", ready, f"{waits} for {name} until {until}: {cause}.", name, idle)
    if problem.outlook and timing.heats[first].is_firm:
        return Wait("kept", ready, f"{waits} until {until}: it is firm, and keeps the time that its crew was given.")
    if may_wait:
        return Wait("look_ahead", ready, f"{waits} until {until} on purpose: {_on_purpose(timing, places)}")
    return Wait("kept", ready, f"{waits} until {until}: it keeps its time until a replan gains by bringing it forward.")


def waiting(timing: Timing, number: str) -> Iterator[str]:
    """Why the heat's sequence is not cast sooner, where that is not for want of time."""
    places = timing.sequence_of(number)
    wait, first = wait_before(timing, places[0]), timing.heats[places[0]].number or ""
    prompt = timing.without_waits if timing.problem.outlook and not (wait and wait.cause != "hours") else timing
    is_firm = timing.heats[places[0]].is_firm
    if not is_firm and min(prompt.slots[at].start for at in prompt.sequence_of(first)) < timing.slots[places[0]].start:
        yield f"The sequence of heat {first} follows others that wait on purpose: {_on_purpose(timing, places)}"
    elif wait:
        yield wait.words
    yield from fresh_tundish(timing, places[0])


def _ends(timing: Timing, places: Sequence[int]) -> Iterator[tuple[str, int]]:
    """Each line's order, and when its heat ends."""
    return ((code, seconds(timing.slots[at].end)) for at in places for code, _ in timing.heats[at].lines)


def _on_purpose(timing: Timing, places: Sequence[int]) -> str:
    orders = timing.problem.orders
    spare, code = min((timing.cast_by(orders[code]) - end, code) for code, end in _ends(timing, places))
    needed = closing_clock(moment(timing.cast_by(orders[code])), caster_of(timing.problem).zone)
    margin = f"has {span(spare)} in hand" if spare >= 0 else f"is {span(-spare)} late"
    return (
        "orders that come in until then can still fill its heats or join its tundish, which spares a heat or a tundish"
        f" later. Its tightest order, {code}, is to be cast by {needed} and {margin}."
    )
