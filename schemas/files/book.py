"""The files together."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from datetime import date, tzinfo
from functools import cache, partial
from pathlib import Path
from typing import Any

from heatplan.scheduling.caster import Caster
from heatplan.scheduling.model import Problem, Rules
from heatplan.scheduling.rules.castable import why_too_long
from heatplan.scheduling.shop import Shop
from heatplan.scheduling.words import counted, weight
from heatplan.scheduling.yard import Lot
from heatplan.schemas.fields import kilograms, printable
from heatplan.schemas.files import orders as orders_file
from heatplan.schemas.files import prescriptions as prescriptions_file
from heatplan.schemas.files import stock as stock_file
from heatplan.schemas.files.header import Layout
from heatplan.schemas.files.options import KINDS, ReadOptions
from heatplan.schemas.files.questions import ask_for_missing, settings_text
from heatplan.schemas.files.report import FileErrors, Report, Unreadable, quoted
from heatplan.schemas.files.source import read_bytes, read_table
from heatplan.schemas.files.table import Table
from heatplan.schemas.files.values import lookalike
from heatplan.schemas.inputs import LotFields, OrderFields, PrescriptionFields

_DEFAULTS = ReadOptions()
_NO_SHOP = Shop()


@dataclass(frozen=True)
class Book:
    prescriptions: list[PrescriptionFields]
    orders: list[OrderFields]
    """Each with the quantity that is still open."""
    notes: list[str]
    """What was ignored, rounded or inferred. The user should see these."""
    _unknown_prescriptions: list[str] = field(default_factory=list, repr=False)
    listing: orders_file.Orders = field(default_factory=orders_file.Orders, repr=False, compare=False)
    """What else the orders file says, which matters to a plant that already knows some of its orders."""
    _for_caster: Callable[[tzinfo, Shop], "Book"] | None = field(default=None, repr=False, compare=False)
    """Reads the same bytes again, if they have columns that were ignored for want of a caster or a shop."""
    counts: list[LotFields] = field(default_factory=list)
    """The stock file's lots, with None for what it does not say."""
    empty_lots: list[str] = field(default_factory=list)
    """The codes of the lots that the stock file counts at 0 t, or whose rows do not count."""
    given: dict[str, frozenset[str]] = field(default_factory=dict, repr=False, compare=False)
    """For `prescriptions`, `orders` and `stock`: the fields and the elements that the file has a place for."""
    summary: list[str] = field(default_factory=list, compare=False)
    """What was read: a line for each file."""
    headers: dict[str, list[str]] = field(default_factory=dict, compare=False)
    """By the kind of file: the names under which answers about it are remembered."""

    def first_rows(self, kind: str, count: int = 5) -> list[dict[str, str]]:
        """Of `prescriptions`, `orders` or `stock`, as they are read. All have the same fields."""
        rows: list[dict[str, Any]] = []
        for row in {"prescriptions": self.prescriptions, "orders": self.orders, "stock": self.counts}[kind][:count]:  # type: ignore[index]
            fields = row.model_dump(mode="json", exclude_none=True, exclude={"elements"})
            windows = row.prescription.windows if isinstance(row, PrescriptionFields) else {}
            below = {element: f"<{share}" for element, share in fields.pop("analysis_below", {}).items()}
            shares = fields.pop("analysis", {}) | below | {e: f"{low:f}-{high:f}" for e, (low, high) in windows.items()}
            rows.append(fields | shares)
        names = dict.fromkeys(name for row in rows for name in row)
        return [{name: printable(str(row.get(name, ""))) for name in names} for row in rows]

    def whole_orders(self) -> list[OrderFields]:
        """Each with the quantity that was ordered, and what of that is delivered."""
        delivered = self.listing.delivered
        return [
            row.model_copy(update={"quantity_t": row.quantity_t + gone, "delivered_t": gone})
            if (gone := delivered.get(row.order)) is not None
            else row
            for row in self.orders
        ]

    def for_caster(self, zone: tzinfo, shop: Shop = _NO_SHOP) -> "Book":
        """With the columns that were ignored for want of a caster or a shop. Raises FileErrors if those are bad."""
        return self._for_caster(zone, shop) if self._for_caster else self

    @property
    def lots(self) -> list[Lot]:
        """In kilograms. Those of `problem` are in whole billets where these have a weight."""
        return [count.to_lot(Rules()) for count in self.counts]

    @property
    def placed(self) -> dict[str, date]:
        """The day on which each order was placed, by its code. Empty unless the book was read as a history."""
        return self.listing.placed

    def problem(self, deadline: date, rules: Rules, caster: Caster | None = None, shop: Shop = _NO_SHOP) -> Problem:
        """Raises FileErrors if an order's prescription is not in the book, or if what a caster needs is unreadable."""
        if caster and self._for_caster:
            return replace(self.for_caster(caster.zone, shop), _for_caster=None).problem(deadline, rules, caster, shop)
        if self._unknown_prescriptions:
            raise FileErrors(self._unknown_prescriptions)
        known = {fields.code: fields.prescription for fields in self.prescriptions}
        orders = {row.order: row.to_order(known[row.prescription], row.need(rules)) for row in self.whole_orders()}
        lots = {count.lot: count.to_lot(rules) for count in self.counts}
        return Problem(orders, deadline, rules, caster=caster, lots=lots, shop=shop)


def read_book(
    prescriptions: Path | None,
    orders: Path | None,
    options: ReadOptions = _DEFAULTS,
    *,
    complete: bool = False,
    stock: Path | None = None,
    history: bool = False,
    load: Callable[[Path], bytes] = read_bytes,
) -> Book:
    """Raises FileErrors with all errors of all the files.

    An order whose prescription is not in the book can wait for it. With `complete` it is one of the errors.
    In a `history` each order has the day on which it was placed, and counts in full even if it has been delivered.
    `load` gives the content of a file that is not on the disk.
    """
    paths, load = dict(zip(KINDS, (prescriptions, orders, stock), strict=True)), cache(load)
    reports, tables, missing = {kind: Report(str(path), kind) for kind, path in paths.items()}, {}, {}

    def table_in(layout: Layout, codes: Collection[str] = ()) -> Table | None:
        kind, report = layout.kind, reports[layout.kind]
        try:
            table = read_table(load(path), replace(layout, options=options), report) if (path := paths[kind]) else None
        except Unreadable as error:
            report.error(error.cause, error.remedy, choices=error.choices)
            return None
        if table and (lacking := _lacking(table)):
            missing[kind] = lacking
            ask_for_missing(table, lacking, codes)
        elif table:
            tables[kind] = table
        return tables.get(kind)

    prescribed, given = list[PrescriptionFields](), dict.fromkeys(KINDS, frozenset[str]())
    if table := table_in(prescriptions_file.LAYOUT):
        prescribed, given["prescriptions"] = prescriptions_file.read_prescriptions(table)
    codes = {fields.code for fields in prescribed}
    table = table_in(orders_file.HISTORY if history else orders_file.LAYOUT, codes)
    listing = orders_file.read_orders(table, codes) if table else orders_file.Orders()
    yard = stock_file.read_stock(table) if (table := table_in(stock_file.LAYOUT)) else stock_file.Stock()
    given |= {kind: frozenset(name for name, _ in tables[kind].columns) for kind in tables.keys() - {"prescriptions"}}
    given["orders"] |= {"delivered_t"} if listing.delivered else set()
    for lot in yard.lots if complete else ():
        cut = options.rules.cut(lot.billet, lot.billet_length_m)
        if fault := lot.fault(cut) or why_too_long(options.rules, lot.billet, cut):
            reports["stock"].error(fault, "correct the row", yard.rows[lot.lot])
    unknown = reports["orders"] if complete else Report(reports["orders"].source)
    alike = {lookalike(code): code for code in sorted(codes)}
    for code, row, column in listing.references if "prescriptions" in tables or not prescriptions else ():
        if code not in codes:
            near = f", though {quoted(alike[lookalike(code)])} is" if lookalike(code) in alike else ""
            cause = f"prescription {quoted(code)} is not in the prescriptions file{near}"
            unknown.error(cause, "correct the code, or add the prescription", row, column)
    _refuse_if_need_be(reports.values(), missing)

    families, billets = [each.family for each in prescribed], [each.billet for each in listing.sound]
    _note_spellings(reports["prescriptions"], "family", families)
    _note_spellings(reports["orders"], "billet", billets)
    for name, known, owner in ("family", set(families), "prescription"), ("billet", set(billets), "order"):
        for lot in (lot for lot in yard.lots if known and getattr(lot, name) not in known):
            what = f"the {name} {quoted(own)}" if (own := getattr(lot, name)) else f"an empty {name}"
            reports["stock"].note(f"no {owner} has {what}, so nothing is drawn from these lots", yard.rows[lot.lot])

    def for_caster(zone: tzinfo, shop: Shop) -> Book:
        again = partial(read_book, complete=complete, stock=stock, history=history, load=load)
        return again(prescriptions, orders, replace(options, caster_zone=zone, shop=shop))

    notes = [note for report in reports.values() for note in report.notes()]
    again = for_caster if any(table.is_untimed for table in tables.values()) else None
    book = Book(prescribed, listing.sound, notes, unknown.errors(), listing, again, yard.lots, yard.empty, given)
    headers = {kind: reports[kind].headers for kind in tables}
    return replace(book, summary=[_summary(table, book) for table in tables.values()], headers=headers)


def _lacking(table: Table) -> list[str]:
    """Reports what the header lacks."""
    layout, header = table.layout, table.header
    lacking = layout.missing({name for name, _ in table.columns})
    # Codes without limits are a book in which all may mix. With other columns beside them, it is the wrong file.
    others = [column for column in table.unknown() if column.title and not column.name.lower().startswith("minutes")]
    if lacking == [prescriptions_file.LIMITS] and table.column("code") and not others:
        return []
    if lacking:
        cause = f"the header in row {table.header_row} has no column for {' or '.join(lacking)}"
        first = " | ".join(cell.text for cell in table.below[0].cells) if table.below else ""
        cause = cause if header.rows else f"has no header (row {table.below[0].number} is {quoted(first)})"
        table.report.error(cause, f"say which column is which, or name them as in {layout.example}")
    return lacking


def _refuse_if_need_be(reports: Collection[Report], missing: dict[str, list[str]]) -> None:
    lines = []
    for report in reports:
        for question in report.columns:
            lines.append(question.text + (f"; if so meant, give {s.flags}" if (s := question.suggested) else ""))
        if report.columns:
            flags = f"--{report.kind}-column TITLE=NAME, or --{report.kind}-ignore TITLE"
            blanket = "; --ignore-other-columns says that none of them matters" * (
                report.kind not in (*missing, KINDS[0])
            )
            lines.append(report.line(f"settle each such column in the settings, or with {flags}{blanket}"))
        lines += report.errors()
    if lines:
        questions = [question for report in reports for question in report.questions()]
        errors = FileErrors(map(printable, lines), settings_text(questions))
        errors.questions, errors.missing = questions, missing
        errors.others = [line for report in reports for line in report.errors(with_choices=False)]
        raise errors


def _note_spellings(report: Report, name: str, values: Iterable[str | None]) -> None:
    """140, 140 mm and 140x140 are likely one size, and Spring and spring one family."""
    spellings: dict[str, str] = {}
    different = dict.fromkeys(values)
    for value in different if any(different) else ():
        size = "x".join(dict.fromkeys(re.findall(r"[1-9]\d*", value or ""))) if name == "billet" else ""
        if not value:
            report.note(f"some have no {name}, and share heats only with others that have none")
        elif (first := spellings.setdefault(size or re.sub(r"\W|^0+", "", value.casefold()), value)) != value:
            report.note(f"{quoted(value)} counts as another {name} than {quoted(first)}")


def _summary(table: Table, book: Book) -> str:
    kind, read = table.layout.kind, f"read {f'as {table.sheet.encoding}' if table.sheet.encoding else 'the sheet'}: "
    if kind == "prescriptions":
        return table.report.line(f"{read}{counted(len(book.prescriptions), 'prescription')}")
    kg = {row.order: kilograms(row.quantity_t) for row in book.orders}
    if kind == "stock":
        kg = {row.lot: row.to_lot(table.options.rules).kg for row in book.counts}
    read += f"{counted(len(kg), 'lot' if kind == 'stock' else 'order')} taken"
    read += f", {counted(len(table.records) - len(kg), 'row')} left out"
    if kg:
        largest = max(kg, key=kg.__getitem__)
        read += f"; {weight(sum(kg.values()))} in all; the largest is {largest}, with {weight(kg[largest])}"
    if days := [row.delivery_date for row in book.orders if kind == "orders"]:
        read += f"; due from {min(days)} to {max(days)}"
    return table.report.line(read)
