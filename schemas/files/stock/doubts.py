"""Guards against promising steel that is not there, not free, or not what the file seems to say."""

from heatplan.schemas.files.cells import Row
from heatplan.schemas.files.counting import Judge, Signs
from heatplan.schemas.files.header import Column
from heatplan.schemas.files.orders import quantities, status
from heatplan.schemas.files.orders.doubts import NOT_OURS
from heatplan.schemas.files.table import Table, filled
from heatplan.schemas.files.vocabulary import Hints, key, keys, yes_or_no

_FREE = keys("available, free, unrestricted, in stock, on hand, stock, prime, good, frei, verfügbar, prosto, свободен")
_GONE = keys("consumed, used, rolled, drawn, scrap, scrapped, sold, verbraucht, verschrottet, porabljeno")
_NOT_FREE = Hints(
    """reserv* rezerv* allocat* assigned committed quarantin* quarantäne inspection restricted blocked block hold
    gesperrt *sperr* scrap scrapped qualitätsprüfung резерв* брак"""
)
_FREE_PART = Hints("available avail free usable unrestricted verfügbar* frei prosto")
_HOLDERS = keys(
    """customer order, customer order no, sales order, sales order no, sales document, kundenauftrag, kdauf,
    special stock, sonderbestand, sobkz"""
)
"""An ERP names the order that a lot is kept for, and does not call that a reservation."""
_STOCK_TYPE = keys("stock type, stock category, bestandsart, availability, disposition, usage decision")


def _judge(column: Column, texts: set[str]) -> Judge | None:
    is_answer = all(yes_or_no(text) is not None for text in texts)
    if _FREE_PART(column.name) and is_answer:
        return yes_or_no
    if key(column.name) in _HOLDERS or (_NOT_FREE(column.name) and not NOT_OURS(column.name)):
        return lambda text: status.is_nothing(text) or None
    judge = status.judge_of(column, texts, knows_open_amounts=False)
    if not judge and key(column.name) not in _STOCK_TYPE:
        return None

    def verdict(text: str) -> bool | None:
        if key(text) in _FREE | _GONE:
            return key(text) in _FREE
        return judge(text) if judge else not text or None

    return verdict


def _other(text: str) -> bool | None:
    return None if key(text) in _GONE - {"rolled", "drawn"} or _NOT_FREE(text) else status.other(text)


SIGNS = Signs("the lot may be drawn from", _judge, _other, NOT_OURS)


def check_free_amounts(table: Table, rows: list[Row], counted: Column) -> None:
    for column in table.unknown():
        cells = filled(rows, column)
        if _FREE_PART(column.name) and cells and all(quantities.is_figure(cell.text) for cell in cells):
            table.taken.add(column)
            if any(row.cell(column.place).text != row.cell(counted.place).text for row in rows):
                remedy = f"if so, give {table.flag_for_weight(column, 'quantity')}, {table.or_ignore(column)}"
                table.refuse(column, f"differs from {counted.label}, and may be all that is free to draw", remedy)
