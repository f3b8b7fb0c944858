"""The rows under a header, and which column holds which field."""

import re
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from heatplan.schemas.files.cells import Cell, Kind, Row, Sheet
from heatplan.schemas.files.header import Column, Header, Layout
from heatplan.schemas.files.names import words
from heatplan.schemas.files.options import JOINED
from heatplan.schemas.files.report import Choice, Report, Unreadable, quoted
from heatplan.schemas.inputs import TIMING
from heatplan.schemas.spelling import key

T = TypeVar("T")

_SEVERAL = ("status", "cancelled", "active", "rejection", "others", "remarks")
"""The fields that any number of columns may hold."""
_LABELS = ("order", "lot", "code", "prescription", "customer", "grade")
"""Beside a sure name for one of these, `ID` or `Material` says nothing more."""


class Table:
    def __init__(self, sheet: Sheet, header: Header, layout: Layout, report: Report) -> None:
        self.sheet, self.header, self.layout, self.report = sheet, header, layout, report
        self.options = layout.options
        self.above, self.below = sheet.rows[: header.start], sheet.rows[header.start + len(header.rows) :]
        self.columns: dict[tuple[str, str], Column] = {}
        """The columns in use, by field and figure."""
        self.parts: dict[str, list[Column]] = {}
        """For a field whose code is put together: all the columns that make it up."""
        self.settled = {column.place for column in header.columns if column.field in _SEVERAL or column.part_of}
        """The places of further columns that need no question."""
        self.is_untimed = False
        """It has columns that only a caster or a shop gives a meaning."""
        self.records: list[Row] = []
        for option, name in JOINED.items():
            if layout.kind in option and (titles := getattr(self.options, option)):
                self._join(name, titles)
        for column in sorted(header.columns, key=lambda column: column.rank):
            if column.field in TIMING and not self.options.caster_zone:
                self.set_aside(column, "the settings have no [caster]")
                self.is_untimed = True
            elif column.field and column.field not in _SEVERAL:
                self._take(column)
        for title, alias in layout.told("column", {}).items():
            if alias != "#":
                self.titled(title, f"{layout.kind}_column")

    def _join(self, name: str, titles: Iterable[str]) -> None:
        found = [self.titled(title, "the parts of the code") for title in titles]
        for first, twin, *_ in (each for each in found if len(each) > 1):
            self.refuse(twin, f"has the same title as {first.label}", f"name the code's part as column {twin.letter}")
        if parts := [each[0] for each in found if each]:
            self.parts[name], self.columns[name, ""] = parts, parts[0]._replace(field=name, rank=-1)

    def _take(self, column: Column) -> None:
        if column.rank > 0 and column.field in (*_LABELS, "name") and self.below and not filled(self.below, column):
            return
        rival = self.columns.setdefault((column.field, column.figure), column)
        if rival.place == column.place:
            return
        is_label = column.field == "name" or (column.field in _LABELS and not rival.rank)
        if rival.rank == column.rank <= 0:
            self.refuse(column, f"means the same as {rival.label}", "remove one", self.ignoring(column))
        elif rival.rank < 0 or is_label or (key(column.name) in ("date", "datum") and rival.rank < column.rank):
            self.set_aside(column, f"{rival.label} is read in its place")

    def column(self, name: str) -> Column | None:
        return self.columns.get((name, ""))

    def unknown(self) -> list[Column]:
        """The columns that are neither read nor settled."""
        used = self.settled | {column.place for column in self.columns.values()}
        return [c for c in self.header.columns if c.place not in used and not c.name.startswith("#")]

    def set_aside(self, column: Column, why: str) -> None:
        self.columns = {name: other for name, other in self.columns.items() if other.place != column.place}
        self.settled.add(column.place)
        self.report.note(f"ignored, as {why}", column=column.label)

    def titled(self, title: str, setting: str) -> list[Column]:
        """The columns that a setting speaks of. Were the export to rename them, the setting must not just lapse."""
        if not (found := [column for column in self.header.columns if column.answers_to(title)]):
            self.report.error(f"has no column {quoted(title)}", f"correct {setting} in the settings", self.header_row)
        return found

    @property
    def header_row(self) -> int:
        return self.header.rows[0].number if self.header.rows else 0

    def title_of(self, column: Column) -> str:
        """How a setting names the column."""
        is_clear = sum(key(other.title) == key(column.title) for other in self.header.columns) == 1
        is_safe = key(column.title) and re.fullmatch(r"[^=-][^=]*", column.title) and column.title.isprintable()
        return column.title if is_clear and is_safe else f"column {column.letter}"

    def choice(self, label: str, option: str, value: Any, field: str = "") -> Choice:
        headless = {} if self.header.rows else {f"{self.layout.kind}_has_header": False}
        return Choice(label, {f"{self.layout.kind}_{option}": value} | headless, field)

    def ignoring(self, column: Column) -> Choice:
        return self.choice("Ignore the column", "ignore", [self.title_of(column)], "ignore")

    def naming(self, column: Column, name: str, label: str = "") -> Choice:
        field = "quantity_t" if name.startswith("quantity") else name
        return self.choice(label or name, "column", {self.title_of(column): name}, field)

    def refuse(self, column: Column, cause: str, remedy: str, *choices: Choice) -> None:
        self.settled.add(column.place)
        self.report.error(cause, remedy, self.header_row, column.label, choices)

    def read(self, row: Row, column: Column | None, convert: Callable[[Cell], T]) -> T | None:
        """The cell's value. None where there is no such column, or where an error was reported."""
        if column is None:
            return None
        cell = row.cell(column.place)
        try:
            if cell.kind is Kind.FAULT:
                raise Unreadable(cell.text, "type the value in, or mend the cell in a spreadsheet and save again")
            if cell.struck and cell.text:
                raise Unreadable(f"{quoted(cell.text)} is struck through", "delete it, or remove the strikethrough")
            return convert(cell)
        except Unreadable as error:
            self.report.error(error.cause, error.remedy, row.number, column.label, error.choices)
            return None

    def mention(self, terms: Iterable[str]) -> Row | None:
        """The first title, banner or remark that holds one of the words."""
        wanted, numbers = set(terms), {row.number for row in self.records}
        titles = {word for column in self.header.columns for word in words(column.title)}
        for row in (row for row in self.sheet.rows if row.number not in numbers):
            found = {word for cell in row.cells for word in words(cell.text)}
            if found & (wanted - titles if row in self.header.rows else wanted):
                return row
        return None


def filled(rows: Iterable[Row], column: Column) -> dict[Cell, int]:
    """The column's different cells, each with the first row that holds it."""
    cells: dict[Cell, int] = {}
    for row in rows:
        if (cell := row.cell(column.place)).text:
            cells.setdefault(cell, row.number)
    return cells
