"""The files together."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from datetime import date, tzinfo
from functools import cache
from pathlib import Path
from typing import NamedTuple

from heatplan.scheduling.caster import Caster
from heatplan.scheduling.model import Problem, Rules
from heatplan.scheduling.rules.castable import why_too_long
from heatplan.scheduling.shop import Shop
from heatplan.scheduling.yard import Lot
from heatplan.schemas.files.codes import lookalike
from heatplan.schemas.files.header import Layout
from heatplan.schemas.files.options import ReadOptions
from heatplan.schemas.files.orders import read as orders_file
from heatplan.schemas.files.prescriptions import read as prescriptions_file
from heatplan.schemas.files.prescriptions.minutes import is_named_for_minutes
from heatplan.schemas.files.report import FileErrors, Report, Unreadable, quoted
from heatplan.schemas.files.source import UnknownHeader, read_bytes, read_table
from heatplan.schemas.files.stock import read as stock_file
from heatplan.schemas.files.suggestion import Suggestion, settings_text, suggest
from heatplan.schemas.files.table import Table
from heatplan.schemas.inputs import TIMING, LotFields, OrderFields, PrescriptionFields
from heatplan.schemas.places import places_in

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


class _Files(NamedTuple):
    prescriptions: Path | None
    orders: Path | None
    stock: Path | None
    complete: bool
    history: bool
    load: Callable[[Path], bytes]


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
    return _read(_Files(prescriptions, orders, stock, complete, history, cache(load)), options)


def _read(files: _Files, options: ReadOptions) -> Book:
    reports = Report(str(files.prescriptions)), Report(str(files.orders)), Report(str(files.stock))
    suggestions: list[Suggestion] = []

    def table_in(path: Path | None, layout: Layout, report: Report, codes: Collection[str] = ()) -> Table | None:
        layout = replace(layout, told=options.about(layout.noun))
        try:
            return read_table(files.load(path), layout, options.encoding, report) if path else None
        except Unreadable as error:
            report.error(error.cause, error.remedy)
            if isinstance(error, UnknownHeader):
                suggestions.append(suggest(error.sheet, error.header, layout, codes))
            return None

    layout = prescriptions_file.DATED_LAYOUT if options.caster_zone else prescriptions_file.LAYOUT
    table = table_in(files.prescriptions, layout, reports[0])
    untimed = _note_untimed(table, prescriptions_file.DATED_LAYOUT)
    prescribed = prescriptions_file.read_prescriptions(table, options) if table else []
    if table and not places_in(options.shop):
        untimed |= any(map(is_named_for_minutes, table.header.columns))
    codes_are_known = table is not None or files.prescriptions is None
    given = {"prescriptions": prescriptions_file.given_by(table, prescribed) if table else frozenset[str]()}

    layout = orders_file.DATED_LAYOUT if options.caster_zone else orders_file.LAYOUT
    layout = orders_file.history_layout(layout) if files.history else layout
    table = table_in(files.orders, layout, reports[1], {fields.code for fields in prescribed})
    untimed |= _note_untimed(table, orders_file.DATED_LAYOUT)
    listing = orders_file.read_orders(table, options) if table else orders_file.Orders()
    given["orders"] = _fields(table) | ({"delivered_t"} if listing.delivered else set())

    stock = stock_file.Stock()
    if table := table_in(files.stock, stock_file.LAYOUT, reports[2]):
        stock = stock_file.read_stock(table, options)
        families, billets = {each.family or "" for each in prescribed}, {each.billet or "" for each in listing.sound}
        stock_file.note_unsuited(table, stock, families, billets)
    for lot in stock.lots if files.complete else ():
        cut = options.rules.cut(lot.billet, lot.billet_length_m)
        if fault := lot.fault(cut) or why_too_long(options.rules, lot.billet, cut):
            reports[2].error(fault, "correct the row", stock.rows[lot.lot])
    given["stock"] = _fields(table)

    unknown = reports[1] if files.complete else Report(reports[1].source)
    if codes_are_known:
        _find_unknown(listing.references, {fields.code for fields in prescribed}, unknown)
    if errors := [error for report in reports for error in report.errors()]:
        raise FileErrors(errors, settings_text(suggestions))

    def for_caster(zone: tzinfo, shop: Shop) -> Book:
        return _read(files, replace(options, caster_zone=zone, shop=shop))

    notes = [note for report in reports for note in report.notes()]
    again = for_caster if untimed else None
    return Book(prescribed, listing.sound, notes, unknown.errors(), listing, again, stock.lots, stock.empty, given)


def _fields(table: Table | None) -> frozenset[str]:
    return frozenset(name for name, _ in table.columns) if table else frozenset()


def _note_untimed(table: Table | None, dated: Layout) -> bool:
    """Sets aside the columns that only a caster gives a meaning, and says whether there are any."""
    if table is None:
        return False
    found = [c for c in table.unknown() if not c.heading and (h := dated.recognise(c.name)) and h.field in TIMING]
    for column in found:
        table.taken.add(column)
        table.report.note("ignored, as the settings have no [caster]", column=column.label)
    return bool(found)


def _find_unknown(references: Iterable[orders_file.Reference], codes: set[str], report: Report) -> None:
    alike = {lookalike(code): code for code in sorted(codes)}
    for code, row, column in references:
        if code not in codes:
            near = alike.get(lookalike(code))
            cause = f"prescription {quoted(code)} is not in the prescriptions file"
            cause += f", though {quoted(near)} is" if near else ""
            report.error(cause, "correct the code, or add the prescription", row, column)
