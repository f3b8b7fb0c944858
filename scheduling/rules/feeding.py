"""How the melt shop feeds a sequence: a unit and a time for each step of each of its heats.

The steps are booked backwards from the casting, each as late as a unit is free. `casting.feeding` is this, compiled.
"""

from bisect import bisect_left, insort
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, Self

from heatplan.scheduling.caster import Step, Stop
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.rules.hours import MINUTE, NEVER, Calendar, WorkingTime, moment, seconds
from heatplan.scheduling.rules.timetable import caster_of
from heatplan.scheduling.shop import Stage, Visit


class Booking(NamedTuple):
    start: int
    end: int
    unit: str


class Leg(NamedTuple):
    """A stage that a heat has yet to pass."""

    stage: Stage
    lengths: Mapping[str, int]
    """In seconds, by the units that can take the heat."""
    wish: Visit | None


class Route(NamedTuple):
    legs: tuple[Leg, ...]
    ready: int
    """When it can be at the next stage, if it is under way."""

    @classmethod
    def of(cls, stages: Sequence[Stage], members: Sequence[Prescription], heat: Heat) -> Self:
        entered, wishes = {step.stage: step for step in heat.entered}, {visit.stage: visit for visit in heat.visits}
        legs, ready = list[Leg](), -NEVER
        for stage in stages:
            if stage.name in entered and not stage.after_casting:
                legs = [leg for leg in legs if leg.stage.after_casting]
                ready = seconds(entered[stage.name].end) + MINUTE * stage.transfer_minutes
            elif lengths := {unit: MINUTE * m for unit in stage.units if (m := stage.minutes_on(unit, members))}:
                legs.append(Leg(stage, lengths, wishes.get(stage.name)))
        return cls(tuple(legs), ready)

    @property
    def before_casting(self) -> list[Leg]:
        return [leg for leg in self.legs if not leg.stage.after_casting]

    @property
    def lead(self) -> int:
        """The most seconds from its first step to its casting."""
        return sum(
            max(own.values()) + MINUTE * (s.transfer_minutes + s.max_wait_minutes) for s, own, _ in self.before_casting
        )


def shop_start(problem: Problem) -> int:
    caster = caster_of(problem)
    return seconds(problem.shop.start or caster.now or caster.start)


def unit_calendars(problem: Problem, heats: Iterable[Heat]) -> dict[str, Calendar]:
    """For the steps that are yet to be booked, a step that has begun is as good as a stop."""
    shop, past = problem.shop, Stop(moment(0), moment(shop_start(problem)))
    begun = [*shop.busy, *(step for heat in heats for step in heat.entered)]
    return {
        unit: Calendar(
            caster_of(problem).zone,
            stage.hours,
            (past, *stage.stops, *shop.stops.get(unit, ()), *(Stop(s.start, s.end) for s in begun if s.unit == unit)),
        )
        for stage in shop.stages
        for unit in stage.units
    }


class Units:
    """The free time of the stages' units."""

    def __init__(self, calendars: Mapping[str, Calendar], since: int) -> None:
        self._working = {unit: WorkingTime(calendar, since) for unit, calendar in calendars.items()}
        self._booked: dict[str, list[Booking]] = {unit: [] for unit in calendars}
        self._tried: set[Booking] = set()
        self._shift = NEVER

    def feed(self, routes: Sequence[Route], times: Sequence[int]) -> tuple[list[dict[str, Booking]], int]:
        """The steps of heats that are cast back to back between these times, by stage. They are not yet booked.

        If there are none: how many seconds later it is worth trying again, which may be NEVER.
        """
        shift = NEVER
        for heeds in (True, False) if any(leg.wish for route in routes for leg in route.legs) else (False,):
            found, own = self._attempt(routes, times, heeds)
            for booking in self._tried:
                self._booked[booking.unit].remove(booking)
            self._tried.clear()
            if found:
                return found, 0
            shift = min(shift, own)
        return [], shift

    def book(self, bookings: Iterable[Booking]) -> None:
        for booking in bookings:
            insort(self._booked[booking.unit], booking)

    def _attempt(
        self, routes: Sequence[Route], times: Sequence[int], heeds: bool
    ) -> tuple[list[dict[str, Booking]], int]:
        found, behind = list[dict[str, Booking]](), NEVER
        for at in reversed(range(len(routes))):
            self._shift = NEVER
            if (steps := self._steps(routes[at], times[0], times[at], times[at + 1], heeds)) is None:
                # If only the sequence's own heats are in the way, what pushed those aside is to blame.
                return [], behind if self._shift == NEVER else self._shift
            self.book(steps.values())
            self._tried.update(steps.values())
            found, behind = [steps, *found], min(behind, self._shift)
        return found, 0

    def _steps(self, route: Route, opening: int, start: int, end: int, heeds: bool) -> dict[str, Booking] | None:
        steps: dict[str, Booking] = {}
        lead, legs = route.lead, route.before_casting
        for leg in route.legs:
            if leg.stage.after_casting:
                if not (step := self._choose(leg, (-NEVER, NEVER), (end, end), opening - lead, heeds, True)):
                    return None
                steps[leg.stage.name] = step
        at, last_starts, is_first_try = len(legs) - 1, [NEVER] * len(legs), True
        while at >= 0:
            stage = legs[at].stage
            following = steps[legs[at + 1].stage.name].start if at + 1 < len(legs) else start
            latest = following - MINUTE * stage.transfer_minutes
            ends = latest - MINUTE * stage.max_wait_minutes, latest
            step = self._choose(legs[at], ends, (start - lead, last_starts[at]), opening - lead, heeds, is_first_try)
            if step and step.end >= ends[0]:
                steps[stage.name], at = step, at - 1
            elif step and at + 1 < len(legs):
                # The ladle would wait too long, unless the next step begins sooner.
                last_starts[at + 1], at, is_first_try = following - ends[0] + step.end, at + 1, False
            else:
                return None
        if (first := steps[legs[0].stage.name].start if legs else start) < route.ready:
            self._shift = min(self._shift, route.ready - first)
            return None
        return steps

    def _choose(
        self, leg: Leg, ends: tuple[int, int], starts: tuple[int, int], since: int, heeds: bool, notes: bool
    ) -> Booking | None:
        """The unit that can begin the step last within both ranges, or failing that the one that can end it last.

        Of equal ones it takes that which has been idle for the shortest time, to leave the longer gaps to others.
        """
        if heeds and leg.wish and (length := leg.lengths.get(leg.wish.unit)):
            end, floor = min(ends[1] - leg.wish.wait, starts[1] + length), max(starts[0], ends[0] - length)
            if free := self._last_free(leg.wish.unit, end, length, floor, notes):
                return free[0]
        best, rank = None, (False, -NEVER, -NEVER)
        for unit, length in leg.lengths.items():
            if free := self._last_free(unit, min(ends[1], starts[1] + length), length, starts[0], notes):
                step, idle_since = free
                own = step.end >= ends[0], step.start if step.end >= ends[0] else step.end, max(since, idle_since)
                best, rank = (step, own) if own > rank else (best, rank)
        return best

    def _last_free(self, unit: str, end: int, length: int, floor: int, notes: bool) -> tuple[Booking, int] | None:
        """The latest step between the floor and this end, and when the one before it on the unit ends."""
        working, booked = self._working[unit], self._booked[unit]
        while end - length >= floor:
            at, before = working.at(end), bisect_left(booked, (end,))
            last = booked[before - 1] if before else Booking(-NEVER, -NEVER, unit)
            if working.opens[at] > end - length:
                last = Booking(working.closes[at - 1] if at else -NEVER, working.opens[at], "")
            elif last.end <= end - length:
                return Booking(end - length, end, unit), last.end
            if notes and last not in self._tried:
                self._shift, notes = min(self._shift, last.end + length - end), False
            end = last.start
        return None

    def without_needless_waits(
        self, routes: Sequence[Route], steps: Sequence[Mapping[str, Booking]], casts: Sequence[int]
    ) -> list[list[Step]]:
        """The booked steps, each as late as its unit and its ladle allow. No unit changes the order of its heats."""
        lags: list[tuple[Booking, Booking, int]] = []  # The first may move only so much further than the second.
        delays = {step: 0 for own in steps for step in own.values()}
        for route, own, cast in zip(routes, steps, casts, strict=True):
            after = None
            for stage, _, _ in reversed(route.before_casting):
                step, working = own[stage.name], self._working[own[stage.name].unit]
                wait = (after.start if after else cast) - MINUTE * stage.transfer_minutes - step.end
                delays[step] = min(route.lead if after else wait, working.closes[working.at(step.end)] - step.end)
                lags += [(step, after, wait), (after, step, MINUTE * stage.max_wait_minutes - wait)] if after else []
                after = step
        for booked in self._booked.values():
            lags += [(one, other, other.start - one.end) for one, other in pairwise(booked)]
        while too_far := [(one, delays[other] + lag) for one, other, lag in lags if delays[one] > delays[other] + lag]:
            for step, delay in too_far:
                delays[step] = min(delays[step], delay)
        return [
            [Step(name, s.unit, moment(s.start + delays[s]), moment(s.end + delays[s])) for name, s in own.items()]
            for own in steps
        ]
