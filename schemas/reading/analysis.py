"""A heat's `analysis`. A laboratory also reports derived figures, the sample's number, and what it did not measure."""

import re
from decimal import Decimal
from typing import NamedTuple

from heatplan.schemas.fields import ELEMENTS
from heatplan.schemas.reading import elements
from heatplan.schemas.reading.dialect import Dialect
from heatplan.schemas.reading.document import pairs
from heatplan.schemas.reading.elements import PPM, UNIT_FIELDS, Label
from heatplan.schemas.reading.names import is_ignored, plain_of, vocabulary, with_values
from heatplan.schemas.reading.values import as_number, decoded, is_empty, naming

# From polonium on, a symbol is an abbreviation: No for number, Ts for timestamp, At, Po.
_SYMBOLS = list(ELEMENTS.values())
_ABBREVIATIONS = frozenset(_SYMBOLS[_SYMBOLS.index("Po") :]) - {"Th", "U"}
_LEAST_CARBON_EQUIVALENT = Decimal("0.1")
_NOT_MEASURED = vocabulary("na nd nm nan null none notmeasured notdetected")
_BELOW = re.compile(r"\s*(?:<=?|≤)(.*)", re.DOTALL)
_BESIDE_A_VALUE = vocabulary("value result")
_QUALIFIERS = vocabulary("operator qualifier sign comparator")


class Analysis(NamedTuple):
    measured: dict[str, Decimal]
    below: dict[str, Decimal]
    unknown: set[str]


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
    others = []
    for name, given in members:
        label = elements.label_of(name)
        if label is None or _is_something_else(name, label, given) or is_ignored(name, dialect):
            others += [] if plain_of(name) in UNIT_FIELDS else [(f"analysis.{name}", given)]
            continue
        with naming(name):
            found = _finding(label._replace(scale=label.scale or scale), given)
        findings.setdefault(label.symbol, []).extend([found] if found else [])
    if (unknown := with_values(others, dialect)) and not findings:
        raise ValueError(f"names no element, only {', '.join(sorted(unknown)[:5])}")
    chosen = {symbol: _the_one(symbol, each) for symbol, each in findings.items() if each}
    return Analysis(
        {symbol: found.figure for symbol, found in chosen.items() if not found.is_below},
        {symbol: found.figure for symbol, found in chosen.items() if found.is_below},
        unknown,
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
