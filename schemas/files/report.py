"""What reading a file has to say: errors and questions, which refuse it, and notes, which do not."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

from heatplan.schemas.fields import printable
from heatplan.schemas.files.options import Answers

MAX_ALIKE = 100
"""If an error repeats in a column, this many rows get a line each. One more line gives the others."""


class Choice(NamedTuple):
    label: str
    answers: Answers
    field: str = ""
    """Of a column: the field that it would hold, or `ignore`, or `status`."""

    @property
    def flags(self) -> str:
        """The answers, ready to be typed."""
        typed = []
        for name, given in self.answers.items():
            flag = f"--{'no-' * (given is False)}{name.replace('_', '-')}"
            if isinstance(given, Mapping):
                given = [f"{t}={v}" for t, each in given.items() for v in ([each] if isinstance(each, str) else each)]
            values = [given] if isinstance(given, str) else given
            typed += [flag] if isinstance(given, bool) else [f"{flag} {shlex.quote(value)}" for value in values]
        return " ".join(typed)


class Question(NamedTuple):
    """Something that only the user can settle. Its words name no flag."""

    kind: str
    header: str
    """Names the file's header. Tomorrow's export has the same."""
    text: str
    choices: Sequence[Choice]
    letter: str = ""
    """Set, with the next three, where the question is what a column holds."""
    title: str = ""
    samples: Sequence[str] = ()
    suggested: Choice | None = None


class FileErrors(Exception):
    """Everything that is wrong with the files, one error a line, with the flags that would settle it."""

    def __init__(self, errors: Iterable[str], settings: str = "") -> None:
        super().__init__("\n".join(lines := list(errors)))
        self.settings = settings
        """TOML to start from, where columns are not understood."""
        self.questions: list[Question] = []
        self.missing: dict[str, list[str]] = {}
        """By the kind of file: the fields that it needs and that no column holds yet."""
        self.others = lines
        """The errors that no answer can settle. They name no flag."""

    def __reduce__(self) -> tuple[Any, ...]:
        return FileErrors, (self.args,), vars(self)


class Unreadable(ValueError):
    """A cell or a file has no one sure meaning. Any of the choices would give it one."""

    def __init__(self, cause: str, remedy: str, *choices: Choice) -> None:
        super().__init__(cause, remedy)
        self.cause, self.remedy, self.choices = cause, remedy, choices


@dataclass
class Report:
    source: str
    """The file's name, and the sheet's once that is known."""
    kind: str = ""
    headers: list[str] = field(default_factory=list)
    """The name of a workbook's list of sheets, and then that of the header."""
    columns: list[Question] = field(default_factory=list)
    """About the columns that are not understood."""
    _faults: list[tuple[int, str, Unreadable]] = field(default_factory=list)
    _notes: dict[tuple[str, str], list[int]] = field(default_factory=dict)

    def error(self, cause: str, remedy: str, row: int = 0, column: str = "", choices: Sequence[Choice] = ()) -> None:
        self._faults.append((row, column, Unreadable(cause, remedy, *(choices if self.kind else ()))))

    def note(self, text: str, row: int = 0, column: str = "") -> None:
        """A note that is made of many rows is given once, with all of them."""
        self._notes.setdefault((column, text), []).extend([row] if row else [])

    def errors(self, *, with_choices: bool = True) -> list[str]:
        lines = []
        alike: dict[tuple[str, str], list[int]] = {}
        for row, column, fault in sorted(self._faults, key=lambda each: each[:2]):
            if with_choices or not fault.choices:
                flags = " or ".join(choice.flags for choice in fault.choices[:3])
                remedy = ", or ".join(filter(None, [flags and f"give {flags}", fault.remedy]))
                (rows := alike.setdefault((column, remedy), [])).append(row)
                if len(rows) <= MAX_ALIKE:
                    lines.append(self.line(f"{fault.cause}; {remedy}", [row] if row else [], column))
        for (column, remedy), rows in alike.items():
            if rest := rows[MAX_ALIKE:]:
                lines.append(self.line(f"{len(rest)} more like those above; {remedy}", rest, column, 1000))
        return lines

    def questions(self) -> list[Question]:
        """Errors that one answer settles make one question."""
        asked: dict[str, Question] = {}
        for row, column, fault in self._faults:
            if fault.choices and (same := repr([each.answers for each in fault.choices])) not in asked:
                text = self.line(fault.cause, [row] if row else [], column)
                asked[same] = Question(self.kind, self.headers[-1], text, fault.choices)
        return [*self.columns, *asked.values()]

    def notes(self) -> list[str]:
        return [self.line(text, rows, column) for (column, text), rows in self._notes.items()]

    def line(self, text: str, rows: Sequence[int] = (), column: str = "", most: int = 10) -> str:
        return printable(f"{', '.join(filter(None, (self.source, _rows(rows, most), column)))}: {text}")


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
