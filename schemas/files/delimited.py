"""CSV, TSV and their kin."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import chain

from heatplan.schemas.files.cells import EMPTY, Cell, Row, Sheet, check_size, tidy
from heatplan.schemas.files.encoding import Decoded
from heatplan.schemas.files.report import Unreadable

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_HEAD_LENGTH = 30_000
_CLOSE_IT = 'close the quotation mark, or double it ("") if it is part of the text'


def read_delimited(decoded: Decoded, fitness: Callable[[list[Row]], int]) -> Sheet:
    """The delimiter is the one that the file declares, or else the one under which its first rows are fittest."""
    # DOS programs end a file with Ctrl-Z, and some transfers pad it with zeros.
    text = decoded.text.rstrip("\x1a\0").lstrip("\ufeff")
    if "\0" in text:
        raise Unreadable("is neither text nor an xlsx workbook", "save it as CSV or xlsx")
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], text[declared.end() :]
        if delimiter in '"\r':
            raise Unreadable("row 1 declares no usable delimiter", "delete that row")
    else:
        head = text[:_HEAD_LENGTH]
        delimiter = max(_DELIMITERS, key=lambda mark: (fitness(_first_rows(head, mark)), head.count(mark)))
    rows = list(_rows(text, delimiter))
    return Sheet(rows, delimiter, decoded.doubtful, ends_in_mid_line=not text.endswith(("\n", "\r")))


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
            tidied = [tidy(text) for text in texts]
            if any(tidied):
                rows += 1
                width = max(place for place, text in enumerate(tidied, 1) if text)
                check_size(rows, width, cells)
                yield Row(number, [_cell(text) for text in tidied])
            number = reader.line_num + 1
    except csv.Error:
        raise Unreadable(f"row {number} has a cell that does not end", _CLOSE_IT) from None


def _cell(text: str) -> Cell:
    # Exporters write ="0012" to make Excel keep the zeros.
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        text = text[2:-1].strip()
    return Cell(text) if text else EMPTY
