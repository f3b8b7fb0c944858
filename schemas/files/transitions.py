"""The transitions file: what it takes for one family to follow another on the caster."""

from collections.abc import Iterable
from decimal import Decimal
from functools import partial
from pathlib import Path

from heatplan.scheduling.caster import ANY_OTHER, Transition
from heatplan.schemas.fields import MAX_COST, billet_name
from heatplan.schemas.files.cells import Cell, Row
from heatplan.schemas.files.header import Layout
from heatplan.schemas.files.names import HARMLESS, named, names
from heatplan.schemas.files.options import ReadOptions
from heatplan.schemas.files.records import find_records
from heatplan.schemas.files.report import FileErrors, Report, Unreadable, quoted
from heatplan.schemas.files.source import read_bytes, read_table
from heatplan.schemas.files.table import Table, filled
from heatplan.schemas.files.values import figure, is_blank, lookalike, minutes, read_code, read_fields
from heatplan.schemas.spelling import key

Transitions = dict[tuple[str, str], Transition]

_COLUMNS = {
    "from": "from, from family, family from, before, family before, previous family, von",
    "to": "to, to family, family to, after, family after, next family, nach",
    "same_tundish": "same tundish, in same tundish, one tundish",
    "minutes": "minutes, min, mins, extra minutes, setup minutes, time min, setup min, minuten",
    "cost": "cost, costs, transition cost, kosten",
}
_HEADING = partial(named, known=names(**_COLUMNS))


def read_transitions(path: Path, encoding: str | None = None) -> tuple[Transitions, list[str]]:
    """The transitions and the notes on them. Raises FileErrors."""
    report, transitions, needs = Report(str(path)), {}, {"from": ["from"], "to": ["to"]}
    try:
        layout = Layout("transitions", ",".join(_COLUMNS), _HEADING, needs, {}, ReadOptions(encoding))
        table = read_table(read_bytes(path), layout, report)
        if missing := layout.missing(table.header.fields):
            raise Unreadable(f"has no column for {' or '.join(missing)}", f"name the columns as in {layout.example}")
        transitions = _read(table)
    except Unreadable as error:
        report.error(error.cause, error.remedy)
    if errors := report.errors():
        raise FileErrors(errors)
    return transitions, report.notes()


def unknown_families(pairs: Iterable[tuple[str, str]], families: set[str]) -> list[str]:
    """Those that transitions name and no prescription has, each with the one that may be meant."""
    alike = {lookalike(family): family for family in sorted(families) if family}
    unknown = sorted({family for pair in pairs for family in pair} - families - {ANY_OTHER})
    return [quoted(f) + (f" (is it {quoted(near)}?)" if (near := alike.get(lookalike(f))) else "") for f in unknown]


def _read(table: Table) -> Transitions:
    def is_record(row: Row) -> bool:
        return sum(bool(row.cell(column.place).text) for column in table.columns.values()) > 2

    find_records(table, table.columns["from", ""], lambda _: False, is_record)
    for column in (column for column in table.unknown() if filled(table.records, column)):
        # With all its columns named, a file has nothing left for another one to mean.
        if len(table.columns) == len(_COLUMNS) or key(column.name) in HARMLESS:
            table.set_aside(column, "it is not a column of transitions")
        else:
            remedy = f"name it as in {table.layout.example}, or put # before its title"
            table.refuse(column, "is not a column of transitions", remedy)
    transitions: Transitions = {}
    first_rows: dict[tuple[str, str], int] = {}
    for row in table.records:
        first, second = (billet_name(read_code(table, row, name) or "") for name in ("from", "to"))
        extra = table.read(row, table.column("minutes"), partial(minutes, delimiter=table.sheet.delimiter))
        price = table.read(row, table.column("cost"), partial(_cost, table.sheet.delimiter))
        transition = Transition(any(read_fields(table, row, "same_tundish").values()), extra or 0, price or Decimal(0))
        if first == second == ANY_OTHER:
            remedy = "set caster.turnaround_minutes and planning.sequence_cost instead"
            table.report.error("goes from * to *", remedy, row.number)
        elif first and second and transitions.setdefault((first, second), transition) != transition:
            cause = f"{quoted(first)} to {quoted(second)} is in row {first_rows[first, second]} too, and differs"
            table.report.error(cause, "delete one row", row.number)
        first_rows.setdefault((first, second), row.number)
    return transitions


def _cost(delimiter: str, cell: Cell) -> Decimal:
    cost = Decimal(0) if is_blank(cell) else figure(cell, delimiter, MAX_COST)
    if cost != round(cost, 3):
        raise Unreadable(f"{quoted(cell.text)} has more than three decimals", "round it")
    return Decimal(f"{cost.normalize():f}")
