"""CloudEvents 1.0 on Kafka: reads a record in either mode and any common wrapping, and writes structured mode."""

import base64
import binascii
import difflib
import hashlib
from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from typing import NamedTuple

from pydantic import BaseModel
from pydantic_core import to_json

from heatplan.schemas.fields import MAX_TEXT_LENGTH, printable
from heatplan.schemas.inputs import INPUTS, Input
from heatplan.schemas.reading.connect import EPOCH, unwrap
from heatplan.schemas.reading.data import NoRevisionError, read_data
from heatplan.schemas.reading.days import instant, moment
from heatplan.schemas.reading.dialect import PLAIN, Dialect, OrderBy
from heatplan.schemas.reading.document import Repeated, pairs, parse
from heatplan.schemas.reading.headers import attributes_in
from heatplan.schemas.reading.headers import event_headers as event_headers
from heatplan.schemas.reading.names import plain_of

MAX_EVENT_BYTES = 256 * 1024
MAX_OUTPUT_BYTES = 1_000_000
"""Just under the 1 MiB that a broker takes by default. One larger message would block the outbox for good."""
CONTENT_TYPE = "application/cloudevents+json"

# Confluent's serializers put a magic byte and a schema id before the JSON: 4 bytes of id after 0, 16 after 1.
_CONFLUENT_PREFIX = {0: 5, 1: 17}
_REQUIRED = frozenset({"specversion", "id", "source", "type", "data"})
_MEMBERS = {plain_of(name): name for name in (*_REQUIRED, "time", "data_base64")}
_TYPES = {plain_of(type): type for type in INPUTS}


class UnreadableError(Exception):
    """The record is no event that heatplan can use. The message is safe to store and to print."""

    def __init__(self, reason: str, data: object = None, key: bytes | None = None) -> None:
        super().__init__(printable(reason[:2000]))
        self.data = data if isinstance(data, dict) else {}
        """The event's data as far as it could be read, to tell what the event was about."""
        self.key = key
        """The event's identity, if it has one."""


class Event(NamedTuple):
    source: str
    id: str
    type: str
    data: Input
    ordered_by: OrderBy = "revision"
    """Where the data's revision is from. With `offset` it is still 0, and the intake draws the next one."""
    time: datetime | None = None
    """The envelope's, in UTC, if it can be read. A delivery with another time is still the same event."""
    unknown: Collection[str] = ()
    """The names of the data's fields that hold something and were not read."""

    @property
    def key(self) -> bytes:
        return _key(self.source, self.id)


def _key(source: str, id: str) -> bytes:
    """An event's identity, in a fixed size."""
    return hashlib.sha256(f"{source}\n{id}".encode()).digest()[:20]


def decode(value: bytes | None, headers: Mapping[str, str], dialect: Dialect = PLAIN) -> Event:
    attributes, data = unpack(value, headers)
    return read_event(attributes, data, dialect)


def unpack(value: bytes | None, headers: Mapping[str, str]) -> tuple[Mapping[str, object], object]:
    """A record's attributes and data, out of their wrappings but not yet understood."""
    if not value:
        raise UnreadableError("the record has no value; to cancel an order, send order.cancelled")
    if len(value) > MAX_EVENT_BYTES:
        raise UnreadableError(f"the record has {len(value):,} bytes, above the limit of {MAX_EVENT_BYTES:,}")
    try:
        document = unwrap(parse(value[_CONFLUENT_PREFIX.get(value[0], 0) :]))
        outer = attributes_in(headers) if headers else {}
        if outer and not _is_envelope(document):
            return outer, document
        envelope = _envelope(document)
        if outer.get("type") in INPUTS and outer["type"] != envelope.get("type"):
            raise ValueError("type: the header and the event in the value disagree")
        if envelope.get("data") is None and isinstance(text := envelope.get("data_base64"), str):
            return envelope, unwrap(parse(base64.b64decode(text.encode(), validate=True)))
        return envelope, unwrap(envelope.get("data"))
    except binascii.Error:
        raise UnreadableError("data_base64 is not base64") from None
    except ValueError as error:
        raise UnreadableError(str(error)) from None


def read_event(attributes: Mapping[str, object], data: object, dialect: Dialect) -> Event:
    if attributes.get("specversion") != "1.0":
        raise UnreadableError('not a CloudEvent: specversion (or the header ce_specversion) must be "1.0"', data)
    source, id, type = [_attribute(attributes, name, data) for name in ("source", "id", "type")]
    if type not in INPUTS:
        type = _known_type(type, dialect, data)
    try:
        if not isinstance(data, dict):
            raise ValueError("data is given twice" if isinstance(data, Repeated) else "data must be a JSON object")
        model, time = INPUTS[type][1], instant(attributes.get("time"), dialect.zone)
        unknown: set[str] = set()
        try:
            return Event(
                source, id, type, read_data(model, data, dialect, None, time, unknown), "revision", time, unknown
            )
        except NoRevisionError:
            read = read_data(model, data, dialect, _stand_in_revision(attributes, dialect))
            return Event(source, id, type, read, dialect.order_by, time, unknown)
    except ValueError as error:
        raise UnreadableError(f"{type}: {error}", data, _key(source, id)) from None


def encode(
    *, source: str, id: str, type: str, time: datetime, data: BaseModel, sequence: int | None = None, subject: str = ""
) -> bytes:
    envelope: dict[str, object] = {"specversion": "1.0", "id": id, "source": source, "type": type, "time": time}
    if subject:
        envelope["subject"] = subject
    if sequence is not None:
        envelope["sequence"] = f"{sequence:020d}"
    return to_json(envelope | {"datacontenttype": "application/json", "data": data})


def _is_envelope(document: object) -> bool:
    """Some producers set the headers of binary mode, and send the whole event as the value all the same."""
    return (
        isinstance(document, dict) and "specversion" in document and ("data" in document or "data_base64" in document)
    )


def _envelope(document: object) -> Mapping[str, object]:
    if not isinstance(document, dict):
        cause = "a batch is not read, so send each event on its own" if isinstance(document, list) else ""
        raise ValueError(f"the value is not one JSON object; {cause or 'and no ce_ header marks binary mode'}")
    if document.keys() >= _REQUIRED:
        return document
    envelope: dict[str, object] = {}
    for name, value in pairs(document):
        if (member := _MEMBERS.get(plain_of(name))) and envelope.setdefault(member, value) != value:
            raise ValueError(f"{member} is given twice")
    return envelope


def _attribute(attributes: Mapping[str, object], name: str, data: object) -> str:
    value = attributes.get(name)
    if not isinstance(value, str) or not 0 < len(value) <= MAX_TEXT_LENGTH or printable(value) != value:
        if isinstance(value, Repeated):
            raise UnreadableError(f"{name} is given twice", data)
        raise UnreadableError(f"{name} must be text of 1 to {MAX_TEXT_LENGTH} characters, none a control one", data)
    return value


def _known_type(type: str, dialect: Dialect, data: object) -> str:
    for prefix in ("", *dialect.type_prefixes):
        if type.startswith(prefix) and (known := _TYPES.get(plain_of(type.removeprefix(prefix)))):
            return known
    for at, character in enumerate(type):
        if character == "." and (known := _TYPES.get(plain_of(type[at:]))):
            advice = f'to read it as {known}, set events.type_prefix to "{type[: at + 1]}"'
            raise UnreadableError(f"unknown type {type}; {advice}", data)
    nearest = difflib.get_close_matches(type, INPUTS, n=1, cutoff=0)[0]
    raise UnreadableError(f"unknown type {type}; the nearest known one is {nearest}", data)


def _stand_in_revision(attributes: Mapping[str, object], dialect: Dialect) -> int:
    if dialect.order_by == "revision":
        raise ValueError('revision: is missing; if the sender has none, set events.order_by to "time" or "offset"')
    if dialect.order_by == "offset":
        return 0
    time = moment(attributes.get("time"))
    # A time without an offset comes twice when the clocks go back.
    if time is None or time.tzinfo is None or time < EPOCH:
        raise ValueError("time: must be a time with an offset, as there is no revision and events.order_by is time")
    return (time - EPOCH) // timedelta(microseconds=1)
