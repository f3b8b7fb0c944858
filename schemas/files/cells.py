"""What a text file and a workbook both become: a sheet of rows of cells. Also the limits on its size."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date
from enum import Enum, auto
from typing import NamedTuple

from heatplan.schemas.files.report import Unreadable

MAX_FILE_BYTES = 50_000_000
MAX_UNZIPPED_BYTES = 200_000_000
MAX_ROWS = 500_000
MAX_COLUMNS = 1_000
MAX_CELLS = 5_000_000

_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
_WIDE_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_DASH = re.compile("[\u2010-\u2015\u2212]")


class Kind(Enum):
    TEXT = auto()
    NUMBER = auto()
    """A workbook's number. Its text has a decimal point and no thousands marks."""
    DATE = auto()
    """A workbook's date or time. Its text is ISO 8601."""
    FAULT = auto()
    """A workbook's cell that has no usable value. Its text says why."""


class Cell(NamedTuple):
    text: str
    kind: Kind = Kind.TEXT
    merged: bool = False
    """It only shows the value of the cell that it is merged with."""
    struck: bool = False


EMPTY = Cell("")


class Row(NamedTuple):
    number: int
    """As an editor or a spreadsheet counts it."""
    cells: list[Cell]

    def cell(self, place: int) -> Cell:
        return self.cells[place] if place < len(self.cells) else EMPTY


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]
    """Those that are not empty."""
    delimiter: str = ""
    """A workbook has none."""
    encoding: str = ""
    ends_in_mid_line: bool = False
    hidden_rows: frozenset[int] = frozenset()
    day_zero: date = date(1899, 12, 30)
    """What a spreadsheet counts its dates from."""


def tidy(text: str) -> str:
    """The text as it looks: texts that nobody could tell apart must not become two codes."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _WIDE_SPACE.sub(" ", _INVISIBLE.sub("", text)))
    return text.strip()


def plain(text: str) -> str:
    """For figures and dates: lower case, single spaces, and ASCII for typographic dashes and full-width forms."""
    if not text.isascii():
        # Unicode would fold a footnote's raised digit into the number before it.
        folded = (c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text)
        text = _DASH.sub("-", "".join(folded))
    return " ".join(text.lower().removeprefix("'").split())


def column_letter(place: int) -> str:
    """A, B, ... Z, AA, counted from 0."""
    return (column_letter(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)


def check_size(rows: int, columns: int, cells: int) -> None:
    for count, most, what in (rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns"), (cells, MAX_CELLS, "cells"):
        if count > most:
            raise Unreadable(f"has more than {most:,} {what}", "remove what the plan does not need, or split it")
