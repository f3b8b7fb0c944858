"""The value types that events, files and settings share, and the limits on them."""

import re
from datetime import UTC, date, datetime
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, ValidationError, WithJsonSchema

from heatplan.schemas.wording import cause_of

MAX_QUANTITY_T = 10_000
MAX_HEAT_MINUTES = 10_080
MAX_PRIORITY = 1000
MAX_COST = 10_000
MAX_LENGTH_M = 10_000
MAX_BILLETS = 100_000
MAX_TUNDISH_HEATS = 1000
LEAST_YIELD, MOST_TOLERANCE = Decimal("0.1"), Decimal("0.5")
MAX_CODE_LENGTH = 100
MAX_TEXT_LENGTH = 500
MOMENT_YEARS = range(1971, 3000)
MAX_REVISION = 2**53 - 1  # The largest whole number that every JSON reader holds exactly.

_PERIODIC_TABLE = """
H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr Rb Sr Y Zr Nb Mo Tc Ru
Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At
Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts Og
"""
ELEMENTS = {symbol.lower(): symbol for symbol in _PERIODIC_TABLE.split()}
"""Every element symbol, by its lower-case spelling."""

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_WHOLE_AS_FLOAT = re.compile(r"(\d+)[.,]0+", re.ASCII)
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d", re.ASCII)
# PostgreSQL refuses NUL and lone surrogates, a workbook most control characters, and a terminal obeys them.
_UNFIT_IN_TEXT = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_UNFIT_IN_CODE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """The text on one line with control characters spelled out: safe for a terminal and for PostgreSQL."""
    if text.isprintable():
        return text
    return _UNFIT_IN_CODE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def billet_name(text: str) -> str:
    """A program that holds sizes as floats writes 140 as 140.0."""
    return whole[1] if (whole := _WHOLE_AS_FLOAT.fullmatch(text)) else text


def kilograms(tonnes: Decimal | float) -> int:
    return round(tonnes * 1000)


def tonnes(kg: int) -> float:
    """For display and JSON. The shortest spelling of this float is the exact figure."""
    return kg / 1000


def describe(error: ValidationError) -> str:
    """A validation error on one line: each field with its cause, and never the value, which may be a secret."""
    causes = []
    for detail in error.errors(include_url=False, include_input=False)[:10]:
        field = ".".join(str(part).removesuffix("_")[:MAX_CODE_LENGTH] for part in detail["loc"] if part != "[key]")
        cause = cause_of(detail)
        causes.append(f"{field}: {cause}" if field else cause)
    return printable("; ".join(causes))


def _code(value: str) -> str:
    if not value.isprintable() and _UNFIT_IN_CODE.search(value):
        raise ValueError("holds a control character")
    # ERP systems pad fixed-width fields, and "A1 " must not become a second order beside "A1".
    if not (code := value.strip()):
        raise ValueError("is blank")
    return code


def _text(value: str) -> str:
    if _UNFIT_IN_TEXT.search(value):
        raise ValueError("holds a control character")
    return value.strip()


def _number(value: object, most: int, unit: str) -> Decimal:
    if isinstance(value, bool) or not isinstance(value, (float, int, str, Decimal)):
        raise ValueError("must be a number")
    try:
        number = Decimal(str(value))
    except InvalidOperation:
        raise ValueError("must be a number") from None
    if not number.is_finite() or not 0 <= number <= most:
        raise ValueError(f"must be between 0 and {most:,} {unit}".rstrip())
    return abs(number)


def _no_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a whole number")
    return value


def _stock(value: object) -> Decimal:
    return round(_number(value, MAX_QUANTITY_T, "t"), 3)


def _quantity(value: object) -> Decimal:
    if not (rounded := _stock(value)):
        raise ValueError("must be at least 0.001 t")
    return rounded


def _percentage(value: object) -> Decimal:
    # Nine places drop a sender's floating-point noise, which would turn touching windows into overlapping ones.
    return _exact(_number(value, 100, "wt%"), 9)


def _day(value: object) -> object:
    if type(value) is not date and not (isinstance(value, str) and _ISO_DATE.fullmatch(value)):
        raise ValueError("must be a date written as YYYY-MM-DD")
    return value


def _priority(value: object) -> Decimal:
    return _exact(_number(value, MAX_PRIORITY, ""), 6)


def _exact(number: Decimal, places: int) -> Decimal:
    return Decimal(f"{round(number, places).normalize():f}")


def _share(least: Decimal, most: Decimal, example: int) -> Any:
    def read(value: object) -> Decimal:
        words = f"must be a share from {least} to {most}; for {example} % write {example / 100}"
        try:
            share = _exact(_number(value, 1, ""), 6)
        except ValueError:
            raise ValueError(words) from None
        if not least <= share <= most:
            raise ValueError(words)
        return share

    return BeforeValidator(read)


def _length(value: object) -> Decimal:
    if not (length := _exact(_number(value, MAX_LENGTH_M, "m"), 3)):
        raise ValueError("must be above 0 m")
    return length


def _price(value: object) -> Decimal:
    return _exact(_number(value, MAX_COST, ""), 3)


def read_time(value: object, *, needs_offset: bool = False) -> datetime:
    # A bare day could mean its beginning or its end.
    found = datetime.fromisoformat(value) if isinstance(value, str) and _ISO_TIME.match(value) else value
    if needs_offset and not (isinstance(found, datetime) and found.tzinfo):
        raise ValueError("must be a time with an offset, such as 2009-10-19T06:00:00+02:00")
    if not isinstance(found, datetime):
        raise ValueError("must be a date with a time, such as 2009-10-19T06:00")
    if found.year not in MOMENT_YEARS:
        raise ValueError(f"must lie between {MOMENT_YEARS[0]} and {MOMENT_YEARS[-1]}")
    return found


def _moment(value: object) -> datetime:
    # In a time zone, the hour that comes twice equals no other moment, and differences ignore a change of the clocks.
    return read_time(value, needs_offset=True).astimezone(UTC)


def _element(value: str) -> str:
    if (symbol := ELEMENTS.get(value.strip().lower())) is None:
        raise ValueError("is not the symbol of an element")
    return symbol


_AS_NUMBER = PlainSerializer(float, return_type=float, when_used="json")

Code = Annotated[str, Field(strict=True, min_length=1, max_length=MAX_CODE_LENGTH), AfterValidator(_code)]
Text = Annotated[str, Field(strict=True, max_length=MAX_TEXT_LENGTH), AfterValidator(_text)]
Revision = Annotated[int, Field(ge=0, le=MAX_REVISION), BeforeValidator(_no_boolean)]
Day = Annotated[date, BeforeValidator(_day)]
Moment = Annotated[datetime, BeforeValidator(_moment)]
"""In UTC."""
HeatMinutes = Annotated[int, Field(ge=1, le=MAX_HEAT_MINUTES), BeforeValidator(_no_boolean)]
PlaceMinutes = Annotated[
    dict[Code, Annotated[int, Field(ge=0, le=MAX_HEAT_MINUTES), BeforeValidator(_no_boolean)]],
    AfterValidator(lambda minutes: dict(sorted(minutes.items()))),
]
"""By the name of a stage, a unit or a caster. Sorted, so that equal figures have one digest."""
Priority = Annotated[
    Decimal,
    BeforeValidator(_priority),
    _AS_NUMBER,
    WithJsonSchema({"type": "number", "minimum": 0, "maximum": MAX_PRIORITY}),
]
Element = Annotated[str, AfterValidator(_element)]
Quantity = Annotated[
    Decimal,
    BeforeValidator(_quantity),
    _AS_NUMBER,
    WithJsonSchema({"type": "number", "exclusiveMinimum": 0, "maximum": MAX_QUANTITY_T}),
]
"""Tonnes, rounded to the kilogram."""
Stock = Annotated[
    Decimal,
    BeforeValidator(_stock),
    _AS_NUMBER,
    WithJsonSchema({"type": "number", "minimum": 0, "maximum": MAX_QUANTITY_T}),
]
"""The same, or nothing at all."""
Percentage = Annotated[
    Decimal, BeforeValidator(_percentage), _AS_NUMBER, WithJsonSchema({"type": "number", "minimum": 0, "maximum": 100})
]
Yield = Annotated[
    Decimal,
    _share(LEAST_YIELD, Decimal(1), 90),
    _AS_NUMBER,
    WithJsonSchema({"type": "number", "minimum": float(LEAST_YIELD), "maximum": 1}),
]
Tolerance = Annotated[
    Decimal,
    _share(Decimal(0), MOST_TOLERANCE, 5),
    _AS_NUMBER,
    WithJsonSchema({"type": "number", "minimum": 0, "maximum": float(MOST_TOLERANCE)}),
]
Share = Annotated[Decimal, _share(Decimal(0), Decimal(1), 12), _AS_NUMBER]
Length = Annotated[
    Decimal,
    BeforeValidator(_length),
    _AS_NUMBER,
    WithJsonSchema({"type": "number", "exclusiveMinimum": 0, "maximum": MAX_LENGTH_M}),
]
"""Metres, rounded to the millimetre."""
Price = Annotated[
    Decimal, BeforeValidator(_price), _AS_NUMBER, WithJsonSchema({"type": "number", "minimum": 0, "maximum": MAX_COST})
]
Billets = Annotated[int, Field(ge=0, le=MAX_BILLETS), BeforeValidator(_no_boolean)]
TundishHeats = Annotated[int, Field(ge=1, le=MAX_TUNDISH_HEATS), BeforeValidator(_no_boolean)]
