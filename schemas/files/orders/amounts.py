"""How much of each order is to be cast: what is open of it, by weight. A lot is weighed the same way."""

import re
from decimal import Decimal
from functools import partial
from typing import Literal

from heatplan.schemas.files.cells import Cell, Kind, Row, plain
from heatplan.schemas.files.header import Column
from heatplan.schemas.files.headings import MASS_UNITS, mass_unit, words
from heatplan.schemas.files.options import ReadOptions
from heatplan.schemas.files.orders import quantities
from heatplan.schemas.files.orders.names import DELIVERED_AMOUNTS, OPEN_AMOUNTS, WEIGHT, without_unit
from heatplan.schemas.files.report import Unreadable, quoted
from heatplan.schemas.files.table import Table, filled
from heatplan.schemas.files.vocabulary import key, keys
from heatplan.schemas.spelling import latin

_OTHER_UNITS = {word for word, unit in MASS_UNITS.items() if unit != "t"}
_COUNTS = keys(
    """pc, pcs, pce, piece, pieces, ea, each, st, stk, stück, kos, kom, ks, szt, pz, pza, шт, 件, bars, bundles,
    coils, m, mtr, metres, meters, lfm, ft"""
)
_NOISE_T = Decimal("1e-9")


class Amounts:
    """Making one settles which columns are read."""

    def __init__(
        self, table: Table, rows: list[Row], options: ReadOptions, use: Literal["plan", "history", "stock"] = "plan"
    ) -> None:
        self._table, self._options, self._listed = table, options, rows
        self._told_unit, self._is_stock = table.layout.told.unit, use == "stock"
        self.ordered = table.columns["quantity_t", ""]
        self._ordered_unit = self.ordered.heading.unit if self.ordered.heading else ""
        self.is_weight = WEIGHT(self.ordered.name)
        self.is_told = bool(self.ordered.heading and self.ordered.heading.rank < 0)
        self._open, self._delivered = self._take(OPEN_AMOUNTS), self._take(DELIVERED_AMOUNTS)
        self._is_open = without_unit(self.ordered.name) in OPEN_AMOUNTS
        self.are_net = bool(self._open or self._delivered or self._is_open)
        if use == "history":
            self._keep_to_ordered()
        self.delivered: dict[int, Decimal] = {}
        """By row, what is no longer open. Empty if the file does not tell that."""
        weights = [c for c in table.unknown() if c.heading and c.heading.field == "quantity_t" and WEIGHT(c.name)]
        self._units = self._unit_column(has_weights=bool(weights))
        has_unit = [column for column in weights if mass_unit(column.name) or table.column("weight_unit")]
        self._weight = has_unit[0] if len(has_unit) == 1 and not (self._ordered_unit or self._told_unit) else None
        self.has_unit = bool(self._ordered_unit or self._told_unit or self._units) or all(
            row.cell(self.ordered.place).text[-1:].isalpha() for row in rows
        )

    @property
    def lacks_ordered(self) -> bool:
        """Whether the file gives only what is still open."""
        return self._is_open

    def _keep_to_ordered(self) -> None:
        for column in filter(None, self._less):
            self._table.report.note("ignored, as a history goes by what was ordered", column=column.label)
        if self._is_open:
            remedy = "export the ordered quantity too, or name it with --orders-column TITLE=quantity"
            self._table.refuse(self.ordered, "is only what is still open, and a history needs what was ordered", remedy)
        self._open, self._delivered, self.are_net = None, None, True

    def _take(self, names: frozenset[str]) -> Column | None:
        table = self._table
        found = [c for c in table.unknown() if without_unit(c.name) in names and (c.alias or filled(self._listed, c))]
        # Beside a weight, an "Open qty" may count pieces, and the other way round. That is left to the doubts.
        alike = [c for c in found if c.alias or mass_unit(c.name) or WEIGHT(c.name) == self._is_named_weight()]
        alike.sort(key=lambda column: not column.alias)
        table.taken.update(alike[:1])
        return alike[0] if alike else None

    def _is_named_weight(self) -> bool:
        return WEIGHT(without_unit(self.ordered.name) or "weight")

    def _unit_column(self, *, has_weights: bool) -> Column | None:
        table = self._table
        for name in "unit", "weight_unit":
            # "ME" or "Sales unit" may be something else, or the unit of a count beside the weight that is read.
            if (column := table.column(name)) and column.heading and column.heading.rank > 0:
                given = {_unit(cell) for cell in filled(self._listed, column)}
                is_other = self._ordered_unit or (name == "unit" and self.is_weight and not given <= {"t", "kg"})
                if is_other or not any(unit in MASS_UNITS or key(unit) in _COUNTS for unit in given):
                    del table.columns[name, ""]
        units, weight_units = table.column("unit"), table.column("weight_unit")
        return weight_units or units if self.is_weight else units or (None if has_weights else weight_units)

    def read(self, rows: list[Row]) -> dict[int, Decimal]:
        """By row: 0 where nothing is open, and none where an error was reported."""
        table = self._table
        if not self.has_unit:
            self._check_no_other_unit(rows)
        if self._told_unit and self._ordered_unit not in ("", self._told_unit):
            cause = f"is in {self._ordered_unit} by its name, but in {self._told_unit} by --{table.layout.noun}-unit"
            table.refuse(self.ordered, cause, "correct one of them")
        sources = {row.number: self._source(row) for row in rows}
        cells = [(row, sources[row.number]) for row in rows]
        if less := self._open or self._delivered:
            cells += [(row, less) for row in rows if self._open or row.cell(less.place).text.strip("-")]
        values = self._tonnes(cells)
        tonnes = {}
        for row in rows:
            if (amount := values.get((row.number, sources[row.number].place))) is None:
                continue
            if less and (other := values.get((row.number, less.place))) is not None:
                if self._open and other > amount:
                    cause = f"{quoted(row.cell(less.place).text)} is more than was ordered"
                    table.report.error(cause, f"correct it, {table.or_ignore(less)}", row.number, less.label)
                rest = other if self._open else amount if self._is_open else max(amount - other, Decimal(0))
                if rest and rest != amount:
                    table.report.note("only what is still open is planned", row.number, less.label)
                self.delivered[row.number] = round(amount, 3) - round(rest, 3)
                amount = rest if round(rest, 3) else Decimal(0)
            elif less:
                self.delivered[row.number] = Decimal(0)
            if not amount:
                note = "counted as empty" if self._is_stock else "left out, as nothing is open"
                table.report.note(note, row.number, (less or self.ordered).label)
            tonnes[row.number] = amount
        return tonnes

    def _source(self, row: Row) -> Column:
        if self._weight and self._units and key(row.cell(self._units.place).text) in _COUNTS:
            self._table.taken.add(self._weight)
            note = "taken as the weight of the whole order, whose quantity is not a weight"
            self._table.report.note(note, row.number, self._weight.label)
            return self._weight
        return self.ordered

    def _tonnes(self, cells: list[tuple[Row, Column]]) -> dict[tuple[int, int], Decimal]:
        table = self._table
        spelled = [(row, c, found) for row, c in cells if (found := table.read(row, c, partial(self._spell, row, c)))]
        told = quantities.MARKS.get(self._options.decimal_mark or "")
        marks = quantities.infer_marks([quantity for *_, quantity in spelled], table.sheet.delimiter)
        tonnes = {}
        for row, column, quantity in spelled:
            mark = told or marks.get(quantity.marks)
            convert = partial(quantities.to_tonnes, spelled=quantity, mark=mark, told=bool(told))
            if (self._is_stock or self._is_open or column in self._less) and not any(quantity.tonnes.values()):
                tonnes[row.number, column.place] = Decimal(0)
            elif value := table.read(row, column, convert):
                tonnes[row.number, column.place] = value
                if abs(value - round(value, 3)) > _NOISE_T:
                    table.report.note("rounded to the kilogram", row.number, column.label)
        return tonnes

    @property
    def _less(self) -> tuple[Column | None, Column | None]:
        return self._open, self._delivered

    def unit(self, row: Row) -> str:
        """That of the row's ordered quantity."""
        return self._ordered_unit or (_unit(row.cell(self._units.place)) if self._units else "") or self._told_unit

    def _spell(self, row: Row, column: Column, cell: Cell) -> quantities.Spelled:
        table = self._table
        if cell.merged:
            raise Unreadable("is merged with another cell", "unmerge them, and give each row its own quantity")
        self._check_not_split(row, column)
        # More was delivered than ordered.
        if column is self._open and re.fullmatch(r"-\d[\d.,]*|\d[\d.,]*-", plain(cell.text)):
            cell = Cell("0")
        if column is not self.ordered and (own := mass_unit(column.name)):
            return quantities.spell(cell, own, self._told_unit)
        unit = table.read(row, table.column("weight_unit") if column is self._weight else self._units, _unit) or ""
        if unit and self._ordered_unit and unit != self._ordered_unit:
            cause = f"is in {self._ordered_unit} by its name, but in {quoted(unit)} by its row"
            raise Unreadable(cause, "correct one of them")
        if unit and self._told_unit and unit != self._told_unit and self._units:
            cause = f"is in {self._told_unit} by --{table.layout.noun}-unit, but in {quoted(unit)} by its row"
            raise Unreadable(
                cause, f"do without that setting, or without the rows' units: {table.flag('ignore', self._units)}"
            )
        if column is self._weight and not unit:
            raise Unreadable("has no unit", "fill it in")
        return quantities.spell(cell, unit or self._ordered_unit, self._told_unit)

    def _check_no_other_unit(self, rows: list[Row]) -> None:
        """A bare `Quantity` is in tonnes, unless a title, a remark or a column of units gives cause for doubt."""
        table = self._table

        def is_unit(cell: Cell) -> bool:
            is_count = not self.is_weight and key(cell.text) in _COUNTS - {"m", "bars", "bundles", "coils"}
            return is_count or not _OTHER_UNITS.isdisjoint(words(cell.text)[:1])

        in_ignored = (row for other in table.unknown() for cell, row in filled(rows, other).items() if is_unit(cell))
        mention = table.mention(_OTHER_UNITS, self._listed)
        if row := mention.number if mention else next(in_ignored, None):
            cause = f"has no unit, and row {row} speaks of one that is not the tonne"
            flag = table.flag("column", self.ordered, "quantity_t")
            table.refuse(self.ordered, cause, f"add (t) or (kg) to its name, as {flag} does")

    def _check_not_split(self, row: Row, column: Column) -> None:
        """An unquoted 16,639 reads as 16 t, and as 639 in the next column."""
        whole, fraction = row.cell(column.place).text, row.cell(column.place + 1).text
        if self._table.sheet.delimiter == "," and whole.isdecimal() and fraction.isdecimal() and len(fraction) <= 3:
            names = self._table.header.columns
            if len(row.cells) > len(names) or not names[column.place + 1].title:
                remedy = "put it in quotation marks, or use a point"
                raise Unreadable(f"{whole},{fraction} falls into two cells", remedy)


def sums_up(table: Table, total: Row) -> bool:
    """Whether it is the last row, and its quantity is that of all the others together."""
    place = table.columns["quantity_t", ""].place
    if total is not table.last_row or total.cell(place).kind is Kind.FAULT:
        return total is table.last_row
    parts = [quantities.readings(row.cell(place)) for row in table.below if row is not total]
    sums = {mark: sum(part.get(mark, Decimal(0)) for part in parts) for mark in ".,"}
    readings = quantities.readings(total.cell(place))
    return len(parts) > 1 and any(abs(sums[mark] - tonnes) < Decimal("0.001") for mark, tonnes in readings.items())


def _unit(cell: Cell) -> str:
    unit = plain(cell.text).removesuffix(".").removeprefix("metric ")
    return MASS_UNITS.get(latin(unit), unit)
