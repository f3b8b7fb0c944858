"""The CloudEvents attributes that binary mode puts in headers, on Kafka and over HTTP."""

import re
from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import unquote_to_bytes

from heatplan.schemas.fields import printable

_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*)"', re.DOTALL)
_PREFIXES = ("ce_", "ce-")  # Spring Cloud Stream keeps HTTP's hyphen on Kafka.


def event_headers(headers: Any) -> dict[str, str]:
    """The CloudEvents headers among a record's (name, value) pairs. Others may hold secrets and are not kept.

    Of a repeated header the last one counts, as in Kafka's own client.
    """
    return {
        printable(name.lower()): printable(value.decode(errors="backslashreplace"))
        for name, value in headers or ()
        if value is not None and (name.lower().startswith(_PREFIXES) or name.lower() == "content-type")
    }


def http_event_headers(headers: Iterable[tuple[str, str]]) -> dict[str, str]:
    """The same from a request, whose values are quoted and percent-encoded (HTTP binding 1.0.2, section 3.1.3.2)."""
    found = []
    for name, text in headers:
        if not name.startswith("ce-"):
            found.append((name, text.encode("latin-1")))
            continue
        value = unquote_to_bytes(_unquoted(text).encode("latin-1"))
        try:
            value.decode()
        except UnicodeDecodeError:
            raise ValueError(f"the header {printable(name)} is not percent-encoded UTF-8") from None
        found.append((f"ce_{name[3:]}", value))
    return event_headers(found)


def attributes_in(headers: Mapping[str, str]) -> dict[str, str]:
    found = {name[3:]: text for name, text in headers.items() if name.startswith("ce-")}
    found |= {name[3:]: text for name, text in headers.items() if name.startswith("ce_")}
    # Spring's older header mapper writes every value as a JSON string.
    return {name: _unquoted(text) for name, text in found.items()} if found.get("specversion") == '"1.0"' else found


def _unquoted(text: str) -> str:
    match = _QUOTED.fullmatch(text)
    return re.sub(r"\\(.)", r"\1", match[1]) if match else text
