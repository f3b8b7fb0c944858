"""The one parser of dates and times, for cells and for events. What to make of two readings is the caller's matter."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_SERIALS = range(30_000, 80_000)
"""1982 to 2119, as a spreadsheet counts days."""
# English, German and Slovene. A name may be cut short after its third letter.
_MONTHS = """january januar jänner, february februar, march märz mrz marec, april, may mai maj, june juni junij,
july juli julij, august avgust, september, october oktober, november, december dezember"""
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_ONLY_DIGITS = re.compile(r"^(\d{4}-?\d\d-?\d\d)t?(\d\d)(\d\d)(\d\d)")
_TIME = re.compile(
    r"(?:(?:t|,? (?:at )?)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))? ?(?P<half>[ap]m)? ?"
    r"|(?<=\d{4}-\d\d-\d\d)(?=z|[+-]\d\d:))"
    r"(?P<utc>z|utc|gmt)?(?:(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>[0-5]\d)?)?(?P<name>\[[\w/+-]+\])?$",
    re.ASCII,
)
_YEAR_FIRST = re.compile(r"^(\d{4})(\d\d)(\d\d)(?:\.0+)?$|^(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]$")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-./ ]) ?(\d\d?) ?\2 ?(\d{1,4})\.?", re.ASCII)


class Written(NamedTuple):
    days: dict[str, date]
    """By the order of day, month and year under which the text is a date."""
    separator: str = ""
    """Set where that order matters."""
    clock: timedelta | None = None
    zone: tzinfo | None = None
    is_serial: bool = False

    def read(self, order: str) -> date:
        """A datetime if it has a time of day."""
        day = self.days[order]
        return day if self.clock is None else datetime.combine(day, time(), self.zone) + self.clock


@lru_cache(maxsize=4096)
def written(text: str, day_zero: date | None = None) -> Written | None:
    """Of text in lower case. With `day_zero`, a bare number may be a spreadsheet's count of days."""
    if day_zero and (serial := re.fullmatch(r"(\d{5})(?:[.,](\d+))?", text)) and int(serial[1]) in _SERIALS:
        part = timedelta(seconds=round(Decimal(f"0.{serial[2] or 0}") * 86_400)) or None
        return Written(dict.fromkeys(ORDERS, day_zero + timedelta(days=int(serial[1]))), "", part, is_serial=True)
    text, clock, zone = _ONLY_DIGITS.sub(r"\1t\2:\3:\4", _WEEKDAY.sub("", text)), None, None
    if match := _TIME.search(text):
        hour, minute, hours, minutes = (int(match[part] or 0) for part in ("hour", "minute", "hours", "minutes"))
        second = Decimal((match["second"] or "0").replace(",", "."))
        if minute >= 60 or second >= 60 or hours > 14 or (match["half"] and not 1 <= hour <= 12):
            return None
        hour = hour % 12 + 12 * (match["half"] == "pm") if match["half"] else hour
        clock = timedelta(hours=hour, minutes=minute, microseconds=int(second * 10**6)) if match["hour"] else None
        if match["utc"] or match["sign"]:
            zone = timezone(timedelta(hours=hours, minutes=minutes) * (-1 if match["sign"] == "-" else 1))
        if (clock and clock > timedelta(days=1)) or (match["name"] and not zone):
            return None
        text = text[: match.start()]
    text = _YEAR_FIRST.sub(lambda found: "-".join(filter(None, found.groups())), text)
    if (numeric := _NUMERIC.fullmatch(text)) and len(numeric[1]) < 4:
        parts = numeric[1], numeric[3], numeric[4]
        days = {order: day for order in ORDERS if (day := _date(**dict(zip(order, parts, strict=True))))}
        return Written(days, numeric[2], clock, zone) if days else None
    day = _date(numeric[4], numeric[3], numeric[1]) if numeric else _with_month_name(text)
    return Written(dict.fromkeys(ORDERS, day), "", clock, zone) if day else None


def day_at_plant(found: date, zone: tzinfo | None) -> date:
    """Midnight in any offset is a way to write a date. Any other moment falls on the day of the plant's clock."""
    if not isinstance(found, datetime):
        return found
    if found.tzinfo is None or found.time() == time() or (zone is None and found.utcoffset()):
        return found.date()
    if zone is None:
        raise ValueError("is a moment in UTC, which may be another day at a plant whose plant.time_zone is not set")
    return found.astimezone(zone).date()


def _with_month_name(text: str) -> date | None:
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b( of)?", "", text))
    numbers = [part for part in parts if part.isdecimal()]
    names = [part for part in parts if not part.isdecimal() and len(part) > 2]
    if len(parts) != 3 or len(numbers) != 2 or not names:
        return None
    month = next((n for n, known in enumerate(_MONTHS.split(","), 1) if re.search(rf"\b{names[0]}", known)), 0)
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _date(day, str(month), year)


def _date(d: str, m: str, y: str) -> date | None:
    with suppress(ValueError):
        if len(d) <= 2 and len(m) <= 2 and len(y) in (2, 4):
            return date(int(y) + (2000 if len(y) == 2 else 0), int(m), int(d))
    return None
