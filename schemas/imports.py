"""What an import would do, and what it did."""

import hashlib
from collections.abc import Iterable
from typing import Literal

from pydantic import Field

from heatplan.schemas.document import Document

Status = Literal["new", "changed", "conflict", "missing", "refused"]


class FieldChange(Document):
    field: str = Field(description="Or an element's symbol.")
    before: str | None
    after: str | None


class ImportRow(Document):
    """An order, a prescription or a lot on which the files and the plant differ."""

    kind: Literal["order", "prescription", "lot"]
    code: str
    status: Status = Field(description="`new` and `changed` apply; `conflict` and `missing` only if they are taken.")
    changes: list[FieldChange] = Field(description="For a missing one, what the plant has.")
    words: str = Field(description="Why it does not apply by itself, and what else there is to know.")
    overrides: bool = Field(description="Taking it would undo an event, a planner's change or a cancellation.")
    id: str = Field(description="Differs as soon as the row, or what the plant has in its place, differs.")

    @property
    def applies(self) -> bool:
        return self.status in ("new", "changed")

    @property
    def is_optional(self) -> bool:
        return self.status in ("conflict", "missing")


class ImportPreview(Document):
    seen: str = Field(description="Give it back to apply the import.")
    rows: list[ImportRow]
    unchanged: int
    notes: list[str] = Field(description="What was ignored, rounded or inferred in reading the files.")

    def having(self, status: Status) -> list[ImportRow]:
        return [row for row in self.rows if row.status == status]


class ImportReceipt(Document):
    outcome: Literal["applied", "queued"] = Field(
        description="`queued`: stored, but no leader has taken all of it yet."
    )
    sent: int = Field(description="Events, one for each row that applies or was taken.")
    rejected: list[str] = Field(description="Why the leader refused some, as when their record had just changed.")
    left: list[ImportRow] = Field(description="The rows that were not sent.")


class ImportRefusal(Document):
    detail: str
    errors: list[str] = Field(description="All that is wrong with the files, each with its row and column.")
    settings: str = Field(description="TOML to start from, if a header was not understood.")


def fingerprint(parts: Iterable[object]) -> str:
    return hashlib.sha256(repr(list(parts)).encode()).hexdigest()[:16]
