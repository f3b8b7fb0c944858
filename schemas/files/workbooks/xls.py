"""xls workbooks, through xlrd."""

import io
import struct
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any

import xlrd
from xlrd.biffh import XLRDError

from heatplan.schemas.files.cells import Sheet, check_size
from heatplan.schemas.files.report import Unreadable
from heatplan.schemas.files.workbooks.grid import HAS_PASSWORD, Grid, Survey, damage_explained

# Record types, from Microsoft's [MS-XLS].
_BOF, _EOF, _FORMULA, _RECALC_ID, _MUL_RK, _MUL_BLANK, _BLANK = 0x809, 0xA, 0x6, 0x1C1, 0xBD, 0xBE, 0x201
_ONE_VALUE = (_FORMULA, 0xFD, 0xD6, 0x203, 0x204, 0x205, 0x27E)
_ENCRYPTED_XLSX = "EncryptedPackage".encode("utf-16-le")
_LAST_DAY = 2_900_000


class Xls:
    def __init__(self, data: bytes) -> None:
        try:
            # xlrd writes its warnings to standard output, where the plan goes.
            book: Any = xlrd.open_workbook(
                file_contents=data, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
            )
        except XLRDError as error:
            if "encrypted" in str(error) or _ENCRYPTED_XLSX in data:
                raise Unreadable(*HAS_PASSWORD) from None
            raise
        self._book = book
        self.names: list[str] = self._book.sheet_names()
        self.visible = [name for name, hidden in zip(self.names, book._sheet_visibility, strict=True) if not hidden]
        # A spreadsheet program records which version has calculated the formulas. A mere writer of files has none.
        self._is_calculated = any(kind == _RECALC_ID for kind, _ in self._records(self._book.base))
        self._day_zero = date(1904, 1, 1) if self._book.datemode else date(1899, 12, 30)

    def sheet(self, name: str) -> Sheet:
        book = self._book
        with damage_explained():
            found = self._survey(book._sh_abs_posn[self.names.index(name)])
            grid = Grid(found)
            sheet = book.sheet_by_name(name)
            found.merged = [((top + 1, left + 1), (bottom, right)) for top, bottom, left, right in sheet.merged_cells]
            found.hidden_rows = {row + 1 for row, about in sheet.rowinfo_map.items() if about.hidden}
            for row in range(min(found.rows, sheet.nrows)):
                for column, cell in enumerate(sheet.row(row), 1):
                    if cell.ctype == xlrd.XL_CELL_ERROR:
                        grid.put_error((row + 1, column), xlrd.error_text_from_code.get(cell.value, "#N/A"))
                    elif cell.ctype not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                        style = book.xf_list[cell.xf_index]
                        number_format = book.format_map[style.format_key].format_str or ""
                        struck = bool(book.font_list[style.font_index].struck_out)
                        grid.put((row + 1, column), self._value(cell), number_format, struck=struck)
            book.unload_sheet(name)
            return grid.sheet(self._day_zero, zero_is_no_result=not self._is_calculated)

    def _value(self, cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype != xlrd.XL_CELL_DATE:
            return cell.value
        # A day beyond the calendar is as wrong as its last one, and is refused as that.
        days = max(0, min(cell.value, _LAST_DAY))
        moment = datetime.combine(self._day_zero, time()) + timedelta(seconds=round(days * 86_400))
        return moment if days >= 1 else moment.time()

    def _survey(self, start: int) -> Survey:
        """xlrd does not tell which cells are formulas, and pads each row up to its last formatted cell."""
        found, widths = Survey(), dict[int, int]()
        for kind, body in self._records(start):
            if kind in (*_ONE_VALUE, _MUL_RK, _MUL_BLANK, _BLANK):
                row, column = struct.unpack_from("<HH", body)
                if kind in (_MUL_RK, _MUL_BLANK):
                    column = int.from_bytes(body[-2:], "little")
                widths[row] = max(widths.get(row, 0), column + 1)
                if kind not in (_MUL_BLANK, _BLANK):
                    found.reach(row + 1, column + 1)
                if kind == _FORMULA:
                    found.formulas[row + 1, column + 1] = self._is_calculated
        check_size(0, 0, sum(widths.values()))
        return found

    def _records(self, start: int) -> Iterator[tuple[int, bytes]]:
        """Those of the part that begins here, without the charts in it."""
        stream, depth = self._book.mem, 0
        while True:
            kind, length = struct.unpack_from("<HH", stream, start)
            depth += (kind == _BOF) - (kind == _EOF)
            if depth <= 0:
                return
            if depth == 1:
                yield kind, stream[start + 4 : start + 4 + length]
            start += 4 + length
