"""What the three kinds of workbook share: how a stored value becomes a cell, and a grid of cells a sheet."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from itertools import product
from typing import Protocol

from heatplan.schemas.files.cells import EMPTY, Cell, Kind, Row, Sheet, check_size, tidy
from heatplan.schemas.files.report import Unreadable
from heatplan.schemas.files.workbooks.number_formats import number_cell

SAVE_AS = "save it as xlsx or CSV"
UNCALCULATED = Cell("is a formula whose result was not saved", Kind.FAULT)
HAS_PASSWORD = ("has a password", "save it without one")

Place = tuple[int, int]
"""Row and column, from 1."""


class Workbook(Protocol):
    names: list[str]
    visible: list[str]

    def sheet(self, name: str) -> Sheet: ...


@dataclass
class Survey:
    """A sheet's true size, and what its library does not tell."""

    rows: int = 0
    columns: int = 0
    """Up to the last value. The size that a sheet declares is often wrong, and formatting reaches far beyond."""
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    formulas: dict[Place, bool] = field(default_factory=dict)
    """For each formula: whether it may rightly be empty, as one that has given a text may."""

    def reach(self, row: int, column: int) -> None:
        self.rows, self.columns = max(self.rows, row), max(self.columns, column)


class Grid:
    def __init__(self, found: Survey) -> None:
        check_size(found.rows, found.columns, found.rows * found.columns)
        self._found = found
        self._cells = [[EMPTY] * found.columns for _ in range(found.rows)]

    def put(self, place: Place, value: object, number_format: str = "", *, struck: bool = False) -> None:
        row, column = place
        self._cells[row - 1][column - 1] = _cell(value, number_format)._replace(struck=struck)

    def put_error(self, place: Place, shown: str) -> None:
        self._cells[place[0] - 1][place[1] - 1] = Cell(f"shows the error {shown}", Kind.FAULT)

    def sheet(self, day_zero: date, *, zero_is_no_result: bool = False) -> Sheet:
        """A program that cannot calculate stores nothing for a formula, or 0."""
        for (row, column), may_be_empty in self._found.formulas.items():
            cell = self._cells[row - 1][column - 1]
            is_zero = cell.kind is Kind.NUMBER and not any(digit in cell.text for digit in "123456789")
            if (not cell.text and not may_be_empty) or (is_zero and zero_is_no_result):
                self._cells[row - 1][column - 1] = UNCALCULATED
        self._spread(self._found.merged)
        rows = [Row(number, cells) for number, cells in enumerate(self._cells, 1) if any(cell.text for cell in cells)]
        hidden = frozenset(self._found.hidden_rows)
        return Sheet(rows, hidden_rows=hidden, day_zero=day_zero)

    def _spread(self, merged: Iterable[tuple[Place, Place]]) -> None:
        covered = 0
        for (top, left), (bottom, right) in merged:
            rows = range(top - 1, min(bottom, self._found.rows))
            columns = range(left - 1, min(right, self._found.columns))
            covered += len(rows) * len(columns)
            check_size(0, 0, covered)
            for row, column in list(product(rows, columns))[1:]:
                self._cells[row][column] = self._cells[top - 1][left - 1]._replace(merged=True)


def _cell(value: object, number_format: str) -> Cell:
    if isinstance(value, bool):
        return Cell(str(value).upper())
    if isinstance(value, int | float):
        return number_cell(value, number_format)
    if isinstance(value, date):
        text = f"{value:%Y-%m-%d %H:%M:%S}"
        # A bare day means its end, so a midnight that the sheet shows must stay one.
        return Cell(text if "h:" in number_format.lower() else text.removesuffix(" 00:00:00"), Kind.DATE)
    if isinstance(value, time | timedelta):
        return Cell(str(value), Kind.DATE)
    return Cell(tidy(str(value)))


@contextmanager
def damage_explained() -> Iterator[None]:
    try:
        # openpyxl warns of every feature that it would lose on saving, and nothing is saved here.
        with warnings.catch_warnings(action="ignore"):
            yield
    except Unreadable:
        raise
    except Exception as error:  # For a damaged file, the libraries pass on whatever their parsers raise.
        remedy = "open it in a spreadsheet program and save it again"
        raise Unreadable(f"is a damaged workbook ({type(error).__name__})", remedy) from None


def refuse_doctype(*_: object) -> None:
    raise ValueError("a workbook's XML has no document type, and one could expand without bound")
