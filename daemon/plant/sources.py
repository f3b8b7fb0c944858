"""What the log and the state keep about mapped senders. These fields are a stored format.

An entry holds the records that it writes in full, so a replay needs neither the mapping nor the rules of the intake.
"""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from heatplan.schemas.mapping.marks import Mark


def row_key(topic: str, row: str) -> str:
    """No topic has a slash or a colon in its name, so the kinds of notes keep apart."""
    return f"{topic}/{row}"


def is_of_one_topic(row: str, other: str) -> bool:
    return bool(row and other) and row.partition("/")[0] == other.partition("/")[0]


def word_key(subject: str) -> str:
    return f"word:{subject}"


def snapshot_key(topic: str) -> str:
    return f"snapshot:{topic}"


def truncation_key(topic: str) -> str:
    return f"truncation:{topic}"


def table_key(topic: str) -> str:
    return f"table:{topic}"


# None of these is frozen, for the sake of speed. None is changed once it is made.
@dataclass(slots=True)
class Row:
    """What a key of a topic stands for."""

    mark: Mark
    holds: tuple[str, ...] = ()
    """The subjects that go when it goes."""
    digest: str = ""
    """Of its last reports: the events that have no subject."""
    unread: int = 0
    """The entry of a newer record that could not be mapped."""
    deleted: bool = False
    """Its last record was Debezium's delete, so a tombstone is to follow that says nothing new."""
    stands: bool = False
    """It is in its table, even if it holds nothing."""
    overlap: tuple[str, ...] = ()
    """The transaction that created it while another row had its key, and then the place of that row's delete."""
    tag: Literal["row"] = "row"


@dataclass(slots=True)
class Word:
    """The last that any mapped sender has said of an order, a prescription or another subject."""

    mark: Mark
    row: str
    digest: str
    """Empty if it was called off."""
    tag: Literal["word"] = "word"


@dataclass(slots=True)
class Assembly:
    """The rows of one prescription, each under the key of its `Row`."""

    topic: str
    offset: int | None
    arrival: int
    """These three are of the last row's record."""
    pieces: dict[str, dict[str, Any]] = field(default_factory=dict)
    unread: dict[str, int] = field(default_factory=dict)
    """The rows that could not be mapped, each with its entry."""
    pending: bool = True
    """It has changed since it was last published."""
    reported: bool = False
    tag: Literal["assembly"] = "assembly"


@dataclass(slots=True)
class Snapshot:
    """Debezium's latest reading of a table. A truncation is one that has ended without a row."""

    mark: Mark
    """Of its first record, and at its end of its last."""
    offset: int | None
    ended: bool = False
    """Its last record has come."""
    pending: bool = True
    """It has yet to be searched for rows that it lacks."""
    marker: str = ""
    """Debezium's, of its last record or of its only one."""
    run: str = ""
    doubt: str = ""
    """Why a row that it lacks may still be in the table."""
    tag: Literal["snapshot"] = "snapshot"

    @property
    def has_one_row(self) -> bool:
        """So far. Debezium calls the first row of all `first`, even if it is the last of its table."""
        return self.marker == "first"


@dataclass(slots=True)
class Table:
    """Where the records of a topic of Debezium's come from."""

    name: str
    run: str
    """The connector's latest."""
    first: Mark
    """The earliest record of that run."""
    is_shared: bool = False
    """The topic has had records of another table too."""
    tag: Literal["table"] = "table"


Note = Annotated[Row | Word | Assembly | Snapshot | Table, Field(discriminator="tag")]


@dataclass(slots=True)
class SourceRecord:
    kind: ClassVar[str] = "source"
    key: str
    entry: int
    note: Note

    @property
    def open(self) -> bool:
        return isinstance(self.note, Assembly | Snapshot) and self.note.pending


@dataclass(slots=True)
class Mapped:
    """What a mapping adds to an input's entry."""

    mapping: str
    """The source's name, and a fingerprint of its settings."""
    key: str | None = None
    """The record's Kafka key, in base64."""
    first_entry: int | None = None
    """The entry that holds the record's bytes, if this is a further event of that record or a second attempt."""
    digest: str = ""
    """Of a record that has an id of its own, to tell a repeat from other content under that id."""
    time: datetime | None = None
    """When it happened, as the sender says."""
    records: tuple[SourceRecord, ...] = ()
