"""The functions that expressions may call. JMESPath has no arithmetic, and its own numbers are floats; these are exact.

A conversion of null is null, so that a limit which is not set stays so.
"""

from collections.abc import Callable, Sequence
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import wraps
from operator import itemgetter
from typing import Any

from heatplan.schemas.fields import MAX_TEXT_LENGTH
from heatplan.schemas.reading import values
from heatplan.schemas.reading.connect import EPOCH
from heatplan.schemas.reading.days import day_or_moment
from heatplan.schemas.reading.document import parse
from heatplan.schemas.reading.names import plain_of
from heatplan.schemas.reading.weights import TONNES_PER

_SMALLEST_EXPONENT = -40
_MOST_DIGITS = 40
"""Of Oracle's NUMBER, which as a key may be longer than any figure."""
_MICROSECONDS = {"s": Decimal(10**6), "ms": Decimal(1000), "us": Decimal(1), "ns": Decimal("0.001")}
_LONGEST_TEXT = 100_000


def shown(value: object) -> str:
    """For a message."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    if isinstance(value, bool) or value is None:
        return {True: "true", False: "false", None: "null"}[value]
    return f"'{value[:60]}'" if isinstance(value, str) else str(value)[:60]


def is_number(value: object) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def number(value: object) -> Decimal:
    found = values.as_number(value)
    if found is None or (found and found.adjusted() < _SMALLEST_EXPONENT):
        raise ValueError(f"{shown(value)} is no number")
    return found


def text(value: object) -> str:
    if isinstance(value, str):
        return value
    if type(value) is int:
        return str(value)
    if isinstance(value, Decimal) and value.is_finite() and 0 < value.adjusted() < _MOST_DIGITS and value == int(value):
        return str(int(value))
    if not isinstance(value, float | Decimal):
        raise ValueError(f"{shown(value)} is neither text nor a number")
    if isinstance(value, float):
        values.code(value)  # It refuses one that may have lost digits.
    return f"{number(value).normalize():f}"


def equal(left: object, right: object) -> bool:
    """In JMESPath, 1 differs from '1' without a word, and so a cancelled order would pass for an open one."""
    if left is None or right is None:
        return left is right
    if type(left) is type(right) and not isinstance(left, dict | list | float):
        return left == right
    if is_number(left) and is_number(right):
        return number(left) == number(right)
    raise ValueError(f"{shown(left)} cannot be compared with {shown(right)}; write text as 'A' and a number as `1`")


def ranks(figures: Sequence[object]) -> list[Any]:
    """What to order them by. Letter by letter, '9.5' is above '10.2', and '30.10.2009' after '02.11.2009'."""
    if None not in (numbers := [values.as_number(each) for each in figures]):
        return numbers
    if len(times := [found for each in figures if (found := _as_time(each))]) == len(figures):
        return times if all(each.tzinfo for each in times) else [each.replace(tzinfo=None) for each in times]
    if all(isinstance(each, str) and not each.lstrip(" +-")[:1].isdigit() for each in figures):
        return list(figures)
    named = ", ".join(map(shown, figures[:5]))
    raise ValueError(f"{named} cannot be put in order, as they are not all numbers, all dates or all words")


def _as_time(value: object) -> datetime | None:
    try:
        found = day_or_moment(value)
    except (ValueError, OverflowError):
        return None
    return found if found is None or isinstance(found, datetime) else datetime.combine(found, time())


def _extreme(choose: Callable[..., Any]) -> Callable[[object], object]:
    def of_list(value: object) -> object:
        figures = _list(value)
        return choose(zip(ranks(figures), figures, strict=True), key=itemgetter(0))[1] if figures else None

    return of_list


def _list(value: object) -> list[Any]:
    if not isinstance(value, list):
        raise ValueError(f"{shown(value)} is no list")
    return value


def _count(value: object) -> int:
    if type(value) is not int or abs(value) > MAX_TEXT_LENGTH:
        raise ValueError(f"{shown(value)} is no whole number up to {MAX_TEXT_LENGTH}")
    return value


def _of_numbers(function: Callable[..., Decimal]) -> Callable[..., object]:
    @wraps(function)
    def exact(*arguments: object) -> object:
        return None if any(map(values.is_empty, arguments)) else function(*map(number, arguments))

    return exact


def _unless_null(function: Callable[..., object]) -> Callable[..., object]:
    @wraps(function)
    def convert(value: object, *more: object) -> object:
        return None if value is None else function(value, *more)

    return convert


def _divide(dividend: Decimal, divisor: Decimal) -> Decimal:
    if not divisor:
        raise ValueError("division by zero")
    return dividend / divisor


def _tonnes(weight: object, unit: object) -> Decimal:
    if unit is None or (per := TONNES_PER.get(plain_of(text(unit)))) is None:
        raise ValueError(f"{shown(unit)} is not a known unit of weight, such as t, TO, kg or lb")
    return number(weight) * per


def _epoch(count: object, unit: object) -> str:
    if unit == "days":
        return (EPOCH + timedelta(days=int(number(count)))).date().isoformat()
    if not isinstance(unit, str) or unit not in _MICROSECONDS:
        raise ValueError(f"the unit must be days, {', '.join(_MICROSECONDS)}")
    return (EPOCH + timedelta(microseconds=int(number(count) * _MICROSECONDS[unit]))).isoformat()


def _join(glue: object, parts: object) -> str:
    between, texts = text(glue), [text(part) for part in _list(parts)]
    _refuse_long(sum(map(len, texts)) + len(between) * len(texts))
    return between.join(texts)


def _replace(value: object, old: object, new: object) -> str:
    _refuse_long(text(value).count(text(old)) * len(text(new)))
    return text(value).replace(text(old), text(new))


def _refuse_long(length: int) -> None:
    if length > _LONGEST_TEXT:
        raise ValueError(f"the text would be longer than {_LONGEST_TEXT:,} characters")


def _contains(subject: object, wanted: object) -> bool:
    if isinstance(subject, str):
        return text(wanted) in subject
    return any(equal(each, wanted) for each in _list(subject))


def _unpad(value: object) -> str:
    """As SAP shows its keys: only a code that is all digits loses its zeros."""
    code = text(value).strip()
    return (code.lstrip("0") or "0") if code.isdecimal() else code


FUNCTIONS: dict[str, Callable[..., object]] = {
    "add": _of_numbers(lambda a, b: a + b),
    "subtract": _of_numbers(lambda a, b: a - b),
    "multiply": _of_numbers(lambda a, b: a * b),
    "divide": _of_numbers(_divide),
    "to_number": _of_numbers(lambda a: a),
    "sum": _unless_null(lambda parts: sum(map(number, _list(parts)), Decimal(0))),
    "min": _unless_null(_extreme(min)),
    "max": _unless_null(_extreme(max)),
    "tonnes": _unless_null(_tonnes),
    "decimal": _unless_null(lambda digits, scale: values.number({"scale": _count(scale), "value": digits})),
    "epoch": _unless_null(_epoch),
    "from_json": _unless_null(lambda value: parse(text(value).encode())),
    "to_string": _unless_null(text),
    "concat": lambda *parts: _join("", list(parts)),
    "join": _join,
    "trim": _unless_null(lambda value: text(value).strip()),
    "upper": _unless_null(lambda value: text(value).upper()),
    "pad": _unless_null(lambda value, width: text(value).strip().zfill(_count(width))),
    "unpad": _unless_null(_unpad),
    "substring": _unless_null(lambda value, start, end: text(value)[_count(start) : _count(end)]),
    "split": _unless_null(lambda value, at: text(value).split(text(at))),
    "replace": _unless_null(_replace),
    "contains": _contains,
}
