"""Avro behind Confluent's framing, read with the schema that wrote it, as the values that JSON would have given."""

import base64
import io
import json
import uuid
from collections.abc import Sequence
from datetime import date, time
from typing import Any

import fastavro
import numpy as np

from heatplan.schemas.mapping.connect_json import FRAME_BYTES, Convert, logical, of_members

_AS_IN_JSON = ("null", "boolean", "int", "long", "double", "string", "enum")
_MOST_FIELDS = 20_000


def schema_id(value: bytes | None) -> str | None:
    """A number, or in the newer framing a GUID. None if the value is not framed."""
    size = FRAME_BYTES.get(value[0], 0) if value else 0
    if not value or not 0 < size <= len(value) or not any(value[1:size]):
        return None
    return str(uuid.UUID(bytes=value[1:size])) if value[0] else str(int.from_bytes(value[1:size]))


class WriterSchema:
    """`texts` are the schemas that it refers to, and last its own. Raises a ValueError for one that is unfit."""

    def __init__(self, texts: Sequence[str]) -> None:
        self.texts = texts
        self._named: dict[str, Any] = {}
        self._fields = 0
        try:
            self._schema = [fastavro.parse_schema(json.loads(text), self._named) for text in texts][-1]
            self._convert = self._converter(self._schema, ())
        except Exception as error:
            # The library has no one class for its refusals.
            raise ValueError(f"is no Avro schema that can be read: {error}") from None

    def read(self, value: bytes) -> object:
        body = io.BytesIO(value[FRAME_BYTES[value[0]] :])
        try:
            found = fastavro.schemaless_reader(body, self._schema)
        except Exception as error:
            raise ValueError(
                f"not Avro of schema {schema_id(value)}: {str(error)[:100] or type(error).__name__}"
            ) from None
        if body.read(1):
            raise ValueError(f"not Avro of schema {schema_id(value)}: bytes are left over")
        return self._convert(found) if self._convert else found

    def _converter(self, schema: Any, within: tuple[str, ...]) -> Convert | None:
        # A type is counted each time that it is used, since a record of it is read each time too.
        self._fields += 1
        if self._fields > _MOST_FIELDS:
            raise ValueError(f"it has more than {_MOST_FIELDS:,} fields")
        if isinstance(schema, str):
            if schema in within:
                raise ValueError(f"{schema} contains itself")  # Deep data of such a type would overflow the C stack.
            schema = self._named.get(schema, {"type": schema})
        if isinstance(schema, list):
            branches = [self._converter(branch, within) for branch in schema if branch != "null"]
            return branches[0] if len(branches) == 1 else _as_in_json
        if schema["type"] == "record":
            within = (*within, schema["name"])
            fields = {field["name"]: self._converter(field["type"], within) for field in schema["fields"]}
            return of_members(fields)
        if schema["type"] in ("array", "map"):
            return self._of_all(schema.get("items", schema.get("values")), within)
        if schema["type"] == "float":
            return _of_single
        if "logicalType" in schema or "connect.name" not in schema:
            return _as_in_json if "logicalType" in schema or schema["type"] not in _AS_IN_JSON else None
        # Connect's converter keeps Debezium's own types, such as its dates, under these names.
        connect = {"name": schema["connect.name"], "parameters": schema.get("connect.parameters")}
        return lambda value: logical(connect, _as_in_json(value))

    def _of_all(self, items: Any, within: tuple[str, ...]) -> Convert | None:
        convert = self._converter(items, within)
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
