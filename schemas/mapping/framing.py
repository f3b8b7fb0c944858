"""Where Confluent's serializers put the id of a record's schema: before its bytes, or in a header."""

import uuid
from collections.abc import Iterable, Mapping
from typing import Literal

FRAME_BYTES = {0: 5, 1: 17}
"""A magic byte and the id: a number of 4 bytes after 0, and a GUID of 16 after 1."""

_HEADERS = {"key": "__key_schema_id", "value": "__value_schema_id"}
_NO_ID = "no id"


def schema_id(framed: bytes | None) -> str | None:
    """A number or a GUID. None if these bytes begin with neither."""
    size = FRAME_BYTES.get(framed[0], 0) if framed else 0
    if not framed or not 0 < size <= len(framed) or not any(framed[1:size]):
        return None
    return str(uuid.UUID(bytes=framed[1:size])) if framed[0] else str(int.from_bytes(framed[1:size]))


def id_headers(pairs: Iterable[tuple[str, bytes | None]]) -> dict[str, str]:
    """As text, which the log can keep."""
    return {name: schema_id(value) or _NO_ID for name, value in pairs if name in _HEADERS.values() and value}


def unframe(content: bytes, side: Literal["key", "value"], headers: Mapping[str, str]) -> tuple[str | None, bytes]:
    """The id and the payload. A header goes first, as a bare payload may begin like a frame."""
    if (id := headers.get(_HEADERS[side])) == _NO_ID:
        raise ValueError(f"the header {_HEADERS[side]} holds no id of a schema")
    if id is None and (id := schema_id(content)):
        return id, content[FRAME_BYTES[content[0]] :]
    return id, content
