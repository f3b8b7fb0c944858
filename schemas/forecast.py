"""What a what-if adds in a dated plan: when orders would be ready, what can be promised, and who would wait."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Self

from pydantic import Field

from heatplan.scheduling.outcome import Result
from heatplan.scheduling.reasons.timing import Delay, Timing, delays_in_words
from heatplan.scheduling.rules.hours import moment
from heatplan.scheduling.rules.timetable import caster_of
from heatplan.scheduling.words import clock, closing_clock, counted, span
from heatplan.scheduling.yard import Draw
from heatplan.schemas.document import Document

_ORDERS_TOLD = 5


@dataclass(frozen=True, slots=True)
class Comparison:
    without: Result
    with_change: Result
    disturbed: tuple[str, ...]
    """The published work orders that the change would revise or cancel, and a replan without it would not."""
    disturbed_draws: tuple[Draw, ...] = ()
    """Likewise the reservations that it would alter or drop."""


@dataclass(frozen=True, slots=True)
class Forecast:
    comparison: Comparison
    timing: Timing
    """Of the plan with the change."""
    delays: list[Delay]
    earliest: dict[str, date]
    """By new order. One for which no date was found has none."""
    harmless: dict[str, date]
    """Likewise the earliest that delays nobody."""
    gentlest: dict[str, date] = field(default_factory=dict)
    """Where there is no such date: of those that were tried, the earliest that delays the fewest."""


def late_hours(seconds: float) -> float:
    """Never 0 for what is late."""
    return max(0.001, round(seconds / 3600, 3)) if seconds > 0 else 0


class TrialTimes(Document):
    """When a new or changed order would be ready."""

    order: str
    cast_by: datetime
    ready_at: datetime | None = Field(description="Null if it is a later order that would not be wholly planned.")
    late_hours: float
    earliest_delivery_date: date | None = Field(
        description="Of a new order: the first with which a replan would cast it in time. Null if none was found."
    )
    earliest_date_without_delays: date | None = Field(
        description="The first such date with which no other order would turn late, or later. Null if none was found."
    )
    date_with_fewest_delays: date | None = Field(
        None, description="Only if every date that was tried delays others: the first of those that delay the fewest."
    )

    @classmethod
    def of(cls, forecast: Forecast, code: str) -> Self:
        timing = forecast.timing
        order, zone = timing.problem.orders[code], caster_of(timing.problem).zone
        ready = timing.ready[code] if timing.is_whole(order) else None
        return cls(
            order=code,
            cast_by=moment(timing.cast_by(order)).astimezone(zone),
            ready_at=None if ready is None else moment(ready).astimezone(zone),
            late_hours=0 if ready is None else late_hours(timing.late_seconds(order)),
            earliest_delivery_date=forecast.earliest.get(code),
            earliest_date_without_delays=forecast.harmless.get(code),
            date_with_fewest_delays=forecast.gentlest.get(code),
        )


class DelayedOrder(Document):
    """An order that would turn late, or later than it is."""

    order: str
    ready_at: datetime = Field(description="With the change.")
    delay_hours: float = Field(description="After the time that the plan in force gives it.")
    late_hours: float = Field(description="After its cast-by time.")
    was_late: bool

    @classmethod
    def all_of(cls, forecast: Forecast) -> list[Self]:
        return [
            cls(
                order=delay.order,
                ready_at=moment(delay.ready).astimezone(caster_of(forecast.timing.problem).zone),
                delay_hours=late_hours(delay.seconds),
                late_hours=late_hours(delay.ready - delay.cast_by),
                was_late=delay.was_late,
            )
            for delay in forecast.delays
        ]


def forecast_in_words(forecast: Forecast, orders: list[str], new: list[str]) -> Iterator[str]:
    for code in orders[:_ORDERS_TOLD]:
        if code in new:
            yield from _promise(forecast, code)
        yield _readiness(forecast, code)
    if len(orders) > _ORDERS_TOLD:
        yield f"The JSON answer has the times of {counted(len(orders) - _ORDERS_TOLD, 'more order')}."
    yield delays_in_words(forecast.delays, "other order" if new else "order")


def _promise(forecast: Forecast, code: str) -> Iterator[str]:
    problem, earliest, harmless = forecast.timing.problem, forecast.earliest.get(code), forecast.harmless.get(code)
    if not earliest:
        yield f"No delivery date was found that a replan would keep for {code}."
        return
    words = f"The earliest delivery date that can be promised for {code} is {earliest}"
    if lead_days := caster_of(problem).lead_days:
        words += f", with {counted(lead_days, 'day')} from casting to delivery"
    yield f"{words}."
    if harmless != earliest:
        yield f"The earliest that delays nobody is {harmless}." if harmless else "No date was found that delays nobody."
    if (gentlest := forecast.gentlest.get(code, earliest)) != earliest:
        yield f"Of the dates that were tried, {gentlest} delays the fewest orders."
    if (order := problem.orders[code]).promised and order.delivery_date > problem.deadline:
        yield f"{order.delivery_date} is after the deadline, but {code} would be planned at once, to hold its place."


def _readiness(forecast: Forecast, code: str) -> str:
    timing = forecast.timing
    order, zone = timing.problem.orders[code], caster_of(timing.problem).zone
    needed = f"To be cast by {closing_clock(moment(timing.cast_by(order)), zone)}, {code} would"
    if not timing.is_whole(order):
        return f"{needed} not be wholly planned yet, so it would have no time at which it is ready."
    if not timing.places(order):
        return f"{needed} need no heat and be ready at once: all of it would be drawn from the yard."
    late = timing.late_seconds(order)
    state = f"{span(late)} late" if late > 0 else "on time"
    return f"{needed} be ready on {clock(moment(timing.ready[code]), zone)}, {state}."
