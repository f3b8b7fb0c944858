"""A first pass over an OpenDocument spreadsheet. A few bytes can repeat a cell a million times, so it keeps runs."""

from dataclasses import dataclass, field
from datetime import date
from itertools import product
from typing import IO, NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from heatplan.schemas.files import cells
from heatplan.schemas.files.workbooks.grid import Survey, refuse_doctype
from heatplan.schemas.files.workbooks.ods_styles import Styles

_STYLES = ("style", "number-style", "percentage-style", "currency-style", "date-style", "time-style")
_CELLS = ("table-cell", "covered-table-cell")
_VALUES = ("value", "date-value", "time-value", "boolean-value", "string-value", "formula")
_WIDEST_ROW = 20_000
"""LibreOffice fills each row up to its 16,384 columns with one empty cell, repeated."""


class Run(NamedTuple):
    """Cells that are stored as one."""

    rows: range
    columns: range
    shown: str
    style: str
    struck: bool
    """In some of its text, whatever the cell's style."""
    is_formula: bool
    is_error: bool
    is_percentage: bool


@dataclass
class OdsSurvey(Survey):
    runs: list[Run] = field(default_factory=list)
    column_styles: list[str] = field(default_factory=list)


class Surveyor:
    def __init__(self) -> None:
        self.styles = Styles()
        self.sheets: dict[str, OdsSurvey] = {}
        self.day_zero: date | None = None
        self._sheet = OdsSurvey()
        self._next_row = 1
        self._cells = self._elements = 0
        self._builder: TreeBuilder | None = None
        """Only a style or a row is ever held as a tree."""
        self._depth = 0

    def read(self, xml: IO[bytes]) -> None:
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.StartDoctypeDeclHandler = refuse_doctype
        parser.ParseFile(xml)

    def _start(self, tag: str, qualified: dict[str, str]) -> None:
        name = tag.rpartition(" ")[2]
        # LibreOffice's own value-type, which alone knows errors, comes after the standard's and so replaces it.
        attributes = {key.rpartition(" ")[2]: value for key, value in qualified.items()}
        if not self._builder and name in (*_STYLES, "table-row"):
            self._builder, self._elements = TreeBuilder(), 0
        if self._builder:
            self._builder.start(name, attributes)
            self._depth += 1
            self._elements += 1
            cells.check_size(0, self._elements // 100, 0)
        elif name == "table":
            self._cells += self._sheet.rows * self._sheet.columns
            self._sheet, self._next_row = OdsSurvey(), 1
            self.sheets.setdefault(attributes.get("name", ""), self._sheet)
        elif name == "table-column" and (room := cells.MAX_COLUMNS - len(self._sheet.column_styles)):
            count = min(room, int(attributes.get("number-columns-repeated", 1)))
            self._sheet.column_styles += [attributes.get("default-cell-style-name", "")] * count
        elif name == "null-date" and "date-value" in attributes:
            self.day_zero = date.fromisoformat(attributes["date-value"][:10])

    def _text(self, text: str) -> None:
        if self._builder:
            self._builder.data(text)

    def _end(self, tag: str) -> None:
        if self._builder:
            element = self._builder.end(tag.rpartition(" ")[2])
            self._depth -= 1
            if not self._depth:
                self._builder = None
                (self._row if element.tag == "table-row" else self.styles.add)(element)

    def _row(self, row: Element) -> None:
        sheet, column = self._sheet, 1
        rows = range(self._next_row, self._next_row + _repeats(row, "number-rows-repeated"))
        self._next_row = rows.stop
        for cell in (child for child in row if child.tag in _CELLS):
            columns = range(column, column + _repeats(cell, "number-columns-repeated"))
            column = columns.stop
            if column > _WIDEST_ROW:
                cells.check_size(0, column, 0)
            if cell.find("p") is not None or any(name in cell.attrib for name in _VALUES):
                sheet.reach(rows[-1], columns[-1])
                cells.check_size(sheet.rows, sheet.columns, self._cells + sheet.rows * sheet.columns)
                self._filled(cell, rows, columns, cell.get("style-name") or row.get("default-cell-style-name"))
            height, width = _repeats(cell, "number-rows-spanned"), _repeats(cell, "number-columns-spanned")
            if height * width > 1 and rows[-1] <= sheet.rows:
                sheet.merged += [((top, columns[0]), (top + height - 1, columns[0] + width - 1)) for top in rows]
                cells.check_size(0, 0, len(sheet.merged))
        if row.get("visibility", "visible") != "visible" and rows[-1] <= sheet.rows:
            sheet.hidden_rows.update(rows)

    def _filled(self, cell: Element, rows: range, columns: range, style: str | None) -> None:
        sheet, paragraphs = self._sheet, cell.findall("p")
        for space in cell.iter("s"):
            space.text = " "
            cells.check_size(0, 0, _repeats(space, "c") * 1000)
        shown = "\n".join("".join(paragraph.itertext()) for paragraph in paragraphs)
        struck = any(self.styles.is_struck(s.get("style-name", "")) for p in paragraphs for s in p.iter("span"))
        is_formula, kind = "formula" in cell.attrib, cell.get("value-type")
        if is_formula:
            sheet.formulas |= dict.fromkeys(product(rows, columns), bool(paragraphs))
        # A cell without a style has its column's, which need not be the same along a run.
        for part in [columns] if style else [range(column, column + 1) for column in columns]:
            own = style or "".join(sheet.column_styles[part[0] - 1 : part[0]])
            sheet.runs.append(Run(rows, part, shown, own, struck, is_formula, kind == "error", kind == "percentage"))


def _repeats(element: Element, name: str) -> int:
    return max(1, int(element.get(name, 1)))
