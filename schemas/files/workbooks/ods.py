"""OpenDocument spreadsheets, through calamine. It gives bare values, and an error as an empty cell."""

import io
import re
from datetime import date
from itertools import product
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from heatplan.schemas.files.cells import Sheet
from heatplan.schemas.files.report import Unreadable
from heatplan.schemas.files.workbooks.grid import HAS_PASSWORD, SAVE_AS, Grid, damage_explained
from heatplan.schemas.files.workbooks.ods_survey import Surveyor

_ERROR = re.compile(r"#[^ ]+[!?]|#N/?[AV]|\w+:5\d\d")


class Ods:
    def __init__(self, data: bytes, archive: ZipFile) -> None:
        members = archive.namelist()
        if "mimetype" not in members or b"opendocument.spreadsheet" not in archive.read("mimetype"):
            raise Unreadable("is an OpenDocument file, but no spreadsheet", f"copy the table into one and {SAVE_AS}")
        if "META-INF/manifest.xml" in members and b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise Unreadable(*HAS_PASSWORD)
        # calamine reads all sheets at once, so all are surveyed first.
        self._surveyor = Surveyor()
        for member in filter(members.__contains__, ("styles.xml", "content.xml")):
            with archive.open(member) as xml:
                self._surveyor.read(xml)
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.names = self._book.sheet_names
        self.visible = [each.name for each in self._book.sheets_metadata if each.visible == SheetVisibleEnum.Visible]

    def sheet(self, name: str) -> Sheet:
        with damage_explained():
            found, styles = self._surveyor.sheets[name], self._surveyor.styles
            grid = Grid(found)
            stored = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for run in found.runs:
                number_format, struck = styles.number_format(run.style), styles.is_struck(run.style) or run.struck
                if run.is_percentage and "%" not in number_format:
                    number_format = "0%"
                for row, column in product(run.rows, run.columns):
                    value = stored[row - 1][column - 1] if row <= len(stored) and column <= len(stored[0]) else ""
                    if run.is_error or (run.is_formula and _ERROR.fullmatch(run.shown)):
                        grid.put_error((row, column), run.shown)
                    else:
                        # Some programs give a text no type, and calamine then takes its cell for empty.
                        grid.put((row, column), run.shown if value == "" else value, number_format, struck=struck)
            return grid.sheet(self._surveyor.day_zero or date(1899, 12, 30))
