"""CSV, TSV and their kin."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import chain

from heatplan.schemas.files.cells import EMPTY, MAX_COLUMNS, Cell, Row, Sheet, check_size, tidy
from heatplan.schemas.files.report import Unreadable

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_HEAD_LENGTH = 10_000
_CLOSE_IT = 'close the quotation mark, or double it ("") if it is part of the text'


def read_delimited(text: str, fitness: Callable[[list[Row]], int]) -> Sheet:
    """The delimiter is the one that the file declares, or else the one under which its first rows are fittest."""
    # Some transfers pad a file with zeros.
    text = text.rstrip("\x1a\0").lstrip("\ufeff")
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise Unreadable(f"is neither text nor a workbook (row {row} holds a zero byte)", "save it as CSV or xlsx")
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], text[declared.end() :]
        if delimiter in '"\r':
            raise Unreadable("row 1 declares no usable delimiter", "delete that row")
    else:
        head = text[:_HEAD_LENGTH]
        present = [mark for mark in _DELIMITERS if mark in head] or [","]
        delimiter = max(present, key=lambda mark: (fitness(_first_rows(head, mark)), head.count(mark)))
    rows = list(_rows(text, delimiter))
    return Sheet(rows, delimiter, ends_in_mid_line=not text.endswith(("\n", "\r")))


def _first_rows(head: str, delimiter: str) -> list[Row]:
    rows = []
    try:
        for row in _rows(head, delimiter):
            rows.append(row)
    except Unreadable:
        pass  # The head may end inside quotes. A real fault is met again when the whole file is read.
    return rows


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    # The csv module forgives a quotation mark that is never closed. A last line of our own gives it away.
    reader = csv.reader(chain(io.StringIO(text, newline=""), ["\0"]), delimiter=delimiter, skipinitialspace=True)
    number = 1
    rows = cells = 0
    try:
        for texts in reader:
            if texts == ["\0"]:
                return
            if texts and texts[-1].endswith("\0"):
                raise Unreadable(f"row {number} opens a quotation mark that is never closed", _CLOSE_IT)
            cells += len(texts)
            row = Row(number, list(map(_cell, texts)))
            if row.cells.count(EMPTY) < len(texts):
                rows += 1
                # A spreadsheet may pad each row with thousands of empty cells.
                while len(row.cells) > MAX_COLUMNS and row.cells[-1] == EMPTY:
                    row.cells.pop()
                check_size(rows, len(row.cells), cells)
                yield row
            number += 1
    except csv.Error:
        raise Unreadable(f"row {number} has a cell that does not end", _CLOSE_IT) from None


@lru_cache(maxsize=4096)
def _cell(text: str) -> Cell:
    text = tidy(text)
    # Exporters write ="0012" to make Excel keep the zeros.
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        text = text[2:-1].strip()
    return Cell(text) if text else EMPTY
