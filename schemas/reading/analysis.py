"""A heat's `analysis`. A laboratory also reports derived figures, the sample's number, and what it did not measure."""

import re
from decimal import Decimal
from typing import NamedTuple

from heatplan.schemas.fields import ELEMENTS
from heatplan.schemas.reading import elements
from heatplan.schemas.reading.dialect import Dialect
from heatplan.schemas.reading.document import pairs
from heatplan.schemas.reading.elements import IN_STEEL, NAMES, PPM, UNIT_FIELDS, Label
from heatplan.schemas.reading.strays import Stray, is_ignored, plain_of, strays_in, vocabulary
from heatplan.schemas.reading.values import as_number, decoded, is_empty, naming
from heatplan.schemas.spelling import is_near_miss

# From polonium on, a symbol is an abbreviation: No for number, Ts for timestamp, At, Po.
_SYMBOLS = list(ELEMENTS.values())
_ABBREVIATIONS = frozenset(_SYMBOLS[_SYMBOLS.index("Po") :]) - {"Th", "U"}
_LEAST_CARBON_EQUIVALENT = Decimal("0.1")
_NOT_MEASURED = vocabulary("na nd nm nan null none notmeasured notdetected")
_BELOW = re.compile(r"\s*(?:<=?|≤)(.*)", re.DOTALL)
_BESIDE_A_VALUE = vocabulary("value result")
_QUALIFIERS = vocabulary("operator qualifier sign comparator")
_NO_CONTENT = vocabulary("""
    eq equiv equivalent ev cm ratio sum temp temperature liquidus time duration sample id no number insol insoluble min
    max aim target sd rsd uncertainty
""")
_MISTYPED = {"ai": "Al", "a1": "Al", "sl": "Si", "s1": "Si", "nl": "Ni", "0": "O"}


class Analysis(NamedTuple):
    measured: dict[str, Decimal]
    below: dict[str, Decimal]


class _Finding(NamedTuple):
    label: Label
    figure: Decimal
    is_below: bool


def read_analysis(value: object, dialect: Dialect) -> Analysis | None:
    if value is None:
        return None
    members = elements.by_element(value)
    scale = _scale(members)
    findings: dict[str, list[_Finding]] = {}
    strays: list[Stray] = []
    for name, given in members:
        label = elements.label_of(name)
        if label is None or _is_something_else(name, label, given) or is_ignored(name, dialect):
            strays += strays_in(name, given, dialect)
            continue
        with naming(name):
            found = _finding(label._replace(scale=label.scale or scale), given)
        findings.setdefault(label.symbol, []).extend([found] if found else [])
    for stray in strays:
        if (symbol := _hinted_element(stray)) and not findings.get(symbol):
            raise stray.refusal(f"may be the analysis of {symbol}; send that in wt%, as {symbol}")
    if strays and not findings:
        raise ValueError(f"names no element, only {', '.join(stray.name for stray in strays[:5])}")
    chosen = {symbol: _the_one(symbol, each) for symbol, each in findings.items() if each}
    return Analysis(
        {symbol: found.figure for symbol, found in chosen.items() if not found.is_below},
        {symbol: found.figure for symbol, found in chosen.items() if found.is_below},
    )


def _scale(members: list[tuple[str, object]]) -> Decimal | None:
    scale = None
    for name, unit in members:
        if plain_of(name) in UNIT_FIELDS:
            with naming(name):
                scale = elements.one_scale(scale, elements.scale_of(unit))
    return scale


def _is_something_else(name: str, label: Label, given: object) -> bool:
    if label.symbol == "Ce" and "Ce" not in name:
        return (as_number(given) or 0) >= _LEAST_CARBON_EQUIVALENT
    return label.symbol in _ABBREVIATIONS


def _finding(label: Label, given: object) -> _Finding | None:
    if isinstance(given := decoded(given), dict):
        members = list(pairs(given))
        label = label._replace(scale=_scale(members) or label.scale)
        values = [each for name, each in members if plain_of(name) in _BESIDE_A_VALUE]
        if len(values) != 1:
            raise ValueError("must be a number, or an object with one value")
        signs = [str(each) for name, each in members if plain_of(name) in _QUALIFIERS and each not in (None, "", "=")]
        given = "".join([*signs, str(values[0])]) if signs else values[0]
    if is_empty(given) or (isinstance(given, str) and (plain_of(given) in _NOT_MEASURED or not given.strip(" -–"))):
        return None
    below = _BELOW.fullmatch(given) if isinstance(given, str) else None
    return _Finding(label, elements.percentage(below[1] if below else given, label.scale), bool(below))


def _the_one(symbol: str, findings: list[_Finding]) -> _Finding:
    first, *others = sorted(findings, key=lambda found: (found.label.form, found.label.scale == PPM))
    for other in others:
        figure = other.figure
        # The same measurement is often given to fewer digits in wt% than in ppm.
        if other.label.scale == PPM != first.label.scale and figure <= 100 and first.figure.adjusted() > -10:
            figure = round(figure, min(9, -int(first.figure.as_tuple().exponent)))
        if other.label.form == first.label.form and (figure, other.is_below) != (first.figure, first.is_below):
            raise ValueError(f"names an element twice, with different values: {symbol}")
    return first


def _hinted_element(stray: Stray) -> str | None:
    if elements.is_derived(stray.name) or not _NO_CONTENT.isdisjoint(stray.words):
        return None
    if as_number(stray.value) is None:
        return elements.element_in(stray)
    hints = [_MISTYPED.get("".join(stray.words))]
    hints += [label.symbol for word in reversed(stray.words) if (label := elements.label_of(word))]
    hints += [symbol for name, symbol in NAMES.items() if len(name) > 4 and is_near_miss(stray.name, name)]
    return next((symbol for symbol in hints if symbol in IN_STEEL), None)
