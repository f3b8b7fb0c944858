"""What the search pays: the objective of one plan, or what is expected of the weeks to come."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import NamedTuple, Protocol

import numpy as np

from heatplan.scheduling.kernels.compiled import Floats, Ints
from heatplan.scheduling.model import FILLER_WORTH, Order, Problem
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.hours import DAY, MINUTE, seconds
from heatplan.scheduling.rules.timetable import caster_of, falls_due

# These were set on synthetic years of orders.
SPAN = 1.5
"""Later orders are planned as far beyond the deadline as this times the days from today to its cast-by time."""
FADING = 2.0
"""A tundish or room that lies so many of those spans ahead costs 1/e as much: orders yet to come will share it."""
NEARLY_DUE_DAYS = 2
"""A sequence may have to be cast before its day, so an order that has only just fallen due by then may be early."""
NEARLY_DUE_SHARE = 0.3
LATENESS = 1.0
BEING_LATE_DAYS = 1.0
"""What a line pays for being late at all, in days."""
YARD_SHARE = 0.0
_MOST_DAYS = 120
_TIE = 1e-9


class Prices(NamedTuple):
    """Per kilogram, but for the sequences. They are the fields of `SearchData`."""

    needed: Sequence[bool]
    unserved: Floats
    lines: Floats
    room: Floats
    sequences: Floats
    yard: float


class Pricing(Protocol):
    def prices(self, orders: Sequence[Order]) -> Prices: ...


@dataclass(frozen=True, slots=True)
class OnePlan:
    """All heats fall on one day, and cost what the objective says."""

    problem: Problem
    late_days: Mapping[int, float]
    """By cast-by time: how late a heat is expected to be for it. A draw is never late, so it goes to such orders."""

    @classmethod
    def of(cls, problem: Problem) -> "OnePlan":
        if (caster := problem.caster) is None:
            return cls(problem, {})
        work: dict[int, float] = defaultdict(float)
        for order in filter(problem.is_due, problem.orders.values()):
            heats = order.open_kg / problem.rules.heat_kg
            work[hours.cast_by(caster, order)] += MINUTE * heats * caster.minutes(order.prescription)
        start = max(seconds(caster.start) + MINUTE * caster.turnaround_minutes, seconds(caster.now or caster.start))
        start, times = next(hours.working_days(caster, start)), sorted(work)
        ends = start + np.maximum(MINUTE * caster.heat_minutes, np.cumsum([work[time] for time in times]))
        return cls(problem, dict(zip(times, np.maximum(0, ends - times) / DAY, strict=True)))

    def prices(self, orders: Sequence[Order]) -> Prices:
        rules = self.problem.rules
        due = np.array([self.problem.is_due(order) for order in orders])
        late = np.zeros(len(orders))
        if caster := self.problem.caster:
            rates = [float(rules.late_cost * order.priority) / 1000 for order in orders]
            late = np.array([self.late_days.get(hours.cast_by(caster, order), 0.0) for order in orders]) * rates
        return Prices(
            needed=due.tolist(),
            unserved=np.where(due, float(rules.shortfall_cost) / 1000, _TIE),
            lines=np.where(due, late, float(rules.early_cost) / 1000)[:, None].copy(),
            room=np.array([float(rules.non_planned_cost) / 1000]),
            sequences=np.array([float(rules.sequence_cost) if self.problem.caster else 0.0]),
            yard=float(rules.yard_cost) / 1000,
        )


@dataclass(frozen=True, slots=True)
class WeeksAhead:
    """Each heat has a working day, and a line is early only if its order is not due by then."""

    problem: Problem
    days: Ints
    """The first working moment of each."""
    window: int
    """The seconds from when an order falls due to when it is needed."""

    @classmethod
    def of(cls, problem: Problem) -> "WeeksAhead":
        caster = caster_of(problem)
        assert problem.outlook
        window = max(problem.outlook.horizon_days + 1 - caster.lead_days, 7) * DAY
        now = max(seconds(caster.start), seconds(caster.now or caster.start))
        days = hours.working_days(caster, now)
        first = next(days)
        until = first + (1 + SPAN) * window + 3 * DAY
        return cls(problem, np.array([first, *takewhile(lambda day: day < until, islice(days, _MOST_DAYS))]), window)

    def day_of(self, moment: int) -> int:
        return max(0, int(np.searchsorted(self.days, moment, side="right")) - 1)

    def prices(self, orders: Sequence[Order]) -> Prices:
        problem, days = self.problem, self.days
        caster, rules, outlook = caster_of(problem), problem.rules, problem.outlook
        assert outlook
        non_planned, early = float(rules.non_planned_cost) / 1000, float(rules.early_cost) / 1000
        fading = np.array([math.exp(power) for power in (days[0] - days) / (FADING * self.window)])
        due_from = np.array([falls_due(problem, order) for order in orders])[:, None]
        needed = due_from[:, 0] <= days[0] + SPAN * self.window

        due_for = days - due_from
        nearly = NEARLY_DUE_SHARE * np.clip(1 - due_for / (NEARLY_DUE_DAYS * DAY), 0, 1)
        lines = early * fading * np.where(due_for < 0, 1.0, nearly)

        cast_by = np.array([hours.cast_by(caster, order) for order in orders])[:, None]
        ends = days + MINUTE * (caster.heat_minutes * (1 + caster.tundish_heats) // 2 + outlook.reserve_minutes)
        late_days = np.maximum(0, ends - cast_by) / DAY
        rates = np.array([float(rules.late_cost * order.priority) / 1000 for order in orders])[:, None]
        lines += rates * (LATENESS * late_days + BEING_LATE_DAYS * (late_days > 0))

        yard = YARD_SHARE * float(rules.yard_cost) / 1000 * outlook.keeps_yard
        return Prices(
            needed=needed.tolist(),
            unserved=np.where(needed, float(rules.shortfall_cost) / 1000, FILLER_WORTH * non_planned + _TIE),
            lines=lines,
            room=non_planned * fading + yard,
            sequences=float(rules.sequence_cost) * fading,
            yard=yard,
        )
