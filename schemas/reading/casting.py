"""The fields that tell the caster what to cast and when: their other names and their values."""

from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from functools import lru_cache

from heatplan.schemas import inputs
from heatplan.schemas.fields import MAX_CODE_LENGTH, billet_name
from heatplan.schemas.places import place_named
from heatplan.schemas.reading import values
from heatplan.schemas.reading.dialect import Dialect
from heatplan.schemas.reading.document import pairs
from heatplan.schemas.reading.moments import readings
from heatplan.schemas.reading.names import is_ignored, plain_of, vocabulary

MOMENTS = frozenset({"cast_by", "at", "start", "end"})

_BEGINS = "startedat startsat startat starttime"
_ENDS = "endedat endsat endat endtime finishedat"
_CASTER = vocabulary("caster casterid castername")
_UNIT = vocabulary("unitid unitname")
ALSO_NAMED: dict[type[inputs.Input], dict[str, str]] = {
    inputs.OrderPlaced: {"billetsize": "billet", "castbefore": "cast_by"},
    inputs.OrderAmended: {"billetsize": "billet", "castbefore": "cast_by"},
    inputs.StockCounted: {"billetsize": "billet"},
    inputs.StockAmended: {"billetsize": "billet"},
    inputs.HeatCharged: dict.fromkeys(vocabulary(f"{_BEGINS} chargedat"), "at") | dict.fromkeys(_UNIT, "unit"),
    inputs.HeatEntered: dict.fromkeys(vocabulary(f"{_BEGINS} enteredat"), "at") | dict.fromkeys(_UNIT, "unit"),
    inputs.HeatStarted: dict.fromkeys(vocabulary(_BEGINS), "at") | dict.fromkeys(_CASTER, "caster"),
    inputs.HeatCast: dict.fromkeys(vocabulary(f"{_ENDS} castat"), "at") | dict.fromkeys(_CASTER, "caster"),
    inputs.CasterStopped: dict.fromkeys(vocabulary(f"{_BEGINS} from since"), "start")
    | dict.fromkeys(vocabulary(f"{_ENDS} to until"), "end")
    | dict.fromkeys(_UNIT | _CASTER, "unit"),
}
"""By their plain form, the names that are read as a field."""
_TERMS = frozenset({"billets", "billet_length_m", "yield_", "tolerance", "single_heat", "tundish_heats", "cost_per_t"})
"""A sender may have had fields of these names before heatplan did, and mean something else by them."""


@lru_cache(maxsize=256)
def unread(model: type[inputs.Input], dialect: Dialect) -> frozenset[str]:
    """The model's fields that this plant ignores, whatever they hold."""
    fields = inputs.field_names(model) & (inputs.CASTING | _TERMS)
    unknown = (frozenset() if dialect.dated else inputs.TIMING) | (frozenset() if dialect.places else inputs.SHOP)
    return frozenset(field for field in fields if plain_of(field) in dialect.ignored or field in unknown)


def blind(dialect: Dialect) -> Dialect:
    """As the plant read events before it had a caster."""
    return replace(dialect, dated=False, places=())


def billet(value: object) -> object:
    if isinstance(value, float | Decimal) and (size := values.as_number(value)) is not None:
        value = f"{size.normalize():f}"
    text = values.code(value)
    return billet_name(text) if isinstance(text, str) else text


def place(value: object, dialect: Dialect) -> object:
    """In the spelling of the settings. Whether there is such a place is for the plant to judge."""
    name = None if values.is_empty(value) else values.code(value)
    return (place_named(name, dialect.places) or name) if isinstance(name, str) else name


def minutes(value: object, dialect: Dialect) -> object:
    """A figure that was dropped could leave a stage out of a heat's route, so each must be for a known place."""
    if values.is_empty(value):
        return None
    if not isinstance(value, dict):
        raise ValueError('must be an object such as {"VD": 25}')
    found: dict[str, object] = {}
    for name, given in pairs(value):
        if values.is_empty(given) or is_ignored(f"minutes.{name}", dialect):
            continue
        if (known := place_named(name, dialect.places)) is None:
            name = name[:MAX_CODE_LENGTH]
            advice = f"add it to the settings, or list minutes.{name} in events.ignored_fields"
            raise ValueError(f"{name} is none of {', '.join(dialect.places)}; {advice}")
        figure = values.whole(values.decoded(given))
        if found.setdefault(known, figure) != figure:
            raise ValueError(f"{known} is given twice")
    return found or None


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
