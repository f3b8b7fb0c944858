"""The prescriptions file: wide, with a row for each prescription, or long, with a row for each of its elements."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache, partial

from heatplan.scheduling.chemistry import limits_from_figures
from heatplan.schemas.fields import ELEMENTS, is_in_ppm
from heatplan.schemas.files.cells import Cell, Row, plain
from heatplan.schemas.files.codes import read_code, read_flag, read_text
from heatplan.schemas.files.counting import Signs, counting_rows
from heatplan.schemas.files.figures import minutes
from heatplan.schemas.files.header import Column, Header, Layout
from heatplan.schemas.files.headings import Heading, words
from heatplan.schemas.files.options import ReadOptions
from heatplan.schemas.files.prescriptions import columns, remarks
from heatplan.schemas.files.prescriptions.limits import IN_PPM, read_figures, written_bounds
from heatplan.schemas.files.prescriptions.minutes import is_named_for_minutes, minutes_columns
from heatplan.schemas.files.prescriptions.names import dated_prescription_heading, prescription_heading
from heatplan.schemas.files.report import Unreadable, quoted
from heatplan.schemas.files.table import TOTAL, Table, has_total_label
from heatplan.schemas.files.terms import read_terms
from heatplan.schemas.files.vocabulary import Hints
from heatplan.schemas.inputs import ElementFigures, PrescriptionFields
from heatplan.schemas.places import casters_in, places_in
from heatplan.schemas.spelling import latin

_SYMBOLS = frozenset(ELEMENTS.values())
_LONG_FIELDS = ("limits", *columns.FIGURES)
_PLAIN_FIELDS = {"code", "grade", "family", "extra_machinability", "heat_minutes", "tundish_heats", "cost_per_t"}
_STATISTIC = Hints("min minimum max maximum count stdev std anzahl")
_FILLER = Hints("of all the value* grade* steel* prescription* row* item* general* dev* aller wert*")
# The paper's Table 6 has no column for it: it says "38MnVS6 (extra machinability)".
_EXTRA_IN_GRADE = re.compile(r"\(\s*extra[-\s]+machinability\s*\)", re.IGNORECASE)


def _is_long(header: Header) -> bool:
    return "element" in header.fields and not header.fields.isdisjoint(_LONG_FIELDS)


def _missing(header: Header) -> list[str]:
    missing = ["code"] if header.fields.isdisjoint(("code", "grade", "name")) else []
    # Codes without limits are a book in which all may mix. With other columns beside them, it is the wrong file.
    is_bare = "code" in header.fields and all(
        column.heading or not column.title or column.alias or column.part_of or is_named_for_minutes(column)
        for column in header.columns
    )
    has_limits = _is_long(header) or header.fields & _SYMBOLS - {"No"}
    if not has_limits and not (is_bare and header.fields <= _PLAIN_FIELDS):
        missing.append("an element's limits")
    return missing


LAYOUT = Layout("prescriptions", "code,grade,family,extra_machinability,C,Si,Mn", prescription_heading, _missing)
DATED_LAYOUT = replace(LAYOUT, recognise=dated_prescription_heading)


@dataclass
class _Draft:
    row: int
    fields: dict[str, tuple[str | int, int]] = field(default_factory=dict)
    """Each with the row that gave it."""
    minutes: dict[str, tuple[int, int]] = field(default_factory=dict)
    """The same, by stage, unit or caster."""
    figures: dict[str, dict[str, Decimal]] = field(default_factory=dict)
    """By element."""
    places: dict[str, tuple[int, Column]] = field(default_factory=dict)
    """The row and column that last gave a figure of each element."""
    parts: dict[str, int] = field(default_factory=dict)
    """The rows that it has so far, by the element or the figure that they give."""


def read_prescriptions(table: Table, options: ReadOptions) -> list[PrescriptionFields]:
    """All that have a code, less their unreadable parts. Those errors are in the table's report."""
    return _Reader(table, options).read()


def given_by(table: Table, read: Iterable[PrescriptionFields]) -> frozenset[str]:
    """The fields and the elements that the table has a place for. The long form has one for every element."""
    fields = {f"minutes_{place}" if name == "minutes" else name for name, place in table.columns}
    return frozenset(fields.union(_SYMBOLS if _is_long(table.header) else (), *(each.elements for each in read)))


class _Reader:
    def __init__(self, table: Table, options: ReadOptions) -> None:
        self._table = table
        self._is_dated = options.caster_zone is not None
        self._shop, self._minutes = options.shop, dict[str, Column]()
        name = table.columns.pop(("name", ""), None)
        if not table.column("code") and (stand_in := table.column("grade") or name):
            table.columns["code", ""] = stand_in._replace(heading=Heading("code", rank=1))
        self._code = table.columns["code", ""]
        # Thousands of prescriptions share a few hundred limits.
        self._read_figures = cache(partial(read_figures, options=options))
        self._figures = cache(lambda figures: ElementFigures(**dict(figures)))

    def read(self) -> list[PrescriptionFields]:
        table, is_long = self._table, _is_long(self._table.header)
        listed = table.records(self._code, self._is_total, self._is_prescription)
        rows = counting_rows(table, listed, Signs("the prescription counts"))
        columns.drop_false_elements(table, rows)
        if self._is_dated:
            columns.check_heat_minutes(table, rows)
        self._minutes = minutes_columns(table, rows, places_in(self._shop))
        table.columns |= {("minutes", place): column for place, column in self._minutes.items()}
        bounds = None if is_long else columns.bound_column(table, rows)
        if is_long or bounds:
            self._note_partly_read(listed, rows)
        others = remarks.columns_with_limits(table, rows)
        (columns.check_long_form if is_long else columns.check_wide_form)(table, rows)
        columns.check_units(table, rows)
        remarks.note_limits_outside(table, rows)
        table.name_ignored(rows)
        chemistry = [(name, figure, column) for (name, figure), column in table.columns.items() if name in _SYMBOLS]
        drafts: dict[str, _Draft] = {}
        above = None
        for row in rows:
            row_figure = columns.row_figure(row.cell(bounds.place)) if bounds else ""
            # Saved as CSV, a code that is merged over its rows of minima and maxima stands only in the first.
            continues = above and row_figure and row_figure not in drafts[above].parts
            code = above if continues and not row.cell(self._code.place).text else read_code(table, row, self._code)
            first = draft = drafts.setdefault(code, _Draft(row.number)) if code else _Draft(row.number)
            above = code
            if not is_long and first.parts.setdefault(row_figure, row.number) != row.number:
                draft = _Draft(row.number)
            self._read_fields(row, draft)
            self._read_minutes(row, draft)
            if is_long:
                self._read_long_row(row, draft)
            for element, figure, column in chemistry:
                self._read_cell(row, column, draft, element, figure or row_figure)
            for column in others:
                for element, cell in table.read(row, column, partial(remarks.limits_in, table, column)) or []:
                    self._read_cell(row, column, draft, element, "", cell=cell)
            if code and draft is not first:
                self._check_repeat(code, first, draft, row_figure)
        self._note_oddities(drafts)
        return [
            PrescriptionFields.model_validate(
                {"code": code, "elements": self._elements(draft)}
                | {name: value for name, (value, _) in draft.fields.items()}
                | {"minutes": {place: value for place, (value, _) in draft.minutes.items()} or None}
            )
            for code, draft in drafts.items()
        ]

    def _note_partly_read(self, listed: list[Row], rows: list[Row]) -> None:
        table, numbers = self._table, {row.number for row in rows}
        codes = {table.code_text(row, self._code) for row in rows} if len(rows) < len(listed) else set()
        for row in listed:
            if row.number not in numbers and table.code_text(row, self._code) in codes:
                table.report.note("left out, while other rows of the same prescription are read", row.number)

    def _check_repeat(self, code: str, first: _Draft, again: _Draft, figure: str) -> None:
        """Tables list a grade once for each size or condition, with the same chemistry."""

        def facts(draft: _Draft) -> set[tuple[str, str, object]]:
            figures = {(e, name, n) for e, given in draft.figures.items() for name, n in given.items()}
            if figure:
                return {fact for fact in figures if fact[1] == figure}
            figures |= {("minutes", place, Decimal(value)) for place, (value, _) in draft.minutes.items()}
            return figures | {("", name, value) for name, (value, _) in draft.fields.items() if value}

        agrees = all(first.fields.get(name, given)[0] == given[0] for name, given in again.fields.items())
        agrees &= all(first.minutes.get(place, given)[0] == given[0] for place, given in again.minutes.items())
        if agrees and facts(first) == facts(again):
            self._table.report.note("ignored, as it only repeats an earlier row's prescription", again.row)
        else:
            cause = f"prescription {quoted(code)} is repeated: it is in row {first.parts[figure]} too, and differs"
            self._table.report.error(cause, "delete one row, or give each its own code", again.row, self._code.label)

    def _is_prescription(self, row: Row) -> bool:
        if element := self._table.column("element"):
            return row.cell(element.place).text in _SYMBOLS
        return any(
            written_bounds(row.cell(column.place)).keys() - (set() if figure else {"bare"})
            for (name, figure), column in self._table.columns.items()
            if name in _SYMBOLS
        )

    def _is_total(self, row: Row) -> bool:
        if _is_summary(row.cell(self._code.place).text, row.cell(0).text):
            return True
        if not has_total_label(Row(row.number, [row.cell(0), row.cell(self._code.place)])):
            return False
        element = self._table.column("element")
        chemistry = [element] if element else [c for (name, _), c in self._table.columns.items() if name in _SYMBOLS]
        return all(not row.cell(c.place).text or row.cell(c.place).merged for c in chemistry)

    def _read_fields(self, row: Row, draft: _Draft) -> None:
        table = self._table
        grade = read_text(table, row, table.column("grade"))
        extra = read_flag(table, row, flag := table.column("extra_machinability"))
        if grade and _EXTRA_IN_GRADE.search(grade):
            if flag and extra is False:
                table.report.error("says no, but the grade says yes", "correct one of them", row.number, flag.label)
            grade, extra = _EXTRA_IN_GRADE.sub("", grade).strip() or None, True
        family = read_code(table, row, table.column("family"), optional=True)
        own = table.read(row, table.column("heat_minutes"), lambda cell: minutes(cell, table.sheet.delimiter, least=1))
        fields = {"grade": grade, "family": family, "extra_machinability": extra, "heat_minutes": own}
        for name, value in (fields | read_terms(table, row)).items():
            if value is not None and draft.fields.setdefault(name, (value, row.number))[0] != value:
                cause = f"differs from row {draft.fields[name][1]}, of the same prescription"
                table.report.error(cause, "make them agree", row.number, (table.column(name) or self._code).label)

    def _read_minutes(self, row: Row, draft: _Draft) -> None:
        table = self._table
        for place, column in self._minutes.items():
            least = int(place in casters_in(self._shop))
            value = table.read(row, column, partial(minutes, delimiter=table.sheet.delimiter, least=least))
            if value is not None and draft.minutes.setdefault(place, (value, row.number))[0] != value:
                cause = f"differs from row {draft.minutes[place][1]}, of the same prescription"
                table.report.error(cause, "make them agree", row.number, column.label)

    def _read_long_row(self, row: Row, draft: _Draft) -> None:
        table, column = self._table, self._table.columns["element", ""]
        figures = {name.removeprefix("limits"): c for name in _LONG_FIELDS if (c := table.column(name))}
        if not any(row.cell(c.place).text for c in (column, *figures.values())):
            return
        element, unit = table.read(row, column, _element) or ("", "")
        unit = table.read(row, table.column("unit"), _unit) or unit
        if element and draft.parts.setdefault(element, row.number) != row.number:
            cause = f"{element} is repeated: row {draft.parts[element]} gives it for this prescription too"
            table.report.error(cause, "delete one row", row.number, column.label)
            return
        for figure, column in figures.items():
            self._read_cell(row, column, draft if element else _Draft(row.number), element, figure, unit)

    def _read_cell(
        self,
        row: Row,
        column: Column,
        draft: _Draft,
        element: str,
        figure: str,
        unit: str = "",
        cell: Cell | None = None,
    ) -> None:
        """`cell` stands in for the row's own, where that lists several elements."""
        if not row.cell(column.place).text:
            return
        report, unit = self._table.report, unit or (column.heading.unit if column.heading else "")
        reading = self._table.read(row, column, lambda own: self._read_figures(cell or own, element, figure, unit))
        if not reading or not reading.figures:
            return
        figures = draft.figures.setdefault(element, {})
        draft.places[element] = row.number, column
        if any(figures.setdefault(name, number) != number for name, number in reading.figures.items()):
            cause = f"contradicts the limits of {element or 'the element'} beside it"
            report.error(cause, f"keep one of them, {self._table.or_ignore(column)}", row.number, column.label)
        for note in reading.notes:
            report.note(note, row.number, column.label)

    def _elements(self, draft: _Draft) -> dict[str, ElementFigures]:
        report, elements = self._table.report, {}
        for element, figures in draft.figures.items():
            exact = self._figures(tuple(figures.items()))
            low, high = limits_from_figures(**vars(exact))
            row, column = draft.places[element]
            if low >= high:
                cause = f"the minimum {low:f} of {element} is not below the maximum {high:f}"
                report.error(cause, "correct one, or leave the cell empty for no limit", row, column.label)
                continue
            if any(is_in_ppm(element, figure) for figure in figures.values()):
                report.error(f"no steel has that much {element} in wt%", IN_PPM, row, column.label)
            elements[element] = exact
        return elements

    def _note_oddities(self, drafts: Mapping[str, _Draft]) -> None:
        note, column = self._table.report.note, self._table.column("family")
        spellings: dict[str, str] = {}
        has_families = any("family" in draft.fields for draft in drafts.values())
        for draft in drafts.values():
            if not draft.figures:
                note("no limits are given, so any steel of the family will do", draft.row)
            if column and has_families:
                family = str(draft.fields.get("family", [""])[0])
                if not family:
                    note("empty, so these mix only with others that have no family", draft.row, column.label)
                elif (
                    first := spellings.setdefault(plain(latin(family)).removesuffix(".0").lstrip("0"), family)
                ) != family:
                    note(f"{quoted(family)} counts as another family than {quoted(first)}", draft.row, column.label)


def _is_summary(code: str, first_cell: str) -> bool:
    """Whether the row is one of sums or statistics. SUM 22 is a free-cutting steel, and MAX1 may be one too."""
    label = words(code or first_cell)
    if len(label) > 1 and label[-1] in ("total", "subtotal", "average", "ergebnis"):
        return True
    # Where there is no code, "Max" may head the maxima of the code above.
    if not label or not label[0].isalpha() or not (TOTAL(label[0]) or (code and _STATISTIC(label[0]))):
        return False
    rest = [word for word in label[1:] if not word.isdecimal()]
    return len(label) == 1 or (bool(rest) and all(_FILLER(word) or TOTAL(word) for word in rest))


def _element(cell: Cell) -> tuple[str, str]:
    """The symbol, and the unit if one is written beside it."""
    heading = prescription_heading(cell.text[:200])
    if not heading or heading.field not in _SYMBOLS or heading.figure:
        cause = f"{quoted(cell.text)} is not an element" if cell.text else "is empty"
        raise Unreadable(cause, "write its symbol, or delete the row")
    return heading.field, heading.unit


def _unit(cell: Cell) -> str:
    text = plain(cell.text)
    if text and not re.fullmatch(r"ppm|((wt|mass|weight)[-. ]*)?(%|percent|pct)", text):
        raise Unreadable(f"{quoted(cell.text)} is not a unit of limits", "write wt% or ppm")
    return text if text in ("", "ppm") else "%"
