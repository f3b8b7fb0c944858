"""The transitions file: what it takes for one family to follow another on the caster."""

from collections.abc import Iterable
from decimal import Decimal
from functools import cache, partial
from pathlib import Path

from heatplan.scheduling.caster import ANY_OTHER, Transition
from heatplan.schemas.files import figures
from heatplan.schemas.files.cells import Cell, Row
from heatplan.schemas.files.codes import lookalike, read_code, read_flag
from heatplan.schemas.files.header import Layout
from heatplan.schemas.files.headings import Heading, named, names, words
from heatplan.schemas.files.prescriptions.remarks import IS_REMARK
from heatplan.schemas.files.report import FileErrors, Report, Unreadable, quoted
from heatplan.schemas.files.source import read_bytes, read_table
from heatplan.schemas.files.table import Table, filled

Transitions = dict[tuple[str, str], Transition]

_MAX_COST = 10_000
_NAMES = names(
    {
        "from": "from, from family, family from, before, family before, previous family, von",
        "to": "to, to family, family to, after, family after, next family, nach",
        "same_tundish": "same tundish, in same tundish, one tundish",
        "minutes": "minutes, min, mins, extra minutes, setup minutes, time min, setup min, minuten",
        "cost": "cost, costs, transition cost, kosten",
    },
    {},
    {},
)


def _heading(title: str) -> Heading | None:
    return named(words(title), _NAMES)


_LAYOUT = Layout(
    "transitions",
    "from,to,same_tundish,minutes,cost",
    _heading,
    lambda header: [name for name in ("from", "to") if name not in header.fields],
    has_flags=False,
)


def read_transitions(path: Path, encoding: str | None = None) -> tuple[Transitions, list[str]]:
    """The transitions and the notes on them. Raises FileErrors."""
    report = Report(str(path))
    try:
        transitions = _read(read_table(read_bytes(path), _LAYOUT, encoding, report))
    except Unreadable as error:
        report.error(error.cause, error.remedy)
        transitions = {}
    if errors := report.errors():
        raise FileErrors(errors)
    return transitions, report.notes()


def unknown_families(pairs: Iterable[tuple[str, str]], families: set[str]) -> list[str]:
    """Those that transitions name and no prescription has, each with the one that may be meant."""
    alike = {lookalike(family): family for family in sorted(families) if family}
    unknown = sorted({family for pair in pairs for family in pair} - families - {ANY_OTHER})
    return [quoted(f) + (f" (is it {quoted(near)}?)" if (near := alike.get(lookalike(f))) else "") for f in unknown]


def _read(table: Table) -> Transitions:
    before, after = table.columns["from", ""], table.columns["to", ""]
    minutes = cache(partial(figures.minutes, delimiter=table.sheet.delimiter))
    cost = cache(partial(_cost, delimiter=table.sheet.delimiter))

    def is_record(row: Row) -> bool:
        return sum(bool(row.cell(column.place).text) for column in table.columns.values()) > 2

    rows = table.records(before, lambda _: False, is_record)
    # With all its columns named, a file has nothing left for another one to mean.
    for column in table.unknown() if len(table.columns) < len(_LAYOUT.example.split(",")) else []:
        if filled(rows, column) and not IS_REMARK(column.name):
            remedy = f"name it as in {_LAYOUT.example}, {table.or_ignore(column)}"
            table.refuse(column, "is not a column of transitions", remedy)
    table.name_ignored(rows)

    transitions: Transitions = {}
    first_rows: dict[tuple[str, str], int] = {}
    for row in rows:
        first, second = read_code(table, row, before), read_code(table, row, after)
        same_tundish = read_flag(table, row, table.column("same_tundish"))
        extra, price = table.read(row, table.column("minutes"), minutes), table.read(row, table.column("cost"), cost)
        transition = Transition(bool(same_tundish), extra or 0, price or Decimal(0))
        if not (first and second):
            continue
        if first == second == ANY_OTHER:
            remedy = "set caster.turnaround_minutes and planning.sequence_cost instead"
            table.report.error("goes from * to *", remedy, row.number)
        elif transitions.setdefault((first, second), transition) != transition:
            cause = f"{quoted(first)} to {quoted(second)} is in row {first_rows[first, second]} too, and differs"
            table.report.error(cause, "delete one row", row.number)
        first_rows.setdefault((first, second), row.number)
    return transitions


def _cost(cell: Cell, delimiter: str) -> Decimal | None:
    cost = figures.figure(cell, delimiter, _MAX_COST)
    if cost and cost != round(cost, 3):
        raise Unreadable(f"{quoted(cell.text)} has more than three decimals", "round it")
    return cost and Decimal(f"{cost.normalize():f}")
