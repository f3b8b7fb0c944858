"""An event's data, in whatever spelling, as its model."""

from collections.abc import Callable, Mapping
from datetime import datetime
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from heatplan.schemas.fields import Text, describe
from heatplan.schemas.inputs import CASTING, EditedLine, HeatEdit, Input, field_names
from heatplan.schemas.reading import casting, days, items, values
from heatplan.schemas.reading.analysis import read_analysis
from heatplan.schemas.reading.dialect import Dialect
from heatplan.schemas.reading.document import pairs
from heatplan.schemas.reading.doubts import check_strays, is_inert
from heatplan.schemas.reading.limits import read_elements
from heatplan.schemas.reading.strays import Stray, plain_of, strays_in
from heatplan.schemas.reading.values import FieldError, naming
from heatplan.schemas.reading.weights import WEIGHTS, settle_weight
from heatplan.schemas.spelling import is_near_miss

Reader = Callable[[object, Dialect], object]


def _anywhere(read: Callable[[object], object]) -> Reader:
    return lambda value, _: read(value)


def _day(value: object, dialect: Dialect) -> object:
    return days.day(value, dialect.zone)


def _tonnes(value: object, _: Dialect) -> object:
    return None if values.is_empty(value) else round(values.number(value), 3)


def _figure(value: object) -> object:
    return None if values.is_empty(value) else values.whole(value)


def _detection_limits(value: object, dialect: Dialect) -> object:
    analysis = read_analysis(value, dialect)
    return analysis and analysis.measured | analysis.below


def _each(read: Callable[[object], object]) -> Callable[[object], object]:
    return lambda value: [read(each) for each in value] if isinstance(value, list) else () if value is None else value


def _nested(model: type[Input], value: object, dialect: Dialect) -> object:
    if not isinstance(value, list) or not all(isinstance(each, dict) for each in value):
        raise ValueError("must be a list of objects")
    return [read_data(model, each, dialect) for each in value]


def _lines(value: object, dialect: Dialect) -> object:
    return _nested(EditedLine, value, dialect)


def _other_edits(value: object, dialect: Dialect) -> object:
    return () if value is None else _nested(HeatEdit, value, dialect)


_READERS: dict[str, Reader] = {
    **dict.fromkeys(["order", "prescription", "code", "family", "stop"], _anywhere(values.code)),
    **dict.fromkeys(["stage", "unit", "caster"], casting.place),
    "minutes": casting.minutes,
    **dict.fromkeys(["delivery_date", "deadline"], _day),
    **dict.fromkeys(["quantity_t", "weight_t"], _tonnes),
    **dict.fromkeys(["number", "lot", "after"], _anywhere(values.work_order_number)),
    "followed_by": _anywhere(_each(values.work_order_number)),
    "lines": _lines,
    "also": _other_edits,
    "revision": _anywhere(values.whole),
    **dict.fromkeys(["extra_machinability", "single_heat"], _anywhere(values.flag)),
    "billet": _anywhere(casting.billet),
    **dict.fromkeys(["priority", "heat_minutes", "tundish_heats", "billets"], _anywhere(_figure)),
    **dict.fromkeys(["billet_length_m", "cost_per_t", "yield_", "tolerance"], _anywhere(values.figure)),
    "elements": read_elements,
    "analysis": read_analysis,
    "analysis_below": _detection_limits,
}
"""A field that is not here goes to its model as it came."""
_LABELS = ("customer", "grade")
"""Fields that no rule looks at, and so no reason to refuse an event that has them twice."""
_NESTED = frozenset({"elements", "analysis", "analysis_below", "lines", "also", "minutes", "stage", "unit", "caster"})
"""Fields in which a model on its own would overlook something."""
_NEVER_DROPPED = frozenset({"also", "followed_by"})
"""Optional fields without which an event would do only half of what was meant."""
_SCALARS = (str, int, float, type(None))
_TEXT: TypeAdapter[str] = TypeAdapter(Text)


class NoRevisionError(ValueError):
    """The data has no revision, and nothing was given to stand in for it."""


def read_data(
    model: type[Input],
    data: Mapping[str, object],
    dialect: Dialect,
    revision: int | None = None,
    sent: datetime | None = None,
) -> Input:
    """Raises a ValueError that names the field and the cause. `revision` stands in if the data has none."""
    unread = casting.unread(model, dialect)
    simple = _simple_fields(model, unread)
    if unread and not data.keys() <= simple:
        fields = _by_plain_name(model)
        data = {name: value for name, value in data.items() if fields.get(plain_of(name)) not in unread}
    has_item = "order" in simple and not data.keys() <= simple and any(map(items.may_be_a_part, data))
    if data.keys() <= simple or (
        not has_item and all(isinstance(data[n], _SCALARS) and is_inert(model, (n,)) for n in data.keys() - simple)
    ):
        try:
            return model.model_validate(data)
        except ValidationError:
            pass
    read, strays = _known_fields(model, data, dialect, sent)
    if has_item:
        read |= items.with_item(model, read, data, dialect)
    if analysis := read.get("analysis"):
        read["analysis"] = analysis.measured
        if analysis.below:
            given = read.get("analysis_below") or {}
            if given | analysis.below != analysis.below | given:
                raise FieldError("analysis_below: disagrees with analysis")
            read["analysis_below"] = given | analysis.below
    if strays := [stray for stray in strays if not is_inert(model, stray.path)]:
        for field in field_names(model) & WEIGHTS:
            if (weight := settle_weight(field, read.get(field), strays)) is not None:
                read[field] = weight
        _name_near_misses(model, read, strays)
        check_strays(model, read, strays, dialect)
    if "revision" in field_names(model) and "number" not in field_names(model) and read.get("revision") is None:
        if revision is None:
            raise NoRevisionError
        read["revision"] = revision
    try:
        return model.model_validate(read)
    except ValidationError as error:
        raise ValueError(describe(error)) from None


@cache
def _simple_fields(model: type[Input], unread: frozenset[str]) -> frozenset[str]:
    return field_names(model) - _NESTED - unread - {"item"}


@cache
def _by_plain_name(model: type[Input]) -> dict[str, str]:
    return {plain_of(field): field for field in field_names(model) - {"item"}} | casting.ALSO_NAMED.get(model, {})


def _known_fields(
    model: type[Input], data: Mapping[str, object], dialect: Dialect, sent: datetime | None
) -> tuple[dict[str, Any], list[Stray]]:
    fields = _by_plain_name(model)
    read: dict[str, Any] = {}
    spelled: dict[str, str] = {}
    strays: list[Stray] = []
    for name, given in pairs(data):
        field = fields.get(plain_of(name))
        if field is None or _gives_way(name, field, data, dialect):
            strays += strays_in(name, given, dialect)
        elif field in _LABELS:
            _read_label(read, field, name, given)
        else:
            with naming(name):
                value = values.decoded(given)
                if field in casting.MOMENTS:
                    value = casting.moment(field, value, dialect, sent)
                elif field in _READERS:
                    value = _READERS[field](value, dialect)
                # Serializers write null for what is not set. Only in a deadline does it say something.
                if field in read and read[field] != value and (None not in (value, read[field]) or field == "deadline"):
                    raise ValueError("is given twice" if name == spelled[field] else f"disagrees with {spelled[field]}")
            if read.get(field) is None:
                read[field], spelled[field] = value, name
    return read, strays


def _gives_way(name: str, field: str, data: Mapping[str, object], dialect: Dialect) -> bool:
    """Whether a name that could be read as the field is to count as an unknown one."""
    if field in CASTING and plain_of(name) != plain_of(field):
        return data.get(field) is not None or plain_of(name) in dialect.ignored
    return name != field and field in data and plain_of(name) in dialect.ignored


def _read_label(read: dict[str, Any], field: str, name: str, given: object) -> None:
    if name == field:
        with naming(name):
            read[field] = values.label(values.decoded(given))
    elif read.get(field) is None:
        try:
            read[field] = _TEXT.validate_python(values.label(given))
        except ValueError:
            return


def _name_near_misses(model: type[Input], read: Mapping[str, object], strays: list[Stray]) -> None:
    for field in sorted(field_names(model) - read.keys()):
        for stray in strays if model.model_fields[field].is_required() or field in _NEVER_DROPPED else ():
            if is_near_miss(stray.path[0], name := model.model_fields[field].alias or field):
                raise FieldError(f"{stray.path[0]}: is not a field; did you mean {name}?")
