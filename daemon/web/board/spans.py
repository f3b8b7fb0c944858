"""Where a stretch of time lies on the row of a day."""

from datetime import date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

from heatplan.scheduling.rules.hours import Stretch, moment, seconds

DAY = timedelta(days=1)


class Span(NamedTuple):
    """Minutes of a day on the wall clock."""

    start: int
    end: int

    @classmethod
    def of(cls, stretch: Stretch, zone: tzinfo) -> "Span":
        # Seconds are dropped at both ends, as in every time that is shown, so that one thing ends when the next begins.
        start, end = (at - at % 60 for at in stretch)
        return cls(minute(start, zone), minute(max(start, end - 1), zone) + 1)

    @property
    def classes(self) -> str:
        return "h{} m{} to-h{} to-m{}".format(*divmod(self.start, 60), *divmod(self.end, 60))


def places_css() -> str:
    """What the classes of a span mean. The content policy forbids inline styles."""
    units = {"h": 25, "m": 60, "to-h": 25, "to-m": 60}
    return "".join(f".{unit}{n}{{--{unit}:{n}}}" for unit, count in units.items() for n in range(count))


def by_day(start: datetime, end: datetime, zone: tzinfo) -> list[tuple[date, Span, bool]]:
    """What each day holds of the time between them, and whether that is a lesser piece."""
    # A heat that was reported as started and cast in one breath must still be seen.
    whole = seconds(start), max(seconds(end), seconds(start) + 60)
    days = (start.date() + n * DAY for n in range((end.date() - start.date()).days + 1))
    parts = {day: within(whole, edges_of(day, zone)) for day in days}
    lengths = {day: until - since for day, (since, until) in parts.items() if since < until}
    main = max(lengths, key=lengths.__getitem__, default=None)
    return [(day, Span.of(parts[day], zone), day != main) for day in lengths]


def within(stretch: Stretch, edges: Stretch) -> Stretch:
    return max(stretch[0], edges[0]), min(stretch[1], edges[1])


def edges_of(day: date, zone: tzinfo) -> Stretch:
    return seconds(datetime.combine(day, time(), zone)), seconds(datetime.combine(day + DAY, time(), zone))


def minute(second: int, zone: tzinfo) -> int:
    local = moment(second).astimezone(zone)
    # The hour that comes twice in autumn is drawn at half its width, so that nothing runs backwards.
    if local.utcoffset() != local.replace(fold=1 - local.fold).utcoffset():
        return 60 * local.hour + (60 * local.fold + local.minute) // 2
    return 60 * local.hour + local.minute
