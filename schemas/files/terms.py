"""The small figures of billets, of an order's own terms and of a prescription's price."""

import re
from decimal import Decimal
from functools import partial
from typing import Any

from pydantic import TypeAdapter, ValidationError

from heatplan.schemas import fields
from heatplan.schemas.files.cells import Cell, Row, plain
from heatplan.schemas.files.codes import read_flag
from heatplan.schemas.files.figures import figure
from heatplan.schemas.files.report import Unreadable, quoted
from heatplan.schemas.files.table import Table

_TERMS: dict[str, tuple[TypeAdapter[Any], dict[str, Decimal]]] = {
    "billet_length_m": (TypeAdapter(fields.Length), {"m": Decimal(1), "mm": Decimal("0.001")}),
    "yield": (TypeAdapter(fields.Yield), {"%": Decimal("0.01")}),
    "tolerance": (TypeAdapter(fields.Tolerance), {"%": Decimal("0.01")}),
    "billets": (TypeAdapter(fields.Billets), {}),
    "tundish_heats": (TypeAdapter(fields.TundishHeats), {}),
    "cost_per_t": (TypeAdapter(fields.Price), {}),
}


def read_terms(table: Table, row: Row) -> dict[str, Any]:
    terms = {name: table.read(row, c, partial(_term, table, name)) for name in _TERMS if (c := table.column(name))}
    if column := table.column("single_heat"):
        terms["single_heat"] = read_flag(table, row, column)
    return terms


def _term(table: Table, name: str, cell: Cell) -> Any:
    adapter, units = _TERMS[name]
    text, unit = re.split(r" ?(%|mm|m|)$", plain(cell.text), maxsplit=1)[:2]
    number = figure(cell._replace(text=text) if unit in units else cell, table.sheet.delimiter, 10**6)
    try:
        return None if number is None else adapter.validate_python(number * units.get(unit, 1))
    except ValidationError as error:
        raise Unreadable(f"{quoted(cell.text)} cannot be the {name}", fields.describe(error)) from None
