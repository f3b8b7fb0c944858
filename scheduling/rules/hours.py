"""When a caster or a unit can work. Moments are whole seconds since 1970, which no change of the clocks disturbs."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple

from heatplan.scheduling.caster import Caster, Hours, Stop
from heatplan.scheduling.model import Order

MINUTE, HOUR, DAY, WEEK = 60, 3600, 86_400, 604_800
NEVER = 2**60
_LAST_DAY = date(9000, 1, 1)
"""ERP systems write 9999-12-31 for "no date", and the day after it does not exist."""

Stretch = tuple[int, int]


class Calendar(NamedTuple):
    """Of a unit. A caster has the same fields."""

    zone: tzinfo
    hours: tuple[Hours, ...]
    stops: tuple[Stop, ...] = ()


def seconds(moment: datetime) -> int:
    return math.ceil(moment.timestamp())


def moment(second: int) -> datetime:
    return datetime.fromtimestamp(second, UTC)


def cast_by(caster: Caster, order: Order) -> int:
    """The end of its delivery day less the lead time, unless the order has a time of its own."""
    if order.cast_by:
        return math.floor(order.cast_by.timestamp())
    return days_before(caster, order.delivery_date, caster.lead_days - 1)


def days_before(caster: Caster, day: date, days: int) -> int:
    """The midnight on the plant's clock so many days before a day begins."""
    return _midnight(min(day, _LAST_DAY).toordinal() - days, caster.zone)


@lru_cache(maxsize=4096)
def _midnight(day: int, zone: tzinfo) -> int:
    return seconds(datetime.combine(date.fromordinal(max(2, day)), time(), zone))


def stretches(calendar: Caster | Calendar, since: int) -> Iterator[Stretch]:
    """The unbroken stretches of working time that end after a moment. They never run out, but the last may not end."""
    stops = sorted((math.floor(stop.start.timestamp()), seconds(stop.end)) for stop in calendar.stops)
    stops = [(start, end) for start, end in stops if end > max(start, since)]
    for opens, closes in _working_hours(calendar, since):
        for start, end in stops:
            if start < closes and end > opens:
                if start > max(opens, since):
                    yield opens, start
                opens = end
        if closes > max(opens, since):
            yield opens, closes


class WorkingTime:
    """The stretches from a moment on, listed as far as they are asked for."""

    def __init__(self, calendar: Caster | Calendar, since: int) -> None:
        self._coming = stretches(calendar, since)
        self.opens: list[int] = []
        self.closes: list[int] = []

    def at(self, moment: int) -> int:
        """The first stretch that closes at the moment or later."""
        while not self.closes or self.closes[-1] < moment:
            opens, closes = next(self._coming)
            self.opens.append(opens)
            self.closes.append(closes)
        return bisect_left(self.closes, moment)

    def first_fit(self, earliest: int, length: int) -> Stretch:
        """The first start from `earliest` on that has room for so many seconds, and the end of its stretch."""
        at = self.at(earliest + length)
        while max(earliest, self.opens[at]) + length > self.closes[at]:
            at = self.at(self.closes[at] + 1)
        return max(earliest, self.opens[at]), self.closes[at]

    def last_end(self, latest: int, length: int) -> int:
        """The last moment up to `latest` at which work of so many seconds can end, or -NEVER."""
        ends = ((self.opens[at], min(latest, self.closes[at])) for at in range(self.at(latest), -1, -1))
        return next((end for opens, end in ends if opens + length <= end), -NEVER)

    def before(self, moment: int, working: int) -> int:
        """The last moment that leaves so many working seconds until this one, or -NEVER."""
        for at in range(self.at(moment), -1, -1):
            end = min(moment, self.closes[at])
            if end - working >= self.opens[at]:
                return end - working
            working -= max(0, end - self.opens[at])
        return -NEVER


def working_days(caster: Caster, since: int) -> Iterator[int]:
    """The first working moment of each of the plant's days from a moment on."""
    for opens, closes in stretches(caster, since):
        while max(since, opens) < closes:
            since = max(since, opens)
            yield since
            since = max(since + 1, days_before(caster, moment(since).astimezone(caster.zone).date(), -1))


def longest_stretch(calendar: Caster | Calendar) -> int:
    """In a week with no stop and no change of the clocks."""
    return max((int((closes - opens).total_seconds()) for opens, closes in _week(calendar.hours)), default=NEVER)


def tundish_lasts_until(caster: Caster) -> int:
    """How long the sequence that has begun may go on."""
    free = seconds(caster.start)
    if caster.tundish is None:
        return free
    opens, closes = next(stretches(caster, free))
    overtime = seconds(caster.tundish.overtime_until or caster.start)
    stops = (math.floor(stop.start.timestamp()) for stop in caster.stops if stop.end > max(stop.start, caster.start))
    return min([max(overtime, closes if opens <= free else free), *stops])


@lru_cache(maxsize=16)
def _week(hours: tuple[Hours, ...]) -> list[tuple[timedelta, timedelta]]:
    """The hours with those that touch joined, over the week's end too. None, if they leave no gap."""
    week = timedelta(weeks=1)
    joined: list[tuple[timedelta, timedelta]] = []
    for opens, closes in sorted((o + n * week, c + n * week) for o, c in hours for n in (-1, 0, 1, 2)):
        if joined and opens <= joined[-1][1]:
            opens, closes = joined[-1][0], max(closes, joined.pop()[1])
        joined.append((opens, closes))
    return [(opens, closes) for opens, closes in joined if timedelta(0) <= opens < week]


def _working_hours(calendar: Caster | Calendar, since: int) -> Iterator[Stretch]:
    if not (week := _week(calendar.hours)):
        yield -NEVER, NEVER
        return
    today = moment(since).astimezone(calendar.zone).date()
    # Adding to a moment with a zone counts on its wall clock.
    monday = datetime.combine(today - timedelta(today.weekday() + 7), time(), calendar.zone)
    open_since = open_until = -NEVER
    while True:
        for opens, closes in week:
            start, end = seconds(monday + opens), seconds(monday + closes)
            # An hour that the clocks skip can make one stretch reach the next.
            if start > open_until:
                if open_since < open_until:
                    yield open_since, open_until
                open_since = start
            open_until = max(open_until, end)
        monday += timedelta(weeks=1)
