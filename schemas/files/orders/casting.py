"""What an order asks of the caster: its billet, its cast-by time and its priority."""

import re
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from heatplan.schemas.fields import MAX_PRIORITY, MOMENT_YEARS, billet_name
from heatplan.schemas.files import figures
from heatplan.schemas.files.cells import Cell, Row, plain
from heatplan.schemas.files.codes import read_code
from heatplan.schemas.files.header import Column
from heatplan.schemas.files.options import ReadOptions
from heatplan.schemas.files.orders import dates
from heatplan.schemas.files.orders.due import settle_days
from heatplan.schemas.files.report import Unreadable, quoted
from heatplan.schemas.files.table import Table, filled
from heatplan.schemas.files.vocabulary import key, keys
from heatplan.schemas.spelling import NOT_A_BILLET, is_near_miss, latin

_MAY_MEAN = {
    "billet": keys(""),
    "cast_by": keys("cast date, cast time, casting date, planned cast date, cast on, cast at"),
    "priority": keys("urgency, lateness weight"),
}
_CLOCK = re.compile(
    r"(?:t|,? (?:at )?)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)? ?(?P<half>[ap]m)? ?"
    r"(?P<utc>z|utc|gmt)?(?:(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>[0-5]\d)?)?$",
    re.ASCII,
)
_SERIAL = re.compile(r"(\d{5})[.,](\d+)", re.ASCII)
_EXAMPLE = "write it as in 2009-10-30 14:00"


class _Spelled(NamedTuple):
    day: dates.Spelled
    clock: timedelta | None = None
    zone: tzinfo | None = None


def check_names(table: Table, rows: list[Row], options: ReadOptions) -> None:
    for field in _MAY_MEAN if options.caster_zone else ["billet"]:
        check_name(table, rows, field)


def check_name(table: Table, rows: list[Row], field: str) -> None:
    for column in [] if table.column(field) else table.unknown():
        name = key(column.name)
        is_near = name in _MAY_MEAN[field] or (is_near_miss(name, field) and name not in NOT_A_BILLET)
        if is_near and filled(rows, column):
            table.taken.add(column)
            remedy = f"if so, give {table.flag('column', column, field)}, {table.or_ignore(column)}"
            table.refuse(column, f"may be meant as {field}", remedy)


def read_casting(table: Table, rows: list[Row], listed: list[Row], options: ReadOptions) -> dict[int, dict[str, Any]]:
    """The fields of each of the rows, by its number."""
    columns: dict[str, dict[int, Any]] = {}
    if table.column("billet"):
        columns["billet"] = read_billets(table, rows, "share heats only with others")
    if column := table.column("priority"):
        columns["priority"] = _priorities(table, rows, column)
    if (column := table.column("cast_by")) and options.caster_zone:
        columns["cast_by"] = _times(table, rows, listed, column, options, options.caster_zone)
    return {row.number: {name: values.get(row.number) for name, values in columns.items()} for row in rows}


def read_billets(table: Table, rows: list[Row], without: str) -> dict[int, str]:
    """`without` is what becomes of the rows that have none."""
    if not (column := table.column("billet")):
        return {}
    billets = {row.number: billet_name(read_code(table, row, column, optional=True) or "") for row in rows}
    spellings: dict[str, str] = {}
    for number, billet in billets.items() if any(billets.values()) else ():
        # 140, 140 mm and 140x140 are likely one size.
        size = "x".join(dict.fromkeys(re.findall(r"[1-9]\d*", billet))) or plain(latin(billet))
        if not billet:
            table.report.note(f"empty, so these {without} that have no billet", number, column.label)
        elif (first := spellings.setdefault(size, billet)) != billet:
            table.report.note(f"{quoted(billet)} counts as another billet than {quoted(first)}", number, column.label)
    return billets


def _priorities(table: Table, rows: list[Row], column: Column) -> dict[int, Decimal | None]:
    convert = partial(figures.figure, delimiter=table.sheet.delimiter, most=MAX_PRIORITY)
    priorities = {row.number: table.read(row, column, convert) for row in rows}
    # Many an ERP ranks its orders the other way round.
    if set(priorities.values()) - {None, 1}:
        table.report.note("multiplies an order's lateness, so 2 is more urgent than 1", column=column.label)
    return priorities


def _times(
    table: Table, rows: list[Row], listed: list[Row], column: Column, options: ReadOptions, zone: tzinfo
) -> dict[int, datetime | None]:
    rows = [row for row in rows if not figures.is_blank(row.cell(column.place))]
    spelled = [(row, found) for row in rows if (found := table.read(row, column, partial(_spell, table)))]
    # One file writes its dates one way, so the delivery dates help to tell the day from the month.
    evidence = []
    for cell in (*filled(listed, column), *filled(listed, table.columns["delivery_date", ""])):
        with suppress(Unreadable):
            evidence.append(_spell(table, cell).day)
    days = settle_days(table, column, [(row, found.day) for row, found in spelled], evidence, options)
    times: dict[int, datetime | None] = {}
    # A spreadsheet's times as bare numbers have no fraction at midnight.
    are_times = any(found.day.is_serial and found.clock for _, found in spelled)
    for row, (written, clock, own_zone) in spelled:
        if (day := days.get(row.number)) is None:
            continue
        if day.year not in MOMENT_YEARS[:-1]:
            cause = f"{quoted(row.cell(column.place).text)} is not between {MOMENT_YEARS[0]} and {MOMENT_YEARS[-2]}"
            table.report.error(cause, "correct it, or leave it empty", row.number, column.label)
            continue
        if clock is None and written.is_serial and are_times:
            table.report.note("a whole number among times was read as the start of that day", row.number, column.label)
        elif clock is None and (row.number, column.place) not in table.sheet.midnights:
            table.report.note("a day without a time was read as the end of that day", row.number, column.label)
            clock = timedelta(days=1)
        moment = datetime.combine(day, time(), own_zone or zone) + (clock or timedelta())
        times[row.number] = moment.astimezone(UTC)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            note = f"the clocks change in that hour; read as {moment.astimezone(UTC).astimezone(zone).isoformat()}"
            table.report.note(note, row.number, column.label)
    return times


def _spell(table: Table, cell: Cell) -> _Spelled:
    text = plain(cell.text[:100])
    clock, zone = None, None
    if serial := _SERIAL.fullmatch(text):
        text, clock = serial[1], timedelta(seconds=round(Decimal(f"0.{serial[2]}") * 86_400)) or None
    elif match := _CLOCK.search(text):
        hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
        is_sound = max(minute, second) < 60 and (not match["half"] or 1 <= hour <= 12)
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"] == "pm")
        text, clock = text[: match.start()], timedelta(hours=hour, minutes=minute, seconds=second)
        offset = timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
        if not is_sound or clock > timedelta(days=1) or offset > timedelta(hours=14):
            raise Unreadable(f"{quoted(cell.text)} has a time that no clock shows", _EXAMPLE)
        if match["utc"] or match["sign"]:
            zone = timezone(-offset if match["sign"] == "-" else offset)
    try:
        # A time that was not understood must not be dropped, as a delivery date's is.
        if ":" not in text:
            return _Spelled(dates.spell(cell._replace(text=text), table.sheet.day_zero), clock, zone)
    except Unreadable:
        pass
    raise Unreadable(f"{quoted(cell.text)} is not a date, or a date with a time", _EXAMPLE)
