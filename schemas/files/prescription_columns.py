"""Guards against a column's name being misread. A limit or a family that is dropped lets the wrong steels mix."""

import difflib
import re

from heatplan.schemas.fields import ELEMENTS
from heatplan.schemas.files.cells import Cell, Row
from heatplan.schemas.files.header import Column
from heatplan.schemas.files.headings import ELEMENT_NAMES, MASS_UNITS, element_named, names_a_figure, words
from heatplan.schemas.files.limits import written_bounds
from heatplan.schemas.files.table import Table

FIGURES = ("customer_min", "internal_min", "aim", "internal_max", "customer_max")
_OR_IGNORE = "or put # before its name to have it ignored"
_ALSO_WORDS = {"No", "In", "As", "Co", "At", "Be", "Am", "Re", "Pr", "Po", "I", "U", "Y"}
_DERIVED = {"ceq", "cev", "cet", "cae", "pcm", "di", "pren", "pre", "equivalent", "+", "ratio"}
_CALCULATED = {"printed", "calculated", "prescription"}
_NEAR_NAMES = {
    "family": "famil|družin|^((steel|grade)_)?group$",
    "extra_machinability": "machin[ai]|extra_mach|^(em|extra)$",
}
_ALLOY_PERCENT = 10
"""A range below this is taken for chemistry. Hardness, sizes and temperatures lie above."""


def drop_false_elements(table: Table, rows: list[Row]) -> None:
    """`No` numbers the rows and `Co` may name a company: a symbol is an element only above figures."""
    mixed_case = any(re.fullmatch("[A-Z][a-z]", column.title) for column in table.header.columns)
    for (name, figure), column in list(table.columns.items()):
        cells = _filled(rows, column)
        if name in _ALSO_WORDS and not figure and cells and not any(map(_is_limit, cells)):
            if name == "No" or not any(character.isdigit() for cell in cells for character in cell.text):
                del table.columns[name, figure]
        elif name == "Ce" and mixed_case and re.match(r"CE\b", column.title) and cells:
            table.refuse(column, "may be cerium or the carbon equivalent", f"write Ce for cerium, {_OR_IGNORE}")


def check_wide_form(table: Table, rows: list[Row]) -> None:
    for name in (*FIGURES, "element", "limits", "unit"):
        stray = table.columns.pop((name, ""), None)
        if stray and name == "unit" and any("ppm" in cell.text.lower() for cell in _filled(rows, stray)):
            table.refuse(stray, "does not say which elements are in ppm", "add (ppm) to those columns' names")
    for (name, figure), column in table.columns.items():
        if figure.startswith("customer") and (whole := table.column(name)):
            table.refuse(column, f"gives a limit that {whole.label} gives too", f"add min or max to that, {_OR_IGNORE}")
    for column in _unknown(table):
        cells, found = _filled(rows, column), words(column.title)
        bounds = [bound for cell in cells if (bound := written_bounds(cell))]
        limits = [bound for bound in bounds if "bare" not in bound or names_a_figure(column.title)]
        is_small = all(max(bound.values()) < _ALLOY_PERCENT for bound in limits)
        is_chemistry = bool(limits) and (is_small or "ppm" in found) and MASS_UNITS.keys().isdisjoint(found)
        meant = _nearest_element(found)
        if _DERIVED.intersection(found) or re.fullmatch(r"[A-Z][a-z]?/[A-Z][a-z]?", column.title):
            table.report.note("the plan does not observe this limit, which is on no one element", column=column.label)
        elif is_chemistry or (meant and (limits or any(0 < max(bound.values()) < 1 for bound in bounds))):
            remedy = f"name it {meant or 'by the symbol'} if it is an element, {_OR_IGNORE}"
            table.refuse(column, "holds limits, but its name is not that of an element", remedy)
    _check_near_misses(table, rows)


def check_long_form(table: Table, rows: list[Row]) -> None:
    for name, figure in list(table.columns):
        if name in ELEMENTS.values():
            column = table.columns.pop((name, figure))
            if any(map(_is_limit, _filled(rows, column))):
                table.refuse(
                    column, "is an element's own column, in a file with a row for each element", "use one form"
                )
    for column in table.unused():
        found = words(column.title)
        if column.title.startswith("#") or _CALCULATED.intersection(found):
            continue
        near = difflib.get_close_matches("_".join(found), FIGURES, n=1, cutoff=0.6)
        figures = [max(bound.values()) for cell in _filled(rows, column) if (bound := written_bounds(cell))]
        if figures and (near or names_a_figure(column.title) or any(0 < figure < 1 for figure in figures)):
            remedy = f"name it {near[0] if near else 'one of ' + ', '.join(FIGURES)}, {_OR_IGNORE}"
            table.refuse(column, "holds figures, but its name does not say which", remedy)
    _check_near_misses(table, rows)


def check_units(table: Table, rows: list[Row]) -> None:
    """Where a title or a footnote speaks of ppm and no column or cell does, some figures may be 10,000 times off."""
    texts = [*(column.title for column in table.columns.values()), *(cell.text for row in rows for cell in row.cells)]
    if (mention := table.mention(["ppm"], rows)) and "ppm" not in "".join(texts).lower():
        remedy = "add (ppm) to the names of the columns that are, or delete the word"
        table.report.error("speaks of ppm, but no column is marked as being in ppm", remedy, mention.number)


def _check_near_misses(table: Table, rows: list[Row]) -> None:
    for name, kin in _NEAR_NAMES.items():
        for column in [] if table.column(name) else _unknown(table):
            title = "_".join(words(column.title))
            is_near = difflib.SequenceMatcher(None, title, name).ratio() >= 0.7 or re.search(kin, title)
            if is_near and _filled(rows, column):
                table.refuse(column, f"looks like {name}, but is not named so", f"name it {name}, {_OR_IGNORE}")


def _unknown(table: Table) -> list[Column]:
    return [column for column in table.unused() if not column.title.startswith("#")]


def _filled(rows: list[Row], column: Column) -> list[Cell]:
    return list(dict.fromkeys(cell for row in rows if (cell := row.cell(column.place)).text))


def _is_limit(cell: Cell) -> bool:
    return bool(written_bounds(cell).keys() - {"bare"})


def _nearest_element(found: list[str]) -> str | None:
    """The element that `Al sol`, `Mnn`, `Mn2` or `Carbn` may stand for."""
    if not found:
        return None
    first = found[0]
    if near := difflib.get_close_matches(first, ELEMENT_NAMES, n=1, cutoff=0.8):
        return ELEMENT_NAMES[near[0]]
    stems = [first, first[:2], first[:1]] if len(first) <= 3 else [first]
    return next((symbol for stem in stems if (symbol := element_named(stem)) in ELEMENT_NAMES.values()), None)
