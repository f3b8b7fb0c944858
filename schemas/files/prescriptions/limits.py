"""An element's limits as people write them. No limit reaches 1,000 wt%, so either mark is a decimal mark."""

import re
from decimal import Decimal
from typing import NamedTuple

from heatplan.schemas.files.cells import Cell, Kind, plain
from heatplan.schemas.files.options import ReadOptions
from heatplan.schemas.files.report import Unreadable, quoted
from heatplan.schemas.spelling import latin

_NO_LIMIT = {"", "-", "--", "---", "/", "n/a", "n.a.", "na", "none", "null", "nan", "bal", "bal.", "balance", "\\n"}
_NO_LIMIT |= {"...", "rem", "rem.", "remainder", "rest", "ост.", "остальное", "основа"}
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
_FORMS_EXAMPLE = "write it as in 0.42-0.47, MAX 0.035 or MIN 0.02"


class Reading(NamedTuple):
    figures: dict[str, Decimal]
    notes: list[str]


def read_figures(cell: Cell, element: str, figure: str, unit: str, options: ReadOptions) -> Reading:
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
        if not (figure or options.bare_maxima):
            remedy = "write MAX or MIN before it, add max or min to the column's name, or give --bare-maxima"
            raise Unreadable(f"{quoted(cell.text)} does not say whether it is a maximum or a minimum", remedy)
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
    if _FOOTNOTE.search(cell.text[:200]):
        remedy = "write in what the footnote says, or give --ignore-footnotes if it changes no limit"
        raise Unreadable(f"{quoted(cell.text)} is not a limit as it stands, since it has a footnote", remedy)
    raise Unreadable(f"{quoted(cell.text)} is not a limit", _FORMS_EXAMPLE)


def _in_range(cell: Cell, bounds: dict[str, Decimal]) -> dict[str, Decimal]:
    if "spread" in bounds:
        bounds = {"min": bounds["middle"] - bounds["spread"], "max": bounds["middle"] + bounds["spread"]}
    if not all(0 <= number <= 100 for number in bounds.values()):
        remedy = "type it again in a column formatted as text, or add (ppm) to the column's name if that is its unit"
        raise Unreadable(f"{quoted(cell.text)} is not between 0 and 100 wt%", remedy)
    return bounds
