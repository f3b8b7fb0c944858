"""The orders file."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import cache, partial
from typing import NamedTuple

from heatplan.schemas.files import dates, quantities
from heatplan.schemas.files.cells import Cell, Kind, Row, plain
from heatplan.schemas.files.codes import read_code, read_text
from heatplan.schemas.files.header import Column, Layout
from heatplan.schemas.files.headings import MASS_UNITS, order_heading, words
from heatplan.schemas.files.options import ReadOptions
from heatplan.schemas.files.report import Unreadable, quoted
from heatplan.schemas.files.table import Table, has_total_label
from heatplan.schemas.inputs import OrderFields

_REQUIRED = ("order", "prescription", "quantity_t", "delivery_date")
LAYOUT = Layout(
    "orders", ",".join(_REQUIRED), order_heading, lambda header: [n for n in _REQUIRED if n not in header.fields]
)
_OTHER_UNITS = {word for word, unit in MASS_UNITS.items() if unit != "t"}
_NOISE_T = Decimal("1e-9")


class Reference(NamedTuple):
    """Where an order names its prescription."""

    prescription: str
    row: int
    column: str


def read_orders(table: Table, options: ReadOptions) -> tuple[list[OrderFields], list[Reference]]:
    """The sound orders, and the references of all. The errors of the others are in the table's report."""
    order, prescription, quantity, delivery = (table.columns[name, ""] for name in _REQUIRED)
    rows = table.records(order, partial(_is_total, table), partial(_is_order, table))
    table.name_ignored(rows)
    tonnes = _quantities(table, rows, quantity, options)
    days = _dates(table, rows, delivery, options)
    orders, references = [], []
    first_rows: dict[str, int] = {}
    for row in rows:
        code, prescribed = read_code(table, row, order), read_code(table, row, prescription)
        customer = read_text(table, row, table.column("customer"))
        if code and first_rows.setdefault(code, row.number) != row.number:
            cause = f"order {quoted(code)} is repeated: it is in row {first_rows[code]} too"
            table.report.error(cause, "delete one row, or give each its own code", row.number, order.label)
        if prescribed:
            references.append(Reference(prescribed, row.number, prescription.label))
        if code and prescribed and row.number in tonnes and row.number in days:
            orders.append(
                OrderFields(
                    order=code,
                    prescription=prescribed,
                    quantity_t=tonnes[row.number],
                    delivery_date=days[row.number],
                    customer=customer,
                )
            )
    return orders, references


def _is_order(table: Table, row: Row) -> bool:
    try:
        quantities.spell(row.cell(table.columns["quantity_t", ""].place), "")
        dates.spell(row.cell(table.columns["delivery_date", ""].place), table.sheet.day_zero)
    except Unreadable:
        return False
    return True


def _is_total(table: Table, row: Row) -> bool:
    """A total has no date, and either says what it is or has nothing but its sum."""
    order, prescription, quantity, delivery = (row.cell(table.columns[name, ""].place) for name in _REQUIRED)
    if any(map(str.isdigit, delivery.text)) and not delivery.merged:
        return False
    if order.text or prescription.text or delivery.text:
        return has_total_label(Row(row.number, [order, prescription, delivery]))
    return has_total_label(row) or (row is table.sheet.rows[-1] and _sums_up(table, quantity))


def _sums_up(table: Table, total: Cell) -> bool:
    if total.kind is Kind.FAULT:
        return True

    def readings(cell: Cell) -> Mapping[str, Decimal]:
        try:
            return quantities.spell(cell, "").tonnes
        except Unreadable:
            return {}

    parts = [readings(row.cell(table.columns["quantity_t", ""].place)) for row in table.below[:-1]]
    sums = {mark: sum(part.get(mark, Decimal(0)) for part in parts) for mark in ".,"}
    return len(parts) > 1 and any(
        abs(sums[mark] - tonnes) < Decimal("0.001") for mark, tonnes in readings(total).items()
    )


def _quantities(table: Table, rows: list[Row], column: Column, options: ReadOptions) -> dict[int, Decimal]:
    column_unit = column.heading.unit if column.heading else ""
    if not column_unit and not table.column("unit"):
        _check_no_other_unit(table, rows, column)

    def spell(row: Row, cell: Cell) -> quantities.Spelled:
        if cell.merged:
            raise Unreadable("is merged with another cell", "unmerge them, and give each order its own quantity")
        _check_not_split(table, row, column)
        unit = table.read(row, table.column("unit"), lambda cell: plain(cell.text).removesuffix(".")) or ""
        unit = MASS_UNITS.get(unit.removeprefix("metric "), unit)
        if unit and column_unit and unit != column_unit:
            raise Unreadable(
                f"is in {column_unit} by its name, but in {quoted(unit)} by its row", "correct one of them"
            )
        return quantities.spell(cell, unit or column_unit)

    spelled = [(row, found) for row in rows if (found := table.read(row, column, partial(spell, row)))]
    told = quantities.MARKS.get(options.decimal_mark or "")
    marks = quantities.infer_marks([quantity for _, quantity in spelled], table.sheet.delimiter)
    tonnes = {}
    for row, quantity in spelled:
        mark = told or marks.get(quantity.marks)
        convert = partial(quantities.to_tonnes, spelled=quantity, mark=mark, told=bool(told))
        if value := table.read(row, column, convert):
            tonnes[row.number] = value
            if abs(value - round(value, 3)) > _NOISE_T:
                table.report.note("rounded to the kilogram", row.number, column.label)
    return tonnes


def _check_no_other_unit(table: Table, rows: list[Row], column: Column) -> None:
    """A bare `Quantity` is in tonnes, unless a title, a remark or a column of units gives cause for doubt."""
    if all(row.cell(column.place).text[-1:].isalpha() for row in rows):
        return
    in_ignored = (
        row for other in table.unused() for row in rows if _OTHER_UNITS & set(words(row.cell(other.place).text)[:1])
    )
    if row := table.mention(_OTHER_UNITS, rows) or next(in_ignored, None):
        cause = f"has no unit, and row {row.number} speaks of one that is not the tonne"
        table.refuse(column, cause, "add (t) or (kg) to its name")


def _check_not_split(table: Table, row: Row, column: Column) -> None:
    """An unquoted 16,639 reads as 16 t, and as 639 in the next column."""
    whole, fraction = row.cell(column.place).text, row.cell(column.place + 1).text
    if table.sheet.delimiter == "," and whole.isdecimal() and fraction.isdecimal() and len(fraction) <= 3:
        names = table.header.columns
        if len(row.cells) > len(names) or not names[column.place + 1].title:
            raise Unreadable(f"{whole},{fraction} falls into two cells", "put it in quotation marks, or use a point")


def _dates(table: Table, rows: list[Row], column: Column, options: ReadOptions) -> dict[int, date]:
    spell = cache(partial(dates.spell, day_zero=table.sheet.day_zero))
    spelled = [(row, found) for row in rows if (found := table.read(row, column, spell))]
    told = options.date_order or (column.heading.unit if column.heading else "")
    inferred = dates.infer_orders(day for _, day in spelled)
    if not options.date_order and dates.half_converted([(row.cell(column.place), day) for row, day in spelled]):
        cause = "holds dates above the 12th as text and the others as dates, whose day and month may have been swapped"
        table.refuse(column, cause, "enter the dates again, or if the sheet shows them rightly, give --date-order")
    days = {}
    for row, day in spelled:
        orders = [told] if told else inferred.get(day.separator, ())
        if value := table.read(row, column, partial(dates.to_date, spelled=day, orders=orders)):
            days[row.number] = value
            if day.is_serial:
                table.report.note(f"numbers were read as days since {table.sheet.day_zero}", row.number, column.label)
            elif not told and len(set(day.days.values())) > 1 and (day.separator != "." or "ymd" in day.days):
                order = dates.ORDERS[next(iter(orders))]
                table.report.note(f"read with the {order}; --date-order sets another", row.number, column.label)
    return days
