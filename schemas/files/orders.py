"""The orders file."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import partial

from heatplan.scheduling.rules.castable import why_too_long
from heatplan.schemas.files import counting, quantities
from heatplan.schemas.files.amounts import Amounts, amount_column, sums_up
from heatplan.schemas.files.cells import Row
from heatplan.schemas.files.days import read_days, read_times, week_in, written_in
from heatplan.schemas.files.header import Column, Layout
from heatplan.schemas.files.names import order_heading
from heatplan.schemas.files.questions import ask_about_columns
from heatplan.schemas.files.records import find_records, has_total_label
from heatplan.schemas.files.report import quoted
from heatplan.schemas.files.table import Table, filled
from heatplan.schemas.files.values import code_text, read_code, read_fields
from heatplan.schemas.inputs import OrderFields
from heatplan.schemas.plausible import why_no_order

LAYOUT = Layout(
    "orders",
    "order,prescription,quantity_t,delivery_date",
    order_heading,
    {name: [name] for name in ("order", "prescription", "delivery_date")}
    | {"quantity_t": ["quantity_t", "weight", "open_quantity"]},
    {
        "order": "The order's code",
        "item": "The order's item",
        "schedule_line": "The item's schedule line",
        "prescription": "The prescription's code",
        "quantity_t": "The ordered quantity, in tonnes",
        "quantity_kg": "The ordered quantity, in kilograms",
        "quantity": "The ordered quantity, whose unit is in another column",
        "unit": "The quantity's unit",
        "open_quantity": "What is still open of the quantity",
        "delivered_quantity": "What is delivered of the quantity",
        "delivery_date": "The delivery date",
        "placed_date": "The day on which the order was placed",
        "customer": "The customer",
        "billet": "The billet size",
        "billet_length_m": "The billet length, in metres",
        "yield": "The yield",
        "tolerance": "The share that the order may end short by",
        "single_heat": "Whether it must come from a single heat",
        "cast_by": "The time by which it is to be cast",
        "priority": "The priority; 2 is more urgent than 1",
    },
)
HISTORY = replace(
    LAYOUT, example=f"{LAYOUT.example},placed_date", needs={**LAYOUT.needs, "placed_date": ["placed_date"]}
)
_TERMS = ("customer", "billet", "priority", "billet_length_m", "yield", "tolerance", "single_heat")


@dataclass
class Orders:
    sound: list[OrderFields] = field(default_factory=list)
    references: list[tuple[str, int, str]] = field(default_factory=list)
    """The prescription, row and column of all that count, sound or not."""
    closed: list[str] = field(default_factory=list)
    """The codes of those that the file shows as cancelled or done."""
    delivered: dict[str, Decimal] = field(default_factory=dict)
    """By code, the tonnes that were ordered and are no longer open, if the file tells both."""
    lacks_ordered: bool = False
    """The file gives only what is still open."""
    other_codes: dict[str, str] = field(default_factory=dict)
    """For the code that an order would have with its item, or without: the code that it has."""
    placed: dict[str, date] = field(default_factory=dict)


def read_orders(table: Table, prescriptions: Collection[str]) -> Orders:
    """The errors of those that are not sound are in the table's report."""
    report, options, is_history = table.report, table.options, "placed_date" in table.layout.needs
    order, amount = table.columns["order", ""], amount_column(table)
    assert amount
    find_records(table, order, partial(_is_total, table, amount), partial(_is_order, table, amount))
    if is_history and amount.field == "open_quantity":
        table.refuse(amount, "is only what is still open, and a history needs what was ordered", "export that too")
    for column in (column for column in table.header.columns if column is not amount):
        if is_history and column.field in ("open_quantity", "delivered_quantity"):
            table.set_aside(column, "a history goes by what was ordered")
        elif not is_history and column.field == "placed_date":
            table.set_aside(column, "only a simulation reads it")
    amounts, endings, is_joined = Amounts(table, amount), *_endings(table)
    # An order that has been delivered since was cast all the same.
    served = counting.SERVED if is_history else frozenset()
    is_open = counting.OPEN | served | (counting.PARTLY if is_history or amounts.less else frozenset())
    rows = counting.counting_rows(table, is_open, counting.CANCELLED | counting.SERVED)
    tonnes = amounts.read(rows)
    rows = [row for row in rows if tonnes.get(row.number) != 0]
    ask_about_columns(table, prescriptions)
    days, placed = read_days(table, rows, "delivery_date"), read_days(table, rows, "placed_date")
    zone = options.caster_zone if table.column("cast_by") else None
    times = read_times(table, rows, "cast_by", zone) if zone else {}

    orders, first_rows = Orders(lacks_ordered=amounts.lacks_ordered), dict[str, int]()
    for row in rows:
        number, ending = row.number, endings[row.number]
        code = read_code(table, row, "order", ending * is_joined)
        if code and (ending or "order" in table.parts):
            others = {code_text(table, row, "order") + ending * (not is_joined), row.cell(order.place).text.lstrip("'")}
            orders.other_codes |= dict.fromkeys(others - {code}, code)
        if code and first_rows.setdefault(code, number) != number:
            cause = f"order {quoted(code)} is repeated: it is in row {first_rows[code]} too"
            numbered = table.choice("Each row is an order of its own: number them", "number_rows", True)
            report.error(cause, "delete one row, or name the column of items", number, order.label, [numbered])
        if prescription := read_code(table, row, "prescription"):
            orders.references.append((prescription, number, table.columns["prescription", ""].label))
        terms = read_fields(table, row, *_TERMS)
        cut = options.rules.cut(terms.get("billet"), terms.get("billet_length_m"))
        if (length := table.column("billet_length_m")) and (
            long := why_too_long(options.rules, terms.get("billet"), cut)
        ):
            report.error(long, "correct it", number, length.label)
        if large := why_no_order(
            tonnes.get(number, 0) + amounts.delivered.get(number, Decimal(0)), options.largest_order_t
        ):
            report.error(large, "check its unit, or raise that setting", number, amount.label)
        if code and prescription and number in tonnes and number in days:
            given = {
                "order": code,
                "prescription": prescription,
                "quantity_t": tonnes[number],
                "cast_by": times.get(number),
            }
            orders.sound.append(OrderFields.model_validate(given | terms | {"delivery_date": days[number]}))
            orders.delivered |= {code: amounts.delivered[number]} if number in amounts.delivered else {}
            orders.placed |= {code: placed[number]} if number in placed else {}
            if placed.get(number, date.min) > days[number]:
                report.note("placed after the delivery date, so these orders are late from the start", number)
    if {each.priority for each in orders.sound} - {None, 1}:
        report.note("a priority multiplies an order's lateness, so 2 is more urgent than 1")
    taken = {row.number for row in rows}
    closed = (
        code_text(table, r, "order") + endings[r.number] * is_joined for r in table.records if r.number not in taken
    )
    orders.closed = [code for code in closed if code not in first_rows]
    return orders


def _endings(table: Table) -> tuple[dict[int, str], bool]:
    """By row: its item and schedule line, as in `/10/2`. Also whether they are part of the code."""
    rows, parts = table.records, []
    for column in filter(None, map(table.column, ("item", "schedule_line"))):
        # A text may name the product.
        if column.alias or all(cell.text.isdecimal() for cell in filled(rows, column)):
            parts += [] if column.part_of else [column]
        else:
            del table.columns[column.field, ""]
    endings = {r.number: "".join(f"/{text}" for part in parts if (text := r.cell(part.place).text)) for r in rows}
    is_repeated = len({code_text(table, row, "order") for row in rows}) < len(rows)
    is_joined = any(part.alias for part in parts) or (is_repeated and "order" not in table.parts)
    for part in (part for part in parts if is_joined and not part.alias):
        table.report.note("added to the order's code, since some orders have several rows", column=part.label)
    seen = Counter[str]()
    for row in rows if table.options.orders_number_rows else ():
        seen[code := code_text(table, row, "order") + endings[row.number]] += 1
        endings[row.number] += f"/{seen[code]}"
    return endings, is_joined or table.options.orders_number_rows


def _is_order(table: Table, amount: Column, row: Row) -> bool:
    due = row.cell(table.columns["delivery_date", ""].place)
    return bool(quantities.readings(row.cell(amount.place)) and (written_in(table, due) or week_in(due)))


def _is_total(table: Table, amount: Column, row: Row) -> bool:
    """A total has no date, and either says what it is or has nothing but its sum."""
    order, steel, due = (row.cell(table.columns[name, ""].place) for name in ("order", "prescription", "delivery_date"))
    if any(map(str.isdigit, due.text)) and not due.merged:
        return False
    texts = [cell.text for cell in row.cells if cell.text]
    # SAP's lists mark a sum with asterisks, and a subtotal keeps the one value that it is for.
    if set(texts[0]) == {"*"} and not (order.text.strip("*") and steel.text.strip("*")):
        return True
    if order.text or steel.text or due.text:
        return has_total_label(order.text, steel.text, due.text)
    return has_total_label(*texts) or sums_up(table, row, amount)
