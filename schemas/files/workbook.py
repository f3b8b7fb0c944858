"""xlsx workbooks. Importing this loads openpyxl, which takes longer than reading most books."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from itertools import product
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils.escape import unescape

from heatplan.schemas.files.cells import EMPTY, MAX_UNZIPPED_BYTES, Cell, Kind, Row, Sheet, check_size, tidy
from heatplan.schemas.files.number_formats import number_cell
from heatplan.schemas.files.report import Unreadable
from heatplan.schemas.files.sheet_survey import Survey, survey

_SAVE_AS = "save it as xlsx or CSV"
_UNCALCULATED = Cell("is a formula whose result was not saved", Kind.FAULT)


class Workbook:
    def __init__(self, data: bytes) -> None:
        with _damage_explained():
            archive = zipfile.ZipFile(io.BytesIO(data))
            _check_archive(archive)
            properties = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
            if b"purl.oclc.org/ooxml" in properties:
                raise Unreadable("is a Strict Open XML workbook", "save it as an ordinary Excel workbook (.xlsx)")
            self._book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            # A program that cannot calculate stores 0 for each formula and asks Excel to put that right.
            self._zero_is_no_result = b'fullCalcOnLoad="1"' in properties
            self.names = [sheet.title for sheet in self._book.worksheets]
            self.visible = [sheet.title for sheet in self._book.worksheets if sheet.sheet_state == "visible"]

    def sheet(self, name: str) -> Sheet:
        worksheet: Any = self._book[name]
        with _damage_explained():
            with worksheet._get_source() as xml:
                found = survey(xml)
            check_size(found.rows, found.columns, found.rows * found.columns)
            stored = worksheet.iter_rows(1, found.rows, 1, found.columns) if found.rows else ()
            grid, midnights = [], set[tuple[int, int]]()
            for number, row in enumerate(stored, 1):
                grid.append([_cell(cell) for cell in row])
                midnights.update((number, place) for place, cell in enumerate(row) if _shows_midnight(cell))
            self._mark_uncalculated(grid, found)
            _spread_merged(grid, found)
        rows = [Row(number, cells) for number, cells in enumerate(grid, 1) if any(cell.text for cell in cells)]
        hidden, day_zero = frozenset(found.hidden_rows), self._book.epoch.date()
        return Sheet(rows, hidden_rows=hidden, day_zero=day_zero, midnights=frozenset(midnights))

    def _mark_uncalculated(self, grid: list[list[Cell]], found: Survey) -> None:
        for (row, column), is_text in found.formulas.items():
            cell = grid[row - 1][column - 1]
            is_zero = cell.kind is Kind.NUMBER and not any(digit in cell.text for digit in "123456789")
            if (not cell.text and not is_text) or (is_zero and self._zero_is_no_result):
                grid[row - 1][column - 1] = _UNCALCULATED


@contextmanager
def _damage_explained() -> Iterator[None]:
    try:
        # openpyxl warns of every feature that it would lose on saving, and nothing is saved here.
        with warnings.catch_warnings(action="ignore"):
            yield
    except Unreadable:
        raise
    except Exception as error:  # For a damaged file, openpyxl passes on whatever its parsers raise.
        remedy = "open it in a spreadsheet program and save it again"
        raise Unreadable(f"is a damaged workbook ({type(error).__name__})", remedy) from None


def _check_archive(archive: zipfile.ZipFile) -> None:
    # zipfile never gives more of a member than the size that is declared for it, so the sum can be trusted.
    if sum(member.file_size for member in archive.infolist()) > MAX_UNZIPPED_BYTES:
        remedy = "save the one sheet that is needed in a file of its own"
        raise Unreadable(f"unzips to more than {MAX_UNZIPPED_BYTES // 10**6} MB", remedy)
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in archive.infolist()):
        raise Unreadable("is not compressed the way a workbook is", _SAVE_AS)
    names = archive.namelist()
    if "content.xml" in names:
        raise Unreadable("is an OpenDocument file (.ods)", _SAVE_AS)
    if "xl/workbook.bin" in names:
        raise Unreadable("is a binary workbook (.xlsb)", _SAVE_AS)
    if not any(name.startswith("xl/") for name in names):
        raise Unreadable("is a zip archive, but no xlsx workbook", f"unpack it, or {_SAVE_AS}")


def _cell(stored: Any) -> Cell:
    value = stored.value
    if value is None:
        return EMPTY
    if stored.data_type == "e":
        return Cell(f"shows the error {value}", Kind.FAULT)
    if isinstance(value, bool):
        cell = Cell(str(value).upper())
    elif isinstance(value, int | float):
        cell = number_cell(value, stored.number_format or "")
    elif isinstance(value, datetime):
        cell = Cell(value.isoformat(" ", "seconds").removesuffix(" 00:00:00"), Kind.DATE)
    elif isinstance(value, date | time | timedelta):
        cell = Cell(str(value), Kind.DATE)
    else:
        cell = Cell(tidy(unescape(value)))
    return cell._replace(struck=True) if stored.has_style and stored.font.strike else cell


def _shows_midnight(stored: Any) -> bool:
    return isinstance(stored.value, datetime) and stored.value.time() == time() and "h:" in stored.number_format.lower()


def _spread_merged(grid: list[list[Cell]], found: Survey) -> None:
    covered = 0
    for (top, left), (bottom, right) in found.merged:
        rows, columns = range(top - 1, min(bottom, len(grid))), range(left - 1, min(right, found.columns))
        covered += len(rows) * len(columns)
        check_size(0, 0, covered)
        for row, column in list(product(rows, columns))[1:]:
            grid[row][column] = grid[top - 1][left - 1]._replace(merged=True)
