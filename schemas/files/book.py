"""The two files together."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from heatplan.scheduling.model import Order, Problem, Rules
from heatplan.schemas.fields import kilograms
from heatplan.schemas.files import orders as orders_file
from heatplan.schemas.files import prescriptions as prescriptions_file
from heatplan.schemas.files.codes import lookalike
from heatplan.schemas.files.header import Layout
from heatplan.schemas.files.options import ReadOptions
from heatplan.schemas.files.report import FileErrors, Report, Unreadable, quoted
from heatplan.schemas.files.source import read_table
from heatplan.schemas.files.table import Table
from heatplan.schemas.inputs import OrderFields, PrescriptionFields

_DEFAULTS = ReadOptions()


@dataclass(frozen=True)
class Book:
    prescriptions: list[PrescriptionFields]
    orders: list[OrderFields]
    notes: list[str]
    """What was ignored, rounded or inferred. The user should see these."""
    _unknown_prescriptions: list[str] = field(default_factory=list, repr=False)

    def problem(self, deadline: date, rules: Rules) -> Problem:
        """Raises FileErrors if an order's prescription is not in the book."""
        if self._unknown_prescriptions:
            raise FileErrors(self._unknown_prescriptions)
        known = {fields.code: fields.prescription for fields in self.prescriptions}
        orders = (Order(o.order, known[o.prescription], kilograms(o.quantity_t), o.delivery_date) for o in self.orders)
        return Problem({order.code: order for order in orders}, deadline, rules)


def read_book(
    prescriptions: Path | None, orders: Path | None, options: ReadOptions = _DEFAULTS, *, complete: bool = False
) -> Book:
    """Raises FileErrors with all errors of both files.

    An order whose prescription is not in the book can wait for it. With `complete` it is one of the errors.
    """
    reports = Report(str(prescriptions)), Report(str(orders))
    table = _table(prescriptions, prescriptions_file.LAYOUT, options.encoding, options.prescriptions_sheet, reports[0])
    prescribed = prescriptions_file.read_prescriptions(table) if table else []
    codes_are_known = table is not None or prescriptions is None

    table = _table(orders, orders_file.LAYOUT, options.encoding, options.orders_sheet, reports[1])
    ordered, references = orders_file.read_orders(table, options) if table else ([], [])

    unknown = reports[1] if complete else Report(reports[1].source)
    if codes_are_known:
        _find_unknown(references, {fields.code for fields in prescribed}, unknown)
    if errors := reports[0].errors() + reports[1].errors():
        raise FileErrors(errors)
    return Book(prescribed, ordered, reports[0].notes() + reports[1].notes(), unknown.errors())


def _table(path: Path | None, layout: Layout, encoding: str | None, sheet: str | None, report: Report) -> Table | None:
    try:
        return read_table(path, layout, encoding, sheet, report) if path else None
    except Unreadable as error:
        report.error(error.cause, error.remedy)
        return None


def _find_unknown(references: Iterable[orders_file.Reference], codes: set[str], report: Report) -> None:
    alike = {lookalike(code): code for code in sorted(codes)}
    for code, row, column in references:
        if code not in codes:
            near = alike.get(lookalike(code))
            cause = f"prescription {quoted(code)} is not in the prescriptions file"
            cause += f", though {quoted(near)} is" if near else ""
            report.error(cause, "correct the code, or add the prescription", row, column)
