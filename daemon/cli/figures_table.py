"""Figures for a terminal: a title on the left of each row, and its cells flush right."""

from collections.abc import Mapping, Sequence

from heatplan.daemon.cli.output import columns
from heatplan.daemon.report.measures import Row


def as_one_table(sections: Mapping[str, Sequence[Row]]) -> list[Row]:
    table: list[Row] = []
    for heading, rows in sections.items():
        table += [(heading, *[""] * (len(rows[0]) - 1)), *((f"  {title}", *cells) for title, *cells in rows)]
    return table


def as_text(rows: Sequence[Row]) -> str:
    return "".join(f"{line.removeprefix('  ')}\n" for line in columns(rows, right=range(1, len(rows[0]))))
