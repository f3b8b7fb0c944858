"""Ordered quantities. Whether 1.234 is about one or about a thousand is settled for the column as a whole."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from heatplan.schemas.fields import MAX_QUANTITY_T
from heatplan.schemas.files.cells import Cell, Kind, plain
from heatplan.schemas.files.headings import MASS_UNITS
from heatplan.schemas.files.report import Unreadable, quoted

MARKS = {"point": ".", "comma": ","}
_PER_TONNE = {"t": 1, "kg": 1000}
_QUANTITY = re.compile(r"\+? ?([\d.,' ]{0,40}\d(?:e[-+]?\d\d?)?)\.? ?(?:metric )?([a-z]*)\.?", re.ASCII)
_NUMBER_BY_MARK = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}([{other}' ])\d{{3}}(\2\d{{3}})*)([{mark}]\d+)?(e[-+]?\d+)?")
    for mark, other in (".,", ",.")
}
_EXAMPLE = "write the tonnes as in 16.639"


class Spelled(NamedTuple):
    tonnes: dict[str, Decimal]
    """By the decimal mark under which the cell is a number."""
    unit: str

    @property
    def is_open(self) -> bool:
        return len(set(self.tonnes.values())) > 1


def spell(cell: Cell, unit: str) -> Spelled:
    """`unit` is the one that the header or the row gives, if any."""
    if not cell.text:
        raise Unreadable("is empty", "fill it in, or delete the row")
    if cell.kind is Kind.DATE:
        remedy = "format the column as numbers and type the quantity again"
        raise Unreadable(f"a spreadsheet has turned this quantity into the date {cell.text}", remedy)
    text = plain(cell.text).replace("’", "'")
    if re.match(r"[-(] ?\d|[\d.,]+-$", text):
        raise Unreadable(f"{quoted(cell.text)} is below zero", "correct it, or delete the row")
    if not (match := _QUANTITY.fullmatch(text)):
        raise Unreadable(f"{quoted(cell.text)} is not a quantity", _EXAMPLE)
    digits, own_unit = match[1], MASS_UNITS.get(match[2], match[2])
    if own_unit and unit and own_unit != unit:
        raise Unreadable(f"{quoted(cell.text)} is not in {unit}, as its column says", "correct the one or the other")
    if (unit := own_unit or unit or "t") not in _PER_TONNE:
        raise Unreadable(f"{quoted(cell.text)} is in {quoted(unit)}", "give it in t or kg")
    tonnes = {
        mark: Decimal(re.sub(rf"[^\de+\-{mark}]", "", digits).replace(",", ".")) / _PER_TONNE[unit]
        for mark, number in _NUMBER_BY_MARK.items()
        if number.fullmatch(digits)
    }
    if cell.kind is Kind.NUMBER and "." in tonnes:
        return Spelled(dict.fromkeys(".,", tonnes["."]), unit)
    if not tonnes:
        raise Unreadable(f"{quoted(cell.text)} is not a quantity", _EXAMPLE)
    return Spelled(tonnes, unit)


def infer_mark(column: Iterable[Spelled], delimiter: str) -> str | None:
    """The decimal mark of the quantities that could be read in two ways, if the column shows it beyond doubt."""
    quantities = list(column)
    open_ones = [quantity for quantity in quantities if quantity.is_open]
    shown: set[str] = set()
    for quantity in quantities:
        # 16.639 cannot be 16,639 t, which no order weighs.
        possible = [mark for mark, tonnes in quantity.tonnes.items() if tonnes <= MAX_QUANTITY_T]
        shown.update(possible if len(possible) == 1 else ())
    # Under each mark: whether all open quantities come out as the smaller number, that mark being the one in them.
    as_decimal = [mark for mark in ".," if all(q.tonnes[mark] == min(q.tonnes.values()) for q in open_ones)]
    as_thousands = [mark for mark in ".," if all(q.tonnes[mark] == max(q.tonnes.values()) for q in open_ones)]
    in_kg = any(quantity.unit == "kg" for quantity in open_ones)
    # Where a column is typed by several hands, 1.234 among 3,5 and 2,25 is more likely a slip than 1,234 t.
    usual = as_thousands if in_kg else as_decimal
    if shown:
        return shown.pop() if len(shown) == 1 and shown <= set(usual) else None
    customary = "," if delimiter == ";" else "."
    if customary in usual:
        return customary
    # With no whole number among them, the other reading would make every order a thousand tonnes or more.
    return usual[0] if usual and not in_kg and len(open_ones) == len(quantities) > 1 else None


def to_tonnes(cell: Cell, spelled: Spelled, mark: str | None, *, told: bool) -> Decimal:
    """`told` means that the user gave the mark, so that a cell with the other one is a mistake."""
    if told and mark not in spelled.tonnes:
        raise Unreadable(f"{quoted(cell.text)} does not fit --decimal-mark", "correct the one or the other")
    if not spelled.is_open:
        tonnes = next(iter(spelled.tonnes.values()))
    elif mark:
        tonnes = spelled.tonnes[mark]
    elif max(spelled.tonnes.values()) > MAX_QUANTITY_T and spelled.unit == "t":
        tonnes = min(spelled.tonnes.values())
    else:
        low, high = (f"{reading.normalize():f} t" for reading in sorted(spelled.tonnes.values()))
        remedy = "give --decimal-mark point or --decimal-mark comma, or write all quantities alike"
        raise Unreadable(f"{quoted(cell.text)} may be {low} or {high}", remedy)
    if tonnes > MAX_QUANTITY_T:
        remedy = "correct it, or put (kg) in the column's name if these are kilograms"
        raise Unreadable(f"{quoted(cell.text)} is above the limit of {MAX_QUANTITY_T:,} t", remedy)
    if not round(tonnes, 3):
        raise Unreadable(f"{quoted(cell.text)} is less than 0.001 t", "correct it, or delete the row")
    return tonnes
