"""How much of each order is to be cast: what is open of it, by weight. A lot is weighed the same way."""

import re
from decimal import Decimal
from functools import partial

from heatplan.schemas.files import quantities
from heatplan.schemas.files.cells import Cell, Kind, Row, plain
from heatplan.schemas.files.header import Column
from heatplan.schemas.files.names import MASS_UNITS, mass_unit, order_heading
from heatplan.schemas.files.records import is_rule
from heatplan.schemas.files.report import Unreadable, quoted
from heatplan.schemas.files.table import Table, filled
from heatplan.schemas.spelling import key, keys, latin

_PIECES = keys("pc, pcs, pce, piece, pieces, ea, each, st, stk, stück, kos, bars, bundles, coils, m, metres, ft")
_NOISE_T = Decimal("1e-9")


def unit_in(cell: Cell) -> str:
    unit = plain(cell.text).removesuffix(".").removeprefix("metric ")
    return MASS_UNITS.get(latin(unit), unit)


def is_unit(cell: Cell) -> bool:
    return unit_in(cell) in MASS_UNITS or key(cell.text) in _PIECES


def amount_column(table: Table) -> Column | None:
    """The one with what was ordered, or else with what is open."""
    found = [column for name in ("quantity_t", "weight") if (column := table.column(name))]
    return min(found, key=lambda column: column.rank >= 0, default=table.column("open_quantity"))


def sums_up(table: Table, total: Row, column: Column) -> bool:
    """Whether it is the last row, and its quantity is that of all the others together."""
    if total is not next(row for row in reversed(table.below) if not is_rule(row)):
        return False
    parts = [quantities.readings(row.cell(column.place)) for row in table.below if row is not total]
    readings = quantities.readings(cell := total.cell(column.place))
    misses = (sum(part.get(mark, Decimal(0)) for part in parts) - tonnes for mark, tonnes in readings.items())
    return cell.kind is Kind.FAULT or (len(parts) > 1 and any(abs(miss) < Decimal("0.001") for miss in misses))


class Amounts:
    """Making one settles which columns are read. One that it cannot place is left to the user."""

    def __init__(self, table: Table, ordered: Column) -> None:
        self._table, self.ordered, self._told = table, ordered, table.layout.told("unit", None) or ""
        self._own_unit, columns = ordered.says(mass_unit), table.columns
        is_weight = "weight" in (ordered.field, getattr(order_heading(ordered.title), "field", ""))
        for name in "unit", "weight_unit":
            # "ME" or "Sales unit" may be something else, or the unit of a count beside the weight that is read.
            cells = filled(table.records, column) if (column := table.column(name)) else {}
            if column and name == "unit" and is_weight and (self._own_unit or table.column("weight_unit")):
                table.set_aside(column, "the weight has a unit of its own")
            elif (
                column
                and column.rank > 0
                and not any(unit_in(c) in MASS_UNITS if self._own_unit else is_unit(c) for c in cells)
            ):
                del columns[name, ""]
        units, weight_units = table.column("unit"), table.column("weight_unit")
        self._weight = None if is_weight else table.column("weight")
        self._units = units or (None if self._weight else weight_units)
        self._has_unit = bool(self._own_unit or self._told or self._units)
        for other in filter(None, [table.column("quantity_t"), table.column("weight")]):
            if other is not ordered and ordered.rank < 0 and not (other is self._weight and self._units):
                table.set_aside(other, f"{ordered.label} is read in its place")
            elif other is not ordered and not (units and (other.says(mass_unit) or weight_units)):
                del columns[other.field, ""]
        self._weight = self._weight and table.column("weight")
        for name in "open_quantity", "delivered_quantity":
            # Beside a weight, an "Open qty" may count pieces, and the other way round.
            less = table.column(name)
            is_plain = less and less is not ordered and not (less.alias or mass_unit(less.title))
            if less and is_plain and is_weight != bool(re.search("weight|tonnage|gewicht", key(less.title))):
                del columns[name, ""]
        found = (column for name in ("open_quantity", "delivered_quantity") if (column := table.column(name)))
        self.less = next((column for column in found if filled(table.records, column)), None)
        """The column that tells how much is no longer open."""
        self.delivered: dict[int, Decimal] = {}
        """By row, what is no longer open. Empty if the file does not tell that."""

    def read(self, rows: list[Row]) -> dict[int, Decimal]:
        """By row: 0 where nothing is open, and none where an error was reported."""
        table, less = self._table, None if self.less is self.ordered or self.lacks_ordered else self.less
        self._check_unit(rows)
        is_open = less is not None and less.field == "open_quantity"
        cells = [(row, self._source(row)) for row in rows]
        cells += [(row, less) for row in rows if less and (is_open or row.cell(less.place).text.strip("-"))]
        spelled = [(row, c, found) for row, c in cells if (found := table.read(row, c, partial(self._spell, row, c)))]
        told = quantities.MARKS.get(table.options.decimal_mark or "")
        marks = quantities.infer_marks([found for *_, found in spelled], table.sheet.delimiter)
        tonnes: dict[int, Decimal] = {}
        for row, column, found in spelled:
            convert = partial(quantities.to_tonnes, spelled=found, inferred=marks.get(found.marks), told=told)
            if (exact := table.read(row, column, convert)) is None:
                continue
            if abs(exact - (value := round(exact, 3))) > _NOISE_T:
                table.report.note("rounded to the kilogram", row.number, column.label)
            if column is not less:
                tonnes[row.number] = value
                self.delivered |= {row.number: Decimal(0)} if less else {}
                if not value and (exact or (table.layout.kind == "orders" and not self.lacks_ordered)):
                    cause = f"{quoted(row.cell(column.place).text)} is less than 0.001 t"
                    table.report.error(cause, "correct it, or delete the row", row.number, column.label)
            elif (amount := tonnes.get(row.number)) is not None:
                if is_open and value > amount:
                    cause = f"{quoted(row.cell(column.place).text)} is more than was ordered"
                    table.report.error(cause, "correct it", row.number, column.label)
                tonnes[row.number] = rest = min(value, amount) if is_open else max(amount - value, Decimal(0))
                self.delivered[row.number] = amount - rest
                if 0 < rest < amount:
                    table.report.note("only what is still open is planned", row.number, column.label)
        for number in (number for number, amount in tonnes.items() if not amount):
            table.report.note("left out, as nothing is left of it", number, (less or self.ordered).label)
        return tonnes

    @property
    def lacks_ordered(self) -> bool:
        """Whether the file gives only what is still open."""
        return self.ordered.field == "open_quantity"

    def _source(self, row: Row) -> Column:
        if self._weight and self._units and key(row.cell(self._units.place).text) in _PIECES:
            note = "taken as the weight of the whole order, whose quantity is not a weight"
            self._table.report.note(note, row.number, self._weight.label)
            return self._weight
        return self.ordered

    def _spell(self, row: Row, column: Column, cell: Cell) -> quantities.Spelled:
        table, after = self._table, row.cell(column.place + 1).text
        if cell.merged:
            raise Unreadable("is merged with another cell", "unmerge them, and give each row its own quantity")
        # An unquoted 16,639 reads as 16 t, and as 639 in the next column.
        columns = table.header.columns
        is_split = table.sheet.delimiter == "," and cell.text.isdecimal() and after.isdecimal() and len(after) <= 3
        if is_split and (len(row.cells) > len(columns) or not columns[column.place + 1].name):
            raise Unreadable(f"{cell.text},{after} falls into two cells", "put it in quotation marks")
        # More was delivered than ordered.
        if column.field == "open_quantity" and re.fullmatch(r"-\d[\d.,]*|\d[\d.,]*-", plain(cell.text)):
            cell = Cell("0")
        if column is not self.ordered and (own := column.says(mass_unit)):
            return quantities.spell(cell, own, self._told)
        unit = table.read(row, table.column("weight_unit") if column is self._weight else self._units, unit_in) or ""
        if unit and (said := self._own_unit or self._told) not in ("", unit) and column is not self._weight:
            raise Unreadable(
                f"is in {said} by its name or the settings, but in {quoted(unit)} by its row", "correct one"
            )
        if not (unit or self._own_unit or self._told or cell.text[-1:].isalpha()) and self._units and cell.text:
            raise Unreadable("has no unit", "fill that in")
        return quantities.spell(cell, unit or self._own_unit, self._told)

    def _check_unit(self, rows: list[Row]) -> None:
        """A bare `Quantity` is in tonnes, unless a title or a column of units gives cause for doubt."""
        table, column = self._table, self.ordered
        said = {mass_unit(column.title), mass_unit(column.alias), self._told} - {""}
        if len(said) > 1 or "%" in column.title:
            cause = f"is said to be in {' and in '.join(sorted(said | {'%'} & set(column.title)))}"
            table.refuse(column, cause, "correct its title, or the settings")
        if self._has_unit or all(row.cell(column.place).text[-1:].isalpha() for row in rows):
            return
        if mention := table.mention(word for word, unit in MASS_UNITS.items() if unit != "t"):
            choices = [table.choice(f"It is in {unit}", "unit", unit) for unit in ("kg", "lb", "t")]
            cause = f"has no unit, and row {mention.number} speaks of one that is not the tonne"
            table.refuse(column, cause, "add (t) or (kg) to its name", *choices)
        for other in table.unknown() if table.options.ignore_other_columns else ():
            if {"kg", "lb"} & set(map(unit_in, filled(rows, other))):
                choices = [table.naming(other, "unit", "It is that unit"), table.ignoring(other)]
                table.refuse(other, f"holds units, and {column.label} has none", "", *choices)
