"""The day on which each order was placed. Only a history has a use for it."""

from datetime import date
from functools import cache, partial

from heatplan.schemas.files.cells import Row
from heatplan.schemas.files.options import ReadOptions
from heatplan.schemas.files.orders import dates
from heatplan.schemas.files.orders.due import settle_days, spelled_days
from heatplan.schemas.files.table import Table


def read_placed(
    table: Table, rows: list[Row], listed: list[Row], options: ReadOptions, due: dict[int, date]
) -> dict[int, date]:
    """By row, as is `due`. Empty unless the file is read as a history."""
    if not (column := table.column("placed_date")):
        return {}
    spell = cache(partial(dates.spell, day_zero=table.sheet.day_zero))
    spelled = [(row, found) for row in rows if (found := table.read(row, column, spell))]
    # One file writes its dates one way, so the delivery dates help to tell the day from the month.
    evidence = spelled_days(table, listed, column) + spelled_days(table, listed, table.columns["delivery_date", ""])
    days = settle_days(table, column, spelled, evidence, options)
    for number, day in days.items():
        if day > due.get(number, day):
            table.report.note("after the delivery date, so these orders are late from the start", number, column.label)
    return days
