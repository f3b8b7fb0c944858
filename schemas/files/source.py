"""From a path to the table in it. What a file is follows from its content, never from its name."""

import re
from pathlib import Path

from heatplan.schemas.files.cells import MAX_FILE_BYTES, Row, Sheet
from heatplan.schemas.files.delimited import read_delimited
from heatplan.schemas.files.encoding import Decoded, decode
from heatplan.schemas.files.header import Header, Layout, find_header, likely_header
from heatplan.schemas.files.report import Report, Unreadable, quoted
from heatplan.schemas.files.table import Table
from heatplan.schemas.files.workbooks import is_workbook, open_workbook
from heatplan.schemas.files.workbooks.grid import SAVE_AS

_OTHER_FORMATS = {
    b"\x1f\x8b": ("is compressed with gzip", "unpack it"),
    b"%PDF-": ("is a PDF", "export the table as xlsx or CSV"),
}
_MARKUP = re.compile(r"\s*(<(\?xml|!doctype|html|table|meta|head)\b|MIME-Version:)", re.IGNORECASE)


class UnknownHeader(Unreadable):
    """There is a table, but its header does not name all that is needed."""

    def __init__(self, sheet: Sheet, header: Header, layout: Layout) -> None:
        self.sheet, self.header = sheet, header
        missing = " or ".join(layout.missing(header))
        if header.rows:
            names = ", ".join(quoted(column.title) for column in header.columns[:30] if column.title)
            cause = f"the header in row {header.row} has no column for {missing} (it has {names})"
            remedy = f"name the columns as in {layout.example}"
        else:
            first = sheet.rows[header.start]
            cause = f"has no header (row {first.number} is {quoted(' | '.join(cell.text for cell in first.cells))})"
            remedy = f"put one above the {layout.noun}, with each name in a cell of its own: {layout.example}"
        if layout.has_flags:
            remedy += f", or say which is which, with --{layout.noun}-column TITLE=NAME or in the settings"
        super().__init__(cause, remedy)


def read_table(data: bytes, layout: Layout, encoding: str | None, report: Report) -> Table:
    """Raises Unreadable where there is no table to be had."""
    for start, (cause, remedy) in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise Unreadable(cause, remedy)
    if is_workbook(data):
        sheet = _choose_sheet(data, layout, layout.told.sheet, report)
    elif layout.told.sheet is not None:
        raise Unreadable("is no workbook, so it has no sheets", f"leave out --{layout.noun}-sheet")
    else:
        decoded = decode(data, encoding, report)
        if _MARKUP.match(decoded.text):
            raise Unreadable("is a web page or XML, whatever its name says", f"open it in a spreadsheet and {SAVE_AS}")
        sheet = read_delimited(decoded, lambda rows: _fitness(rows, layout))
    if not sheet.rows:
        raise Unreadable("is empty", f"it needs at least a header, such as {layout.example}")
    if not any(cell.text for row in sheet.rows for cell in row.cells[1:]) and not _fitness(sheet.rows, layout):
        sheet = _divided(sheet, layout)
    header = find_header(sheet.rows, layout)
    if header is None or layout.missing(header):
        raise UnknownHeader(sheet, likely_header(sheet.rows, layout, header), layout)
    return Table(sheet, header, report, layout)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise Unreadable(f"cannot be read ({error.strerror})", "check the path") from None
    if len(data) > MAX_FILE_BYTES:
        raise Unreadable(f"is larger than {MAX_FILE_BYTES // 10**6} MB", "remove what the plan does not need")
    return data


def _fitness(rows: list[Row], layout: Layout) -> int:
    header = find_header(rows, layout)
    return header.fitness if header else 0


def _divided(sheet: Sheet, layout: Layout) -> Sheet:
    """A spreadsheet that expects semicolons puts each line of a comma file into one cell, and saves it so."""
    lines = {row.number: row.cell(0).text for row in sheet.rows}
    text = "".join(f"{lines.get(number, '')}\n" for number in range(1, max(lines) + 1))
    divided = read_delimited(Decoded(text, sheet.doubtful), lambda rows: _fitness(rows, layout))
    return divided if divided.rows else sheet


def _choose_sheet(data: bytes, layout: Layout, name: str | None, report: Report) -> Sheet:
    workbook = open_workbook(data)
    choose = f"choose one with --{layout.noun}-sheet" if layout.has_flags else "save the one that counts on its own"
    names = (
        workbook.visible if name is None else [n for n in workbook.names if n.strip().lower() == name.strip().lower()]
    )
    if not names:
        lacks = "visible sheet" if name is None else f"sheet {quoted(name)}"
        raise Unreadable(f"has no {lacks} (its sheets are {', '.join(map(quoted, workbook.names))})", choose)
    sheets = {}
    for title in names:
        try:
            sheets[title] = workbook.sheet(title)
        except Unreadable as error:
            remedy = f"{error.remedy}; if the {layout.noun} are on another sheet, {choose}"
            raise Unreadable(f"sheet {quoted(title)} {error.cause}", remedy) from None
    headers = {title: find_header(sheet.rows, layout) for title, sheet in sheets.items()}
    fitting = [title for title, header in headers.items() if header and not layout.missing(header)]
    if len(fitting) > 1:
        raise Unreadable(f"the sheets {', '.join(map(quoted, fitting))} all hold {layout.noun}", choose)
    chosen = (
        fitting[0] if fitting else max(names, key=lambda n: (_fitness(sheets[n].rows, layout), len(sheets[n].rows)))
    )
    report.source += f", sheet {quoted(chosen)}"
    others = [title for title in workbook.names if title != chosen and (title not in sheets or sheets[title].rows)]
    if others and name is None:
        report.note(f"the {layout.noun} were read from this sheet alone, not from {', '.join(map(quoted, others))}")
    return sheets[chosen]
