"""Takes dead letters in again, with today's mapping and in the place that they had when they first came."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from pydantic import BaseModel

from heatplan.daemon.intake.mapped.admit import admit_mapped
from heatplan.daemon.intake.mapped.arrivals import MappedArrival
from heatplan.daemon.intake.mapped.writer import RETRIED
from heatplan.daemon.plant.entries import InputEntry, Origin
from heatplan.daemon.store.archive import Archive
from heatplan.daemon.store.database import Connection
from heatplan.daemon.store.ledger import Batch
from heatplan.daemon.store.log import NEWEST, REJECTED, LogRow, entries_about, subject
from heatplan.schemas.mapping.avro import WriterSchema
from heatplan.schemas.mapping.mapper import Mapper
from heatplan.schemas.mapping.translation import Record

_PAGE = 500


class Ticket(BaseModel):
    """What waits in the inbox. It brings its schemas, so that a registry that is down cannot hold the inbox up."""

    entry: int
    schemas: dict[str, list[str]]


class DeadLetter(NamedTuple):
    entry: int
    origin: Origin
    record: Record


async def dead_letters(archive: Archive, entries: Sequence[int]) -> list[DeadLetter]:
    letters = []
    for row in await archive.entries(entries):
        if isinstance(entry := row.read(), InputEntry):
            origin, key = entry.origin, entry.mapped.key if entry.mapped else None
            place = origin.partition or 0, origin.offset or 0, origin.timestamp or 0
            record = Record(None if key is None else base64.b64decode(key), row.raw, entry.headers, *place)
            letters.append(DeadLetter(row.entry, origin, record))
    return letters


async def outstanding(connection: Connection, mappers: Mapping[str, Mapper]) -> list[int]:
    """The entries of the records on these topics whose last attempt was rejected, in whole or in part."""
    last_rejected: dict[int, int | None] = {}
    before = NEWEST
    while rows := await entries_about(connection, [REJECTED], before=before, limit=_PAGE):
        for row in rows:
            entry = row.read()
            if isinstance(entry, InputEntry) and entry.origin.topic in mappers and entry.origin.partition is not None:
                last_rejected.setdefault((entry.mapped and entry.mapped.first_entry) or row.entry, entry.origin.inbox)
        before = rows[-1].entry
    attempts = await _last_attempts(connection, last_rejected)
    last_tried = {first: attempt[max(attempt)].origin.inbox for first, attempt in attempts.items()}
    return sorted(number for number, ticket in last_rejected.items() if last_tried.get(number) == ticket)


async def rejections_in_words(connection: Connection, rows: Sequence[LogRow]) -> dict[int, str]:
    """Why each of these entries was rejected, and whether it has since been taken in."""
    rejected = {row.entry: entry for row in rows if isinstance(entry := row.read(), InputEntry)}
    firsts = {number: (entry.mapped and entry.mapped.first_entry) or number for number, entry in rejected.items()}
    mended = {
        first: f"since taken in as entry {min(attempt)}; it was refused because "
        for first, attempt in (await _last_attempts(connection, firsts.values())).items()
        if all(entry.outcome != "rejected" for entry in attempt.values())
    }
    return {number: mended.get(firsts[number], "") + entry.words for number, entry in rejected.items()}


async def _last_attempts(connection: Connection, letters: Iterable[int]) -> dict[int, dict[int, InputEntry]]:
    """For each of these dead letters that was tried again: the entries of the last attempt, by number."""
    attempts: dict[int, dict[int, InputEntry]] = {}
    for row in await entries_about(connection, [subject(RETRIED, number) for number in letters]):
        if isinstance(entry := row.read(), InputEntry) and entry.mapped:
            attempt = attempts.setdefault(entry.mapped.first_entry or 0, {})
            if all(later.origin.inbox == entry.origin.inbox for later in attempt.values()):
                attempt[row.entry] = entry
    return attempts


async def admit_again(batch: Batch, mappers: Mapping[str, Mapper], tickets: Sequence[tuple[int, str, bytes]]) -> None:
    """Each ticket comes with its number and with who has asked."""
    asked = [(number, actor, Ticket.model_validate_json(value)) for number, actor, value in tickets]
    letters = {each.entry: each for each in await dead_letters(batch.archive, [t.entry for *_, t in asked])}
    texts = {id: texts for *_, ticket in asked for id, texts in ticket.schemas.items()}
    schemas = {id: WriterSchema(each) for id, each in texts.items()}
    arrivals = []
    for number, actor, ticket in asked:
        # A daemon that has yet to be restarted may lack the source. The command sees that nothing came of it.
        if (letter := letters.get(ticket.entry)) and (mapper := mappers.get(letter.origin.topic or "")):
            origin, translation = (
                replace(letter.origin, actor=actor, inbox=number),
                mapper.translate(letter.record, schemas),
            )
            arrivals.append(MappedArrival(origin, letter.record, mapper, translation, letter.entry))
    await admit_mapped(batch, arrivals)
