"""Which rows count: as the user has said, or else as far as a status column shows it."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from heatplan.schemas.files.cells import Row
from heatplan.schemas.files.header import Column
from heatplan.schemas.files.report import quoted
from heatplan.schemas.files.table import Table, filled

Judge = Callable[[str], bool | None]
"""Whether a row with this text counts. None where only the user can tell."""

_MOST_NAMED = 10


class Signs(NamedTuple):
    """How one kind of file shows by itself that a row does not count."""

    question: str
    judge_of: Callable[[Column, set[str]], Judge | None] = lambda _column, _texts: None
    """For a column with these texts. None if its name says nothing of whether a row counts."""
    other: Judge = lambda _: True
    """For the texts of such a column."""
    is_idle: Callable[[str], bool] = lambda _: True
    """Whether a column of this name need not even be looked at."""


def counting_rows(table: Table, rows: list[Row], signs: Signs) -> list[Row]:
    """A note names the others. A value that may or may not stop a row is an error."""
    told: dict[Column, dict[str, bool]] = {}
    for counts, option, lists in (True, "open", table.layout.told.open), (False, "closed", table.layout.told.closed):
        for column, value in _listed(table, option, lists):
            told.setdefault(column, {})[value] = counts
    verdicts = {}
    for column in dict.fromkeys([*told, *table.unknown()]):
        texts = {cell.text for cell in filled(rows, column)}
        judge = signs.judge_of(column, texts) if column in table.unknown() else None
        if judge or column in told:
            table.taken.add(column)
        if column in told:
            judge = partial(_as_told, told[column], judge, signs.other)
        elif not judge and signs.is_idle(column.name):
            continue
        if texts or column in told:
            verdicts[column] = {text: (judge or signs.other)(text) for text in texts | {""}}
    out = set()
    for column, verdict in verdicts.items():
        for row in rows if False in verdict.values() else ():
            if verdict[text := row.cell(column.place).text] is False:
                out.add(row.number)
                table.report.note(f"left out, being {quoted(text)}", row.number, column.label)
    counting = [row for row in rows if row.number not in out]
    for column, verdict in verdicts.items():
        if None in verdict.values():
            _refuse_doubts(table, counting, column, verdict, signs.question)
    return counting


def _listed(table: Table, option: str, lists: Mapping[str, Sequence[str]]) -> list[tuple[Column, str]]:
    columns = [(column, values) for title, values in lists.items() for column in table.titled(title, option)]
    return [(column, value.strip().casefold()) for column, values in columns for value in values]


def _refuse_doubts(
    table: Table, rows: list[Row], column: Column, verdict: Mapping[str, bool | None], question: str
) -> None:
    first_rows = {row.cell(column.place).text: row.number for row in reversed(rows)}
    for number, text in sorted((n, text) for text, n in first_rows.items() if verdict[text] is None)[:_MOST_NAMED]:
        table.taken.add(column)
        flags = " or ".join(table.flag(option, column, text[:100]) for option in ("open", "closed"))
        cause = f"{quoted(text)} leaves it open whether {question}"
        table.report.error(cause, f"give {flags}, {table.or_ignore(column)}", number, column.label)


def _as_told(values: Mapping[str, bool], judge: Judge | None, other: Judge, text: str) -> bool | None:
    if (counts := values.get(text.casefold(), values.get("*") if text else None)) is not None:
        return counts
    # Once the values that count are listed, a new one is no sure thing.
    return judge(text) if judge else None if any(values.values()) else other(text)
