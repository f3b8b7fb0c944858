"""The prescriptions file: wide, with a row for each prescription, or long, with a row for each of its elements."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache, partial

from heatplan.scheduling.chemistry import limits_from_figures
from heatplan.schemas.fields import ELEMENTS
from heatplan.schemas.files import prescription_columns as columns
from heatplan.schemas.files.cells import Cell, Row, plain
from heatplan.schemas.files.codes import read_code, read_text
from heatplan.schemas.files.header import Column, Header, Layout
from heatplan.schemas.files.headings import prescription_heading
from heatplan.schemas.files.limits import read_figure, read_limits, written_bounds
from heatplan.schemas.files.report import Unreadable, quoted
from heatplan.schemas.files.table import Table, has_total_label
from heatplan.schemas.inputs import ElementFigures, PrescriptionFields

_SYMBOLS = frozenset(ELEMENTS.values())
_LONG_FIELDS = ("limits", *columns.FIGURES)
_YES = {"yes", "y", "true", "t", "1", "1.0", "x", "✓", "✔", "ja", "j", "da", "wahr", "oui", "vrai"}
_NO = {"no", "n", "false", "f", "0", "0.0", "-", "nein", "ne", "falsch", "non", "faux"}
# The paper's Table 6 has no column for it: it says "38MnVS6 (extra machinability)".
_EXTRA_IN_GRADE = re.compile(r"\(\s*extra[-\s]+machinability\s*\)", re.IGNORECASE)
_TRACES = {"H", "B", "N", "O", "P", "S", "Ca", "As", "Sn", "Sb"}


def _is_long(header: Header) -> bool:
    return "element" in header.fields and not header.fields.isdisjoint(_LONG_FIELDS)


def _missing(header: Header) -> list[str]:
    missing = [] if "code" in header.fields else ["code"]
    # Codes without limits are a book in which all may mix. With other columns beside them, it is the wrong file.
    is_bare = all(column.heading or not column.title for column in header.columns)
    has_limits = _is_long(header) or header.fields & _SYMBOLS - {"No"}
    if not has_limits and not (is_bare and header.fields <= {"code", "grade", "family", "extra_machinability"}):
        missing.append("an element's limits")
    return missing


LAYOUT = Layout("prescriptions", "code,grade,family,extra_machinability,C,Si,Mn", prescription_heading, _missing)


@dataclass
class _Draft:
    row: int
    fields: dict[str, tuple[str | bool, int]] = field(default_factory=dict)
    """Each with the row that gave it."""
    elements: dict[str, ElementFigures] = field(default_factory=dict)
    element_rows: dict[str, int] = field(default_factory=dict)


def read_prescriptions(table: Table) -> list[PrescriptionFields]:
    """All that have a code, less their unreadable parts. Those errors are in the table's report."""
    return _Reader(table).read()


class _Reader:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._code = table.columns["code", ""]
        # Thousands of prescriptions share a few hundred limits.
        self._read_limits, self._read_figure = cache(read_limits), cache(read_figure)
        self._figures = cache(lambda figures: ElementFigures(**dict(figures)))

    def read(self) -> list[PrescriptionFields]:
        table, is_long = self._table, _is_long(self._table.header)
        rows = table.records(self._code, self._is_total, self._is_prescription)
        columns.drop_false_elements(table, rows)
        (columns.check_long_form if is_long else columns.check_wide_form)(table, rows)
        columns.check_units(table, rows)
        table.name_ignored(rows)
        by_element: dict[str, dict[str, Column]] = {}
        for (name, figure), column in table.columns.items():
            if name in _SYMBOLS:
                by_element.setdefault(name, {})[figure] = column
        drafts: dict[str, _Draft] = {}
        for row in rows:
            code = read_code(table, row, self._code)
            draft = drafts.setdefault(code, _Draft(row.number)) if code else _Draft(row.number)
            if code and draft.row != row.number and not is_long:
                cause = f"prescription {quoted(code)} is repeated: it is in row {draft.row} too"
                table.report.error(cause, "delete one row, or give each its own code", row.number, self._code.label)
                draft = _Draft(row.number)
            self._read_fields(row, draft)
            if is_long:
                self._read_long_row(row, draft)
            for element, figures in by_element.items():
                self._read_element(row, draft, element, figures)
        self._note_oddities(drafts)
        return [
            PrescriptionFields.model_validate(
                {"code": code, "elements": draft.elements} | {name: value for name, (value, _) in draft.fields.items()}
            )
            for code, draft in drafts.items()
        ]

    def _is_prescription(self, row: Row) -> bool:
        if element := self._table.column("element"):
            return row.cell(element.place).text in _SYMBOLS
        return any(
            written_bounds(row.cell(column.place)).keys() - (set() if figure else {"bare"})
            for (name, figure), column in self._table.columns.items()
            if name in _SYMBOLS
        )

    def _is_total(self, row: Row) -> bool:
        if not has_total_label(Row(row.number, [row.cell(0), row.cell(self._code.place)])):
            return False
        element = self._table.column("element")
        chemistry = [element] if element else [c for (name, _), c in self._table.columns.items() if name in _SYMBOLS]
        return all(not row.cell(c.place).text or row.cell(c.place).merged for c in chemistry)

    def _read_fields(self, row: Row, draft: _Draft) -> None:
        table = self._table
        grade = read_text(table, row, table.column("grade"))
        extra = table.read(row, flag := table.column("extra_machinability"), _yes_or_no)
        if grade and _EXTRA_IN_GRADE.search(grade):
            if flag and extra is False:
                table.report.error("says no, but the grade says yes", "correct one of them", row.number, flag.label)
            grade, extra = _EXTRA_IN_GRADE.sub("", grade).strip() or None, True
        family = read_code(table, row, table.column("family"), optional=True)
        for name, value in {"grade": grade, "family": family, "extra_machinability": extra}.items():
            if value is not None and draft.fields.setdefault(name, (value, row.number))[0] != value:
                cause = f"differs from row {draft.fields[name][1]}, of the same prescription"
                table.report.error(cause, "make them agree", row.number, (table.column(name) or self._code).label)

    def _read_long_row(self, row: Row, draft: _Draft) -> None:
        table, column = self._table, self._table.columns["element", ""]
        figures = {name.removeprefix("limits"): c for name in _LONG_FIELDS if (c := table.column(name))}
        if not any(row.cell(c.place).text for c in (column, *figures.values())):
            return
        element, unit = table.read(row, column, _element) or ("", "")
        unit = table.read(row, table.column("unit"), _unit) or unit
        if element and draft.element_rows.setdefault(element, row.number) != row.number:
            cause = f"{element} is repeated: row {draft.element_rows[element]} gives it for this prescription too"
            table.report.error(cause, "delete one row", row.number, column.label)
        self._read_element(row, draft if element else _Draft(row.number), element, figures, unit)

    def _read_element(
        self, row: Row, draft: _Draft, element: str, by_figure: Mapping[str, Column], unit: str = ""
    ) -> None:
        table = self._table
        figures: dict[str, Decimal] = {}
        label = ""
        for figure, column in by_figure.items():
            if not row.cell(column.place).text:
                continue
            label, cell_unit = column.label, unit or (column.heading.unit if column.heading else "")
            convert = partial(self._read_figure, figure=figure) if figure else partial(self._read_limits)
            found = table.read(row, column, partial(convert, unit=cell_unit))
            if found is None:
                return
            if any(figures.setdefault(name, number) != number for name, number in found.items()):
                table.report.error("contradicts the limits beside it", "keep one of them", row.number, label)
        if not figures:
            return
        exact = self._figures(tuple(figures.items()))
        low, high = limits_from_figures(**vars(exact))
        if low >= high:
            cause = f"the minimum {low:f} of {element or 'the element'} is not below the maximum {high:f}"
            table.report.error(cause, "correct one, or leave the cell empty for no limit", row.number, label)
            return
        if element in _TRACES and (low if high == 100 else high) >= 2:
            table.report.note(f"2 wt% or more is a great deal of {element}; if it is ppm, say so", row.number, label)
        draft.elements[element] = exact

    def _note_oddities(self, drafts: Mapping[str, _Draft]) -> None:
        note, column = self._table.report.note, self._table.column("family")
        spellings: dict[str, str] = {}
        has_families = any("family" in draft.fields for draft in drafts.values())
        for draft in drafts.values():
            if not draft.elements:
                note("no limits are given, so any steel of the family will do", draft.row)
            if column and has_families:
                family = str(draft.fields.get("family", [""])[0])
                if not family:
                    note("empty, so these mix only with others that have no family", draft.row, column.label)
                elif (first := spellings.setdefault(plain(family).removesuffix(".0").lstrip("0"), family)) != family:
                    note(f"{quoted(family)} counts as another family than {quoted(first)}", draft.row, column.label)


def _yes_or_no(cell: Cell) -> bool | None:
    text = plain(cell.text)
    if text and text not in _YES | _NO:
        raise Unreadable(f"{quoted(cell.text)} is neither yes nor no", "write yes or no")
    return text in _YES if text else None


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
