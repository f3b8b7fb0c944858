"""From a path to the table in it. What a file is follows from its content, never from its name."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import chardet

from heatplan.schemas.files.cells import MAX_FILE_BYTES, Sheet
from heatplan.schemas.files.delimited import read_delimited
from heatplan.schemas.files.header import MAX_TITLE_ROWS, Header, Layout, find_header
from heatplan.schemas.files.report import Choice, Report, Unreadable, quoted
from heatplan.schemas.files.table import Table
from heatplan.schemas.files.workbooks import is_workbook, open_workbook
from heatplan.schemas.files.workbooks.grid import SAVE_AS
from heatplan.schemas.imports import fingerprint
from heatplan.schemas.spelling import key

_OTHER_FORMATS = {b"\x1f\x8b": ("is compressed with gzip", "unpack it"), b"%PDF-": ("is a PDF", SAVE_AS)}
_MARKUP = re.compile(r"\s*(<(\?xml|!doctype|html|table|meta|head)\b|MIME-Version:)", re.IGNORECASE)
_CODE_PAGES = ["cp1250", "cp1251", "cp1252"]
_ENCODINGS = ["ascii", "utf-8", "utf-8-sig", *(f"utf-{bits}{end}" for bits in (16, 32) for end in ("", "-le", "-be"))]


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise Unreadable(f"cannot be read ({error.strerror})", "check the path") from None
    if len(data) > MAX_FILE_BYTES:
        raise Unreadable(f"is larger than {MAX_FILE_BYTES // 10**6} MB", "remove what the plan does not need")
    return data


def read_table(data: bytes, layout: Layout, report: Report) -> Table:
    """Raises Unreadable where there is no table to be had. Its header may still lack what is needed."""
    for start, (cause, remedy) in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise Unreadable(cause, remedy)
    if is_workbook(data):
        sheet = _choose_sheet(data, layout, report)
    elif layout.told("sheet", None) is not None:
        raise Unreadable("is no workbook, so it has no sheets", f"do without the setting {layout.kind}_sheet")
    else:
        text, encoding = _decode(data, layout.options.encoding)
        if encoding.startswith("windows") and (word := re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)):
            report.note(f"is not Unicode and was read as {encoding} ({quoted(word[0])}); files.encoding sets another")
        if _MARKUP.match(text):
            raise Unreadable("is a web page or XML, whatever its name says", f"open it in a spreadsheet and {SAVE_AS}")
        sheet = replace(_divided(text, layout), encoding=encoding)
    if not sheet.rows:
        raise Unreadable("is empty", f"it needs at least a header, such as {layout.example}")
    # A spreadsheet that expects semicolons puts each line of a comma file into one cell, and saves it so.
    if not any(cell.text for row in sheet.rows for cell in row.cells[1:]) and not _header(sheet, layout)[0].fitness:
        lines = {row.number: row.cell(0).text for row in sheet.rows}
        divided = _divided("".join(f"{lines.get(number, '')}\n" for number in range(1, max(lines) + 1)), layout)
        sheet = replace(divided, encoding=sheet.encoding) if divided.rows else sheet
    header, layout, name = _header(sheet, layout)
    report.headers.append(name)
    return Table(sheet, header, layout, report)


def _decode(data: bytes, told: str | None) -> tuple[str, str]:
    data = data.removesuffix(b"\x1a")  # DOS programs end a file with Ctrl-Z.
    found = chardet.detect(data, max_bytes=MAX_FILE_BYTES, include_encodings=[*_ENCODINGS, *_CODE_PAGES])["encoding"]
    # One setting serves all the files, and so leaves alone those that are Unicode.
    encoding = (found if found and found.lower().startswith("utf") else told or found or "utf-8").lower()
    try:
        return data.decode(encoding), encoding.removesuffix("-sig")
    except UnicodeError as error:
        row = data[: getattr(error, "start", 0)].count(b"\n") + 1
        raise Unreadable(f"row {row} is not valid {encoding}", "correct files.encoding, or save it as UTF-8") from None


def _divided(text: str, layout: Layout) -> Sheet:
    return read_delimited(text, lambda rows: _header(Sheet(rows), layout)[0].fitness)


def _name(layout: Layout, titles: Iterable[str]) -> str:
    return fingerprint([layout.kind, *(key(title[:200]) for title in titles)])


def _header(sheet: Sheet, layout: Layout) -> tuple[Header, Layout, str]:
    """With the answers that are remembered for it, and its name. A table without a header goes by its width."""
    remembered, headless = layout.options.remembered, [""] * max((len(row.cells) for row in sheet.rows), default=0)
    tops = [[cell.text for cell in row.cells if cell.text] for row in sheet.rows[: MAX_TITLE_ROWS + 1]]
    name = next((name for top in tops if (name := _name(layout, top)) in remembered), "") if remembered else ""
    header = None if name else find_header(sheet.rows, layout)
    if header:
        name = _name(layout, [cell.text for cell in header.rows[0].cells if cell.text] if header.rows else headless)
    if header is None or name in remembered:
        layout = replace(layout, options=layout.options.answered(remembered[name]))
        header = find_header(sheet.rows, layout)
    return header, layout, name


def _choose_sheet(data: bytes, layout: Layout, report: Report) -> Sheet:
    workbook, option = open_workbook(data), f"{layout.kind}_sheet"
    report.headers.append(_name(layout, workbook.names))
    told = layout.options.remembered.get(report.headers[-1], {}).get(option, layout.told("sheet", None))
    names = (
        workbook.visible if told is None else [n for n in workbook.names if n.strip().lower() == told.strip().lower()]
    )

    def refusal(cause: str, remedy: str, titles: Iterable[str]) -> Unreadable:
        return Unreadable(cause, remedy, *(Choice(f"Read sheet {quoted(title)}", {option: title}) for title in titles))

    if not names:
        lacks = "visible sheet" if told is None else f"sheet {quoted(told)}"
        raise refusal(
            f"has no {lacks} (its sheets are {', '.join(map(quoted, workbook.names))})", SAVE_AS, workbook.names
        )
    sheets = {}
    for title in names:
        try:
            sheets[title] = workbook.sheet(title)
        except Unreadable as error:
            raise refusal(
                f"sheet {quoted(title)} {error.cause}", error.remedy, [n for n in names if n != title]
            ) from None
    headers = {title: _header(sheet, layout)[0] for title, sheet in sheets.items()}
    fitting = [title for title, header in headers.items() if not layout.missing(header.fields)]
    if len(fitting) > 1:
        raise refusal(f"the sheets {', '.join(map(quoted, fitting))} all hold {layout.kind}", "save one alone", fitting)
    chosen = fitting[0] if fitting else max(names, key=lambda n: (headers[n].fitness, len(sheets[n].rows)))
    report.source += f", sheet {quoted(chosen)}"
    others = [title for title in workbook.names if title != chosen and (title not in sheets or sheets[title].rows)]
    if others and told is None:
        report.note(f"the {layout.kind} were read from this sheet alone, not from {', '.join(map(quoted, others))}")
    return sheets[chosen]
