"""Kafka Connect's wrapper, and the logical types whose meaning only its schema gives."""

import base64
import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

from heatplan.schemas.reading.document import parse

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

_CONNECT = "org.apache.kafka.connect.data."
_DEBEZIUM = "io.debezium."
_DATES = (f"{_CONNECT}Date", f"{_DEBEZIUM}time.Date")
# Debezium sends a column without a zone as if its wall clock were UTC's. The values are ticks in a second.
_WALL_CLOCKS = {
    f"{_DEBEZIUM}time.Timestamp": 10**3,
    f"{_DEBEZIUM}time.MicroTimestamp": 10**6,
    f"{_DEBEZIUM}time.NanoTimestamp": 10**9,
}
_WALL_CLOCKS_IN_TEXT = (f"{_DEBEZIUM}time.IsoTimestamp", f"{_DEBEZIUM}time.IsoDate", f"{_DEBEZIUM}time.IsoTime")
_ROW_OF_DEBEZIUM = re.compile(r".+\..+\.(Value|Key)")


@dataclass(frozen=True, slots=True)
class Opaque:
    """A value that cannot be decoded. It is a fault only in a field that matters."""

    cause: str


def unwrap(document: object) -> object:
    """Take off Kafka Connect's schema wrapper, and read JSON that Debezium's outbox router sent as a string."""
    if isinstance(document, dict) and len(document) == 2 and "schema" in document and "payload" in document:
        document = typed(document["schema"], document["payload"])
    return parse(document.encode(errors="surrogatepass")) if isinstance(document, str) else document


def variable_scale(value: object) -> object:
    """Debezium's decimal of no fixed scale, which its shape gives away even without a schema."""
    if isinstance(value, dict) and value.keys() == {"scale", "value"} and isinstance(value["value"], str):
        return _decimal(value["value"], value["scale"])
    return value


def is_debeziums(name: object, fields: Collection[str]) -> bool:
    """Whether a struct is its change event, or a row by the name that it keeps when it is flattened.

    Connect's own Timestamp is an instant from other connectors, but from Debezium a column without a zone.
    """
    return ("op" in fields and "source" in fields) or bool(_ROW_OF_DEBEZIUM.fullmatch(str(name)[-300:]))


def typed(schema: Any, value: object, of_debezium: bool = False) -> object:
    if not isinstance(schema, dict) or value is None:
        return value
    if isinstance(value, dict):
        fields = schema.get("fields")
        named = {str(f.get("field")): f for f in fields if isinstance(f, dict)} if isinstance(fields, list) else {}
        if schema.get("name") == f"{_DEBEZIUM}data.VariableScaleDecimal":
            return variable_scale(value)
        of_debezium = of_debezium or is_debeziums(schema.get("name"), named)
        return {name: typed(named.get(name, schema.get("values")), each, of_debezium) for name, each in value.items()}
    if isinstance(value, list):
        return [typed(schema.get("items"), each, of_debezium) for each in value]
    if (name := str(schema.get("name"))) == f"{_CONNECT}Timestamp" and of_debezium:
        name = f"{_DEBEZIUM}time.Timestamp"
    try:
        return _logical(schema, name, value)
    except (ValueError, OverflowError):
        return Opaque(f"is no valid {schema.get('name')}")


def _logical(schema: dict[str, Any], name: str, value: object) -> object:
    if isinstance(value, str):
        if name == f"{_CONNECT}Decimal":
            parameters = schema.get("parameters")
            return _decimal(value, parameters.get("scale") if isinstance(parameters, dict) else None)
        if name == f"{_DEBEZIUM}data.Json":
            return parse(value.encode())
        if name in _WALL_CLOCKS_IN_TEXT:
            return value.removesuffix("Z")
        if schema.get("type") == "bytes":
            return Opaque("is bytes of a type that heatplan does not know; send it as text or as a number")
    elif type(value) is int:
        if name in _DATES:
            return (EPOCH + timedelta(days=value)).date().isoformat()
        if name == f"{_CONNECT}Timestamp":
            return (EPOCH + timedelta(milliseconds=value)).isoformat()
        if name in _WALL_CLOCKS:
            moment = EPOCH + timedelta(microseconds=value * 10**6 // _WALL_CLOCKS[name])
            return moment.replace(tzinfo=None).isoformat()
    return value


def _decimal(text: str, scale: object) -> Decimal | Opaque:
    try:
        digits, places = base64.b64decode(text, validate=True), int(str(scale))
    except ValueError:
        return Opaque("is no decimal in base64 with a scale")
    if not 0 < len(digits) <= 64 or abs(places) > 150:
        return Opaque("is a decimal of no or too many digits")
    return Decimal(f"{int.from_bytes(digits, signed=True)}e{-places}")
