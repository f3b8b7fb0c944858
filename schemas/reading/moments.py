"""Points in time, in the forms in which dates are read."""

import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from heatplan.schemas.fields import MOMENT_YEARS
from heatplan.schemas.reading.days import day_or_moment
from heatplan.schemas.reading.values import is_empty
from heatplan.schemas.spelling import plain

_DIGITS = re.compile(r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\.\d+)?", re.ASCII)
_DAY_AND_CLOCK = re.compile(r"([\d./ -]{8,12}),? (\d\d?):(\d\d)(?::(\d\d))?", re.ASCII)
_NAMED_ZONE_ALONE = re.compile(r"[T ][\d:.,]+\[", re.ASCII | re.I)
_ZEROS = re.compile(r"0000[0.:T /-]+|00\.00\.0000[0: ]*")
_CLOCK_PARTS = ("hour", "minute", "second")
_OBJECT_PARTS = {"year", "month", "monthvalue", "day", "dayofmonth", "dayofweek", "dayofyear", "nano", "chronology"}
# What .NET, SQL Server, spreadsheets, Unix and SAP write for a time that is not set.
_UNSET_YEARS = (1, 1753, 1899, 1900, 1969, 1970, 9999)


def readings(value: object, zone: tzinfo, *, day_ends: bool = False) -> list[datetime]:
    """In UTC and in order: none for a time that is not set, and two in the hour that the plant's clock shows twice.

    A time that the clock skips is read as if the clock had not been put forward yet.
    """
    if is_empty(value) or (isinstance(value, str) and _ZEROS.fullmatch(value.strip())):
        return []
    try:
        found = _parsed(value)
    except (ValueError, OverflowError):
        raise ValueError("must be a time that the calendar has") from None
    if found is None:
        raise ValueError("must be a time that can be read one way only, such as 2009-10-19T06:00:00+02:00")
    if found.year in _UNSET_YEARS:
        return []
    if found.year not in MOMENT_YEARS[:-1]:
        raise ValueError(f"must lie between {MOMENT_YEARS[0]} and {MOMENT_YEARS[-2]}")
    if not isinstance(found, datetime):
        if not day_ends:
            raise ValueError("must have a time of day")
        found = datetime.combine(found + timedelta(days=1), time())
    if found.tzinfo:
        return [found.astimezone(UTC)]
    first, second = (found.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    return [first, second] if first < second else [first]


def _parsed(value: object) -> date | None:
    if isinstance(value, dict) and "hour" in (parts := {plain(name): part for name, part in value.items()}):
        if not parts.keys() <= {*_OBJECT_PARTS, *_CLOCK_PARTS}:
            return None
        day = day_or_moment({name: part for name, part in parts.items() if name != "hour"})
        value = day and [day.year, day.month, day.day, *(parts.get(name, 0) for name in _CLOCK_PARTS)]
    if isinstance(value, list) and len(value) > 3:
        is_sound = 5 <= len(value) <= 7 and all(type(part) is int for part in value)
        return datetime.combine(date(*value[:3]), time(*value[3:6])) if is_sound else None
    if isinstance(value, dict | list):
        return day_or_moment(value)
    text = str(value).strip()
    if match := _DIGITS.fullmatch(text):
        return _parsed([int(part) for part in match.groups()[:6]])
    if (match := _DAY_AND_CLOCK.fullmatch(text)) and (day := day_or_moment(match[1])):
        return _parsed([day.year, day.month, day.day, *(int(part or 0) for part in match.groups()[1:])])
    return None if _NAMED_ZONE_ALONE.search(text) else day_or_moment(text)
