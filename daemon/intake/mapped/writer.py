"""Writes the entries of one record, and with them the notes that the state keeps about its sender."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeVar

from heatplan.daemon.intake.admit import dead_letter, judged, subjects_of
from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.entries import EDITION, InputEntry, Origin
from heatplan.daemon.plant.sources import Mapped, Note, SourceRecord
from heatplan.daemon.plant.state import State
from heatplan.daemon.store.ledger import Batch
from heatplan.daemon.store.log import subject
from heatplan.schemas.inputs import Input
from heatplan.schemas.mapping.translation import Record
from heatplan.schemas.outputs import Alert

AnyNote = TypeVar("AnyNote", bound=Note)

RETRIED = "retried"
"""With a dead letter's entry, the subject of each further attempt at it."""


def note_in(state: State, key: str, kind: type[AnyNote]) -> AnyNote | None:
    record = state.sources.get(key)
    return record.note if record and isinstance(record.note, kind) else None


@dataclass(slots=True)
class Writer:
    batch: Batch
    origin: Origin
    mapping: str
    source: str
    id: str | None = None
    record: Record | None = None
    first_entry: int | None = None
    digest: str = ""
    time: datetime | None = None
    notes: dict[str, Note] = field(default_factory=dict)
    """They go with the next entry."""
    entries: int = 0

    def note(self, key: str, kind: type[AnyNote]) -> AnyNote | None:
        found = self.notes.get(key)
        return found if isinstance(found, kind) else note_in(self.batch.state, key, kind)

    def judge(self, data: Input) -> Effect:
        return judged(self.batch, data, self.origin.actor or self.source, self.id)

    def write(
        self,
        effect: Effect,
        type: str | None = None,
        data: Input | None = None,
        *,
        about: Mapping[str, object] | None = None,
        event_key: bytes | None = None,
        told: tuple[tuple[Alert, ...], Sequence[str]] = ((), ()),
    ) -> None:
        """The record's first entry holds its bytes. `about` has the codes of what an entry without data concerns.

        `told` is an alert of unknown fields, with its subjects.
        """
        batch, record, number = self.batch, self.record, self.batch.head + 1
        raw = key = None
        if record and not self.first_entry:
            raw, key = record.value, None if record.key is None else base64.b64encode(record.key).decode()
        notes = tuple([SourceRecord(name, number, note) for name, note in self.notes.items()])
        mapped = Mapped(self.mapping, key, self.first_entry, self.digest, self.time, notes)
        headers = record.headers if record else {}
        entry = InputEntry(
            self.origin,
            effect.outcome,
            effect.words,
            headers,
            self.source,
            self.id,
            type,
            data,
            (*effect.alerts, *told[0]),
            mapped=mapped,
            edition=EDITION,
        )
        subjects = [*subjects_of(entry, vars(data) if data else about or {}), *told[1]]
        for changed in effect.records[1:]:
            subjects.append(subject(changed.kind, changed.key))
        if self.origin.inbox is not None:
            subjects.append(subject(RETRIED, self.first_entry))
        # A rejected record does not use up its id, so that it can be taken in again.
        is_rejected = effect.outcome == "rejected"
        batch.append(entry, subjects, raw=raw, effect=effect, event_key=None if is_rejected else event_key)
        if is_rejected:
            batch.send([("event.rejected", "", dead_letter(number, entry, (record and record.value) or b""))])
        self.notes, self.first_entry = {}, self.first_entry or number
        self.entries += 1
