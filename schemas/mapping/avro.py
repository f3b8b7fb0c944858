"""Avro, read with the schema that wrote it, as the values that JSON would have given."""

import base64
import io
import json
import uuid
from collections.abc import Sequence
from datetime import date, datetime, time
from typing import Any

import fastavro
import numpy as np

from heatplan.schemas.mapping.connect_json import Convert, logical, of_members
from heatplan.schemas.reading.connect import is_debeziums, variable_scale

_AS_IN_JSON = ("null", "boolean", "int", "long", "double", "string", "enum")
_MOST_FIELDS = 20_000
_TIMESTAMP = "org.apache.kafka.connect.data.Timestamp"
_VARIABLE_SCALE = "io.debezium.data.VariableScaleDecimal"


class WriterSchema:
    """`texts` are the schemas that it refers to, and last its own. Raises a ValueError for one that is unfit."""

    def __init__(self, texts: Sequence[str]) -> None:
        self.texts = texts
        self._named: dict[str, Any] = {}
        self._fields = 0
        try:
            self._schema = [fastavro.parse_schema(json.loads(text), self._named) for text in texts][-1]
            self._convert = self._converter(self._schema, (), False)
        except Exception as error:
            # The library has no one class for its refusals.
            raise ValueError(f"is no Avro schema that can be read: {error}") from None

    def read(self, payload: bytes) -> object:
        body = io.BytesIO(payload)
        try:
            found = fastavro.schemaless_reader(body, self._schema)
        except Exception as error:
            raise ValueError(str(error)[:100] or type(error).__name__) from None
        if body.read(1):
            raise ValueError("bytes are left over")
        return self._convert(found) if self._convert else found

    def _converter(self, schema: Any, within: tuple[str, ...], of_debezium: bool) -> Convert | None:
        # A type is counted each time that it is used, since a record of it is read each time too.
        self._fields += 1
        if self._fields > _MOST_FIELDS:
            raise ValueError(f"it has more than {_MOST_FIELDS:,} fields")
        if isinstance(schema, str):
            if schema in within:
                raise ValueError(f"{schema} contains itself")  # Deep data of such a type would overflow the C stack.
            schema = self._named.get(schema, {"type": schema})
        if isinstance(schema, list):
            branches = [self._converter(branch, within, of_debezium) for branch in schema if branch != "null"]
            return branches[0] if len(branches) == 1 else _as_in_json
        if schema["type"] == "record":
            within = (*within, schema["name"])
            of_debezium = of_debezium or is_debeziums(schema["name"], [field["name"] for field in schema["fields"]])
            fields = {field["name"]: self._converter(field["type"], within, of_debezium) for field in schema["fields"]}
            is_decimal = _VARIABLE_SCALE in (schema["name"], schema.get("connect.name"))
            return _of_variable_scale if is_decimal else of_members(fields)
        if schema["type"] in ("array", "map"):
            return self._of_all(schema.get("items", schema.get("values")), within, of_debezium)
        if schema["type"] == "float":
            return _of_single
        if of_debezium and schema.get("connect.name") == _TIMESTAMP and "logicalType" in schema:
            return _of_wall_clock
        if "logicalType" in schema or "connect.name" not in schema:
            return _as_in_json if "logicalType" in schema or schema["type"] not in _AS_IN_JSON else None
        # Connect's converter keeps Debezium's own types, such as its dates, under these names.
        connect = {"name": schema["connect.name"], "parameters": schema.get("connect.parameters")}
        return lambda value: logical(connect, of_debezium, _as_in_json(value))

    def _of_all(self, items: Any, within: tuple[str, ...], of_debezium: bool) -> Convert | None:
        convert = self._converter(items, within, of_debezium)
        if self._is_weightless(items):
            raise ValueError("it has a list of items that take no bytes, of which a record may claim any number")
        if convert is None:
            return None

        def convert_all(value: Any) -> Any:
            if isinstance(value, dict):
                return {name: each if each is None else convert(each) for name, each in value.items()}
            return [each if each is None else convert(each) for each in value]

        return convert_all

    def _is_weightless(self, schema: Any) -> bool:
        schema = self._named.get(schema, {"type": schema}) if isinstance(schema, str) else schema
        if isinstance(schema, list):
            return False
        if schema["type"] == "record":
            return all(self._is_weightless(field["type"]) for field in schema["fields"])
        return bool(schema["type"] == "null" or schema.get("size") == 0)


def _of_single(value: float) -> float:
    """The figure that was written: 0.42 in 32 bits is 0.41999998688697815 in 64."""
    return float(str(np.float32(value)))


def _of_variable_scale(value: dict[str, Any]) -> object:
    return variable_scale(_as_in_json(value))


def _of_wall_clock(value: datetime) -> str:
    return value.replace(tzinfo=None).isoformat()


def _as_in_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _as_in_json(each) for name, each in value.items()}
    if isinstance(value, list):
        return [_as_in_json(each) for each in value]
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, date | time):
        return value.isoformat()
    return str(value) if isinstance(value, uuid.UUID) else value
