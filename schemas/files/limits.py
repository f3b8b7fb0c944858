"""An element's limits as people write them. No limit reaches 1,000 wt%, so either mark is a decimal mark."""

import re
from decimal import Decimal
from typing import NamedTuple

from heatplan.schemas.files.cells import Cell, Kind, plain
from heatplan.schemas.files.header import Column
from heatplan.schemas.files.names import SYMBOLS
from heatplan.schemas.files.options import ReadOptions
from heatplan.schemas.files.report import Choice, Unreadable, quoted
from heatplan.schemas.files.table import Table, filled
from heatplan.schemas.spelling import latin

_NO_LIMIT = {"", "-", "--", "---", "/", "n/a", "n.a.", "na", "none", "null", "nan", "bal", "bal.", "balance", "\\n"}
_NO_LIMIT |= {"...", "rem", "rem.", "remainder", "rest", "basis", "base", "ост.", "остальное", "основа"}
_NOT_MEASURED = {"n.d.", "nd", "n.m.", "nm", "not measured", "not detected"}
IN_PPM = "correct it, or if it is in ppm, add that to the cell or to the column's name"
_UNIT = re.compile(r" ?(?:(?:wt|mass)[-. ]{0,2})?%| ?(ppm)")
_NUMBER = r"((?:\d{1,9}(?:[.,]\d{1,25})?|[.,]\d{1,25})(?:e[-+]?\d\d?)?)"
_AT_MOST = r"max(?:imum|imal)?|máx|maks|макс|не более|höchstens|or less|以下"
_AT_LEAST = r"min(?:imum|imal)?|mín|мин|не менее|mindestens|or more|以上"
_MAX = rf"(?:(?:{_AT_MOST})[.:]?|≤|⩽|≦|<=?|=<|up to|at most|not more than|not over|bis|do|до)"
_MIN = rf"(?:(?:{_AT_LEAST})[.:]?|≥|⩾|≧|>=?|=>|at least|not less than|от)"
_AND = r"(?:[,;/-]|and)?"
_AS_LATIN = {ord(letter): latin(letter) for letter in "авекмнорстух"}
# Each form with the bounds that its numbers are. A space in a form is optional.
_FORMS = [
    (re.compile(form.translate(_AS_LATIN).replace(" ", " ?").replace("N", _NUMBER)), bounds)
    for form, bounds in [
        (r"(?:from |von |od |от )?N (?:--?|~|〜|÷|\.\.\.?|to|bis|do|до|à) N", ("min", "max")),
        (r"(\d*[.,]\d+) / N", ("min", "max")),
        (rf"{_MAX} N", ("max",)),
        (rf"N (?:{_AT_MOST})\.?", ("max",)),
        (rf"{_MIN} N", ("min",)),
        (rf"N (?:{_AT_LEAST})\.?", ("min",)),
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
# The least titanium or niobium that binds the carbon: 5×C, 10 x %C, 5(C+N).
_MULTIPLE = r"\d\d?(?:[.,]\d)? ?[x×*·]? ?(?:%? ?c|\( ?%? ?c(?: ?\+ ?%? ?n)? ?\))(?: ?%)?"
_FROM_MULTIPLE = re.compile(rf"(?:(?:min\.?|≥) ?)?{_MULTIPLE}(?: ?min\.?)? ?(?:[-~,;/]|to|bis) ?(.+)")
_FOOTNOTE = re.compile(r"(?: ?(?:[*†‡]+|[⁰¹²³⁴-⁹ᵃᵇᶜᵈᵉ⁽⁾]+\)?|[(\[](?:[a-zA-Z]|\d\d?)[)\]]|(?<= )[a-z\d]\)),?)+$")
_PER_PERCENT = {"ppm": 10_000, "100": 100, "1000": 1000, "10000": 10_000}
_ALSO_WORDS = {"No", "In", "As", "Co", "At", "Be", "Am", "Re", "Pr", "Po", "I", "U", "Y"}
_LEAST_CARBON_EQUIVALENT = Decimal("0.1")
_FORMS_EXAMPLE = "write it as in 0.42-0.47, MAX 0.035 or MIN 0.02"


def element_columns(table: Table) -> list[Column]:
    """`No` numbers the rows, `Co` may name a company, and `CE` is the carbon equivalent."""
    for column in [column for column in table.columns.values() if column.field in (*_ALSO_WORDS, "Ce")]:
        cells = filled(table.records, column)
        bounds = [found for cell in cells if (found := written_bounds(cell))]
        if column.field == "Ce":
            if "Ce" not in column.name and any(max(each.values()) >= _LEAST_CARBON_EQUIVALENT for each in bounds):
                table.set_aside(column, "the plan does not observe the carbon equivalent")
        elif cells and not column.figure and all("bare" in each for each in bounds):
            has_digits = any(character.isdigit() for cell in cells for character in cell.text)
            if column.field == "No" or not has_digits:
                del table.columns[column.field, ""]
    for column in table.unknown():
        if re.search(r"\+|^[A-Z][a-z]?/[A-Z][a-z]?$|(?i:^(c ?eq|cev|cet|pcm|pren?|di)\b|equivalent)", column.name):
            table.set_aside(column, "the plan does not observe a figure that is of no one element")
    # Where only a title or a footnote speaks of ppm, some figures may be 10,000 times off.
    if mention := table.mention(["ppm"]):
        texts = [*(c.name for c in table.columns.values()), *(c.text for row in table.records for c in row.cells)]
        if "ppm" not in "".join(texts).lower():
            remedy = "add (ppm) to the names of the columns that are, or delete the word"
            table.report.error("speaks of ppm, but no column is marked as being in ppm", remedy, mention.number)
    return [column for column in table.columns.values() if column.field in SYMBOLS]


class Reading(NamedTuple):
    figures: dict[str, Decimal]
    notes: list[str]


def read_figures(cell: Cell, element: str, figure: str, unit: str, options: ReadOptions, is_nominal: bool) -> Reading:
    """`figure` is the one that the column or the row names. Without one, the limits count as the customer's."""
    text, notes = cell.text[:200], []
    if options.ignore_footnotes and (unmarked := _FOOTNOTE.sub("", text)) != text:
        text, notes = unmarked, ["its footnote is ignored"]
    if element and cell.kind is Kind.TEXT:
        text = re.sub(rf"^{element}(?![a-zA-Z])[ :]*(?=.)|(?<=[\d%]) ?{element}(?= m|$)", "", text)
    # Some tables give the iron that is left over.
    if element == "Fe" and text.startswith(("~", "≈")):
        text = ""
    multiple = _FROM_MULTIPLE.fullmatch(plain(text).translate(_AS_LATIN))
    bounds = _bounds(cell._replace(text=multiple[1] if multiple else text), unit)
    if multiple:
        if bounds.keys() not in ({"bare"}, {"max"}):
            raise Unreadable(f"{quoted(cell.text)} is not a limit", _FORMS_EXAMPLE)
        bounds = {"max": max(bounds.values())}
        notes.append("the plan observes the maximum, but not the minimum, which is a multiple of the carbon")
    party, _, bound = (figure or "customer_").rpartition("_")
    if "bare" in bounds:
        remedy = "write MAX or MIN before it, or add max or min to the column's name"
        if not figure and is_nominal:
            raise Unreadable(f"{quoted(cell.text)} looks like a nominal value", f"give its range, {remedy}")
        if not (figure or options.bare_maxima):
            maxima = Choice("A lone number is a maximum", {"bare_maxima": True})
            raise Unreadable(f"{quoted(cell.text)} does not say whether it is a maximum or a minimum", remedy, maxima)
        return Reading({figure or "customer_max": bounds["bare"]}, notes)
    if bounds and figure == "aim":
        raise Unreadable(f"{quoted(cell.text)} is not the one figure that its column names", "write only that number")
    if bound and bounds.keys() - {bound}:
        notes.append(f"read as the cell says, and not as a {bound}imum alone")
    return Reading({f"{party}_{name}": number for name, number in bounds.items()}, notes)


class Content(NamedTuple):
    share: Decimal
    is_below: bool
    """The share is a detection limit, and the content lies somewhere under it."""


def read_content(cell: Cell, unit: str) -> Content | None:
    """What a laboratory found, in wt%. None where it did not look."""
    if plain(cell.text) in _NOT_MEASURED:
        return None
    remedy = "write what was measured, as in 0.43 or <0.001, or leave it empty"
    try:
        bounds = _bounds(cell, unit)
    except Unreadable as error:
        if " is not a limit" not in error.cause:
            raise
        raise Unreadable(f"{quoted(cell.text)} is not a content", remedy) from None
    if not bounds:
        return None
    share = max(bounds.values())
    is_below = bounds.keys() == {"max"} and plain(cell.text).startswith(("<", "≤")) and share > 0
    if not (is_below or "bare" in bounds):
        raise Unreadable(f"{quoted(cell.text)} is a limit, and not a content", remedy)
    return Content(Decimal(f"{round(share, 9).normalize():f}"), is_below)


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
    text = text.translate(_AS_LATIN)
    if cell.kind is Kind.DATE or _DATE.fullmatch(text):
        remedy = "format the column as text and type the limit again"
        raise Unreadable(f"a spreadsheet has turned this limit into the date {quoted(cell.text)}", remedy)
    units = {"ppm" if ppm else "%" for ppm in _UNIT.findall(text)}
    if len(units) > 1:
        raise Unreadable(f"{quoted(cell.text)} mixes ppm and wt%", "use one of them")
    text = _UNIT.sub("", text).strip()
    unit = units.pop() if units else unit
    if unit == "ppm" and cell.kind is Kind.TEXT and re.search(r"(?<!\d)[1-9]\d{0,2}[.,]\d{3}(?!\d)", text):
        raise Unreadable(f"{quoted(cell.text)} may hold a decimal or a thousands mark", "write ppm without a mark")
    for form, names in _FORMS:
        if match := form.fullmatch(text):
            numbers = (Decimal(number.replace(",", ".")) / _PER_PERCENT.get(unit, 1) for number in match.groups())
            return _in_range(cell, dict(zip(names, numbers, strict=True)))
    if re.fullmatch(rf"[?=] ?{_NUMBER}", text):
        remedy = "a code page has no ≤ or ≥, so write MAX or MIN, or save the file as CSV UTF-8"
        raise Unreadable(f"{quoted(cell.text)} has lost the sign that makes it a maximum or a minimum", remedy)
    if _FOOTNOTE.search(cell.text[:200]):
        cause = f"{quoted(cell.text)} is not a limit as it stands, since it has a footnote"
        idle = Choice("The footnotes change no limit", {"ignore_footnotes": True})
        raise Unreadable(cause, "write in what the footnote says", idle)
    raise Unreadable(f"{quoted(cell.text)} is not a limit", _FORMS_EXAMPLE)


def _in_range(cell: Cell, bounds: dict[str, Decimal]) -> dict[str, Decimal]:
    if "spread" in bounds:
        bounds = {"min": bounds["middle"] - bounds["spread"], "max": bounds["middle"] + bounds["spread"]}
    if not all(0 <= number <= 100 for number in bounds.values()):
        remedy = "type it again in a column formatted as text, or add (ppm) to the column's name if that is its unit"
        raise Unreadable(f"{quoted(cell.text)} is not between 0 and 100 wt%", remedy)
    return bounds
