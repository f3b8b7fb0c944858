"""Limits outside the elements' own columns: under `Others`, in remarks, in footnotes."""

import re
from collections.abc import Iterator

from heatplan.schemas.files.cells import Cell
from heatplan.schemas.files.limits import written_bounds
from heatplan.schemas.files.names import SYMBOLS, symbol_of
from heatplan.schemas.files.report import Choice, Unreadable, quoted
from heatplan.schemas.reading.elements import IN_STEEL, NAMES
from heatplan.schemas.spelling import latin

_WORDS_TOO = {"No", "In", "At", "Am", "He", "Po", "Pa", "Mt", "I", "K", "F", "U"}
_SYMBOLS = "|".join(sorted(SYMBOLS - _WORDS_TOO, key=lambda symbol: (-len(symbol), symbol)))
_ANY_CASE = "|".join([*filter(str.isalpha, NAMES), *sorted(s for s in IN_STEEL if s[1:] and s != "As")])
_ELEMENT = rf"(?<![^\W\d])(?<!°)(?:{_SYMBOLS}|(?i:{_ANY_CASE}))(?![^\W\d])"
_NAMED = re.compile(_ELEMENT)
_FRACTION = re.compile(r"(?<![\d.,])(?:0[.,]|(?<!\w)\.)\d+(?![.,]?\d| ?mm)|\d ?ppm")
_NUMBER = r"\d\d?(?:[.,]\d{1,3})?(?![.,]?\d| ?mm)"
_WORDS = r"(?i:max|min|makc|mиh|дo|he бoлee|he mehee|up to)\.?"
_LIMIT = rf"(?:(?:[≤≥<>⩽⩾≦≧]=?|{_WORDS}) ?{_NUMBER}|{_NUMBER} ?(?:[-–—~÷]|to|bis) ?{_NUMBER}|{_NUMBER} ?(?:%|{_WORDS}))"
_BESIDE = re.compile(
    rf"(?<!\d){_ELEMENT}(?:[ :=(]+|(?=[≤≥<>⩽⩾≦≧])|(?=\d\d?[.,]\d+ ?[-–~])){_LIMIT}"
    rf"|(?<!\d){_ELEMENT}[ :=]+\d\d?[.,]\d{{1,3}}(?![.,]?\d)|(?<![\w.,-]){_LIMIT}[ %]+{_ELEMENT}"
    rf"|{_ELEMENT}.{{0,8}}\d ?[x×*] ?[(%]*C\b"
)
# In a list of limits, "Cu 3" and "Cu3-5" are no names of steels.
_LISTED = re.compile(rf"(?:^|[;,] ?)(?=[A-Z][a-z]){_ELEMENT}[ :=]*{_NUMBER}(?: ?[-–~] ?{_NUMBER})?(?:$|[;,])")
_SUM = re.compile(rf"{_ELEMENT} ?\+ ?{_ELEMENT}")
_BREAK = re.compile(r"[;\n|、]|,(?!\d)|(?<!\d),| and ")


def speaks_of_a_limit(text: str) -> bool:
    """`Pb 0.15-0.30` and `with about 0.2 % lead` do. `S 355`, `W 1.7225` and `quenched at 850 °C` do not."""
    text = latin(text[:2000])
    return bool(_NAMED.search(text) and (_FRACTION.search(text) or _BESIDE.search(text) or _LISTED.search(text)))


def limits_in(cell: Cell, ignoring: Choice) -> list[tuple[str, Cell]]:
    """Each element that the cell lists, with its limit. A sum has no element. Words beside a limit are refused."""
    if not speaks_of_a_limit(cell.text) and not written_bounds(cell):
        return []
    limits = []
    for part in _parts(latin(cell.text)):
        if _SUM.match(part) and not _NAMED.search(re.sub(rf"^(?:{_ELEMENT}|[ +])+", "", part)):
            limits.append(("", Cell(part)))
            continue
        name, *others = [*_NAMED.finditer(part), None]
        rest = f"{part[: name.start()]} {part[name.end() :]}" if name else ""
        limit = Cell(re.sub(r"^- | -$", "", rest.strip(" :=")).strip())
        is_sound = written_bounds(limit) or (others[1:] and re.match(r"\d+ ?[x×*(]", limit.text))
        if not (name and (element := symbol_of(name[0])) and (is_sound or (element == "Fe" and limit.text.isalpha()))):
            cause = f"{quoted(cell.text)} speaks of a limit, but {quoted(part)} is not understood"
            raise Unreadable(cause, "write it as in Pb 0.15-0.30; B max 0.005", ignoring)
        limits.append((element, limit))
    return limits


def _parts(text: str) -> Iterator[str]:
    for listed in _BREAK.split(text):
        listed = listed.strip().removesuffix(".")
        # Some tables have only spaces between one element's limit and the next element.
        splits = _NAMED.match(listed) and not _SUM.search(listed)
        yield from filter(
            None, re.split(rf"(?<=[\d%xn.]) +(?={_ELEMENT}.*\d)(?<!\d x )", listed) if splits else [listed]
        )
