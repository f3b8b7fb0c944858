"""Codes, texts, flags and small figures. Codes are text, which a spreadsheet is apt to forget."""

import re
from decimal import Decimal
from typing import Any

from pydantic import TypeAdapter, ValidationError

from heatplan.schemas import fields
from heatplan.schemas.files.cells import Cell, Kind, Row, plain
from heatplan.schemas.files.header import Column
from heatplan.schemas.files.names import share_unit, words
from heatplan.schemas.files.records import continuing
from heatplan.schemas.files.report import Unreadable, quoted
from heatplan.schemas.files.table import Table
from heatplan.schemas.spelling import key, keys, latin

_CODE, _TEXT = TypeAdapter[str](fields.Code), TypeAdapter[str](fields.Text)
_FIGURES: dict[str, TypeAdapter[Any]] = {
    "billet_length_m": TypeAdapter(fields.Length),
    "yield": TypeAdapter(fields.Yield),
    "tolerance": TypeAdapter(fields.Tolerance),
    "priority": TypeAdapter(fields.Priority),
    "billets": TypeAdapter(fields.Billets),
    "tundish_heats": TypeAdapter(fields.TundishHeats),
    "cost_per_t": TypeAdapter(fields.Price),
}
_UNITS = {"billet_length_m": {"m": 1, "mm": 1000}, "yield": {"%": 100}, "tolerance": {"%": 100}}
_NOTHING = ("", "-", "--", "n/a", "n.a.", "null", "none", "nan", "\\n", "false")
"""What exports write into a cell that is empty."""
_YES = keys("yes, y, true, t, x, 1, 1.0, ja, j, da, wahr, oui, vrai, sí, tak, ano, igen, да, истина")
_NO = keys("no, n, false, f, 0, 0.0, nein, ne, falsch, non, faux, nie, nem, нет, ложь")
_AS_DATE = re.compile(r"\d\d?[-.](Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)")
_SHEET_ERROR = re.compile(r"#(N/A|NV|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|#+)")
_FIGURE = re.compile(r"\+?(\d{1,9}|\d{0,9}([.,])\d{1,20})(e[-+]?\d\d?)?", re.ASCII)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}([.,]\d+)?", re.ASCII)
_AS_TEXT = "format the column as text and enter or export it again"
_EXACT_DIGITS = 15


def is_blank(cell: Cell) -> bool:
    return plain(cell.text) in _NOTHING


def yes_or_no(text: str) -> bool | None:
    """None where the text is neither."""
    if re.fullmatch(r"'?([^\W\d]+|[01]([.,]0)?)", text) and key(text) in _YES | _NO:
        return key(text) in _YES
    return {"✓": True, "✔": True, "-": False}.get(plain(text))


def lookalike(code: str) -> str:
    """What is left of a code once a spreadsheet or a typist has changed its zeros, marks and case."""
    return re.sub(r"[\W_]", "", latin(code).casefold()).strip("0")


def code_text(table: Table, row: Row, name: str) -> str:
    """Unchecked, for a row that does not count."""
    texts = (row.cell(part.place).text for part in table.parts.get(name) or [table.columns[name, ""]])
    return "/".join(re.sub(r"^'(?=\d+$)", "", text) for text in texts if text)


def read_code(table: Table, row: Row, name: str, ending: str = "") -> str | None:
    """Of a code that is made up of several columns, only the first must be filled."""
    first, *others = table.parts.get(name) or [table.columns[name, ""]]

    def convert(cell: Cell) -> str:
        if plain(cell.text) in ("", "false", "null"):
            titles = continuing(table, first) if name in ("order", "code") and not cell.text else []
            choices = [table.choice("Such a row continues the one above", "fill_down", titles)] if titles else []
            raise Unreadable("is empty", "fill it in, or delete the row", *choices)
        if cell.kind is Kind.NUMBER and not cell.text.startswith("0"):
            table.report.note(
                "codes stored as numbers have lost any leading zeros; check them", row.number, first.label
            )
        rest = [table.read(row, part, _code) for part in others if row.cell(part.place).text]
        return str(_valid(_CODE, "/".join([_code(cell), *filter(None, rest)]) + ending))

    return table.read(row, first, convert)


def read_fields(table: Table, row: Row, *names: str) -> dict[str, Any]:
    """Those that the table has a column for."""
    columns = ((name, column) for name in names if (column := table.column(name)))
    return {name: table.read(row, c, lambda cell: _field(table, c, name, cell)) for name, c in columns}  # noqa: B023


def _field(table: Table, column: Column, name: str, cell: Cell) -> Any:
    if name in ("extra_machinability", "single_heat", "same_tundish"):
        if (answer := yes_or_no(cell.text)) is None and not is_blank(cell):
            raise Unreadable(f"{quoted(cell.text)} is neither yes nor no", "write yes or no")
        return answer
    if name in ("customer", "grade"):
        return None if plain(cell.text) in ("", "false", "null") else _valid(_TEXT, cell.text.replace("\r\n", "\n"))
    if is_blank(cell):
        return None
    if name in ("billet", "family"):
        return fields.billet_name(_valid(_CODE, _code(cell)))
    if name == "heat_minutes":
        return minutes(cell, table.sheet.delimiter, least=1)
    units, (text, unit) = _UNITS.get(name, {}), re.split(r" ?(%|mm|m|)$", plain(cell.text), maxsplit=1)[:2]
    number = figure(cell._replace(text=text) if unit in units else cell, table.sheet.delimiter, 10**4)
    unit = unit or column.says(share_unit) or "mm" * ("mm" in words(column.title))
    return _valid(_FIGURES[name], number / units.get(unit, 1), cell.text)


def minutes(cell: Cell, delimiter: str, least: int = 0) -> int | None:
    """`66`, `66 min` or `1:06`."""
    if is_blank(cell):
        return None
    text = re.sub(r"(?<=\d) ?min(s|utes?|\.)?$", "", plain(cell.text))
    clock = re.fullmatch(r"0?(\d):([0-5]\d)(:00)?", text, re.ASCII)
    most = fields.MAX_HEAT_MINUTES
    found = 60 * int(clock[1]) + int(clock[2]) if clock else figure(cell._replace(text=text), delimiter, most)
    if found % 1 or found < least:
        raise Unreadable(f"{quoted(cell.text)} is not a whole number of minutes from {least}", "write it as in 66")
    return int(found)


def figure(cell: Cell, delimiter: str, most: int) -> Decimal:
    """From 0 to `most`, with either decimal mark."""
    if cell.kind is Kind.DATE:
        remedy = "format the column as numbers and type it again"
        raise Unreadable(f"a spreadsheet has turned this figure into the date or time {cell.text}", remedy)
    text = plain(cell.text)
    bare, grouped = _FIGURE.fullmatch(text), _THOUSANDS.fullmatch(text)
    readings = [Decimal(text.replace(",", "."))] if bare else []
    # A decimal comma goes with semicolons, and a decimal point with all else.
    is_decimal = bare and bare[2] == ("," if delimiter == ";" else ".")
    if grouped and not is_decimal and grouped[1] != (grouped[2] or "")[:1]:
        readings.append(Decimal(text.replace(grouped[1], "").replace(",", ".")))
    if not (readings := [reading for reading in readings if reading <= most]):
        raise Unreadable(f"{quoted(cell.text)} is not a number from 0 to {most:,}", "correct it, or leave it empty")
    if len(readings) > 1:
        either = " or ".join(f"{reading.normalize():f}" for reading in readings)
        raise Unreadable(f"{quoted(cell.text)} may be {either}", "write it as one of those")
    return readings[0]


def _code(cell: Cell) -> str:
    text = cell.text
    if cell.kind is Kind.DATE or _AS_DATE.fullmatch(text):
        raise Unreadable(f"a spreadsheet has turned this code into the date {text}", _AS_TEXT)
    is_long = cell.kind is Kind.NUMBER and len(text.lstrip("0")) > _EXACT_DIGITS
    if is_long or re.fullmatch(r"\d([.,]\d+)?[eE]\+\d\d", text):
        raise Unreadable(f"a spreadsheet has rounded this code to the number {quoted(text)}", _AS_TEXT)
    if _SHEET_ERROR.fullmatch(text):
        raise Unreadable(f"shows the error {text}", "mend the cell in the spreadsheet and save again")
    # The apostrophe that keeps a number as text in Excel turns up in some exports.
    return text[1:] if text[0] == "'" and text[1:].isdecimal() else text


def _valid(adapter: TypeAdapter[Any], value: object, shown: str = "") -> Any:
    try:
        return adapter.validate_python(value)
    except ValidationError as error:
        cause = f"{quoted(shown or str(value))} cannot be used ({fields.describe(error)})"
        raise Unreadable(cause, "correct it") from None
