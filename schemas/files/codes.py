"""Codes and names. They are text, which a spreadsheet is apt to forget."""

import re

from pydantic import TypeAdapter, ValidationError

from heatplan.schemas.fields import Code, Text, describe
from heatplan.schemas.files.cells import Cell, Kind, Row
from heatplan.schemas.files.header import Column
from heatplan.schemas.files.report import Unreadable, quoted
from heatplan.schemas.files.table import Table
from heatplan.schemas.files.vocabulary import yes_or_no
from heatplan.schemas.spelling import latin

_CODE, _TEXT = TypeAdapter[str](Code), TypeAdapter[str](Text)
_SCIENTIFIC = re.compile(r"\d([.,]\d+)?[eE]\+\d\d")
_DAY_AND_MONTH = re.compile(r"\d\d?[-.](Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)")
_SHEET_ERROR = re.compile(r"#(N/A|NV|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|#+)")
_AS_TEXT = "format the column as text and enter or export it again"
_EXACT_DIGITS = 15


def read_code(table: Table, row: Row, column: Column | None, *, optional: bool = False) -> str | None:
    """Of a code that is made up of several columns, only the first must be filled."""
    code = _read_part(table, row, column, optional=optional)
    if column and len(parts := table.parts.get(column, ())) > 1:
        others = [_read_part(table, row, part, optional=True) for part in parts[1:]]
        return code and valid_code(table, row, column, "/".join([code, *filter(None, others)]))
    return code


def _read_part(table: Table, row: Row, column: Column | None, *, optional: bool) -> str | None:
    def convert(cell: Cell) -> str | None:
        text = cell.text
        if not text:
            if optional:
                return None
            raise Unreadable("is empty", "fill it in, or delete the row")
        if cell.kind is Kind.DATE or _DAY_AND_MONTH.fullmatch(text):
            raise Unreadable(f"a spreadsheet has turned this code into the date {text}", _AS_TEXT)
        if _SCIENTIFIC.fullmatch(text) or (cell.kind is Kind.NUMBER and len(text.lstrip("0")) > _EXACT_DIGITS):
            raise Unreadable(f"a spreadsheet has rounded this code to the number {quoted(text)}", _AS_TEXT)
        if _SHEET_ERROR.fullmatch(text):
            raise Unreadable(f"shows the error {text}", "mend the cell in the spreadsheet and save again")
        if not table.sheet.doubtful.isdisjoint(text):
            remedy = "name it with --encoding (cp1250, cp1252, ...), or save the file as CSV UTF-8"
            raise Unreadable(f"the letters of {quoted(text)} depend on the file's code page", remedy)
        if cell.kind is Kind.NUMBER and column and not optional and not text.startswith("0"):
            table.report.note(
                "codes stored as numbers have lost any leading zeros; check them", row.number, column.label
            )
        # The apostrophe that keeps a number as text in Excel turns up in some exports.
        return _valid(_CODE, text[1:] if text[0] == "'" and text[1:].isdecimal() else text)

    return table.read(row, column, convert)


def valid_code(table: Table, row: Row, column: Column, code: str) -> str | None:
    """For a code that was put together from several cells."""
    return table.read(row, column, lambda _: _valid(_CODE, code))


def read_text(table: Table, row: Row, column: Column | None) -> str | None:
    return table.read(row, column, lambda cell: _valid(_TEXT, cell.text.replace("\r\n", "\n")) or None)


def read_flag(table: Table, row: Row, column: Column | None) -> bool | None:
    def convert(cell: Cell) -> bool | None:
        if (answer := yes_or_no(cell.text)) is None and cell.text:
            raise Unreadable(f"{quoted(cell.text)} is neither yes nor no", "write yes or no")
        return answer

    return table.read(row, column, convert)


def lookalike(code: str) -> str:
    """What is left of a code once a spreadsheet or a typist has changed its zeros, marks and case."""
    return re.sub(r"[\W_]", "", latin(code).casefold()).strip("0")


def _valid(adapter: TypeAdapter[str], text: str) -> str:
    try:
        return adapter.validate_python(text)
    except ValidationError as error:
        raise Unreadable(f"{quoted(text)} cannot be used ({describe(error)})", "type it again") from None
