"""A workbook's number with what its format adds to the meaning: leading zeros, a unit, a percent sign, `max.`."""

import re
from decimal import Decimal
from functools import lru_cache

from heatplan.schemas.files.cells import Cell, Kind, tidy

_TOKEN = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|general|e[+-][0#]+|.', re.IGNORECASE | re.DOTALL)
_DIGITS = ("0", "#", "?", "general", "@")


def number_cell(value: float, number_format: str) -> Cell:
    """The stored figure is kept whole, however few of its places the format shows."""
    # A spreadsheet holds 15 digits. What lies beyond is the noise of binary fractions.
    number = Decimal(value) if isinstance(value, int) else Decimal(f"{value:.15g}")
    if not number.is_finite():
        return Cell("holds no finite number", Kind.FAULT)
    if any(re.match(r"\[[<>=]", token) for token in _TOKEN.findall(number_format)):
        return Cell("has a number format with a condition, which may show another unit than it stores", Kind.FAULT)
    before, mask, after = _split(number_format)
    if after[:1] == (",",):
        return Cell("has a number format that shows it divided by 1,000", Kind.FAULT)
    if "%" in before + after:
        number = (number * 100).normalize()
    whole, _, fraction = f"{number:f}".partition(".")
    kind = Kind.NUMBER
    if fraction:
        digits = f"{whole}.{fraction.ljust(''.join(mask).partition('.')[2].count('0'), '0')}"
    elif number >= 0 and any(token not in (*_DIGITS, ".", ",") and _literal(token).strip() for token in mask):
        digits, kind = _masked(whole, mask), Kind.TEXT
    else:
        digits = whole.zfill("".join(mask).partition(".")[0].count("0"))
    return Cell(tidy("".join(map(_literal, before)) + digits + "".join(map(_literal, after))), kind)


@lru_cache(maxsize=1000)
def _split(number_format: str) -> tuple[tuple[str, ...], ...]:
    """The format's first section, as the tokens before, among and after the digits."""
    tokens = _TOKEN.findall(number_format)
    if ";" in tokens:
        tokens = tokens[: tokens.index(";")]
    tokens = [token.lower() if token.lower() == "general" else token for token in tokens]
    places = [place for place, token in enumerate(tokens) if token in _DIGITS or token == "."]
    if not places or "/" in tokens or any(token[:2].lower() in ("e+", "e-") for token in tokens):
        return (), (), ()
    first, end = places[0], places[-1] + 1
    return tuple(tokens[:first]), tuple(tokens[first:end]), tuple(tokens[end:])


def _literal(token: str) -> str:
    if token[0] in "_*[":
        return ""
    return token[1:] if token[0] == "\\" else token.strip('"')


def _masked(whole: str, mask: tuple[str, ...]) -> str:
    """732010 under the mask 000"."00"."0 is 732.01.0."""
    digits, shown = list(whole), []
    for token in reversed(mask):
        if token in _DIGITS:
            shown.append(digits.pop() if digits else "0" * (token == "0"))
        else:
            shown.append(_literal(token))
    return "".join(digits) + "".join(reversed(shown))
