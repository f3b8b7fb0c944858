"""Tells the rows that hold an order, a prescription or a lot from titles, totals, remarks and ruled lines."""

import re
from collections.abc import Callable

from heatplan.schemas.files.cells import Row
from heatplan.schemas.files.header import Column
from heatplan.schemas.files.names import AMOUNTS, words
from heatplan.schemas.files.report import quoted
from heatplan.schemas.files.table import Table, filled
from heatplan.schemas.spelling import key, keys

TOTALS = keys(
    """total, totals, subtotal, subtotals, sum, summe, zwischensumme, gesamt, gesamtsumme, gesamtergebnis, ergebnis,
    skupaj, razem, suma, celkem, totale, итого, всего, σ, 合计, average, avg, mean, median, mittelwert"""
)
_RULE = re.compile(r"[-=_+:|*`\s]*")
# SUM 22 is a free-cutting steel.
_CODE = re.compile(r"\bSUM[- ]?\d|\b[^\W\d]+\d")
_FRACTION = re.compile(r"(?i:[<≤>≥]|max|min)?[=. ]*\d*[.,]\d+( ?[-–] ?\d*[.,]?\d+)?")


def find_records(table: Table, code: Column, is_total: Callable[[Row], bool], is_record: Callable[[Row], bool]) -> None:
    """Fills `table.records`. A note names the rows that are passed over."""
    report, header = table.report, table.header
    # Columns that are named by their letters fit any row, and the first record must not pass for their header.
    told = [column for column in table.columns.values() if column.rank < 0]
    if told and header.rows and (any(_FRACTION.fullmatch(c.title) for c in told) or is_record(header.rows[0])):
        headless = table.choice("The file has no header", "has_header", False)
        report.error("holds values, and is no header", "put one above it", table.header_row, choices=[headless])
    for row in table.above:
        # Sorting a sheet by a column can move the header down among the records.
        if row.cell(code.place).text and is_record(row):
            report.error("stands above the header", "move the header to the top", row.number)
        else:
            report.note("ignored, being above the header", row.number)
    # A page break, or joining two files, repeats the header.
    repeats = {_texts(row) for row in header.rows}
    rows = [row for row in table.below if _texts(row) not in repeats and not is_rule(row)]
    lone = {row.number for row in rows if _count(row) == 1}
    shapes = set(map(_shape, {row.cell(code.place).text for row in rows if row.number not in lone}))
    for row in rows:
        text = row.cell(code.place).text
        if row.number not in lone and text.startswith("#") and _shape(text.lstrip("# ")) in shapes:
            cause = f"{quoted(text)} may be a code, or a row that is commented out"
            report.error(cause, "delete the row, or the #", row.number, code.label)
        elif _is_remark(table, row, code, shapes) if row.number in lone else _is_footer(table, row):
            report.note("ignored as a remark", row.number)
        elif is_total(row):
            report.note("ignored as a total", row.number)
        elif _lines_up(table, row):
            table.records.append(row)
            if row.number in table.sheet.hidden_rows:
                report.note("hidden or filtered out, and read all the same", row.number)
    _check_end(table)
    _fill_down(table, code)


def continuing(table: Table, code: Column) -> list[str]:
    """If some rows seem to continue the row above: the titles of the columns that those rows leave to it."""
    rows = [row for row in table.records[1:] if not row.cell(code.place).text]
    if not (rows and hasattr(table.options, f"{table.layout.kind}_fill_down")):
        return []
    left = [c for c in table.header.columns if not filled(rows, c) and filled(table.records, c)]
    return [table.title_of(c) for c in left if c.field not in AMOUNTS and not c.figure and not c.field[:1].isupper()]


def has_total_label(*texts: str) -> bool:
    return any(key(word) in TOTALS for text in texts for word in words(_CODE.sub("", text[:200])))


def is_rule(row: Row) -> bool:
    return all(_RULE.fullmatch(cell.text) for cell in row.cells)


def _fill_down(table: Table, code: Column) -> None:
    setting = f"{table.layout.kind}_fill_down"
    places = {column.place for title in table.layout.told("fill_down") for column in table.titled(title, setting)}
    for at, row in enumerate(table.records if places else ()):
        if at and not row.cell(code.place).text:
            above, every = table.records[at - 1], range(len(table.header.columns))
            cells = [above.cell(p) if p in places and not row.cell(p).text else row.cell(p) for p in every]
            table.records[at] = Row(row.number, cells)
            table.report.note("filled in from the row above", row.number)


def _is_remark(table: Table, row: Row, code: Column, shapes: set[str]) -> bool:
    """Whether a row's only cell is a sentence or a heading, rather than what is left of a record."""
    text = next(cell.text for cell in row.cells if cell.text)
    if text.startswith("#") or _shape(text) in shapes:
        return _shape(text) not in shapes
    # A record typed into one cell, or with another delimiter, must not pass for a sentence.
    figures = [part for part in re.split(r"[\s;|,]+", text) if any(map(str.isdigit, part))]
    is_divided = any(text.count(mark) > 1 for mark in ";|\t") or len(re.findall(r",\S", text)) > 1
    if is_divided or (len(figures) > 2 and _shape(figures[0]) in shapes) or not re.search(r"[^\W\d_]{3}", text):
        return False
    return " " in text or not row.cell(code.place).text or not (figures or len(table.columns) < 2)


def _is_footer(table: Table, row: Row) -> bool:
    """`Printed by:` beside a name, or a sentence that its commas have cut up."""
    first = row.cell(0).text
    is_cut_up = first.count(" ") > 2 and len(row.cells) < len(table.header.columns)
    return (first.endswith(":") or first.startswith("# ") or is_cut_up) and _count(row) < min(4, len(table.columns))


def _lines_up(table: Table, row: Row) -> bool:
    """Whether the row's cells can be trusted to stand under their own names."""
    delimiter, columns = table.sheet.delimiter, table.header.columns
    is_lone = len(table.columns) > 1 and _count(row) == 1
    for place, text in ((place, cell.text) for place, cell in enumerate(row.cells) if cell.text):
        if is_lone and (len(re.split(r"[\s,]+", text)) > 2 or any(mark in text for mark in ";|\t")):
            cause, remedy = f"{quoted(text)} is all in one cell", "divide it as the header is"
        elif place >= len(columns) and delimiter:
            cause = f"{quoted(text)} lies beyond the header's {len(columns)} columns"
            remedy = "put quotation marks around a value that holds the delimiter, or name the column"
        elif delimiter and ("\n" in text or "\r" in text) and text.count(delimiter) >= max(1, len(table.columns) - 1):
            cause, remedy = "a quotation mark here swallows the rows below", "close it, or remove it"
        else:
            continue
        table.report.error(cause, remedy, row.number, (columns[place] if columns[place:] else Column(place)).label)
        return False
    return True


def _check_end(table: Table) -> None:
    """Some programs leave out a row's empty last cells. Where only the last row is short, it was cut."""
    width = 1 + max(place for place in (*table.settled, *(column.place for column in table.columns.values())))
    short = [row for row in table.records if len(row.cells) < width]
    if table.sheet.ends_in_mid_line and len(table.records) > 1 and short == table.sheet.rows[-1:]:
        remedy = "copy the file again, or end the row with a line break if it is whole"
        column = table.header.columns[len(short[0].cells)]
        table.report.error("the file ends in the middle of this row", remedy, short[0].number, column.label)
    for row in short:
        table.report.note("shorter than the header; the missing cells count as empty", row.number)


def _count(row: Row) -> int:
    return len([cell for cell in row.cells if cell.text and not cell.merged])


def _texts(row: Row) -> str:
    return "\n".join([cell.text for cell in row.cells]).lower().rstrip()


def _shape(code: str) -> str:
    """`R0091` and `S12` have one shape, `Printed today` another."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", "a", code))
