"""What a mapping makes of one record, before the plant's state has a say."""

import hashlib
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, NamedTuple

from heatplan.schemas.cloudevents import UnreadableError
from heatplan.schemas.inputs import Input
from heatplan.schemas.mapping.debezium import RowChange
from heatplan.schemas.mapping.marks import Mark

ROWS_OF = "rows:"
"""Before a code, the subject of a prescription's rows."""


class Record(NamedTuple):
    key: bytes | None
    value: bytes | None
    headers: dict[str, str]
    partition: int = 0
    offset: int = 0
    timestamp: int = 0


@dataclass(slots=True)
class Part:
    """One event, or one row of a prescription."""

    type: str
    subject: str
    """Such as `order:4711`. Empty for what is not ordered among records, such as a heat's report."""
    data: Input | None = None
    fields: dict[str, Any] = field(default_factory=dict)
    """Without `data`: a prescription's row, or an event that cannot be read until `kept` are added."""
    kept: tuple[str, ...] = ()
    """The fields whose columns the record leaves out as unchanged."""


@dataclass(slots=True)
class Translation:
    source: str
    id: str
    action: Literal["put", "delete", "tombstone", "truncate", "skip"] = "put"
    parts: list[Part] = field(default_factory=list)
    mark: Mark = field(default_factory=Mark)
    row: str = ""
    """The record's key in words, where records replace each other."""
    subject: str = ""
    """What a record that is deleted or cannot be mapped seems to be about."""
    time: datetime | None = None
    digest: str = ""
    """Of a record that has an id of its own."""
    change: RowChange | None = None
    error: UnreadableError | None = None
    unused: frozenset[str] = frozenset()
    """The record's fields that hold something and that the mapping does not read."""

    def keys(self) -> list[bytes]:
        """An identity for each of its events. No CloudEvent has the same, as their ids hold no line break."""
        name = f"{self.source}\n{self.id}\n".encode()
        return [hashlib.sha256(b"%b%d" % (name, place)).digest()[:20] for place in range(len(self.parts) or 1)]


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
