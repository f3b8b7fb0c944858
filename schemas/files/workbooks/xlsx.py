"""xlsx workbooks, through openpyxl."""

import io
from typing import Any
from zipfile import ZipFile

from openpyxl import load_workbook
from openpyxl.utils.escape import unescape

from heatplan.schemas.files.cells import Sheet
from heatplan.schemas.files.report import Unreadable
from heatplan.schemas.files.workbooks.grid import Grid, damage_explained
from heatplan.schemas.files.workbooks.xlsx_survey import survey


class Xlsx:
    def __init__(self, data: bytes, archive: ZipFile) -> None:
        properties = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
        if b"purl.oclc.org/ooxml" in properties:
            raise Unreadable("is a Strict Open XML workbook", "save it as an ordinary Excel workbook (.xlsx)")
        self._book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        self._asks_for_calculation = b'fullCalcOnLoad="1"' in properties
        self.names = [sheet.title for sheet in self._book.worksheets]
        self.visible = [sheet.title for sheet in self._book.worksheets if sheet.sheet_state == "visible"]

    def sheet(self, name: str) -> Sheet:
        worksheet: Any = self._book[name]
        with damage_explained():
            with worksheet._get_source() as xml:
                found = survey(xml)
            grid = Grid(found)
            for number, row in enumerate(worksheet.iter_rows(1, found.rows, 1, found.columns) if found.rows else (), 1):
                for column, cell in enumerate(row, 1):
                    if (value := cell.value) is None:
                        continue
                    if cell.data_type == "e":
                        grid.put_error((number, column), value)
                    else:
                        value = unescape(value) if isinstance(value, str) else value
                        struck = bool(cell.has_style and cell.font.strike)
                        grid.put((number, column), value, cell.number_format or "", struck=struck)
            return grid.sheet(self._book.epoch.date(), zero_is_no_result=self._asks_for_calculation)
