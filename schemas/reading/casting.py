"""The fields that tell the caster what to cast and when: their other names, their values and their near misses."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from functools import lru_cache

from heatplan.schemas import inputs
from heatplan.schemas.fields import billet_name
from heatplan.schemas.reading import values
from heatplan.schemas.reading.dialect import Dialect
from heatplan.schemas.reading.moments import readings
from heatplan.schemas.reading.strays import Stray, plain_of, vocabulary
from heatplan.schemas.spelling import NOT_A_BILLET, is_near_miss

MOMENTS = frozenset({"cast_by", "at", "start", "end"})

_BEGINS = "startedat startsat startat starttime"
_ENDS = "endedat endsat endat endtime finishedat"
ALSO_NAMED: dict[type[inputs.Input], dict[str, str]] = {
    inputs.OrderPlaced: {"billetsize": "billet", "castbefore": "cast_by"},
    inputs.OrderAmended: {"billetsize": "billet", "castbefore": "cast_by"},
    inputs.StockCounted: {"billetsize": "billet"},
    inputs.StockAmended: {"billetsize": "billet"},
    inputs.HeatStarted: dict.fromkeys(vocabulary(_BEGINS), "at"),
    inputs.HeatCast: dict.fromkeys(vocabulary(f"{_ENDS} castat"), "at"),
    inputs.CasterStopped: dict.fromkeys(vocabulary(f"{_BEGINS} from since"), "start")
    | dict.fromkeys(vocabulary(f"{_ENDS} to until"), "end"),
}
"""By their plain form, the names that are read as a field."""
_MAY_MEAN = {
    "billet": vocabulary("billetformat billetsection billetdimension billetdimensions billetmm billetsizemm"),
    "cast_by": vocabulary("castbydate castbytime castuntil castdeadline castingdeadline"),
    "priority": vocabulary("prio orderpriority"),
    "heat_minutes": vocabulary("heattime heatduration minutesperheat castminutes castingminutes castingtime"),
}
_MAY_END_A_STOP = vocabulary("end ends ended until till to duration minutes hours resume resumes resumed restart")


@lru_cache(maxsize=256)
def unread(model: type[inputs.Input], dialect: Dialect) -> frozenset[str]:
    """The model's fields that this plant ignores, whatever they hold."""
    fields = inputs.field_names(model) & inputs.CASTING
    unknown = (frozenset() if dialect.dated else inputs.TIMING) | (frozenset() if dialect.places else inputs.SHOP)
    return frozenset(field for field in fields if plain_of(field) in dialect.ignored or field in unknown)


def blind(dialect: Dialect) -> Dialect:
    """Ignores all of these fields, as release 1.0.0 did."""
    return replace(dialect, dated=False, places=(), ignored=dialect.ignored | {"billet"})


def billet(value: object) -> object:
    if isinstance(value, float | Decimal) and (size := values.as_number(value)) is not None:
        value = f"{size.normalize():f}"
    text = None if values.is_empty(value) else values.code(value)
    return billet_name(text) if isinstance(text, str) else text


def moment(field: str, value: object, dialect: Dialect, sent: datetime | None) -> datetime | None:
    """Of an hour that comes twice, a report means the one nearer to its sending. The others take the safe side."""
    found = readings(value, dialect.zone, day_ends=field == "cast_by")
    if not found:
        if field == "start":
            raise ValueError("must be a time, and stands for none")
        return None
    if field == "at" and sent:
        return min(found, key=lambda reading: abs(reading - sent))
    return found[-1] if field == "end" else found[0]


def may_bear_on_casting(model: type[inputs.Input], name: str) -> bool:
    plain = plain_of(name)
    return (
        model is inputs.CasterStopped
        or plain in ALSO_NAMED.get(model, ())
        or any(plain in _MAY_MEAN[field] for field in inputs.field_names(model) & _MAY_MEAN.keys())
    )


def check_casting(model: type[inputs.Input], read: Mapping[str, object], stray: Stray, dialect: Dialect) -> None:
    name = plain_of(stray.path[0])
    for field in (inputs.field_names(model) & _MAY_MEAN.keys()) - unread(model, dialect):
        is_slip = is_near_miss(name, field) and name not in NOT_A_BILLET
        if read.get(field) is None and (is_slip or (dialect.dated and name in _MAY_MEAN[field])):
            raise stray.refusal(f"may be meant as {field}")
    # Without its end, a stop would last for ever.
    if model is inputs.CasterStopped and read.get("end") is None and not _MAY_END_A_STOP.isdisjoint(stray.words):
        raise stray.refusal("may say when the stop ends; send that as to")
