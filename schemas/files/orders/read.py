"""The orders file."""

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from heatplan.scheduling.rules.castable import why_too_long
from heatplan.schemas.files.cells import Row
from heatplan.schemas.files.codes import read_code, read_text, valid_code
from heatplan.schemas.files.header import Column, Layout
from heatplan.schemas.files.options import ReadOptions
from heatplan.schemas.files.orders import casting, dates, doubts, quantities
from heatplan.schemas.files.orders.amounts import Amounts, sums_up
from heatplan.schemas.files.orders.due import read_days
from heatplan.schemas.files.orders.names import (
    dated_order_heading,
    order_heading,
    placed_heading,
)
from heatplan.schemas.files.orders.placed import read_placed
from heatplan.schemas.files.orders.status import open_rows, rows_of_history
from heatplan.schemas.files.report import Unreadable, quoted
from heatplan.schemas.files.table import Table, filled, has_sum_mark, has_total_label
from heatplan.schemas.files.terms import read_terms
from heatplan.schemas.files.vocabulary import key, keys
from heatplan.schemas.inputs import OrderFields
from heatplan.schemas.items import ITEMS, SCHEDULE_LINES

_REQUIRED = ("order", "prescription", "quantity_t", "delivery_date")
LAYOUT = Layout(
    "orders", ",".join(_REQUIRED), order_heading, lambda header: [n for n in _REQUIRED if n not in header.fields]
)
DATED_LAYOUT = replace(LAYOUT, recognise=dated_order_heading)


def history_layout(layout: Layout) -> Layout:
    return replace(
        layout,
        example=f"{layout.example},placed_date",
        recognise=lambda title: placed_heading(title) or layout.recognise(title),
        missing=lambda header: layout.missing(header) + ([] if "placed_date" in header.fields else ["placed_date"]),
    )


class Reference(NamedTuple):
    """Where an order names its prescription."""

    prescription: str
    row: int
    column: str


@dataclass
class Orders:
    sound: list[OrderFields] = field(default_factory=list)
    references: list[Reference] = field(default_factory=list)
    """Of all that count, sound or not."""
    closed: list[str] = field(default_factory=list)
    """The codes of those that the file shows as cancelled or done."""
    delivered: dict[str, Decimal] = field(default_factory=dict)
    """By code, the tonnes that were ordered and are no longer open, if the file tells both."""
    lacks_ordered: bool = False
    """The file gives only what is still open."""
    other_codes: dict[str, str] = field(default_factory=dict)
    """For the code that an order would have with its item, or without: the code that it has."""
    placed: dict[str, date] = field(default_factory=dict)


def read_orders(table: Table, options: ReadOptions) -> Orders:
    """The errors of those that are not sound are in the table's report."""
    order, prescription = table.columns["order", ""], table.columns["prescription", ""]
    listed = table.records(order, partial(_is_total, table), partial(_is_order, table))
    parts, is_joined = _code_parts(table, listed)
    if table.column("placed_date"):
        amounts = Amounts(table, listed, options, use="history")
        rows = rows_of_history(table, listed)
    else:
        _set_aside_placed(table)
        amounts = Amounts(table, listed, options)
        rows = open_rows(table, listed, knows_open_amounts=amounts.are_net)
    tonnes = amounts.read(rows)
    rows = [row for row in rows if tonnes.get(row.number) != 0]
    casting.check_names(table, rows, options)
    doubts.check_amounts(table, rows, amounts)
    doubts.check_names(table, rows)
    doubts.check_remarks(table, rows)
    days = read_days(table, rows, listed, options)
    placed = read_placed(table, rows, listed, options, days)
    for_caster = casting.read_casting(table, rows, listed, options)
    table.name_ignored(listed)

    orders = Orders(lacks_ordered=amounts.lacks_ordered)
    first_rows: dict[str, int] = {}
    counting = {row.number for row in rows}
    for row in listed:
        ending = "".join(f"/{text}" for part in parts if (text := row.cell(part.place).text))
        if row.number not in counting:
            orders.closed.append(table.code_text(row, order) + (ending if is_joined else ""))
            continue
        if (code := read_code(table, row, order)) and ending:
            code, other = (code + ending, code) if is_joined else (code, code + ending)
            code = valid_code(table, row, order, code)
            orders.other_codes[other] = code or ""
        if code and order in table.parts and (first := row.cell(order.place).text.removeprefix("'")) != code:
            orders.other_codes[first] = code
        prescribed, customer = read_code(table, row, prescription), read_text(table, row, table.column("customer"))
        if code and first_rows.setdefault(code, row.number) != row.number:
            cause = f"order {quoted(code)} is repeated: it is in row {first_rows[code]} too"
            flag = "--orders-code TITLE" if order in table.parts else "--orders-column TITLE=item"
            remedy = f"delete one row, or name the column that tells them apart with {flag}"
            table.report.error(cause, remedy, row.number, order.label)
        if prescribed:
            orders.references.append(Reference(prescribed, row.number, prescription.label))
        terms = read_terms(table, row)
        billet, length = for_caster[row.number].get("billet"), table.column("billet_length_m")
        if length and (
            long := why_too_long(options.rules, billet, options.rules.cut(billet, terms["billet_length_m"]))
        ):
            table.report.error(long, "correct it", row.number, length.label)
        if code and prescribed and row.number in tonnes and row.number in days:
            orders.sound.append(
                OrderFields(
                    order=code,
                    prescription=prescribed,
                    quantity_t=tonnes[row.number],
                    delivery_date=days[row.number],
                    customer=customer,
                    **for_caster[row.number],
                    **terms,
                )
            )
            if row.number in placed:
                orders.placed[code] = placed[row.number]
            if row.number in amounts.delivered and not amounts.lacks_ordered:
                orders.delivered[code] = amounts.delivered[row.number]
    orders.closed = [code for code in orders.closed if code not in first_rows]
    return orders


def _set_aside_placed(table: Table) -> None:
    """One set of settings, and one export, may serve both a plan and a simulation."""
    for column in table.unknown():
        if (heading := placed_heading(column.name)) and (column.alias or not heading.rank):
            table.taken.add(column)
            table.report.note("ignored, as only a simulation goes by it", column=column.label)


def _code_parts(table: Table, rows: list[Row]) -> tuple[list[Column], bool]:
    """The columns of item and schedule line, and whether they are part of the code: `4100/10/2`."""
    parts = []
    for known in keys(ITEMS), keys(SCHEDULE_LINES):
        found = [column for column in table.unknown() if key(column.name) in known]
        numbered = [column for column in found if all(cell.text.isdecimal() for cell in filled(rows, column))]
        parts += ([column for column in found if column.alias] or numbered)[:1]
    order = table.columns["order", ""]
    is_joined = any(part.alias for part in parts) or bool(
        parts
        and order not in table.parts
        and max(Counter(row.cell(order.place).text for row in rows).values(), default=0) > 1
    )
    for part in parts if is_joined else []:
        table.taken.add(part)
        if not part.alias:
            table.report.note("added to the order's code, since some orders have several rows", column=part.label)
    return parts, is_joined


def _is_order(table: Table, row: Row) -> bool:
    try:
        quantities.spell(row.cell(table.columns["quantity_t", ""].place), "")
        if not dates.spell_week(due := row.cell(table.columns["delivery_date", ""].place)):
            dates.spell(due, table.sheet.day_zero)
    except Unreadable:
        return False
    return True


def _is_total(table: Table, row: Row) -> bool:
    """A total has no date, and either says what it is or has nothing but its sum."""
    order, prescription, _, delivery = (row.cell(table.columns[name, ""].place) for name in _REQUIRED)
    if any(map(str.isdigit, delivery.text)) and not delivery.merged:
        return False
    # SAP's lists mark a sum with asterisks, and a subtotal keeps the one value that it is for.
    if has_sum_mark(row) and not (order.text.strip("*") and prescription.text.strip("*")):
        return True
    if order.text or prescription.text or delivery.text:
        return has_total_label(Row(row.number, [order, prescription, delivery]))
    return has_total_label(row) or sums_up(table, row)
