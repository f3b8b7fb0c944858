"""What the search pays beside the objective. Looking ahead is nothing but another set of these prices."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import islice, takewhile
from typing import NamedTuple, Self

from heatplan.scheduling.caster import Caster
from heatplan.scheduling.firm import DRIFT, UPSET
from heatplan.scheduling.model import FILLER_WORTH, Order, Problem, Rules
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.hours import DAY, HOUR, MINUTE, NEVER, seconds

# These were set on synthetic years of orders.
_SPAN = 1.5
"""Later orders are planned as far beyond the deadline as this times the days from today to its cast-by time."""
_FADING = 2.0
"""A tundish or room that lies so many of those spans ahead costs 1/e as much: orders yet to come will share it."""
_NEARLY_DUE = 2 * DAY
BEING_LATE = DAY
"""The customer's day is missed, however few hours are lacking. That costs as much as being so much later."""
_WAITING_WORTH = 0.04
"""Of a tundish's price, for each day: a heat that waits can still take tomorrow's orders."""
_RELUCTANCE = 1.5
"""A heat is replanned a hundred times before it is cast, so a small gain can wait until others have joined it."""
_RELIED_ON = 10
"""Sales rely on the dates that the plan keeps, so a replan is not to trade one order's lateness for another's."""
_MOST_DAYS = 120


def late_rate(rules: Rules, priority: Decimal) -> float:
    """For each kilogram and second."""
    return float(rules.late_cost * priority) / (1000 * DAY)


def reliance(problem: Problem, order: Order) -> int:
    """How many times the order's lateness counts. A priority keeps its rank above the orders that are on time."""
    # A plan that looks ahead pays for being late at all, which does the same for those orders.
    is_expected = problem.on_time and not problem.outlook and (order.code in problem.on_time or order.priority > 1)
    return (_RELIED_ON if is_expected else 1) * (_RELIED_ON if order.promised else 1)


def drift_price(rules: Rules) -> float:
    """For each second, up to an hour, that a firm heat starts sooner or later than it was published."""
    return DRIFT * UPSET * float(rules.change_cost) / HOUR


def cooling_price(rules: Rules) -> float:
    """For each second that a ladle waits too long. After eight hours, its steel is taken to be lost."""
    return float(rules.non_planned_cost) * rules.heat_kg / 1000 / (8 * HOUR)


class Day(NamedTuple):
    start: int
    end: int
    """Of a heat in the middle of a sequence that starts then, with the reserve."""
    fading: float = 1.0


@dataclass(frozen=True, slots=True)
class Prices:
    """Times are seconds. With the defaults, the search minimises this plan's objective."""

    days: tuple[Day, ...]
    """Until it has its place in the timetable, a heat is priced as if it were cast on one of these."""
    needed_until: int = -NEVER
    """A later order that falls due by then gets a heat, which is not published until it holds a due one."""
    filler: float = 0.0
    """What casting any other later order is worth, as a share of the price of room."""
    yard: float = 1.0
    """The share of `yard_cost` that is paid."""
    being_late: int = 0
    """A line that is late at all pays for so much more."""
    nearly_due: int = 0
    """A sequence may have to be cast before its day, so an order that is due for less than this may yet be early."""
    waiting: float = 0.0
    """What a heat earns for each second that it waits, until only the reserve is left."""
    reluctance: float = 0.0
    """Revising a work order costs so many times `change_cost` more."""
    loss: float = 0.0
    """Each sequence is given this share of its time more, so a full caster starts sooner than a slack one."""

    @classmethod
    def of(cls, problem: Problem, caster: Caster | None) -> Self:
        """For heats that are cast within this caster's hours."""
        if caster is None:
            return cls((Day(0, 0),))
        days = hours.working_days(caster, max(seconds(caster.start), seconds(caster.now or caster.start)))
        first = next(days)
        if problem.outlook is None:
            return cls((Day(first, first + MINUTE * caster.heat_minutes),))
        window = max(problem.outlook.horizon_days + 1 - caster.lead_days, 7) * DAY
        until = first + (1 + _SPAN) * window + 3 * DAY
        takes = MINUTE * (caster.heat_minutes * (1 + caster.tundish_heats) // 2 + problem.outlook.reserve_minutes)
        starts = [first, *takewhile(lambda day: day < until, islice(days, _MOST_DAYS))]
        return cls(
            tuple(Day(day, day + takes, math.exp((first - day) / (_FADING * window))) for day in starts),
            needed_until=int(first + _SPAN * window),
            filler=FILLER_WORTH,
            yard=0.0,
            being_late=BEING_LATE,
            nearly_due=_NEARLY_DUE,
            waiting=_WAITING_WORTH * float(problem.rules.sequence_cost) / DAY,
            reluctance=_RELUCTANCE,
            loss=problem.setbacks.loss(caster.heat_minutes),
        )

    def reserve(self, problem: Problem, rate: float) -> int:
        """The working time to keep in hand for an order of which a kilogram costs so much for each second late."""
        assert problem.outlook
        lateness = rate * problem.rules.heat_kg * self.being_late
        waiting = min(lateness / self.waiting, 1e9) if self.waiting else 1e9 * bool(lateness)
        return MINUTE * max(problem.outlook.reserve_minutes, problem.setbacks.reserve(waiting / MINUTE))

    def on_the_timetable(self) -> Self:
        """Once heats have their times, nothing is left to guess about their days."""
        return replace(self, days=self.days[:1], needed_until=-NEVER, nearly_due=0)
