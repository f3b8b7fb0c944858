"""JSON with or without Kafka Connect's wrapper. The schema is most of such a record, so each is read only once."""

import base64
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

from heatplan.schemas.mapping.framing import FRAME_BYTES
from heatplan.schemas.reading.connect import is_debeziums, typed, variable_scale
from heatplan.schemas.reading.document import parse

PLACEHOLDER = "__debezium_unavailable_value"
PLACEHOLDERS = (PLACEHOLDER, base64.b64encode(PLACEHOLDER.encode()).decode())
"""What Debezium sends for a large column that has not changed, as text and as bytes."""

Convert = Callable[[Any], Any]

_SCHEMA, _PAYLOAD = b'{"schema":', b',"payload":'


def read_json(value: bytes) -> object:
    value = value[FRAME_BYTES.get(value[0], 0) :]
    if value.startswith(_SCHEMA) and value.endswith(b"}") and (at := value.find(_PAYLOAD)) > 0:
        with suppress(ValueError):
            convert, payload = _cached(value[len(_SCHEMA) : at]), parse(value[at + len(_PAYLOAD) : -1])
            return convert(payload) if convert else payload
    document = parse(value)
    if isinstance(document, dict) and document.keys() == {"schema", "payload"}:
        convert = _converter(document["schema"])
        return convert(document["payload"]) if convert else document["payload"]
    return document


@lru_cache(maxsize=32)
def _cached(schema: bytes) -> Convert | None:
    return _converter(parse(schema))


def _converter(schema: object, of_debezium: bool = False) -> Convert | None:
    """None where the JSON already says all."""
    if not isinstance(schema, dict):
        return None
    if schema.get("name") == "io.debezium.data.VariableScaleDecimal":
        return variable_scale
    if isinstance(fields := schema.get("fields"), list):
        named = {str(each.get("field")): each for each in fields if isinstance(each, dict)}
        of_debezium = of_debezium or is_debeziums(schema.get("name"), named)
        return of_members({name: _converter(each, of_debezium) for name, each in named.items()})
    is_logical = "name" in schema and schema["name"] != "io.debezium.data.Enum"
    is_needed = is_logical or schema.get("type") in ("bytes", "array", "map")
    return partial(logical, schema, of_debezium) if is_needed else None


def of_members(converters: dict[str, Convert | None]) -> Convert | None:
    needed = [(name, convert) for name, convert in converters.items() if convert]

    def convert_members(value: Any) -> Any:
        for name, convert in needed if isinstance(value, dict) else ():
            if (member := value.get(name)) is not None:
                value[name] = convert(member)
        return value

    return convert_members if needed else None


def logical(schema: dict[str, Any], of_debezium: bool, value: object) -> object:
    return value if value in PLACEHOLDERS else typed(schema, value, of_debezium)
