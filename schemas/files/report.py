"""What reading a file has to say: errors, which refuse it, and notes, which do not."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from heatplan.schemas.fields import printable

MAX_ALIKE = 100
"""Of one error in one column, this many get a line each. One more line gives the other rows."""


class FileErrors(Exception):
    """Everything that is wrong with the files, one error a line."""

    def __init__(self, errors: Iterable[str], settings: str = "") -> None:
        super().__init__("\n".join(errors))
        self.settings = settings
        """TOML to start from, where a header was not understood."""


class Unreadable(ValueError):
    """A cell or a file has no one sure meaning."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy


class _Fault(NamedTuple):
    row: int
    column: str
    cause: str
    remedy: str


@dataclass
class Report:
    source: str
    """The file's name, and the sheet's once that is known."""
    _faults: list[_Fault] = field(default_factory=list)
    _notes: dict[tuple[str, str], list[int]] = field(default_factory=dict)

    def error(self, cause: str, remedy: str, row: int = 0, column: str = "") -> None:
        self._faults.append(_Fault(row, column, cause, remedy))

    def note(self, text: str, row: int = 0, column: str = "") -> None:
        """A note that is made of many rows is given once, with all of them."""
        self._notes.setdefault((column, text), []).extend([row] if row else [])

    def errors(self) -> list[str]:
        lines = []
        alike: dict[tuple[str, str], list[int]] = {}
        for row, column, cause, remedy in sorted(self._faults, key=lambda fault: (fault.row, fault.column)):
            rows = alike.setdefault((column, remedy), [])
            rows.append(row)
            if len(rows) <= MAX_ALIKE:
                lines.append(self._line(f"row {row}" if row else "", column, f"{cause}; {remedy}"))
        for (column, remedy), rows in alike.items():
            if rest := rows[MAX_ALIKE:]:
                lines.append(self._line(_rows(rest, 1000), column, f"{len(rest)} more like those above; {remedy}"))
        return lines

    def notes(self) -> list[str]:
        return [self._line(_rows(rows, 10), column, text) for (column, text), rows in self._notes.items()]

    def _line(self, rows: str, column: str, text: str) -> str:
        return printable(f"{', '.join(filter(None, (self.source, rows, column)))}: {text}")


def quoted(text: str) -> str:
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'


def _rows(numbers: Sequence[int], most: int) -> str:
    """`row 4`, or `rows 4-9, 12`."""
    numbers = sorted(set(numbers))
    if len(numbers) < 2:
        return f"row {numbers[0]}" if numbers else ""
    runs = [[number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    listed = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:most])
    unlisted = sum(map(len, runs[most:]))
    return f"rows {listed} and {unlisted} more" if unlisted else f"rows {listed}"
