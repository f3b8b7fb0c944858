"""From a path to the table in it. What a file is follows from its content, never from its name."""

import re
from pathlib import Path

from heatplan.schemas.files.cells import MAX_FILE_BYTES, Row, Sheet
from heatplan.schemas.files.delimited import read_delimited
from heatplan.schemas.files.encoding import Decoded, decode
from heatplan.schemas.files.header import Layout, find_header
from heatplan.schemas.files.report import Report, Unreadable, quoted
from heatplan.schemas.files.table import Table

_SAVE_AS = "save it as xlsx or CSV"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": ("is an old .xls workbook, or one with a password", f"{_SAVE_AS}, without a password"),
    b"\x1f\x8b": ("is compressed with gzip", "unpack it"),
    b"%PDF-": ("is a PDF", "export the table as xlsx or CSV"),
}
_MARKUP = re.compile(r"\s*(<(\?xml|!doctype|html|table|meta|head)\b|MIME-Version:)", re.IGNORECASE)


def read_table(data: bytes, layout: Layout, encoding: str | None, report: Report) -> Table:
    """Raises Unreadable where there is no table to be had."""
    if data.startswith(b"PK\x03\x04"):
        sheet = _choose_sheet(data, layout, layout.told.sheet, report)
    elif layout.told.sheet is not None:
        raise Unreadable("is no workbook, so it has no sheets", f"leave out --{layout.noun}-sheet")
    else:
        decoded = decode(data, encoding, report)
        if _MARKUP.match(decoded.text):
            raise Unreadable("is a web page or XML, whatever its name says", f"open it in a spreadsheet and {_SAVE_AS}")
        sheet = read_delimited(decoded, lambda rows: _fitness(rows, layout))
    if not sheet.rows:
        raise Unreadable("is empty", f"it needs at least a header, such as {layout.example}")
    if not _fitness(sheet.rows, layout) and not any(cell.text for row in sheet.rows for cell in row.cells[1:]):
        sheet = _divided(sheet, layout)
    if (header := find_header(sheet.rows, layout)) is None:
        first = sheet.rows[0]
        start = quoted(" | ".join(cell.text for cell in first.cells))
        remedy = f"put one above the {layout.noun}, with each name in a cell of its own: {layout.example}"
        raise Unreadable(f"has no header (row {first.number} is {start})", remedy)
    if missing := layout.missing(header):
        names = ", ".join(quoted(column.title) for column in header.columns[:30] if column.title)
        cause = f"the header in row {header.row} has no column for {' or '.join(missing)} (it has {names})"
        flag = f", or give --{layout.noun}-column TITLE=NAME" if layout.has_flags else ""
        raise Unreadable(cause, f"name the columns as in {layout.example}{flag}")
    return Table(sheet, header, report, layout)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise Unreadable(f"cannot be read ({error.strerror})", "check the path") from None
    if len(data) > MAX_FILE_BYTES:
        raise Unreadable(f"is larger than {MAX_FILE_BYTES // 10**6} MB", "remove what the plan does not need")
    for start, (cause, remedy) in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise Unreadable(cause, remedy)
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
    from heatplan.schemas.files.workbook import Workbook

    workbook = Workbook(data)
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
