"""The prescriptions file: wide, with a row for each prescription, or long, with a row for each of its elements."""

import re
from collections.abc import Collection, Iterator
from functools import cache, partial
from typing import Any

from heatplan.scheduling.chemistry import limits_from_figures
from heatplan.schemas.files import counting
from heatplan.schemas.files.cells import Cell, Row, plain
from heatplan.schemas.files.header import Column, Layout
from heatplan.schemas.files.limits import IN_PPM, element_columns, read_figures, written_bounds
from heatplan.schemas.files.names import FIGURES, SYMBOLS, prescription_heading, share_unit, symbol_of, words
from heatplan.schemas.files.questions import ask_about_columns
from heatplan.schemas.files.records import TOTALS, find_records
from heatplan.schemas.files.remarks import limits_in, speaks_of_a_limit
from heatplan.schemas.files.report import Unreadable, quoted
from heatplan.schemas.files.table import Table, filled
from heatplan.schemas.files.values import code_text, minutes, read_code, read_fields, yes_or_no
from heatplan.schemas.inputs import ElementFigures, PrescriptionFields
from heatplan.schemas.places import casters_in, may_give_minutes, place_in_title, places_in
from heatplan.schemas.plausible import is_in_ppm, why_no_steel
from heatplan.schemas.reading.elements import IN_STEEL, NAMES
from heatplan.schemas.reading.names import vocabulary
from heatplan.schemas.spelling import key, nearest

_FIELDS = ("grade", "family", "extra_machinability", "heat_minutes", "tundish_heats", "cost_per_t")
_LONG_FIELDS = ("limits", *FIGURES)
LIMITS = "an element's limits"
LAYOUT = Layout(
    "prescriptions",
    "code,grade,family,extra_machinability,C,Si,Mn",
    prescription_heading,
    {"code": ["code", "grade", "name"], LIMITS: {*SYMBOLS, "element"} - {"No"}},
    {
        "code": "The prescription's code",
        "grade": "The grade",
        "family": "The family, whose steels may share a heat",
        "extra_machinability": "Whether it has extra machinability",
        "heat_minutes": "The minutes that a heat takes",
        "tundish_heats": "The heats that a tundish lasts",
        "cost_per_t": "What a tonne costs to melt",
        "others": "Limits of several elements",
        "element": "The element that the row is about",
        "min": "That element's minimum",
        "max": "That element's maximum",
        "aim": "That element's aim",
        "limits": "That element's range",
    },
)
# The paper's Table 6 has no column for it: it says "38MnVS6 (extra machinability)".
_EXTRA_IN_GRADE = re.compile(r"\(\s*extra[-\s]+machinability\s*\)", re.IGNORECASE)
_NO_CHEMISTRY = vocabulary(
    "price density thickness diameter size mm hardness hb hbw hrc strength mpa elongation quantity printed calculated"
)
_ALLOYS = ("Cr", "Ni", "Mo", "W", "Co", "V")

_Facts = dict[tuple[str, str], tuple[Any, int, Column]]
"""By element and figure, by `minutes` and place, or by "" and field: the value, and the row and column that give it."""


def read_prescriptions(table: Table) -> tuple[list[PrescriptionFields], frozenset[str]]:
    """All that have a code, less their unreadable parts. Also the fields and elements that have a column."""
    reader = _Reader(table)
    read = reader.read()
    fields = {f"minutes_{place}" if name == "minutes" else name for name, place in table.columns}
    return read, frozenset(fields.union(SYMBOLS if reader.is_long else (), *(each.elements for each in read)))


class _Reader:
    def __init__(self, table: Table) -> None:
        self._table, self._report = table, table.report
        name = table.column("name")
        if not table.column("code") and (stand_in := table.column("grade") or name):
            table.columns["code", ""] = stand_in._replace(field="code", rank=1)
        if name and name.place != table.columns["code", ""].place:
            table.set_aside(name, "another column is the code")
        table.columns.pop(("name", ""), None)
        self.is_long = bool(table.column("element")) and any(map(table.column, _LONG_FIELDS))
        find_records(table, table.columns["code", ""], self._is_total, self._is_prescription)
        self._rows = counting.counting_rows(table, frozenset(), counting.CANCELLED)
        self._bounds = None if self.is_long else self._bounds_column()
        for name_and_figure, column in list(table.columns.items()):
            if column.field in (SYMBOLS if self.is_long else (*_LONG_FIELDS, "element", "unit")):
                del table.columns[name_and_figure]
            elif column.figure.startswith("customer") and (whole := table.column(column.field)):
                table.refuse(
                    column, f"gives a limit that {whole.label} gives too", "remove one", table.ignoring(column)
                )
        self._elements = element_columns(table)
        self._others = [column for column in table.header.columns if column.field in ("others", "remarks")]
        for column in () if table.column("extra_machinability") else self._others:
            if any(re.search("(?i)extra.machin", cell.text) for cell in filled(self._rows, column)):
                cause, remedy = "speaks of extra machinability", "add a column extra_machinability"
                table.refuse(column, cause, remedy, table.ignoring(column))
        self._take_minutes()
        ask_about_columns(table, matters=self._may_matter)
        # Thousands of prescriptions share a few hundred limits.
        read = cache(partial(read_figures, options=table.options, is_nominal=self._are_nominal()))
        self._read_figures = lambda cell, element, figure, unit, _: read(cell, element, figure, unit)
        self._figures = cache(lambda figures: ElementFigures(**dict(figures)))

    def _bounds_column(self) -> Column | None:
        """The column that says of each row whether it holds the minima or the maxima."""
        table = self._table
        for column in [*table.unknown(), *filter(None, map(table.column, _LONG_FIELDS))]:
            if (cells := filled(self._rows, column)) and all(map(_row_figure, cells)):
                table.settled.add(column.place)
                return column
        return None

    def _take_minutes(self) -> None:
        table, places = self._table, places_in(self._table.options.shop)
        for column in table.unknown():
            if place := place_in_title(column.name, places):
                if (first := table.columns.setdefault(("minutes", place), column)) != column:
                    table.refuse(column, f"means the same as {first.label}", "remove one", table.ignoring(column))
            elif not places and re.match("minutes.", key(column.name)):
                table.set_aside(column, "the settings have no [stages] and no [casters]")
                table.is_untimed = True

    def _may_matter(self, column: Column, cells: Collection[Cell]) -> bool:
        """A grade table's other columns are ignored, unless they may hold limits or nearly have a field's name."""
        options, name = self._table.options, key(column.name)
        if _NO_CHEMISTRY & set(words(column.name)) and "minutes" not in name:
            return False
        bounds = [found for cell in cells if (found := written_bounds(cell))]
        is_among = {column.place - 1, column.place + 1} <= {each.place for each in self._elements}
        is_element = (
            is_among or self.is_long or nearest(name, NAMES) or IN_STEEL & {*map(symbol_of, words(column.name))}
        )
        is_limit = any(
            0 < max(each.values()) < (100 if is_element or len(each) > 1 else 1 if "bare" in each else 10)
            for each in bounds
        )
        is_text = any(
            speaks_of_a_limit(c.text) or re.search(r"(?<![\d.,])0[.,]\d|extra.machin|^ppm", c.text) for c in cells
        )
        is_text |= not self._table.column("extra_machinability") and any(
            c.text.isalpha() and yes_or_no(c.text) for c in cells
        )
        is_named = nearest(name, _FIELDS) or re.search("famil|machin|group|grupp|ppm|tundish|casting", name)
        return bool(
            is_limit
            or is_text
            or is_named
            or (options.caster_zone and may_give_minutes(column.name, places_in(options.shop)))
        )

    def _are_nominal(self) -> bool:
        """Nobody limits chromium to at most 17 %. Nor does a table of alloy steels do without any minimum."""
        bounds = [(c, b) for c in self._elements for cell in filled(self._rows, c) if (b := written_bounds(cell))]
        least = 3 if any("min" in found or c.figure.endswith("min") for c, found in bounds) else 1
        return any(c.field in _ALLOYS and not c.figure and found.get("bare", 0) > least for c, found in bounds)

    def read(self) -> list[PrescriptionFields]:
        table, report, label = self._table, self._report, self._table.columns["code", ""].label
        steels: dict[str, _Facts] = {}
        parts: dict[tuple[str, str], tuple[int, _Facts]] = {}
        code = None
        for row in self._rows:
            part = _row_figure(row.cell(self._bounds.place)) if self._bounds else ""
            # Saved as CSV, a code that is merged over its rows of minima and maxima stands only in the first.
            if not (code and part and (code, part) not in parts and not code_text(table, row, "code")):
                code = read_code(table, row, "code")
            facts: _Facts = {}
            for about, value, column in self._facts(row, part):
                if facts.setdefault(about, (value, row.number, column))[0] != value:
                    report.error(
                        f"contradicts the limits of {about[0]} beside it", "keep one", row.number, column.label
                    )
            if self.is_long:
                part = row.cell(table.columns["element", ""].place).text.title() or str(row.number)
            first, said = parts.setdefault((code or "", part), (row.number, facts))
            if code and first == row.number:
                for about, (value, _, column) in facts.items():
                    if (known := steels.setdefault(code, {}).setdefault(about, facts[about]))[0] != value:
                        cause = f"differs from row {known[1]}, of the same prescription"
                        report.error(cause, "make them agree", row.number, column.label)
                steels.setdefault(code, {})
            elif code and {a: v for a, (v, *_) in said.items() if v} == {a: v for a, (v, *_) in facts.items() if v}:
                # Tables list a grade once for each size or condition, with the same chemistry.
                report.note("ignored, as it only repeats an earlier row's prescription", row.number)
            elif code:
                what = f"{part} of prescription" if self.is_long else "prescription"
                cause = f"{what} {quoted(code)} is repeated: it is in row {first} too, and differs"
                report.error(cause, "delete one row, or give each its own code", row.number, label)
        counted, listed = ({row.number for row in rows} for rows in (self._rows, table.records))
        for row in (row for row in (*table.above, *table.below) if row.number not in counted):
            if row.number in listed and code_text(table, row, "code") in steels:
                report.note("left out, while other rows of the same prescription are read", row.number)
            elif row.number not in listed and any(speaks_of_a_limit(cell.text) for cell in row.cells):
                report.note("speaks of a limit that the plan does not observe; write it into the table", row.number)
        first_rows = {code: row for (code, _), (row, _) in reversed(parts.items())}
        return [self._prescription(code, facts, first_rows[code]) for code, facts in steels.items()]

    def _facts(self, row: Row, row_figure: str) -> Iterator[tuple[tuple[str, str], Any, Column]]:
        table = self._table
        fields = read_fields(table, row, *_FIELDS)
        if _EXTRA_IN_GRADE.search(grade := fields.get("grade") or ""):
            if fields.get("extra_machinability") is False:
                self._report.error("says no extra machinability, but the grade says yes", "correct one", row.number)
            fields |= {"grade": _EXTRA_IN_GRADE.sub("", grade).strip() or None, "extra_machinability": True}
        for name, value in fields.items():
            if value is not None:
                yield ("", name), value, table.column(name) or table.columns["code", ""]
        for (name, place), column in table.columns.items():
            if name == "minutes":
                least = int(place in casters_in(table.options.shop))
                if (
                    value := table.read(row, column, partial(minutes, delimiter=table.sheet.delimiter, least=least))
                ) is not None:
                    yield (name, place), value, column
        for column, cell, element, figure, unit in self._limits(row, row_figure):
            if not element:
                self._report.note(f"the plan does not observe {quoted(cell.text)}, which is a sum", 0, column.label)
            elif cell.text and (
                read := table.read(row, column, partial(self._read_figures, cell, element, figure, unit))
            ):
                yield from (((element, name), number, column) for name, number in read.figures.items())
                for note in read.notes:
                    self._report.note(note, row.number, column.label)

    def _limits(self, row: Row, row_figure: str) -> Iterator[tuple[Column, Cell, str, str, str]]:
        """Each cell that may hold limits, with its element, its figure and its unit."""
        table = self._table
        for column in self._elements:
            yield column, row.cell(column.place), column.field, column.figure or row_figure, column.says(share_unit)
        for column in self._others:
            for element, cell in table.read(row, column, partial(limits_in, ignoring=table.ignoring(column))) or []:
                yield column, cell, element, "", ""
        columns = [*filter(None, map(table.column, ("element", *_LONG_FIELDS)))]
        if any(row.cell(column.place).text for column in columns) and (symbol := table.read(row, columns[0], _symbol)):
            unit = table.read(row, table.column("unit"), _unit) or share_unit(row.cell(columns[0].place).text)
            for column in columns[1:]:
                figure = column.field.removeprefix("limits")
                yield column, row.cell(column.place), symbol, figure, unit or column.says(share_unit)

    def _prescription(self, code: str, facts: _Facts, first_row: int) -> PrescriptionFields:
        grouped: dict[str, dict[str, Any]] = {}
        for (group, name), (value, *_) in facts.items():
            grouped.setdefault(group, {})[name] = value
        fields, elements = grouped.pop("", {}) | {"code": code, "minutes": grouped.pop("minutes", None)}, {}
        lows, highs = {}, {}
        for element, figures in grouped.items():
            exact, (_, row, column) = self._figures(tuple(figures.items())), facts[element, [*figures][-1]]
            lows[element], highs[element] = low, high = limits_from_figures(**vars(exact))
            if low >= high:
                cause = f"the minimum {low:f} of {element} is not below the maximum {high:f}"
                self._report.error(cause, "correct one, or leave the cell empty for no limit", row, column.label)
            elif any(is_in_ppm(element, figure) for figure in figures.values()):
                self._report.error(f"no steel has that much {element} in wt%", IN_PPM, row, column.label)
            else:
                elements[element] = exact
        if fault := why_no_steel(lows, highs):
            self._report.error(fault, "give the limits in wt%", first_row)
        if not grouped:
            self._report.note("no limits are given, so any steel of the family will do", first_row)
        return PrescriptionFields.model_validate(fields | {"elements": elements})

    def _is_prescription(self, row: Row) -> bool:
        if element := self._table.column("element"):
            return row.cell(element.place).text in SYMBOLS
        columns = (column for column in self._table.columns.values() if column.field in SYMBOLS)
        return any(written_bounds(row.cell(c.place)).keys() - (set() if c.figure else {"bare"}) for c in columns)

    def _is_total(self, row: Row) -> bool:
        """Whether the row is one of sums or statistics. SUM 22 is a free-cutting steel, and MAX1 may be one too."""
        code = row.cell(self._table.columns["code", ""].place).text
        first, *rest = [*map(key, words(code or row.cell(0).text))] or [""]
        # Where there is no code, "Max" may head the maxima of the code above.
        is_label = first in TOTALS or (bool(code) and first in ("min", "max", "minimum", "maximum", "count", "stdev"))
        is_filler = rest and re.fullmatch(r"(\d+|of|all|the|(grade|steel|prescription|value|row)s?)+", "".join(rest))
        is_sentence = is_filler and not "".join(rest).isdecimal()
        return bool(rest and rest[-1] in TOTALS - {"sum"}) or (is_label and (not rest or bool(is_sentence)))


def _row_figure(cell: Cell) -> str:
    heading = prescription_heading(cell.text[:200])
    return heading.field if heading and heading.field in FIGURES and cell.text.lower() not in ("low", "high") else ""


def _symbol(cell: Cell) -> str:
    heading = prescription_heading(cell.text[:200])
    if not heading or heading.field not in SYMBOLS or heading.figure:
        cause = f"{quoted(cell.text)} is not an element" if cell.text else "is empty"
        raise Unreadable(cause, "write its symbol, or delete the row")
    return heading.field


def _unit(cell: Cell) -> str:
    text = plain(cell.text)
    if text and not re.fullmatch(r"ppm|((wt|mass|weight)[-. ]*)?(%|percent|pct)", text):
        raise Unreadable(f"{quoted(cell.text)} is not a unit of limits", "write wt% or ppm")
    return text if text in ("", "ppm") else "%"
