"""Dates as Jackson, .NET, SAP, OData and MongoDB write them."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from heatplan.schemas.fields import MOMENT_YEARS
from heatplan.schemas.reading.connect import EPOCH
from heatplan.schemas.spelling import plain

_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_DAYS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)(Z|[+-]\d\d:\d\d)?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(000000)?",
        r"(?P<year>\d{4})[/.](?P<month>\d\d?)[/.](?P<day>\d\d?)",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4})",
    )
]
_MOMENT = re.compile(r"(\d{4}-?\d\d-?\d\d[T ]\d\d[\d:.,]*) ?(Z|UTC|[+-][\d:]+)?(\[[\w/+-]+\])?", re.ASCII | re.I)
_ODATA = re.compile(r"\\?/Date\((-?\d{1,15})(?:([+-])(\d\d)(\d\d))?\)\\?/", re.ASCII)
# 1989 to 2103. No count of days, seconds or microseconds, and no date in digits, falls in between.
_MILLISECONDS = range(600 * 10**9, 4200 * 10**9)
# Outside them lie the values that stand for "no date": 0001-01-01, 1753, 1900, the epoch and 9999-12-31.
_YEARS = range(1971, 9999)


def day(value: object, zone: tzinfo) -> date | None:
    """Midnight in any offset is a way to write a date. Any other moment falls on the day of the plant's clock."""
    if value is None:
        return None
    try:
        if isinstance(value, str) and _ISO_DAY.fullmatch(value):
            return date.fromisoformat(value)
        found = day_or_moment(value)
        if isinstance(found, datetime):
            found = (found if found.tzinfo is None or found.time() == time() else found.astimezone(zone)).date()
    except (ValueError, OverflowError):
        raise ValueError("must be a date that the calendar has") from None
    if found is None:
        raise ValueError("must be a date that can be read one way only, such as YYYY-MM-DD")
    if found.year not in _YEARS:
        raise ValueError(f"must be a date, and {found} stands for none")
    return found


def instant(value: object, zone: tzinfo) -> datetime | None:
    """An envelope's time in UTC, if it can be read. It is never a reason to refuse an event."""
    found = moment(value)
    if found is None or found.year not in MOMENT_YEARS[:-1]:
        return None
    return (found if found.tzinfo else found.replace(tzinfo=zone)).astimezone(UTC)


def moment(text: object) -> datetime | None:
    """An ISO 8601 time, with or without an offset."""
    if not isinstance(text, str) or not (match := _MOMENT.fullmatch(text.strip())):
        return None
    try:
        return datetime.fromisoformat(match[1].upper() + (match[2] or "").upper().replace("UTC", "Z"))
    except ValueError:
        return None


def day_or_moment(value: object) -> date | None:
    if isinstance(value, dict):
        parts = {plain(name): part for name, part in value.items()}
        if parts.keys() in ({"date"}, {"numberlong"}):
            return day_or_moment(*parts.values())
        if "hour" in parts:
            return None
        value = [
            parts.get("year"),
            parts.get("monthvalue", parts.get("month")),
            parts.get("dayofmonth", parts.get("day")),
        ]
    if isinstance(value, list):
        return date(*value[:3]) if 3 <= len(value) <= 7 and all(type(part) is int for part in value) else None
    text = str(value).strip()
    for pattern in _DAYS:
        if match := pattern.fullmatch(text):
            return date(int(match["year"]), int(match["month"]), int(match["day"]))
    if text.isdecimal() and int(text) in _MILLISECONDS:
        return EPOCH + timedelta(milliseconds=int(text))
    if match := _ODATA.fullmatch(text):
        offset = timedelta(hours=int(match[3] or 0), minutes=int(match[4] or 0))
        own = timezone(-offset if match[2] == "-" else offset)
        return (EPOCH + timedelta(milliseconds=int(match[1]))).astimezone(own)
    return moment(text)
