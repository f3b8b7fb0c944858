"""Days and times in a column. Whether the day or the month comes first is settled for the file as a whole."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cache
from typing import get_args

from heatplan.schemas.fields import MOMENT_YEARS
from heatplan.schemas.files.cells import Cell, Kind, Row, plain
from heatplan.schemas.files.header import Column
from heatplan.schemas.files.names import DATES, date_order, words
from heatplan.schemas.files.options import WeekDay
from heatplan.schemas.files.report import Choice, Unreadable, quoted
from heatplan.schemas.files.table import Table, filled
from heatplan.schemas.files.values import is_blank
from heatplan.schemas.plausible import why_no_day
from heatplan.schemas.reading.dates import ORDERS, Written, day_at_plant, written

_WEEK = r"(?P<mark>(?:w|wk|week|cw|kw|woche|teden)\.? ?)"
_WEEKS = [
    re.compile(rf"{_WEEK}?(?P<week>\d\d?)(?:[-./ ]|, )(?P<year>20\d\d)"),
    re.compile(rf"{_WEEK}(?P<week>\d\d?)[-./ ](?P<year>\d\d)"),
    re.compile(rf"(?P<year>20\d\d)[-./ ]?{_WEEK}?(?P<week>\d\d|(?<=w)\d)"),
]
_YEARS_APART = timedelta(days=3 * 365)
_EXAMPLE = "write it as in 2009-10-31"


def written_in(table: Table, cell: Cell) -> Written | None:
    return written(plain(cell.text[:100]), table.sheet.day_zero)


def week_in(cell: Cell) -> tuple[date, bool] | None:
    """The Monday of `43.2009`, `KW 43/2009`, `2009-W43` or `200943`, and whether that cannot be a month."""
    text = plain(cell.text[:100])
    match = next(filter(None, (form.fullmatch(text) for form in _WEEKS)), None)
    # Stored as a number, week 10 would be 2009.1.
    if match and not (cell.kind is Kind.NUMBER and text[4:5] == "."):
        with suppress(ValueError):
            monday = date.fromisocalendar(2000 + int(match["year"][-2:]), int(match["week"]), 1)
            return monday, bool(match["mark"]) or int(match["week"]) > 12
    return None


def read_days(table: Table, rows: list[Row], name: str) -> dict[int, date]:
    """By row. Empty where the table has no such column."""
    days = {}
    for row, found in _read(table, rows, name).items():
        try:
            days[row] = day_at_plant(found, table.options.zone)
        except (ValueError, OverflowError) as error:
            table.report.error(f"{found} {error}", f"set that, or {_EXAMPLE}", row, table.columns[name, ""].label)
    return days


def read_times(table: Table, rows: list[Row], name: str, zone: tzinfo) -> dict[int, datetime]:
    times, column, note = {}, table.columns[name, ""], table.report.note
    # A spreadsheet's times as bare numbers have no fraction at midnight.
    serials = {cell: day for cell in filled(rows, column) if (day := written_in(table, cell)) and day.is_serial}
    starts = serials if any(found.clock for found in serials.values()) else {}
    cells = {row.number: row.cell(column.place) for row in rows}
    for row, found in _read(table, [row for row in rows if not is_blank(cells[row.number])], name).items():
        if found.year not in MOMENT_YEARS[:-1]:
            cause = f"{quoted(cells[row].text)} is not between {MOMENT_YEARS[0]} and {MOMENT_YEARS[-2]}"
            table.report.error(cause, "correct it, or leave it empty", row, column.label)
            continue
        if not isinstance(found, datetime):
            note(
                f"a day without a time was read as its {'start' if cells[row] in starts else 'end'}", row, column.label
            )
            found = datetime.combine(found + timedelta(days=cells[row] not in starts), time())
        times[row] = (moment := found.replace(tzinfo=found.tzinfo or zone)).astimezone(UTC)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            note(
                f"the clocks change in that hour; read as {times[row].astimezone(zone).isoformat()}", row, column.label
            )
    return times


def _read(table: Table, rows: list[Row], name: str) -> dict[int, date]:
    """With the time of day, where a cell has one."""
    if not (column := table.column(name)):
        return {}
    told = table.options.date_order or column.says(date_order)
    # One file writes its dates one way, so all of them help to tell the day from the month.
    cells = [cell for each in map(table.column, DATES) if each for cell in filled(table.records, each)]
    inferred = _infer_orders(filter(None, (written_in(table, cell) for cell in cells)))
    own = {cell: written_in(table, cell) for cell in filled(rows, column)}
    weeks = {cell: week for cell, found in own.items() if not found and name != "cast_by" and (week := week_in(cell))}
    are_weeks = "week" in words(column.name) or any(is_sure for _, is_sure in weeks.values())
    is_utc = not {"utc", "gmt"}.isdisjoint(words(column.title))
    if not table.options.date_order and _is_half_converted(own):
        cause = "holds dates above the 12th as text and the others as dates, whose day and month may have been swapped"
        table.refuse(column, cause, "enter the dates again, or set files.date_order if the sheet shows them rightly")

    @cache
    def convert(cell: Cell) -> tuple[date, str]:
        if cell in weeks:
            return _day_of_week(table, column, cell, weeks[cell][0], are_weeks)
        if not (found := own.get(cell)):
            cause = f"{quoted(cell.text)} is not a date with day, month and year" if cell.text else "is empty"
            raise Unreadable(cause, _EXAMPLE + " 14:00" * (":" in cell.text))
        order = _order_of(cell, found, [told] if told else inferred.get(found.separator, ()))
        if fault := why_no_day(found.days[order]):
            raise Unreadable(fault, "correct it, or delete the row")
        is_odd = not told and len(set(found.days.values())) > 1 and (found.separator != "." or "ymd" in found.days)
        note = f"numbers were read as days since {table.sheet.day_zero}" * found.is_serial
        found = found._replace(zone=found.zone or (UTC if is_utc else None))
        return found.read(order), note or f"read with the {ORDERS[order]}" * is_odd

    days = {row.number: found for row in rows if (found := table.read(row, column, convert))}
    for number, note in ((number, note) for number, (_, note) in days.items() if note):
        table.report.note(note, number, column.label)
    return {number: day for number, (day, _) in days.items()}


def _day_of_week(table: Table, column: Column, cell: Cell, monday: date, is_sure: bool) -> tuple[date, str]:
    if not is_sure:
        weeks = table.naming(column, "delivery_week", "These are calendar weeks")
        raise Unreadable(f"{quoted(cell.text)} is not a date, and may be a month or a week", _EXAMPLE, weeks)
    if not (name := table.options.week_day):
        days = ["friday", *(day for day in get_args(WeekDay) if day != "friday")]
        choices = (Choice(f"An order is due on its {day.title()}", {"week_day": day}) for day in days)
        raise Unreadable(f"{quoted(cell.text)} is a calendar week", "another day", *choices)
    return monday + timedelta(get_args(WeekDay).index(name)), f"a calendar week was read as its {name.title()}"


def _infer_orders(dates: Iterable[Written]) -> dict[str, Collection[str]]:
    """For each separator, the orders that suit every date written with it: 30/10/2009 settles 03/11/2009."""
    by_separator: dict[str, list[dict[str, date]]] = {}
    for found in dates:
        by_separator.setdefault(found.separator, []).append(found.days)
    inferred: dict[str, Collection[str]] = {}
    for separator, readings in by_separator.items():
        orders = [order for order in ORDERS if all(order in days for days in readings)]
        # Read the wrong way round, the days of 30.10.09 and 05.11.09 would be years, decades apart.
        spans = {order: max(r[order] for r in readings) - min(r[order] for r in readings) for order in orders}
        orders = [order for order in orders if spans[order] - min(spans.values()) <= _YEARS_APART]
        # Dots are written where the day comes first.
        inferred[separator] = ["dmy"] if separator == "." and "dmy" in orders else orders
    return inferred


def _order_of(cell: Cell, found: Written, orders: Collection[str]) -> str:
    """With no order that suits the whole file, only a date that has one reading is taken."""
    if not (fitting := [order for order in orders or ORDERS if order in found.days]):
        cause = f"{quoted(cell.text)} is not a date with the {ORDERS[next(iter(orders))]}"
        raise Unreadable(cause, "correct it, or the order of day and month that was given")
    if len(days := sorted({found.days[order] for order in fitting})) > 1:
        choices = (
            Choice(f"{ORDERS[order].capitalize()}: {found.days[order]}", {"date_order": order}) for order in fitting
        )
        raise Unreadable(f"{quoted(cell.text)} may be {' or '.join(map(str, days))}", _EXAMPLE, *choices)
    return fitting[0]


def _is_half_converted(column: dict[Cell, Written | None]) -> bool:
    """Whether a spreadsheet in a foreign locale took 03/11 for 11 March, and had to leave 30/10 as text."""
    stored = [found.days["ymd"] for cell, found in column.items() if found and cell.kind is Kind.DATE]
    texts = [found for cell, found in column.items() if found and cell.kind is Kind.TEXT and found.separator]
    is_left = bool(texts) and not any({"dmy", "mdy"} <= found.days.keys() for found in texts)
    return is_left and all(day.day <= 12 for day in stored) and any(day.day != day.month for day in stored)
