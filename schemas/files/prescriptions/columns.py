"""Guards against a column's name being misread. A limit or a family that is dropped lets the wrong steels mix."""

import difflib
import re

from heatplan.schemas.fields import ELEMENTS
from heatplan.schemas.files.cells import Cell, Row
from heatplan.schemas.files.header import Column
from heatplan.schemas.files.headings import BOUNDS, MASS_UNITS, names_a_figure, words
from heatplan.schemas.files.prescriptions.limits import written_bounds
from heatplan.schemas.files.prescriptions.names import (
    ELEMENT_NAMES,
    STEEL_ELEMENTS,
    element_named,
    prescription_heading,
)
from heatplan.schemas.files.table import Table, filled
from heatplan.schemas.files.vocabulary import Hints, key
from heatplan.schemas.spelling import is_near_miss

FIGURES = ("customer_min", "internal_min", "aim", "internal_max", "customer_max")
_ALSO_WORDS = {"No", "In", "As", "Co", "At", "Be", "Am", "Re", "Pr", "Po", "I", "U", "Y"}
_DERIVED = {"ceq", "cev", "cet", "cae", "pcm", "di", "pren", "pre", "equivalent", "+", "ratio"}
_CALCULATED = {"printed", "calculated", "prescription"}
_NEAR_NAMES = {
    "family": Hints("*famil* famigl* družin* rodzina rodina семейств* stahlgruppe werkstoffgruppe"),
    "extra_machinability": Hints("*machina* *machini* machnab* *zerspan* obdeloval* usinab* lavorab* обрабатыв*"),
}
_SHORT_NAMES = {
    "family": "(steel|grade)?group",
    "extra_machinability": "em|xm|extra|extramach.*|free(cutting|machining)",
}
_HEAT_TIME = re.compile("(heat|cast|casting)(time|duration|hours|mins?)(h|hours)?|giesszeit|minutes")
_KINDS = Hints(
    """categor* kategor* class klasse classification group gruppe groupe gruppo grupo grupa skupina type typ tipo
    series kind vrsta категория класс группа тип"""
)
_NOT_CHEMISTRY = Hints(
    """price* cost* preis* cena цена eur usd densit* dichte плотность yield* tensile strength elongation *dehnung*
    hardness härte hb hbw hrc hrb hv mpa ksi gpa modulus poisson* impact thick* dicke dia diameter durchmesser size
    width length mm inch temp* time minutes hours speed version revision rev factor rate share margin scrap loss
    conductiv* resistiv* expansion reduction grain index score"""
)
_FIGURE_IN_TEXT = re.compile(r"(?<![\d.,])0[.,]\d+(?![.,]?\d)")
_ALLOY_PERCENT = 10
"""A range below this is taken for chemistry. Hardness, sizes and temperatures lie above."""


def drop_false_elements(table: Table, rows: list[Row]) -> None:
    """`No` numbers the rows and `Co` may name a company: a symbol is an element only above figures."""
    mixed_case = any(re.fullmatch("[A-Z][a-z]", column.title) for column in table.header.columns)
    for (name, figure), column in list(table.columns.items()):
        if name not in _ALSO_WORDS and name != "Ce":
            continue
        cells = filled(rows, column)
        if name in _ALSO_WORDS and not figure and cells and not any(map(_is_limit, cells)):
            if name == "No" or not any(character.isdigit() for cell in cells for character in cell.text):
                del table.columns[name, figure]
        elif name == "Ce" and mixed_case and re.match(r"CE\b", column.name) and cells:
            table.refuse(
                column, "may be cerium or the carbon equivalent", f"write Ce for cerium, {table.or_ignore(column)}"
            )


def check_wide_form(table: Table, rows: list[Row]) -> None:
    for name in (*FIGURES, "element", "limits", "unit"):
        stray = table.columns.pop((name, ""), None)
        if stray and name == "unit" and any("ppm" in cell.text.lower() for cell in filled(rows, stray)):
            table.refuse(stray, "does not say which elements are in ppm", "add (ppm) to those columns' names")
    for (name, figure), column in table.columns.items():
        if figure.startswith("customer") and (whole := table.column(name)):
            table.refuse(
                column,
                f"gives a limit that {whole.label} gives too",
                f"add min or max to that, {table.or_ignore(column)}",
            )
    check_unknown_elements(table, rows, "limits")


def check_unknown_elements(table: Table, rows: list[Row], figures: str) -> None:
    places = {column.place for (name, _), column in table.columns.items() if name in STEEL_ELEMENTS}
    for column in table.unknown():
        found = words(column.name)
        meant = nearest_element(found)
        if _DERIVED.intersection(found) or re.fullmatch(r"[A-Z][a-z]?/[A-Z][a-z]?", column.name):
            what = "limit, which is on" if figures == "limits" else "figure, which is of"
            table.report.note(f"the plan does not observe this {what} no one element", column=column.label)
        elif _holds_limits(column, [*filled(rows, column)], meant, {column.place - 1, column.place + 1} <= places):
            bound = next((f" {BOUNDS[word]}" for word in found if word in BOUNDS), "")
            flag = table.flag("column", column, (meant or "SYMBOL") + bound)
            remedy = f"name it {meant or 'by the symbol'} if it is an element ({flag}), {table.or_ignore(column)}"
            table.refuse(column, f"holds {figures}, but its name is not that of an element", remedy)
    _check_near_misses(table, rows)


def _holds_limits(column: Column, cells: list[Cell], meant: str | None, is_among_elements: bool) -> bool:
    found = words(column.name)
    if _NOT_CHEMISTRY(column.name) or not MASS_UNITS.keys().isdisjoint(set(found) - {"to"}):
        return False
    bounds = [bound for cell in cells if (bound := written_bounds(cell))]
    limits = [max(bound.values()) for bound in bounds if "bare" not in bound or names_a_figure(column.name)]
    figures = [figure for bound in bounds if (figure := max(bound.values()))]
    if "ppm" in found:
        return any(re.search(r"\d", cell.text) for cell in cells)
    if any(figure < 1 for figure in figures) or any(limit < _ALLOY_PERCENT for limit in limits):
        return True
    if (limits and (meant or "%" in column.name)) or (is_among_elements and (limits or any(f % 1 for f in figures))):
        return True
    # Limits in a spelling that is not understood either, such as "0,035 maxi".
    texts = [cell.text for cell in cells if not written_bounds(cell)]
    return any(_FIGURE_IN_TEXT.search(text) and (meant or len(re.findall(r"[^\W\d_]", text)) < 8) for text in texts)


def bound_column(table: Table, rows: list[Row]) -> Column | None:
    """The column that says of each row whether it holds the minima or the maxima."""
    for column in [*table.unknown(), *(c for (name, _), c in table.columns.items() if name in (*FIGURES, "limits"))]:
        bounds = [row_figure(cell) for cell in filled(rows, column)]
        if bounds and all(bounds):
            table.columns = {name: other for name, other in table.columns.items() if other != column}
            table.taken.add(column)
            return column
    return None


def row_figure(cell: Cell) -> str:
    heading = prescription_heading(cell.text[:200])
    return heading.field if heading and heading.field in FIGURES and cell.text.lower() not in ("low", "high") else ""


def check_long_form(table: Table, rows: list[Row]) -> None:
    for name, figure in list(table.columns):
        if name in ELEMENTS.values():
            column = table.columns.pop((name, figure))
            if any(map(_is_limit, filled(rows, column))):
                table.refuse(
                    column,
                    "is an element's own column, in a file with a row for each element",
                    f"use one form, {table.or_ignore(column)}",
                )
    for column in table.unknown():
        found = words(column.name)
        if _CALCULATED.intersection(found):
            continue
        near = difflib.get_close_matches("_".join(found), FIGURES, n=1, cutoff=0.6)
        figures = [max(bound.values()) for cell in filled(rows, column) if (bound := written_bounds(cell))]
        if figures and (near or names_a_figure(column.name) or any(0 < figure < 1 for figure in figures)):
            remedy = f"name it {near[0] if near else 'one of ' + ', '.join(FIGURES)}, {table.or_ignore(column)}"
            table.refuse(column, "holds figures, but its name does not say which", remedy)
    _check_near_misses(table, rows)


def check_units(table: Table, rows: list[Row]) -> None:
    """Where a title or a footnote speaks of ppm and no column or cell does, some figures may be 10,000 times off."""
    texts = [*(column.name for column in table.columns.values()), *(cell.text for row in rows for cell in row.cells)]
    if (mention := table.mention(["ppm"], rows)) and "ppm" not in "".join(texts).lower():
        remedy = "add (ppm) to the names of the columns that are, or delete the word"
        table.report.error("speaks of ppm, but no column is marked as being in ppm", remedy, mention.number)


def _check_near_misses(table: Table, rows: list[Row]) -> None:
    for name, kin in _NEAR_NAMES.items():
        for column in [] if table.column(name) else table.unknown():
            title, values = "_".join(words(column.name)), len(filled(rows, column))
            is_near = difflib.SequenceMatcher(None, title, name).ratio() >= 0.7
            flag = table.flag("column", column, name)
            if values and (is_near or kin(column.name) or re.fullmatch(_SHORT_NAMES[name], key(column.name))):
                remedy = f"name it {name} ({flag}), {table.or_ignore(column)}"
                table.refuse(column, f"looks like {name}, but is not named so", remedy)
            elif name == "family" and values > 1 and _KINDS(column.name):
                note = f"may be the family, but is ignored, so all these steels may share a heat; if it is, give {flag}"
                table.report.note(note, column=column.label)


def check_heat_minutes(table: Table, rows: list[Row]) -> None:
    for column in [] if table.column("heat_minutes") else table.unknown():
        is_near = is_near_miss(column.name, "heat_minutes") or _HEAT_TIME.fullmatch(key(column.name))
        if is_near and filled(rows, column):
            table.taken.add(column)
            remedy = f"if so, give {table.flag('column', column, 'heat_minutes')}, {table.or_ignore(column)}"
            table.refuse(column, "may be the minutes that a heat takes", remedy)


def _is_limit(cell: Cell) -> bool:
    return bool(written_bounds(cell).keys() - {"bare"})


def nearest_element(found: list[str]) -> str | None:
    """The element that `Al sol`, `Mnn`, `Mn2` or `Carbn` may stand for."""
    if not found:
        return None
    first = found[0]
    if near := difflib.get_close_matches(first, ELEMENT_NAMES, n=1, cutoff=0.8):
        return ELEMENT_NAMES[near[0]]
    stems = [first, first[:2], first[:1]] if len(first) <= 3 else [first]
    return next((symbol for stem in stems if (symbol := element_named(stem)) in STEEL_ELEMENTS), None)
