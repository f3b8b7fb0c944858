"""The history of an order, a work order or a lot in plain words: which event moved what, and when."""

import asyncio
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, tzinfo
from importlib.resources import files

from pydantic_core import from_json, to_json

from heatplan.daemon.audit.terms import Terms, differences, in_tonnes, on_the_clock, terms
from heatplan.daemon.plant.entries import (
    AdoptionEntry,
    DrawChange,
    Entry,
    HoldEntry,
    InputEntry,
    PlanEntry,
    WorkOrderChange,
)
from heatplan.daemon.plant.records import PlantRecord
from heatplan.daemon.plant.state import State
from heatplan.daemon.store.database import Connection, named_statements
from heatplan.daemon.store.log import NEWEST, LogRow, entries_about, entries_by_number, read_body, subject
from heatplan.daemon.store.state import fetch_records
from heatplan.scheduling.words import weight
from heatplan.schemas.fields import printable

_SQL = named_statements(files("heatplan.daemon.audit").joinpath("queries.sql").read_text(encoding="utf-8"))

Cited = Mapping[int, str] | None
"""The events that plans have answered, by entry. None in a brief story."""


@dataclass(frozen=True, slots=True)
class Happening:
    entry: int
    at: datetime
    words: str


async def order_story(
    connection: Connection, code: str, *, before: int = NEWEST, limit: int | None = None, brief: bool = False
) -> list[Happening]:
    """Oldest first: the newest `limit` entries before entry `before`. A `brief` story cites no events."""
    zone = await _plant_zone(connection)

    def tell(entry: Entry, events: Cited) -> Iterator[str]:
        if not isinstance(entry, PlanEntry):
            return
        for change in entry.changes:
            parts_t = [line.quantity_t for line in change.sheet.lines if line.order == code] if change.sheet else []
            if parts_t:
                yield _because(f"Plan {entry.plan} {_did(change)} with {in_tonnes(parts_t[0])} of it", change, events)
            elif code in change.removed:
                yield _because(f"Plan {entry.plan} {_did(change)} and so took it out", change, events)
        yield from (_reserved(entry, draw, events) for draw in entry.draw_changes if draw.order == code)
        if entry.dating and (end := entry.dating.turned_late.get(code)):
            yield f"Plan {entry.plan} casts it late: it is to be ready at {on_the_clock(end, zone)}."
        if cause := entry.uncastable.get(code):
            yield f"Plan {entry.plan} leaves it waiting, because {cause}."
        if code in entry.finished:
            short_kg = entry.finished[code]
            yield "It is cast and finished" + (f", {weight(short_kg)} short within the tolerance." if short_kg else ".")

    return await _story(connection, subject("order", code), tell, before, limit, brief)


async def work_order_story(
    connection: Connection, number: str, *, before: int = NEWEST, limit: int | None = None, brief: bool = False
) -> list[Happening]:
    def tell(entry: Entry, events: Cited) -> Iterator[str]:
        if isinstance(entry, HoldEntry):
            verb = "cancelled" if number in entry.hold.cancelled else "revised"
            yield f"A replan that would have {verb} it was held for a planner's approval."
        if not isinstance(entry, PlanEntry | AdoptionEntry):
            return
        who = f"Plan {entry.plan}" if isinstance(entry, PlanEntry) else "A plan read back from Kafka"
        for change in entry.changes:
            if change.number == number:
                lines = (
                    [f"{in_tonnes(line.quantity_t)} of {line.order}" for line in change.sheet.lines]
                    if change.sheet
                    else []
                )
                yield _because(f"{who} {_did(change)}" + (f" with {', '.join(lines)}" if lines else ""), change, events)

    return await _story(connection, subject("work_order", number), tell, before, limit, brief)


async def lot_story(
    connection: Connection, code: str, *, before: int = NEWEST, limit: int | None = None, brief: bool = False
) -> list[Happening]:
    def tell(entry: Entry, events: Cited) -> Iterator[str]:
        if isinstance(entry, PlanEntry):
            yield from (_reserved(entry, draw, events) for draw in entry.draw_changes if draw.lot == code)

    return await _story(connection, subject("lot", code), tell, before, limit, brief)


async def _story(
    connection: Connection,
    about: str,
    tell: Callable[[Entry, Cited], Iterator[str]],
    before: int,
    limit: int | None,
    brief: bool,
) -> list[Happening]:
    rows = (await entries_about(connection, [printable(about)], before=before, limit=limit))[::-1]
    key, zone = about.partition(":")[2], await _plant_zone(connection)
    entries = [await _read_about(row, key) for row in rows]
    plans = [entry for entry in entries if isinstance(entry, PlanEntry)]
    cited = {cause for plan in plans for change in plan.changes for cause in change.causes}
    cited |= {cause for plan in plans for draw in plan.draw_changes for cause in draw.causes}
    events = {
        row.entry: f"entry {row.entry}, {_sender(cause)}"
        for row in await entries_by_number(connection, () if brief else cited)
        if isinstance(cause := row.read(), InputEntry)
    }
    story, known = [], await _terms_before(connection, about, rows[0].entry) if rows and limit else None
    for row, entry in zip(rows, entries, strict=True):
        if isinstance(entry, InputEntry):
            story.append(Happening(row.entry, row.at, _input_words(entry, known, zone, brief)))
            known = entry.data if entry.outcome == "applied" and "delivery_date" in (entry.data or ()) else known
        else:
            story += [Happening(row.entry, row.at, words) for words in tell(entry, None if brief else events)]
    return story


async def _terms_before(connection: Connection, about: str, entry: int) -> Terms | None:
    row = await connection.fetchrow(_SQL["terms_before"], [about], entry)
    return earlier.data if row and isinstance(earlier := LogRow(*row).read(), InputEntry) else None


async def _plant_zone(connection: Connection) -> tzinfo:
    """As the leader logged it, which is the clock of the times in its alerts, whatever the reader's own settings."""
    state = State()
    for record in await fetch_records(connection, [(PlantRecord.kind, state.plant.key)]):
        state.load(record)
    return state.zone


async def _read_about(row: LogRow, key: str) -> Entry:
    """The entry, less a plan's changes to others: a year's sheets would hold up the event loop for half a second."""
    if row.kind != PlanEntry.kind:
        return row.read()
    await asyncio.sleep(0)
    body, quoted = from_json(row.body), to_json(key)
    for name in body.keys() & {"changes", "draws", "draw_changes"}:
        body[name] = [change for change in body[name] if quoted in to_json(change)]
    return read_body(row.kind, to_json(body).decode())


def _input_words(entry: InputEntry, known: Terms | None, zone: tzinfo, brief: bool) -> str:
    data = entry.data or {}
    words = entry.words[0].upper() + entry.words[1:]
    if entry.outcome == "rejected":
        words = f"An event was rejected: {entry.words}"
    elif entry.outcome != "applied":
        words = f"An event changed nothing: {entry.words}"
    elif entry.timing or entry.type == "heat.cast":
        what, *notes = words.split("; ", 1)
        what += f", at {on_the_clock(entry.timing.at, zone)}" if entry.timing else ""
        what += f", with a reported weight of {in_tonnes(data['weight_t'])}" if data.get("weight_t") else ""
        words = "; ".join([what, *notes])
    elif "delivery_date" in data:
        changes = ", ".join(differences(known, data, zone)) if known and " was changed" in words else ""
        whole = ", ".join(terms(data, zone))
        words += f": {changes}" + ("" if brief else f"; now {whole}") if changes else f": {whole}"
    sender = _who(entry) if brief else _sender(entry)
    return " ".join(
        [f"{words} ({sender})." if sender else f"{words}.", *(f"Alert: {alert.message}." for alert in entry.alerts)]
    )


def _who(entry: InputEntry) -> str:
    """Nothing, if its words name the person already."""
    if actor := entry.origin.actor:
        return "" if f" by {actor}" in entry.words else f"from {actor}"
    return f"from {entry.source}" if entry.source else ""


def _sender(entry: InputEntry) -> str:
    origin = entry.origin
    if origin.via == "import":
        return f"imported by {origin.actor}"
    way = f"sent by {origin.actor} over HTTP" if origin.via == "http" else f"{origin.topic} offset {origin.offset}"
    return f"event {entry.id} from {entry.source}, {way}" if entry.id else way


def _did(change: WorkOrderChange) -> str:
    verb = change.type.removeprefix("work-order.")
    return f"{verb} work order {change.number}" + (f" (revision {change.revision})" if verb == "revised" else "")


def _reserved(entry: PlanEntry, draw: DrawChange, events: Cited) -> str:
    did = f"reserved {weight(draw.kg)}" if draw.kg else "withdrew the reservation"
    return _because(f"Plan {entry.plan} {did} of lot {draw.lot} for order {draw.order}", draw, events)


def _because(what: str, change: WorkOrderChange | DrawChange, events: Cited) -> str:
    cited = "; ".join(events.get(cause, f"entry {cause}") for cause in change.causes) if events is not None else ""
    return f"{what}, because {change.reason}" + (f" ({cited})." if cited else ".")
