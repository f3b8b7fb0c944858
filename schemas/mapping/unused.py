"""Holds the columns that a mapping never names to the rules for an event's unknown fields.

So a deletion flag, a unit or a limit that the mapping has overlooked is refused, not dropped.
"""

from collections.abc import Mapping
from functools import lru_cache

from heatplan.schemas.fields import MAX_CODE_LENGTH
from heatplan.schemas.inputs import Input, field_names
from heatplan.schemas.mapping.sap import is_initial_date, is_unset_limit
from heatplan.schemas.reading.casting import ALSO_NAMED, unread
from heatplan.schemas.reading.dialect import Dialect
from heatplan.schemas.reading.doubts import check_strays, is_inert
from heatplan.schemas.reading.strays import is_ignored, plain_of, strays_in, vocabulary, words_of
from heatplan.schemas.reading.values import as_number, is_empty
from heatplan.schemas.reading.weights import WEIGHTS, settle_weight

_ALWAYS_IGNORED = ("revision", "priority", "customer", "grade", "code", "number", "order", "at")
"""An ERP has columns of these names that mean something else."""
_BOUNDS = vocabulary("min minimum lower low lo lsl toleranzun max maximum upper high hi usl toleranzob aim target")
_UNUSED = "a column that the mapping does not use"
_ADVICE = ". If it means nothing here, list it in events.ignored_fields"


def suspects(data: Input, row: Mapping[str, object], named: frozenset[str], dialect: Dialect) -> dict[str, object]:
    """The unused columns that are not harmless by their names alone."""
    names = _suspects(type(data), tuple(row), named, dialect)
    filled = {name: row[name] for name in names if not (is_empty(row[name]) or is_initial_date(row[name]))}
    return {name: value for name, value in filled.items() if not isinstance(value, list) or _field_of(type(data), name)}


def check_unused_limits(row: Mapping[str, object], named: frozenset[str], dialect: Dialect) -> None:
    """In the row of an element, a bound needs no symbol in its name to be a limit."""
    for name in row.keys() - named:
        is_a_bound = not _BOUNDS.isdisjoint(words_of(name)) and as_number(str(row[name]).replace(",", ".")) is not None
        if is_a_bound and not (is_ignored(name, dialect) or is_unset_limit(name, row)):
            raise ValueError(f"{_UNUSED}: {name[:MAX_CODE_LENGTH]}: may be a limit{_ADVICE}")


def check_unused(data: Input, columns: Mapping[str, object], dialect: Dialect) -> None:
    model = type(data)
    strays = [stray for name, value in columns.items() for stray in strays_in(name, value, dialect)]
    if not strays:
        return
    try:
        for field in field_names(model) & WEIGHTS:
            if (weight := settle_weight(field, vars(data)[field], strays)) != vars(data)[field]:
                raise ValueError(f"a weight of {weight} t is there, but {field} is not mapped")
        check_strays(model, data.model_dump(), strays, dialect)
        # An event's reader would have taken these, so its rules for unknown fields do not know them.
        for name in columns:
            if (own := _field_of(model, name)) and vars(data)[own] is None and own not in unread(model, dialect):
                raise ValueError(f"{name}: may be meant as {own}")
    except ValueError as error:
        advice = "" if "ignored_fields" in str(error) else _ADVICE
        raise ValueError(f"{_UNUSED}: {error}{advice}") from None


def _field_of(model: type[Input], name: str) -> str | None:
    plain = plain_of(name)
    own = field_names(model) - {"item"}  # A mapping builds the order's whole code, and an ERP's item may be a material.
    return next((f for f in own if plain_of(f) == plain), ALSO_NAMED.get(model, {}).get(plain))


@lru_cache(maxsize=32)
def _suspects(model: type[Input], names: tuple[str, ...], named: frozenset[str], dialect: Dialect) -> list[str]:
    return [
        name
        for name in names
        if name not in named
        and plain_of(name) not in _ALWAYS_IGNORED
        and not is_ignored(name, dialect)
        and not is_inert(model, (name,))
    ]
