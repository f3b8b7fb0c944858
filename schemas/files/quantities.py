"""Quantities as people write them. Whether 1.234 is about one or about a thousand is settled for a whole column."""

import re
from collections.abc import Collection
from decimal import Decimal
from typing import NamedTuple

from heatplan.schemas.fields import MAX_QUANTITY_T
from heatplan.schemas.files.cells import Cell, Kind, plain
from heatplan.schemas.files.names import MASS_UNITS
from heatplan.schemas.files.report import Choice, Unreadable, quoted
from heatplan.schemas.reading.weights import TONNES_PER

MARKS = {"point": ".", "comma": ","}
_OTHER = {".": ",", ",": "."}
_QUANTITY = re.compile(r"\+? ?([\d.,' ]{0,40}\d(?:e[-+]?\d\d?)?)\.? ?(?:metric )?([a-z]*)\.?", re.ASCII)
_NUMBER_BY_MARK = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}([{other}' ])\d{{3}}(\2\d{{3}})*)([{mark}]\d+)?(e[-+]?\d+)?")
    for mark, other in _OTHER.items()
}


class Spelled(NamedTuple):
    tonnes: dict[str, Decimal]
    """By the decimal mark under which the cell is a number."""
    unit: str
    marks: str = ""
    """The points and commas in it, as typed."""

    @property
    def is_open(self) -> bool:
        """It has two readings, as 1.234 has."""
        return len(set(self.tonnes.values())) > 1


def spell(cell: Cell, unit: str = "", told: str = "") -> Spelled:
    """The cell's own unit goes before `unit`, which the header or the row gives, and that before the user's.

    Pounds are read only if the user says so, since a plant that has them may mean short tons by tons.
    """
    if not cell.text:
        raise Unreadable("is empty", "fill it in, or delete the row")
    if cell.kind is Kind.DATE:
        remedy = "format the column as numbers and type the quantity again"
        raise Unreadable(f"a spreadsheet has turned this quantity into the date {cell.text}", remedy)
    text = plain(cell.text).replace("’", "'").replace("кг", "kg").replace("т", "t")
    if re.match(r"[-(] ?\d|[\d.,]+-$", text):
        raise Unreadable(f"{quoted(cell.text)} is below zero", "correct it, or delete the row")
    digits, own_unit = match.groups() if (match := _QUANTITY.fullmatch(text)) else ("?", "")
    if not (marks := [mark for mark, number in _NUMBER_BY_MARK.items() if number.fullmatch(digits)]):
        raise Unreadable(f"{quoted(cell.text)} is not a quantity", "write one number, as in 16.639")
    if (unit := MASS_UNITS.get(own_unit, own_unit) or unit or told or "t") not in ("t", "kg", told):
        remedy = "give it in t or kg" + (", or name lb as the file's unit in the settings" if unit == "lb" else "")
        raise Unreadable(f"{quoted(cell.text)} is in {quoted(unit)}", remedy)
    tonnes = {m: Decimal(re.sub(rf"[^\de+\-{m}]", "", digits).replace(",", ".")) * TONNES_PER[unit] for m in marks}
    if cell.kind is Kind.NUMBER and "." in tonnes:
        return Spelled(dict.fromkeys(".,", tonnes["."]), unit)
    return Spelled(tonnes, unit, re.sub("[^.,]", "", digits))


def readings(cell: Cell) -> dict[str, Decimal]:
    """The tonnes that the cell may be, if any: for judging a cell that need not be a quantity."""
    try:
        return spell(cell).tonnes
    except Unreadable:
        return {}


def infer_marks(column: Collection[Spelled], delimiter: str) -> dict[str, str]:
    """For the mark in 1.234 and that in 1,234: the decimal mark to read it by, if the column shows it."""
    sure = [(mark, q.marks) for q in column if len(q.tonnes) == 1 for mark in q.tonnes]
    decimal = {mark for mark, marks in sure if mark in marks}
    thousands = {_OTHER[mark] for mark, marks in sure if _OTHER[mark] in marks}
    customary = "," if delimiter == ";" else "."
    inferred = {}
    for mark, other in _OTHER.items():
        open_ones = [quantity for quantity in column if quantity.marks == mark and quantity.is_open]
        if mark in decimal or mark in thousands:
            if (mark in decimal) != (mark in thousands):
                inferred[mark] = mark if mark in decimal else other
        elif any(quantity.unit != "t" for quantity in open_ones):
            # Nobody orders steel by the gram.
            if other in decimal or other == customary:
                inferred[mark] = other
        elif any(quantity.tonnes[other] > MAX_QUANTITY_T for quantity in open_ones):
            # 16.639 is not 16,639 t, which no order weighs. But 12,500 among decimal points may be kilograms.
            if mark == "." or not (other in decimal or any(quantity.marks == other for quantity in column)):
                inferred[mark] = mark
        elif other not in decimal and (mark == customary or len(open_ones) == len(column) > 1):
            # Read the other way, that second kind of column would hold only orders of a thousand tonnes and more.
            inferred[mark] = mark
    return inferred


def to_tonnes(cell: Cell, spelled: Spelled, inferred: str | None, told: str | None) -> Decimal:
    if told and told not in spelled.tonnes:
        raise Unreadable(f"{quoted(cell.text)} does not fit the decimal mark {quoted(told)}", "correct one of them")
    if spelled.is_open and not (told or inferred):
        low, high = (f"{reading.normalize():f} t" for reading in sorted(spelled.tonnes.values()))
        choices = (Choice(f"The {name} is the decimal mark", {"decimal_mark": name}) for name in MARKS)
        raise Unreadable(f"{quoted(cell.text)} may be {low} or {high}", "write all quantities alike", *choices)
    tonnes = spelled.tonnes[told or inferred or ""] if spelled.is_open else next(iter(spelled.tonnes.values()))
    if tonnes > MAX_QUANTITY_T:
        remedy = "correct it, or put (kg) in the column's name if these are kilograms"
        raise Unreadable(f"{quoted(cell.text)} is above the limit of {MAX_QUANTITY_T:,} t", remedy)
    return tonnes
