"""Codes, numbers and flags as serializers write them. What a reader does not know, it leaves to the model to refuse."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal, InvalidOperation

from heatplan.schemas.fields import MAX_CODE_LENGTH, MAX_REVISION
from heatplan.schemas.reading.connect import Opaque, variable_scale

_NUMBER_DIGITS = 7
_HALF_A_CHARACTER = re.compile("[\ud800-\udfff]")
# ABAP writes true as X, and false as a blank.
_FLAGS = dict.fromkeys(["x", "true", "t", "yes", "y", "ja", "j", "on", "1"], True) | dict.fromkeys(
    ["", "-", "false", "f", "no", "n", "nein", "off", "0"], False
)


class FieldError(ValueError):
    """Its message begins with the field's name as the sender spelled it."""


@contextmanager
def naming(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise FieldError(f"{name[:MAX_CODE_LENGTH]}{'.' if isinstance(error, FieldError) else ': '}{error}") from None


def is_empty(value: object) -> bool:
    return not value.strip() if isinstance(value, str) else value in (None, [], {})


def decoded(value: object) -> object:
    if isinstance(value := variable_scale(value), Opaque):
        raise ValueError(value.cause)
    return value


def as_number(value: object) -> Decimal | None:
    """None for what is no number, or one far beyond any that an event can mean."""
    value = variable_scale(value)
    if isinstance(value, bool) or not isinstance(value, int | float | str | Decimal):
        return None
    try:
        number = Decimal(str(value))
    except InvalidOperation:
        return None
    return number if number.is_finite() and number.adjusted() < 20 else None


def number(value: object) -> Decimal:
    if (found := as_number(decoded(value))) is None:
        raise ValueError("must be a number")
    return found


def figure(value: object) -> Decimal:
    """With its sign, `90 %` is 0.9."""
    if isinstance(value, str) and value.strip().endswith("%"):
        return number(value.strip()[:-1]) / 100
    return number(value)


def whole(value: object) -> object:
    found = as_number(value)
    return int(found) if found is not None and found == int(found) else value


def code(value: object) -> object:
    if isinstance(value, str):
        if _HALF_A_CHARACTER.search(value):
            raise ValueError("holds half a character, which is not JSON in UTF-8")
        return value.strip() or value
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
        return value
    if (isinstance(value, float) and abs(value) > MAX_REVISION) or value != int(value):
        raise ValueError("is a number that may have lost digits; send it as text")
    return str(int(value))


def work_order_number(value: object) -> object:
    text = code(value)
    return text.zfill(_NUMBER_DIGITS) if isinstance(text, str) and not isinstance(value, str) else text


def label(value: object) -> object:
    """Text that only people read. A name that was cut short must not cost the order."""
    return _HALF_A_CHARACTER.sub("\ufffd", value) if isinstance(value, str) else code(value)


def flag(value: object) -> object:
    if isinstance(value, str):
        return _FLAGS.get(value.strip().lower(), value)
    return bool(value) if value in (0, 1) else value
