"""CloudEvents 1.0 on Kafka: reads a record in either mode and any common wrapping, and writes structured mode."""

import base64
import binascii
import codecs
import difflib
import hashlib
from collections.abc import Mapping
from datetime import datetime
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError
from pydantic_core import from_json, to_json

from heatplan.schemas.fields import MAX_TEXT_LENGTH, describe, printable
from heatplan.schemas.inputs import INPUTS, Input

MAX_EVENT_BYTES = 256 * 1024
MAX_DEPTH = 32
MAX_OUTPUT_BYTES = 1_000_000
"""Just under the 1 MiB that a broker takes by default. One larger message would block the outbox for good."""
CONTENT_TYPE = "application/cloudevents+json"

# Confluent's serializers put a magic byte and a schema id before the JSON: 4 bytes of id after 0, 16 after 1.
_CONFLUENT_PREFIX = {0: 5, 1: 17}


class UnreadableError(Exception):
    """The record is no event that heatplan can use. The message is safe to store and to print."""

    def __init__(self, reason: str, data: object = None) -> None:
        super().__init__(printable(reason[:2000]))
        self.data = data if isinstance(data, dict) else {}
        """The event's data as far as it could be read, to tell what the event was about."""


class Event(NamedTuple):
    source: str
    id: str
    type: str
    data: Input

    @property
    def key(self) -> bytes:
        """The event's identity, in a fixed size."""
        return hashlib.sha256(f"{self.source}\n{self.id}".encode()).digest()[:20]


def event_headers(headers: Any) -> dict[str, str]:
    """The CloudEvents headers among a record's (name, value) pairs. Others may hold secrets and are not kept.

    Of a repeated header the last one counts, as in Kafka's own client.
    """
    return {
        printable(name.lower()): printable(value.decode(errors="backslashreplace"))
        for name, value in headers or ()
        if value is not None and (name.lower().startswith("ce_") or name.lower() == "content-type")
    }


def decode(value: bytes | None, headers: Mapping[str, str]) -> Event:
    if not value:
        raise UnreadableError("the record has no value; to cancel an order, send order.cancelled")
    if len(value) > MAX_EVENT_BYTES:
        raise UnreadableError(f"the record has {len(value):,} bytes, above the limit of {MAX_EVENT_BYTES:,}")
    document = _unwrap(_parse(value[_CONFLUENT_PREFIX.get(value[0], 0) :]))
    if headers and _is_binary_mode(headers):
        return _event({name.removeprefix("ce_"): text for name, text in headers.items()}, document)
    if not isinstance(document, dict):
        raise UnreadableError("the value is not one JSON object, and no ce_ header marks binary mode")
    if document.get("data") is None and isinstance(document.get("data_base64"), str):
        try:
            return _event(document, _parse(base64.b64decode(document["data_base64"].encode(), validate=True)))
        except binascii.Error:
            raise UnreadableError("data_base64 is not base64") from None
    return _event(document, _unwrap(document.get("data")))


def encode(
    *, source: str, id: str, type: str, time: datetime, data: BaseModel, sequence: int | None = None, subject: str = ""
) -> bytes:
    envelope: dict[str, object] = {"specversion": "1.0", "id": id, "source": source, "type": type, "time": time}
    if subject:
        envelope["subject"] = subject
    if sequence is not None:
        envelope["sequence"] = f"{sequence:020d}"
    return to_json(envelope | {"datacontenttype": "application/json", "data": data})


def _is_binary_mode(headers: Mapping[str, str]) -> bool:
    structured = headers.get("content-type", "").lower().startswith("application/cloudevents")
    return not structured and any(name.startswith("ce_") for name in headers)


def _parse(text: bytes) -> object:
    try:
        document = from_json(text.removeprefix(codecs.BOM_UTF8), allow_inf_nan=False)
    except ValueError as error:
        raise UnreadableError(f"not JSON in UTF-8: {error}") from None
    if text.count(b"{") + text.count(b"[") > MAX_DEPTH and _depth(document) > MAX_DEPTH:
        raise UnreadableError(f"the JSON is nested more than {MAX_DEPTH} deep")
    return document


def _depth(value: object) -> int:
    if isinstance(value, dict | list):
        return 1 + max(map(_depth, value.values() if isinstance(value, dict) else value), default=0)
    return 0


def _unwrap(document: object) -> object:
    """Take off Kafka Connect's schema wrapper, and read JSON that Debezium's outbox router sent as a string."""
    if isinstance(document, dict) and len(document) == 2 and "schema" in document and "payload" in document:
        document = document["payload"]
    return _parse(document.encode()) if isinstance(document, str) else document


def _event(attributes: Mapping[str, object], data: object) -> Event:
    if attributes.get("specversion") != "1.0":
        raise UnreadableError('not a CloudEvent: specversion (or the header ce_specversion) must be "1.0"', data)
    source, id, type = [_attribute(attributes, name, data) for name in ("source", "id", "type")]
    if type not in INPUTS:
        nearest = difflib.get_close_matches(type, INPUTS, n=1, cutoff=0)[0]
        raise UnreadableError(f"unknown type {type}; the nearest known one is {nearest}", data)
    if not isinstance(data, dict):
        raise UnreadableError(f"{type}: data must be a JSON object")
    try:
        return Event(source, id, type, INPUTS[type][1].model_validate(data))
    except ValidationError as error:
        raise UnreadableError(f"{type}: {describe(error)}", data) from None


def _attribute(attributes: Mapping[str, object], name: str, data: object) -> str:
    value = attributes.get(name)
    if not isinstance(value, str) or not 0 < len(value) <= MAX_TEXT_LENGTH or printable(value) != value:
        raise UnreadableError(f"{name} must be text of 1 to {MAX_TEXT_LENGTH} characters, none a control one", data)
    return value
