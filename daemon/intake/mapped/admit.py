"""Logs each mapped record as it came, and the events that it becomes beside what its sender has said before."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from pydantic_core import from_json, to_json

from heatplan.daemon.intake.mapped.arrivals import MappedArrival
from heatplan.daemon.intake.mapped.assemblies import drop_unread, element_of, let_go, put_piece, put_unread, take_over
from heatplan.daemon.intake.mapped.snapshots import KEYS, follow_table
from heatplan.daemon.intake.mapped.subjects import (
    CALLING_OFF,
    about,
    close,
    in_words,
    is_emptied_out,
    needs_of,
    reopen,
    say,
    with_conflict,
    with_unchanged,
)
from heatplan.daemon.intake.mapped.writer import Writer, note_in
from heatplan.daemon.intake.unknown_fields import Fields, UnknownFields
from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.judge import needs
from heatplan.daemon.plant.sources import Assembly, Row, SourceRecord, row_key
from heatplan.daemon.plant.state import Key, State
from heatplan.daemon.store.ledger import Batch
from heatplan.schemas.inputs import Input
from heatplan.schemas.mapping.marks import Mark
from heatplan.schemas.mapping.source import CLOSED, ELEMENT, PIECES
from heatplan.schemas.mapping.translation import ROWS_OF, Part, digest


class Taken(NamedTuple):
    entry: int
    digest: str


async def admit_mapped(batch: Batch, arrivals: Sequence[MappedArrival]) -> None:
    state = batch.state
    identities = [arrival.translation.keys() for arrival in arrivals]
    known = await batch.archive.known_events([key for keys in identities for key in keys])
    taken = {key: Taken(entry, from_json(body)["mapped"]["digest"]) for key, entry, body in known}
    # What a row stood for, and the orders of a work order, are known only once that is at hand.
    topics = {arrival.mapper.source.topic for arrival in arrivals if arrival.translation.change}
    asked: set[Key] = {(SourceRecord.kind, key(topic)) for topic in topics for key in KEYS}
    if asked:
        await batch.fetch(asked)
    waiting = arrivals
    while wanted := {key for arrival in waiting for key in _needs(state, arrival)} - asked:
        asked |= wanted
        waiting = [a for a in waiting if _may_need_more(state, a)] if await batch.fetch(wanted) else []
    blocked = _blocked(state) if any(arrival.first_entry for arrival in arrivals) else {}
    unknown = await UnknownFields.among(batch.archive, {_unused(arrival) for arrival in arrivals})
    for arrival, keys in zip(arrivals, identities, strict=True):
        _Admission(batch, arrival, keys, taken, unknown).run(blocked.get(arrival.first_entry or 0))


def _unused(arrival: MappedArrival) -> Fields:
    return f"sources.{arrival.mapper.name}", arrival.translation.unused


def _needs(state: State, arrival: MappedArrival) -> Iterator[Key]:
    translation, topic = arrival.translation, arrival.mapper.source.topic
    subjects = {translation.subject} if translation.subject else set()
    if translation.row:
        yield SourceRecord.kind, (key := row_key(topic, translation.row))
        subjects.update(row.holds if (row := note_in(state, key, Row)) else ())
    for part in translation.parts:
        if part.subject:
            subjects.add(part.subject)
        elif part.data:
            yield from needs(state, part.data)
    for subject in subjects:
        yield from needs_of(state, subject)


def _may_need_more(state: State, arrival: MappedArrival) -> bool:
    translation = arrival.translation
    subjects = {part.subject for part in translation.parts}
    row = note_in(state, row_key(arrival.mapper.source.topic, translation.row), Row)
    return any(not each or each.startswith("lock:") for each in subjects) or bool(row and set(row.holds) - subjects)


def _blocked(state: State) -> dict[int, str]:
    """The prescriptions that wait for a dead letter, by its entry."""
    notes = ((key, record.note) for key, record in state.sources.items())
    return {entry: key for key, note in notes if isinstance(note, Assembly) for entry in note.unread.values()}


class _Admission:
    def __init__(
        self, batch: Batch, arrival: MappedArrival, keys: list[bytes], taken: dict[bytes, Taken], unknown: UnknownFields
    ) -> None:
        self.unknown, self.unused = unknown, _unused(arrival)
        origin, record, mapper, translation, first_entry = arrival
        self.mapper, self.translation, self.keys, self.taken = mapper, translation, keys, taken
        self.writer = Writer(
            batch,
            origin,
            mapper.label,
            translation.source,
            translation.id,
            record,
            first_entry,
            translation.digest,
            translation.time,
        )
        self.mark = translation.mark
        self.mark.arrival = first_entry or batch.head + 1
        self.key = row_key(mapper.source.topic, translation.row) if translation.row else ""
        self.row = note_in(batch.state, self.key, Row)
        self.overlap = self._overlap()

    def run(self, blocked: str | None) -> None:
        translation, writer, row = self.translation, self.writer, self.row
        if blocked:
            drop_unread(writer, blocked, self.mark.arrival)
        fault = str(translation.error or "")
        earlier = [self.taken[key] for key in self.keys if key in self.taken]
        if earlier and earlier[0].digest != translation.digest:
            fault = fault or f"this source and id are already entry {earlier[0].entry}, with other content"
        elif len(earlier) == len(self.keys):
            return writer.write(Effect("repeated", f"this record is already entry {earlier[0].entry}"))
        if translation.change:
            follow_table(writer, self.mark, translation.change)
        if translation.action == "truncate":
            return self._write_alone(Effect("noted", "the table was truncated; rows that do not come again are gone"))
        is_announced = translation.action == "delete" and self.mapper.source.format == "debezium"
        if translation.action == "skip":
            if row and self.mark.snapshot and not self.mark.precedes(row.mark):
                writer.notes[self.key] = replace(row, mark=self.mark, deleted=False)
            return self._write_alone(Effect("noted", "the mapping skips this record"))
        if translation.action == "tombstone" and row and row.deleted and not fault:
            writer.notes[self.key] = replace(row, deleted=False)
            return self._write_alone(Effect("noted", "this tombstone follows a delete, and says nothing new"))
        if row and self.mark.precedes(row.mark):
            writer.notes[self.key] = replace(row, deleted=is_announced)
            return self._write_alone(self._stale(row))
        if self.key and not row:
            for subject in {translation.subject, *(part.subject for part in translation.parts)}:
                if subject.startswith(ROWS_OF):
                    take_over(writer, subject, self.key, self.mapper.topics)
        if fault:
            return self._refuse(fault)
        return self._put() if translation.action == "put" else self._delete(is_announced)

    def _overlap(self) -> tuple[str, ...]:
        """A statement that renumbers 1 to 2 and 2 to 3 may create the new row 2 before it deletes the old one."""
        row, change = self.row, self.translation.change
        if not (row and change and change.transaction):
            return ()
        if row.overlap[:1] == (change.transaction,):
            return row.overlap
        # The first change after a snapshot may have the snapshot's own position.
        is_new = change.op == "c" and (row.mark.snapshot or self.mark.is_later(row.mark))
        is_second = is_new and (row.stands or row.holds)
        return (change.transaction,) if is_second and not is_emptied_out(self.writer, row.mark) else ()

    def _stale(self, row: Row) -> Effect:
        effect, mark = Effect("stale", f"a later record of {self.key} is known"), self.mark
        if mark.by == "log" or row.mark.position != mark.just_after(0).position or not self.translation.parts:
            return effect
        # A late repeat looks just like a row that was deleted and written anew.
        message = f"{self.key} has come again after its delete, and stays deleted; to bring it back, send a later"
        return with_conflict(effect, f"{message} {mark.by}") if mark.position else effect

    def _refuse(self, fault: str) -> None:
        writer, row, subject = self.writer, self.row or Row(Mark()), self.translation.subject
        holds = (*row.holds, subject) if subject.startswith(ROWS_OF) and subject not in row.holds else row.holds
        for stored in holds:
            if stored.startswith(ROWS_OF):
                put_unread(writer, stored, self.key)
        if self.key:
            # Another kind of mark may be what could not be read.
            mark = self.mark if self.mark.by == "log" else row.mark
            writer.notes[self.key] = Row(mark, holds, row.digest, self.mark.arrival, False, row.stands, self.overlap)
        writer.write(Effect("rejected", fault), about=about(subject))

    def _delete(self, is_announced: bool) -> None:
        row, mark, change = self.row, self.mark, self.translation.change
        if row and change and change.op == "d" and self.overlap and self.overlap[1:] in ((), (change.place,)):
            self.writer.notes[self.key] = replace(row, deleted=True, overlap=(change.transaction, change.place))
            self._write_alone(Effect("noted", f"this deletes the row that had the key {self.key} before"))
            return
        if self.translation.action == "tombstone" and row:
            mark = row.mark.just_after(mark.arrival)
        elif mark.by != "log" and not (mark.by == "time" and row and mark.is_later(row.mark)):
            # Unless it has a time of its own: then the row may be written anew within the same second.
            mark = mark.just_after(mark.arrival)
        self.writer.notes[self.key] = Row(mark, deleted=is_announced)
        # What came from a file, or before this source was set up, has no row. The key may still tell what it is.
        self._let_go(row.holds if row else tuple(filter(None, [self.translation.subject])), mark)
        if not self.writer.entries:
            self._write_alone(Effect("noted", f"{self.key} is deleted, and stood for nothing"))

    def _put(self) -> None:
        writer, parts, row = self.writer, self.translation.parts, self.row
        # Reports have no subject, so only their row can tell that they were made before.
        reports = [(part.type, part.data) for part in parts if not part.subject]
        before = row.digest if row else ""
        content = digest(to_json(reports)) if reports and self.key else before
        if before not in ("", content) and any(type == "stock.drawn" for type, _ in reports):
            return self._refuse(f"{self.key} was already drawn, and a draw cannot be changed; count the lot")
        holds = tuple([part.subject for part in parts if part.subject and part.type not in (*CALLING_OFF, CLOSED)])
        if self.key:
            writer.notes[self.key] = Row(self.mark, holds, content, stands=True, overlap=self.overlap)
        for part, key in zip(parts, self.keys, strict=False):
            if key in self.taken:
                continue
            if before and before == content and not part.subject:
                self._write(
                    key, Effect("repeated", f"this report of {self.key} is already known"), part.type, part.data
                )
                continue
            replaced = self._replaced_by(part)
            effect, type, data = self._judge(part)
            if replaced:
                advice = "if they are two things, set a key that tells them apart"
                effect = with_conflict(effect, f"{self.key} stood for {replaced}, and only the later counts; {advice}")
            if effect.outcome == "rejected" and self.key:
                writer.notes[self.key] = Row(self.mark, holds, before, self.mark.arrival, False, True, self.overlap)
            self._write(key, effect, type, data, part.subject)
        if row and row.holds != holds:
            named = {part.subject for part in parts}
            self._let_go([subject for subject in row.holds if subject not in named], self.mark)
        if not writer.entries:
            self._write_alone(Effect("noted", "the mapping makes no event of this record"))
        return None

    def _replaced_by(self, part: Part) -> str:
        """In words, if a key of the integrator's choice now stands for something else. It may be too coarse."""
        source, stored = self.mapper.source, self.row.holds if self.row else ()
        if not (stored and source.key and part.subject) or source.each:
            return ""
        if stored[0] != part.subject:
            return f"{in_words(stored[0])} and now for {in_words(part.subject)}"
        if part.type == ELEMENT and (was := element_of(self.writer, part.subject, self.key)):
            now = next(iter(part.fields["elements"]), was)
            return f"{was} and now for {now} of {in_words(part.subject)}" if now != was else ""
        return ""

    def _judge(self, part: Part) -> tuple[Effect, str | None, Input | None]:
        writer, data = self.writer, part.data
        if part.type in PIECES:
            return put_piece(writer, part.subject, self.key, part.fields), None, None
        if part.type == CLOSED:
            return close(writer, part.subject, self.mark, self.key)
        if data is None:
            is_current = bool(self.row and not self.row.unread)
            whole = with_unchanged(writer.batch.state, part, self.mapper.dialect, is_current=is_current)
            if isinstance(whole, Effect):
                return whole, None, None
            data = whole
        if not part.subject:
            return writer.judge(data), part.type, data
        reopen(writer, part.subject, self.mark)
        effect, data = say(writer, part.subject, part.type, data, self.mark, self.key)
        return effect, part.type, data

    def _let_go(self, subjects: Collection[str], mark: Mark) -> None:
        for subject in subjects:
            key = None if self.writer.entries else self.keys[0]
            self._write(key, *let_go(self.writer, subject, mark, self.key), subject)

    def _write_alone(self, effect: Effect) -> None:
        subjects = [self.translation.subject, *(part.subject for part in self.translation.parts)]
        self._write(self.keys[0], effect, None, None, next(filter(None, subjects), ""))

    def _write(
        self, key: bytes | None, effect: Effect, type: str | None, data: Input | None, subject: str = ""
    ) -> None:
        key = None if key in self.taken else key
        told = self.unknown.tell(self.unused) if key and self.unused[1] and effect.outcome != "rejected" else ((), [])
        self.writer.write(effect, type, data, about=None if data else about(subject), event_key=key, told=told)
        if key and effect.outcome != "rejected":
            self.taken[key] = Taken(self.writer.batch.head, self.translation.digest)
