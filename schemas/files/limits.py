"""An element's limits as people write them. No limit reaches 1,000 wt%, so either mark is a decimal mark."""

import re
from decimal import Decimal

from heatplan.schemas.files.cells import Cell, Kind, plain
from heatplan.schemas.files.report import Unreadable, quoted

_NO_LIMIT = {"", "-", "--", "---", "/", "n/a", "n.a.", "na", "none", "null", "nan", "bal", "bal.", "balance", "\\n"}
_UNIT = re.compile(r" ?(?:(?:wt|mass)[-. ]{0,2})?%| ?(ppm)")
_NUMBER = r"((?:\d{1,9}(?:[.,]\d{1,25})?|[.,]\d{1,25})(?:e[-+]?\d\d?)?)"
_MAX = r"(?:max(?:imum)?[.:]?|maks\.?|≤|⩽|≦|<=?|=<|up to)"
_MIN = r"(?:min(?:imum)?[.:]?|≥|⩾|≧|>=?|=>|at least)"
_AND = r"(?:[,;/-]|and)?"
# Each form with the bounds that its numbers are. A space in a form is optional.
_FORMS = [
    (re.compile(form.replace(" ", " ?").replace("N", _NUMBER)), bounds)
    for form, bounds in [
        (r"(?:from )?N (?:--?|~|÷|\.\.\.?|to|bis|do) N", ("min", "max")),
        (r"(\d*[.,]\d+) / N", ("min", "max")),
        (rf"{_MAX} N", ("max",)),
        (r"N max(?:imum)?\.?", ("max",)),
        (rf"{_MIN} N", ("min",)),
        (r"N min(?:imum)?\.?", ("min",)),
        (rf"{_MIN} N {_AND} {_MAX} N", ("min", "max")),
        (rf"{_MAX} N {_AND} {_MIN} N", ("max", "min")),
        (rf"N min\.? {_AND} N max\.?", ("min", "max")),
        (r"N (?:±|\+/-|\+-) N", ("middle", "spread")),
        (r"N", ("bare",)),
    ]
]
_DATE = re.compile(
    r"\d+([-./])\d+\1\d+( .*)?|0\d-\d+|\d\d?/\d\d?"
    r"|(\d\d?[-. ]{1,2})?(jan|feb|m[aä]r|apr|ma[yij]|ju[nl]|a[uv]g|sep|o[ck]t|nov|de[cz])[a-z]*([-. ]{1,2}\d+|\.)?"
)
_FORMS_EXAMPLE = "write it as in 0.42-0.47, MAX 0.035 or MIN 0.02"


def read_limits(cell: Cell, unit: str) -> dict[str, Decimal]:
    """A cell that holds both limits, or names the one it holds. They count as the customer's."""
    bounds = _bounds(cell, unit)
    if "bare" in bounds:
        remedy = "write MAX or MIN before it, or add max or min to the column's name"
        raise Unreadable(f"{quoted(cell.text)} does not say whether it is a maximum or a minimum", remedy)
    return {f"customer_{bound}": figure for bound, figure in bounds.items()}


def read_figure(cell: Cell, unit: str, figure: str) -> dict[str, Decimal]:
    """A cell in a column that says which figure it holds."""
    bounds = _bounds(cell, unit)
    if not bounds.keys() <= {"bare", figure.rpartition("_")[2]}:
        raise Unreadable(f"{quoted(cell.text)} is not the one figure that its column names", "write only that number")
    return {figure: next(iter(bounds.values()))} if bounds else {}


def written_bounds(cell: Cell) -> dict[str, Decimal]:
    """What the cell would be as limits, if anything: for judging a column whose name is unknown."""
    try:
        return _bounds(cell, "")
    except Unreadable:
        return {}


def _bounds(cell: Cell, unit: str) -> dict[str, Decimal]:
    text = plain(cell.text[:200])
    if text in _NO_LIMIT:
        return {}
    if cell.kind is Kind.DATE or _DATE.fullmatch(text):
        remedy = "format the column as text and type the limit again"
        raise Unreadable(f"a spreadsheet has turned this limit into the date {quoted(cell.text)}", remedy)
    units = {"ppm" if ppm else "%" for ppm in _UNIT.findall(text)}
    if len(units) > 1:
        raise Unreadable(f"{quoted(cell.text)} mixes ppm and wt%", "use one of them")
    text = _UNIT.sub("", text).strip()
    in_ppm = (units or {unit}) == {"ppm"}
    if in_ppm and cell.kind is Kind.TEXT and re.search(r"(?<!\d)[1-9]\d{0,2}[.,]\d{3}(?!\d)", text):
        raise Unreadable(f"{quoted(cell.text)} may hold a decimal or a thousands mark", "write ppm without a mark")
    for form, names in _FORMS:
        if match := form.fullmatch(text):
            numbers = (Decimal(number.replace(",", ".")) / (10_000 if in_ppm else 1) for number in match.groups())
            return _in_range(cell, dict(zip(names, numbers, strict=True)))
    if re.fullmatch(rf"[?=] ?{_NUMBER}", text):
        remedy = "a code page has no ≤ or ≥, so write MAX or MIN, or save the file as CSV UTF-8"
        raise Unreadable(f"{quoted(cell.text)} has lost the sign that makes it a maximum or a minimum", remedy)
    raise Unreadable(f"{quoted(cell.text)} is not a limit", _FORMS_EXAMPLE)


def _in_range(cell: Cell, bounds: dict[str, Decimal]) -> dict[str, Decimal]:
    if "spread" in bounds:
        bounds = {"min": bounds["middle"] - bounds["spread"], "max": bounds["middle"] + bounds["spread"]}
    if not all(0 <= number <= 100 for number in bounds.values()):
        remedy = "type it again in a column formatted as text, or add (ppm) to the column's name if that is its unit"
        raise Unreadable(f"{quoted(cell.text)} is not between 0 and 100 wt%", remedy)
    return bounds
