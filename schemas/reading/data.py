"""An event's data, in whatever spelling, as its model."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from functools import cache, lru_cache, partial
from typing import Any

from pydantic import TypeAdapter, ValidationError

from heatplan.schemas.fields import Text, describe
from heatplan.schemas.inputs import CASTING, EditedLine, HeatEdit, Input, PrescriptionFields, field_names
from heatplan.schemas.plausible import why_no_day, why_no_order, why_no_steel
from heatplan.schemas.reading import casting, days, items, values
from heatplan.schemas.reading.analysis import read_analysis
from heatplan.schemas.reading.dialect import Dialect
from heatplan.schemas.reading.document import pairs
from heatplan.schemas.reading.limits import read_elements
from heatplan.schemas.reading.names import is_ignored, plain_of, with_values
from heatplan.schemas.reading.values import FieldError, naming
from heatplan.schemas.reading.weights import OF_WEIGHTS, WEIGHTS, settle_weight
from heatplan.schemas.spelling import nearest

Reader = Callable[[Any, Dialect], object]


def _unless_empty(read: Callable[[Any], object]) -> Reader:
    return lambda value, _: None if values.is_empty(value) else read(value)


def _numbers(value: object, _: Dialect) -> object:
    return [*map(values.work_order_number, value)] if isinstance(value, list) else () if value is None else value


def _nested(model: type[Input], value: object, dialect: Dialect) -> object:
    if not isinstance(value, list) or not all(isinstance(each, dict) for each in value):
        raise ValueError("must be a list of objects")
    return [read_data(model, each, dialect) for each in value]


_READERS: dict[str, Reader] = {
    **dict.fromkeys(["order", "prescription", "code", "family", "stop"], lambda value, _: values.code(value)),
    **dict.fromkeys(["number", "lot", "after"], lambda value, _: values.work_order_number(value)),
    **dict.fromkeys(["extra_machinability", "single_heat"], lambda value, _: values.flag(value)),
    **dict.fromkeys(["delivery_date", "deadline"], lambda value, dialect: days.day(value, dialect.stated_zone)),
    **dict.fromkeys(WEIGHTS, _unless_empty(lambda value: round(values.number(value), 3))),
    **dict.fromkeys(["revision", "priority", "heat_minutes", "tundish_heats", "billets"], _unless_empty(values.whole)),
    **dict.fromkeys(["billet_length_m", "cost_per_t", "yield_", "tolerance"], _unless_empty(values.figure)),
    **dict.fromkeys(["stage", "unit", "caster"], casting.place),
    **dict.fromkeys(["analysis", "analysis_below"], read_analysis),
    "billet": _unless_empty(casting.billet),
    "minutes": casting.minutes,
    "elements": read_elements,
    "followed_by": _numbers,
    "lines": partial(_nested, EditedLine),
    "also": lambda value, dialect: () if value is None else _nested(HeatEdit, value, dialect),
}
"""A field that is not here goes to its model as it came."""
_LABELS = ("customer", "grade")
"""Fields that no rule looks at, and so no reason to refuse an event that has them twice."""
_NESTED = frozenset({"elements", "analysis", "analysis_below", "lines", "also", "minutes", "stage", "unit", "caster"})
"""Fields in which a model on its own would overlook something."""
_NEVER_DROPPED = frozenset({"also", "followed_by"})
"""Optional fields without which a planner's change would do only half of what was meant."""
_TEXT: TypeAdapter[str] = TypeAdapter(Text)


class NoRevisionError(ValueError):
    """The data has no revision, and nothing was given to stand in for it."""


def read_data(
    model: type[Input],
    data: Mapping[str, object],
    dialect: Dialect,
    revision: int | None = None,
    sent: datetime | None = None,
    unknown: set[str] | None = None,
) -> Input:
    """Raises a ValueError that names the field and the cause.

    `revision` stands in if the data has none. `unknown` gains the names of the fields that hold something unread.
    """
    unread, fields, unknown = (
        casting.unread(model, dialect),
        _by_plain_name(model),
        set() if unknown is None else unknown,
    )
    simple, event = _simple_fields(model, unread), None
    if unread and not data.keys() <= simple:
        data = {name: value for name, value in data.items() if fields.get(plain_of(name)) not in unread}
    if not (others := data.keys() - simple) or all(_is_foreign(model, name) for name in others):
        with suppress(ValidationError):
            event = model.model_validate(data)
            unknown |= with_values(((name, data[name]) for name in others), dialect) if others else others
    if event is None:
        read = _read(model, data, dialect, sent, unknown)
        if "revision" in field_names(model) and "number" not in field_names(model) and read.get("revision") is None:
            if revision is None:
                raise NoRevisionError
            read["revision"] = revision
        try:
            event = model.model_validate(read)
        except ValidationError as error:
            raise ValueError(describe(error)) from None
    for name, fault in _implausible(event, dialect):
        if fault:
            raise FieldError(f"{name}: {fault}")
    return event


def _implausible(event: Input, dialect: Dialect) -> Iterator[tuple[str, str | None]]:
    given = vars(event)
    for name in "delivery_date", "deadline", "cast_by":
        if day := given.get(name):
            yield name, why_no_day(day)
    if "delivery_date" in given:
        yield "quantity_t", why_no_order(given["quantity_t"], dialect.largest_order_t)
    if analysis := given.get("analysis"):
        yield "analysis", why_no_steel(analysis, analysis)
    if "elements" in given and isinstance(event, PrescriptionFields):
        windows = event.prescription.windows
        yield "elements", why_no_steel(*({e: window[end] for e, window in windows.items()} for end in (0, 1)))


@cache
def _simple_fields(model: type[Input], unread: frozenset[str]) -> frozenset[str]:
    return field_names(model) - _NESTED - unread - {"item"}


@cache
def _by_plain_name(model: type[Input]) -> dict[str, str]:
    return {plain_of(field): field for field in field_names(model) - {"item"}} | casting.ALSO_NAMED.get(model, {})


@lru_cache(maxsize=256)
def _is_foreign(model: type[Input], name: str) -> bool:
    is_known = plain_of(name) in _by_plain_name(model) or plain_of(name) in OF_WEIGHTS or items.may_be_a_part(name)
    return not (is_known or nearest(name, field_names(model) & _NEVER_DROPPED))


def _read(
    model: type[Input], data: Mapping[str, object], dialect: Dialect, sent: datetime | None, unknown: set[str]
) -> dict[str, Any]:
    fields, own = _by_plain_name(model), field_names(model)
    read: dict[str, Any] = {}
    spelled: dict[str, str] = {}
    others: dict[str, object] = {}
    for name, given in pairs(data):
        field = fields.get(plain_of(name))
        if field is None or _gives_way(name, field, data, dialect):
            others |= {} if is_ignored(name, dialect) else {name: given}
        elif field in _LABELS and name != field:
            with suppress(ValueError):
                read[field] = read.get(field) or _TEXT.validate_python(values.label(given))
        else:
            with naming(name):
                value = values.decoded(given)
                if field in casting.MOMENTS:
                    value = casting.moment(field, value, dialect, sent)
                elif field in _LABELS:
                    read[field] = value = values.label(value)
                elif field in _READERS:
                    value = _READERS[field](value, dialect)
                # Serializers write null for what is not set. Only in a deadline does it say something.
                if field in read and read[field] != value and (None not in (value, read[field]) or field == "deadline"):
                    raise ValueError("is given twice" if name == spelled[field] else f"disagrees with {spelled[field]}")
            if read.get(field) is None:
                read[field], spelled[field] = value, name
    if "order" in own and any(map(items.may_be_a_part, data)):
        read |= items.with_item(model, read, data, dialect)
        others = {name: value for name, value in others.items() if not items.may_be_a_part(name)}
    if limits := read.get("analysis_below"):
        read["analysis_below"] = limits.measured | limits.below
    if analysis := read.get("analysis"):
        given = read.get("analysis_below") or {}
        if given | analysis.below != analysis.below | given:
            raise FieldError("analysis_below: disagrees with analysis")
        read |= {"analysis": analysis.measured} | ({"analysis_below": given | analysis.below} if analysis.below else {})
        unknown |= analysis.unknown
    for field in own & WEIGHTS if others else ():
        if (weight := settle_weight(field, read.get(field), others)) is not None:
            read[field] = weight
    needed = [
        field for field in own - read.keys() if model.model_fields[field].is_required() or field in _NEVER_DROPPED
    ]
    for name in others if needed else ():
        if meant := nearest(name, (model.model_fields[field].alias or field for field in needed)):
            raise FieldError(f"{name}: is not a field; did you mean {meant}?")
    unknown |= with_values(others.items(), dialect)
    return read


def _gives_way(name: str, field: str, data: Mapping[str, object], dialect: Dialect) -> bool:
    """Whether a name that could be read as the field is to count as an unknown one."""
    if field in CASTING and plain_of(name) != plain_of(field):
        return data.get(field) is not None or plain_of(name) in dialect.ignored
    return name != field and field in data and plain_of(name) in dialect.ignored
