"""Dates as Jackson, .NET, SAP, OData and MongoDB write them."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from heatplan.schemas.fields import MOMENT_YEARS
from heatplan.schemas.reading.connect import EPOCH
from heatplan.schemas.reading.dates import day_at_plant, written
from heatplan.schemas.spelling import plain

_ODATA = re.compile(r"\\?/date\((-?\d{1,15})([+-]\d{4})?\)\\?/", re.ASCII)
_CLOCK_PARTS = ("hour", "minute", "second")
_PARTS = {*_CLOCK_PARTS, "year", "month", "monthvalue", "day", "dayofmonth", "dayofweek", "dayofyear", "nano"}
_PARTS |= {"chronology", "era", "leapyear"}
# 1989 to 2103. No count of days, seconds or microseconds, and no date in digits, falls in between.
_MILLISECONDS = range(600 * 10**9, 4200 * 10**9)


def day(value: object, zone: tzinfo | None) -> date | None:
    try:
        found = None if value is None else day_or_moment(value)
        if found and found.year == date.max.year:
            raise ValueError(f"must be a date, and {found} stands for none")
        if found or value is None:
            return found and day_at_plant(found, zone)
    except OverflowError:
        pass
    raise ValueError("must be a date that the calendar has and that can be read one way only, such as YYYY-MM-DD")


def instant(value: object, zone: tzinfo) -> datetime | None:
    """An envelope's time in UTC, if it can be read. It is never a reason to refuse an event."""
    found = moment(value)
    if found is None or found.year not in MOMENT_YEARS[:-1]:
        return None
    return (found if found.tzinfo else found.replace(tzinfo=zone)).astimezone(UTC)


def moment(text: object) -> datetime | None:
    """A time in text, with or without an offset."""
    if not isinstance(text, str):
        return None
    # Every event has one, and nearly all have this form.
    if text[10:11] == "T":
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    found = day_or_moment(text) if ":" in text else None
    return found if isinstance(found, datetime) else None


def day_or_moment(value: object) -> date | None:
    """None for what is neither, and for a form such as 10/11/2009, in which senders differ on the order."""
    if isinstance(value, dict):
        parts = {plain(name): part for name, part in value.items()}
        if parts.keys() in ({"date"}, {"numberlong"}):
            return day_or_moment(*parts.values())
        if not parts.keys() <= _PARTS:
            return None
        clock = [parts.get(name, 0) for name in _CLOCK_PARTS if "hour" in parts]
        month, day = parts.get("monthvalue", parts.get("month")), parts.get("dayofmonth", parts.get("day"))
        value = [parts.get("year"), month, day, *clock]
    with suppress(ValueError, OverflowError):
        if isinstance(value, list):
            if len(value) not in (3, 5, 6, 7) or any(type(part) is not int for part in value):
                return None
            return datetime.combine(date(*value[:3]), time(*value[3:6])) if value[3:] else date(*value)
        text = str(value).strip().lower()[:100]
        if text.isdecimal() and int(text) in _MILLISECONDS:
            return EPOCH + timedelta(milliseconds=int(text))
        if match := _ODATA.fullmatch(text):
            own = datetime.strptime(match[2] or "+0000", "%z").tzinfo
            return (EPOCH + timedelta(milliseconds=int(match[1]))).astimezone(own)
        found = written(text)
        if found and (not found.separator or (found.separator == "." and "ymd" not in found.days)):
            return found.read("dmy") if "dmy" in found.days else None
    return None
