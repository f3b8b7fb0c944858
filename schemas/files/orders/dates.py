"""Delivery dates. Whether the day or the month comes first is settled for the column as a whole."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple, get_args

from heatplan.schemas.files.cells import Cell, Kind, plain
from heatplan.schemas.files.options import WeekDay
from heatplan.schemas.files.report import Unreadable, quoted

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_FIRST_YEAR = 1970
"""Spreadsheets show an empty date as one in 1899, 1900 or 1904."""
_SERIALS = range(30_000, 80_000)
"""1982 to 2119, as a spreadsheet counts days."""
_YEARS_APART = timedelta(days=3 * 365)

# English, German and Slovene. A name may be cut short after its third letter.
_MONTH_NAMES = """january januar jänner, february februar, march märz mrz marec, april, may mai maj, june juni junij,
july juli julij, august avgust, september, october oktober, november, december dezember"""
_MONTHS = [names.split() for names in _MONTH_NAMES.split(",")]
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = re.compile(
    r"(?:t|,? (?:at )?)(\d\d?):\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?"
    r"(?:(z|utc|gmt|\+00:?(?:00)?)|[+-]\d\d:?(?:\d\d)?)?$"
)
_NUMERIC = re.compile(r"(\d{1,4}) ?([-./ ]) ?(\d\d?) ?\2 ?(\d{1,4})\.?", re.ASCII)
_WEEK = r"(?:w|wk|week|cw|kw|woche|teden|sem|semaine|settimana|semana|tydzień|týden|нед|неделя)\.? ?"
_WEEKS = [
    re.compile(rf"(?P<mark>{_WEEK})?(?P<week>\d\d?)(?:[-./ ]|, )(?P<year>20\d\d)"),
    re.compile(rf"(?P<mark>{_WEEK})(?P<week>\d\d?)[-./ ](?P<year>\d\d)"),
    re.compile(rf"(?P<year>20\d\d)[-./ ]?(?P<mark>{_WEEK})?(?P<week>\d\d)"),
    re.compile(rf"(?P<year>20\d\d)[-./ ]?(?P<mark>{_WEEK})(?P<week>\d)"),
]
_EXAMPLE = "write it as in 2009-10-31"


class Spelled(NamedTuple):
    days: dict[str, date]
    """By the order of day, month and year under which the cell is a date."""
    separator: str = ""
    """Set where the order matters to how the cell is read."""
    is_serial: bool = False


def spell(cell: Cell, day_zero: date) -> Spelled:
    if not cell.text:
        raise Unreadable("is empty", "fill it in, or delete the row")
    text = _WEEKDAY.sub("", plain(cell.text[:100]))
    if time := _TIME.search(text):
        # An exporter east of Greenwich writes midnight as the evening before.
        if time[2] and int(time[1]) > 12:
            raise Unreadable(f"{quoted(cell.text)} is in UTC, and may be the next day at the plant", _EXAMPLE)
        text = text[: time.start()]
    if (serial := re.fullmatch(r"(\d{5})([.,]\d+)?", text)) and int(serial[1]) in _SERIALS:
        return Spelled(dict.fromkeys(ORDERS, day_zero + timedelta(days=int(serial[1]))), is_serial=True)
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)(?:\.0+)?$|^(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]$", _dashed, text)
    if (numeric := _NUMERIC.fullmatch(text)) and len(numeric[1]) < 4:
        parts = numeric[1], numeric[3], numeric[4]
        days = {order: day for order in ORDERS if (day := _date(**dict(zip(order, parts, strict=True))))}
        spelled = Spelled(days, numeric[2])
    else:
        day = _date(numeric[4], numeric[3], numeric[1]) if numeric else _with_month_name(text)
        spelled = Spelled(dict.fromkeys(ORDERS, day) if day else {})
    if not spelled.days:
        raise Unreadable(f"{quoted(cell.text)} is not a date with day, month and year", _EXAMPLE)
    return spelled


class Week(NamedTuple):
    monday: date
    is_sure: bool
    """It cannot be a month, as 10.2009 can."""

    def day(self, name: WeekDay) -> date:
        return self.monday + timedelta(days=get_args(WeekDay).index(name))


def spell_week(cell: Cell) -> Week | None:
    """A calendar week as ISO 8601 counts them: `43.2009`, `KW 43/2009`, `2009-W43`, `200943`."""
    text = plain(cell.text[:100])
    # Stored as a number, week 10 would be 2009.1.
    if cell.kind is Kind.NUMBER and text[4:5] == ".":
        return None
    if match := next(filter(None, (form.fullmatch(text) for form in _WEEKS)), None):
        with suppress(ValueError):
            monday = date.fromisocalendar(2000 + int(match["year"][-2:]), int(match["week"]), 1)
            return Week(monday, bool(match["mark"]) or int(match["week"]) > 12)
    return None


def infer_orders(column: Iterable[Spelled]) -> dict[str, Collection[str]]:
    """For each separator, the orders that suit every date written with it: 30/10/2009 settles 03/11/2009."""
    by_separator: dict[str, list[dict[str, date]]] = {}
    for spelled in column:
        if spelled.separator:
            by_separator.setdefault(spelled.separator, []).append(spelled.days)
    inferred: dict[str, Collection[str]] = {}
    for separator, readings in by_separator.items():
        orders = [order for order in ORDERS if all(order in days for days in readings)]
        # Read the wrong way round, the days of 30.10.09 and 05.11.09 would be years, decades apart.
        spans = {order: max(r[order] for r in readings) - min(r[order] for r in readings) for order in orders}
        orders = [order for order in orders if spans[order] - min(spans.values()) <= _YEARS_APART]
        # Dots are written where the day comes first.
        inferred[separator] = ["dmy"] if separator == "." and "dmy" in orders else orders
    return inferred


def to_date(cell: Cell, spelled: Spelled, orders: Collection[str]) -> date:
    """With no order that suits the whole column, only a date that has one reading is taken."""
    days = {spelled.days[order] for order in orders or ORDERS if order in spelled.days}
    if not days:
        order = ORDERS[next(iter(orders))]
        remedy = "correct it, or --date-order, or the order in the column's name"
        raise Unreadable(f"{quoted(cell.text)} is not a date with the {order}", remedy)
    if len(days) > 1:
        flags = " or ".join(f"--date-order {order}" for order in orders or ORDERS if order in spelled.days)
        readings = " or ".join(map(str, sorted(days)))
        raise Unreadable(f"{quoted(cell.text)} may be {readings}", f"give {flags}, or {_EXAMPLE}")
    return days.pop()


def half_converted(column: Collection[tuple[Cell, Spelled]]) -> bool:
    """Whether a spreadsheet in a foreign locale took 03/11 for 11 March, and had to leave 30/10 as text."""
    stored = [spelled.days["ymd"] for cell, spelled in column if cell.kind is Kind.DATE]
    texts = [spelled for cell, spelled in column if cell.kind is Kind.TEXT and spelled.separator]
    return (
        bool(texts)
        and not any({"dmy", "mdy"} <= spelled.days.keys() for spelled in texts)
        and all(day.day <= 12 for day in stored)
        and any(day.day != day.month for day in stored)
    )


def _dashed(match: re.Match[str]) -> str:
    return "-".join(filter(None, match.groups()))


def _with_month_name(text: str) -> date | None:
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b( of)?", "", text))
    numbers = [part for part in parts if part.isdecimal()]
    names = [part for part in parts if not part.isdecimal() and len(part) > 2]
    if len(parts) != 3 or len(numbers) != 2 or not names:
        return None
    month = next((n for n, known in enumerate(_MONTHS, 1) if any(name.startswith(names[0]) for name in known)), 0)
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _date(day, str(month), year)


def _date(d: str, m: str, y: str) -> date | None:
    if len(d) <= 2 and len(m) <= 2 and len(y) in (2, 4):
        year = int(y) + (2000 if len(y) == 2 else 0)
        with suppress(ValueError):
            return date(year, int(m), int(d)) if year >= _FIRST_YEAR else None
    return None
