"""The day on which each order is due, and whether another column has as good a claim to it."""

from collections.abc import Iterable
from datetime import date
from functools import cache, partial

from heatplan.schemas.files.cells import Cell, Row
from heatplan.schemas.files.header import Column
from heatplan.schemas.files.options import ReadOptions
from heatplan.schemas.files.orders import dates
from heatplan.schemas.files.orders.doubts import NOT_OURS
from heatplan.schemas.files.orders.names import ANY_DAY
from heatplan.schemas.files.report import Unreadable, quoted
from heatplan.schemas.files.table import Table, filled
from heatplan.schemas.files.vocabulary import Hints, key
from heatplan.schemas.spelling import is_near_miss

_DELIVERY = Hints("deliv* dlv* *liefer* dobav* livraison consegna entrega dostaw* dodání поставк* *交货* *交期*")
_DUE = Hints("due req requested required need* wanted deadline *termin* rok срок eta ship*")
_AGREED = Hints(
    """confirmed conf revised new updated promised promise agreed committed rescheduled postponed bestätigt* neu
    neuer zugesagt* potrjen* confirmée confermata confirmada potwierdzon* подтвержд*"""
)
_PAST = Hints(
    """order ordered placed created creation entered entry booked received document doc po print* export* changed
    modified updated cast auftrag* bestell* beleg* angelegt erfass* erdat audat naročil* commande ordine pedido
    заказ*"""
)
_WEEK = Hints("week kw cw *woche")


def read_days(table: Table, rows: list[Row], listed: list[Row], options: ReadOptions) -> dict[int, date]:
    """Of `rows`. The others that are `listed` still help to tell the day from the month."""
    column = table.columns["delivery_date", ""]
    _check_rivals(table, rows, column)
    days, weeks = _weeks(table, rows, column, options)
    spell = cache(partial(dates.spell, day_zero=table.sheet.day_zero))
    rows = [row for row in rows if row.cell(column.place) not in weeks]
    spelled = [(row, found) for row in rows if (found := table.read(row, column, spell))]
    columns = filter(None, (column, table.column("placed_date")))
    evidence = [day for each in columns for day in spelled_days(table, listed, each)]
    return days | settle_days(table, column, spelled, evidence, options)


def spelled_days(table: Table, rows: list[Row], column: Column) -> list[dates.Spelled]:
    return [day for cell in filled(rows, column) if (day := _spelled(table, cell))]


def settle_days(
    table: Table,
    column: Column,
    spelled: list[tuple[Row, dates.Spelled]],
    evidence: Iterable[dates.Spelled],
    options: ReadOptions,
) -> dict[int, date]:
    """By row. `evidence` is all the dates that can show the order of day and month."""
    days = {}
    told = options.date_order or (column.heading.unit if column.heading else "")
    inferred = dates.infer_orders(evidence)
    if not options.date_order and dates.half_converted([(row.cell(column.place), day) for row, day in spelled]):
        cause = "holds dates above the 12th as text and the others as dates, whose day and month may have been swapped"
        table.refuse(column, cause, "enter the dates again, or if the sheet shows them rightly, give --date-order")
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


def _weeks(table: Table, rows: list[Row], column: Column, options: ReadOptions) -> tuple[dict[int, date], set[Cell]]:
    """The days of the rows that give a calendar week, and their cells."""
    weeks = {cell: week for cell in filled(rows, column) if (week := dates.spell_week(cell))}
    are_sure = _WEEK(column.name) or any(week.is_sure for week in weeks.values())

    def convert(cell: Cell) -> date:
        if not are_sure:
            remedy = f"write the day as in 2009-10-31, or give {table.flag('column', column, 'delivery_week')}"
            raise Unreadable(f"{quoted(cell.text)} is not a date, and may be a month or a week", remedy)
        if not options.week_day:
            raise Unreadable(f"{quoted(cell.text)} is a calendar week", "name its day, as in --week-day friday")
        return weeks[cell].day(options.week_day)

    days = {}
    for row in rows if weeks else ():
        if row.cell(column.place) in weeks and (day := table.read(row, column, convert)):
            days[row.number] = day
            table.report.note(f"a calendar week was read as its {day:%A}", row.number, column.label)
    return days, set(weeks)


def _check_rivals(table: Table, rows: list[Row], used: Column) -> None:
    rank = used.heading.rank if used.heading else 0
    is_any_day = any(key(used.name).startswith(name) for name in ANY_DAY) and not _DELIVERY(used.name)
    for column in table.unknown() if rank >= 0 else []:
        name = column.name
        is_due = _DELIVERY(name) or _DUE(name) or any(is_near_miss(name, n) for n in ("delivery date", "due date"))
        if NOT_OURS(name) or (_PAST(name) and not is_due) or not (is_any_day or is_due or _AGREED(name)):
            continue
        is_date = cache(lambda cell: bool(_spelled(table, cell) or dates.spell_week(cell)))
        if not any(is_date(cell := row.cell(column.place)) and cell != row.cell(used.place) for row in rows):
            continue
        flag = table.flag("column", column, "delivery_date")
        is_slip = rank > 0 and not column.heading and (_DELIVERY(name) or is_near_miss(name, "delivery date"))
        if is_any_day or is_slip or (_AGREED(name) and not _AGREED(used.name)):
            table.taken.add(column)
            cause = f"differs from {used.label}, and may be the day on which the order is due"
            table.refuse(column, cause, f"if so, give {flag}, {table.or_ignore(column)}")
        else:
            table.report.note(f"differs from {used.label}, which is read; {flag} reads this one", column=column.label)


def _spelled(table: Table, cell: Cell) -> dates.Spelled | None:
    try:
        return dates.spell(cell, table.sheet.day_zero)
    except Unreadable:
        return None
