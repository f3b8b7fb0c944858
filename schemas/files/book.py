"""The two files together."""

import csv
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from heatplan.scheduling.model import Order, Problem, Rules
from heatplan.schemas.fields import kilograms
from heatplan.schemas.files.options import ReadOptions
from heatplan.schemas.inputs import OrderFields, PrescriptionFields


@dataclass(frozen=True)
class Book:
    prescriptions: list[PrescriptionFields]
    orders: list[OrderFields]
    notes: list[str]

    def problem(self, deadline: date, rules: Rules) -> Problem:
        known = {fields.code: fields.to_prescription() for fields in self.prescriptions}
        orders = (Order(o.order, known[o.prescription], kilograms(o.quantity_t), o.delivery_date) for o in self.orders)
        return Problem({order.code: order for order in orders}, deadline, rules)


def _rows(path: Path | None) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines())) if path else []


def _prescription(row: dict[str, str]) -> PrescriptionFields:
    named = {name: row.pop(name, None) or None for name in ("code", "grade", "family", "extra_machinability")}
    windows = {element: cell.replace("MAX ", "-").split("-") for element, cell in row.items() if cell}
    elements = {e: {"customer_min": low or None, "customer_max": high} for e, (low, high) in windows.items()}
    return PrescriptionFields.model_validate({**named, "elements": elements})


def read_book(
    prescriptions: Path | None, orders: Path | None, options: ReadOptions = ReadOptions(), *, complete: bool = False
) -> Book:
    return Book(
        [_prescription(row) for row in _rows(prescriptions)], [OrderFields.model_validate(r) for r in _rows(orders)], []
    )
