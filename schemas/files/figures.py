"""Small figures: priorities, minutes and costs."""

import re
from decimal import Decimal

from heatplan.schemas.fields import MAX_HEAT_MINUTES
from heatplan.schemas.files.cells import Cell, Kind, plain
from heatplan.schemas.files.report import Unreadable, quoted

_NOTHING = ("", "-", "--", "n/a", "n.a.", "null", "none")
_FIGURE = re.compile(r"\+?(\d{1,9}|\d{0,9}([.,])\d{1,20})(e[-+]?\d\d?)?", re.ASCII)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}([.,]\d+)?", re.ASCII)
_HOURS_AND_MINUTES = re.compile(r"0?(\d):([0-5]\d)(:00)?", re.ASCII)


def is_blank(cell: Cell) -> bool:
    return plain(cell.text) in _NOTHING


def figure(cell: Cell, delimiter: str, most: int) -> Decimal | None:
    """From 0 to `most`, with either decimal mark."""
    return None if is_blank(cell) else _read(cell, plain(cell.text), delimiter, most)


def minutes(cell: Cell, delimiter: str, least: int = 0) -> int | None:
    """`66`, `66 min` or `1:06`."""
    if is_blank(cell):
        return None
    text = re.sub(r"(?<=\d) ?min(s|utes?|\.)?$", "", plain(cell.text))
    clock = _HOURS_AND_MINUTES.fullmatch(text)
    found = 60 * int(clock[1]) + int(clock[2]) if clock else _read(cell, text, delimiter, MAX_HEAT_MINUTES)
    if found % 1 or found < least:
        raise Unreadable(f"{quoted(cell.text)} is not a whole number of minutes from {least}", "write it as in 66")
    return int(found)


def _read(cell: Cell, text: str, delimiter: str, most: int) -> Decimal:
    if cell.kind is Kind.DATE:
        remedy = "format the column as numbers and type it again"
        raise Unreadable(f"a spreadsheet has turned this figure into the date or time {cell.text}", remedy)
    bare, grouped = _FIGURE.fullmatch(text), _THOUSANDS.fullmatch(text)
    readings = [Decimal(text.replace(",", "."))] if bare else []
    # A decimal comma goes with semicolons, and a decimal point with all else.
    is_decimal = bare and bare[2] == ("," if delimiter == ";" else ".")
    if grouped and not is_decimal and grouped[1] != (grouped[2] or "")[:1]:
        readings.append(Decimal(text.replace(grouped[1], "").replace(",", ".")))
    readings = [reading for reading in readings if reading <= most]
    if not readings:
        raise Unreadable(f"{quoted(cell.text)} is not a number from 0 to {most:,}", "correct it, or leave it empty")
    if len(readings) > 1:
        either = " or ".join(f"{reading.normalize():f}" for reading in readings)
        raise Unreadable(f"{quoted(cell.text)} may be {either}", "write it as one of those")
    return readings[0]
