"""Guards against ignoring a column that would change an order's weight, its chemistry or what it is read from."""

import re
from decimal import Decimal
from itertools import combinations

from heatplan.schemas.files.cells import Row
from heatplan.schemas.files.header import Column
from heatplan.schemas.files.headings import mass_unit
from heatplan.schemas.files.orders import quantities
from heatplan.schemas.files.orders.amounts import Amounts
from heatplan.schemas.files.orders.names import WEIGHT
from heatplan.schemas.files.prescriptions.remarks import IS_REMARK, speaks_of_a_limit
from heatplan.schemas.files.report import quoted
from heatplan.schemas.files.table import Table, filled
from heatplan.schemas.files.vocabulary import Hints, key, yes_or_no
from heatplan.schemas.spelling import is_near_miss

NOT_OURS = Hints(
    """price* *preis* cena цена cost* value *wert eur usd currency fee terms incoterm* payment* paid zahlung*
    invoice rechnung* billing tax customs cert* zeugnis* treatment surface condition size format length width
    diameter days address city country street salesperson carrier shipper"""
)
"""Names of what has no bearing on a plan, whatever other words they hold."""
DONE = Hints(
    """delivered dlvd shipped dispatched despatched produced invoiced fulfilled completed *geliefert* liefermenge
    produziert* versandt versendet* versandmenge dobavljen* odpremljen* livré* expédié* consegnat* spedita spedito
    entregad* dostarczon* wysłan* dodané dodáno отгруж* поставлено выполнено *已交* *已发*"""
)
_OPEN = Hints(
    """open remain* rem outstanding balance bal backlog backorder* pending left undelivered unshipped unfilled
    offen* rest restmenge restgewicht restant* reste reliquat residu* saldo pendiente odprt* preostal* ostanek
    pozosta* zbýv* остаток осталось *未交*"""
)
_TO_DO = re.compile(
    r"(to(be)?|not(yet)?)(deliver|ship|produc|make|cast)|togo|zuliefern|alivrer|daconsegnare|porentregar|zadobav"
)
_AMOUNT = Hints("quant* qty qnty qtty qté *menge količin* cantidad ilość množství количество *数量*")
_SIDE_AMOUNT = Hints(
    """per pro je each piece* pcs pc stück* stk bundle* bar bars coil* pallet* pack* min minimum max maximum lot
    batch heat tolerance stock unit"""
)
_AGREES = Decimal("0.1")
"""A gross or a theoretical weight is this near to the ordered one."""
_SURE_NAMES = {
    "order": ("order", "order no", "order code", "order number", "sales order", "customer order"),
    "prescription": ("prescription", "prescription code", "quality prescription", "quality prescription code"),
    "quantity_t": ("quantity", "quantity t", "quantity kg", "order quantity", "ordered quantity"),
}


def check_amounts(table: Table, rows: list[Row], amounts: Amounts) -> None:
    figures = [c for c in table.unknown() if any(quantities.is_figure(cell.text) for cell in filled(rows, c))]
    figures = [column for column in figures if not NOT_OURS(column.name)]
    for column in figures:
        if amounts.is_told and column.heading and not _OPEN(column.name):
            continue
        if doubt := _doubt(rows, column, amounts):
            _refuse(table, column, *doubt)
    # In any language, what is delivered and what is open add up to what was ordered.
    for pair in combinations([column for column in figures if column not in table.taken][:30], 2):
        if len(rows) > 1 and not amounts.are_net and _add_up(rows, *pair, amounts.ordered):
            cause = f"adds up with {pair[0].label} to the quantity, so one of them may be what is still open"
            _refuse(table, pair[1], cause, "open_quantity")


def _refuse(table: Table, column: Column, cause: str, name: str) -> None:
    table.taken.add(column)
    whose = "orders'" if table.layout.noun == "orders" else "lots'"
    remedy = f"if so, give {table.flag_for_weight(column, name)}" if name else f"if so, export the {whose} weights"
    table.refuse(column, cause, f"{remedy}, {table.or_ignore(column)}")


def _doubt(rows: list[Row], column: Column, amounts: Amounts) -> tuple[str, str] | None:
    """What the column may be, and the name that would have it read so."""
    name, ordered = column.name, amounts.ordered
    is_to_do = _TO_DO.search(key(name))
    if DONE(name) and not is_to_do:
        is_some = any(any(quantities.readings(cell).values()) for cell in filled(rows, column))
        return ("may be what has been delivered", "delivered_quantity") if is_some and not amounts.are_net else None
    if _OPEN(name) or is_to_do:
        is_known = amounts.are_net or _agrees(rows, column, amounts, Decimal(0))
        return None if is_known else ("may be what is still open", "open_quantity")
    is_side = _SIDE_AMOUNT(name)
    if (WEIGHT(name) or mass_unit(name)) and not (amounts.has_unit or amounts.is_weight):
        are_whole = all(cell.text.isdecimal() for cell in filled(rows, ordered))
        if (are_whole or not is_side) and not _agrees(rows, column, amounts, _AGREES):
            if is_side:
                return f"is a weight, so {ordered.label}, which has no unit, may count pieces", ""
            return f"may be the weight, and {ordered.label}, which has no unit, a count of pieces", "quantity"
    elif _AMOUNT(name) and not is_side:
        is_count = amounts.is_weight and column.heading and not column.heading.unit
        if not is_count and not _agrees(rows, column, amounts, Decimal(0)):
            return f"differs from {ordered.label}, and may be the quantity that counts", "quantity"
    return None


def _agrees(rows: list[Row], column: Column, amounts: Amounts, slack: Decimal) -> bool:
    own = mass_unit(column.name)
    for row in rows:
        if (cell := row.cell(column.place)).text:
            unit = amounts.unit(row)
            ordered = quantities.readings(row.cell(amounts.ordered.place), unit).values()
            others = quantities.readings(cell, own or unit).values()
            if ordered and not any(abs(a - b) <= slack * a for a in ordered for b in others):
                return False
    return True


def _add_up(rows: list[Row], first: Column, second: Column, ordered: Column) -> bool:
    is_parted = False
    for row in rows:
        a, b, whole = (quantities.readings(row.cell(column.place)) for column in (first, second, ordered))
        if not any(a.get(mark, 0) + b.get(mark, 0) == tonnes for mark, tonnes in whole.items()):
            return False
        is_parted = is_parted or (any(a.values()) and any(b.values()))
    return is_parted


def check_names(table: Table, rows: list[Row]) -> None:
    """A slip in `Prescription` must not leave that field to a `Grade` beside it."""
    for field, names in _SURE_NAMES.items():
        used = table.columns[field, ""]
        for column in table.unknown() if used.heading and used.heading.rank > 0 else []:
            is_near = not column.heading and any(is_near_miss(column.name, name) for name in names)
            if is_near and any(row.cell(column.place).text != row.cell(used.place).text for row in rows):
                _refuse(table, column, f"may be meant for {field}, in place of {used.label}", field.removesuffix("_t"))


def check_remarks(table: Table, rows: list[Row]) -> None:
    for column in table.unknown():
        if "machinab" in key(column.name) and any(yes_or_no(cell.text) for cell in filled(rows, column)):
            table.report.note("only a prescription sets extra machinability; check that it does", column=column.label)
        cells = filled(rows, column) if IS_REMARK(column.name) else {}
        if cell := next((cell for cell in cells if speaks_of_a_limit(cell.text)), None):
            cause = f"{quoted(cell.text)} speaks of a limit, which only a prescription can set"
            remedy = f"give the order a prescription of its own, {table.or_ignore(column)}"
            table.report.error(cause, remedy, cells[cell], column.label)
