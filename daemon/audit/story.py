"""The history of an order, a work order or a lot in plain words: which event moved what, and when."""

import asyncio
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Any

from pydantic_core import from_json, to_json

from heatplan.daemon.plant.entries import AdoptionEntry, Change, DrawChange, Entry, HoldEntry, InputEntry, PlanEntry
from heatplan.daemon.plant.records import PlantRecord
from heatplan.daemon.plant.state import State
from heatplan.daemon.store.database import Connection
from heatplan.daemon.store.log import NEWEST, LogRow, entries_about, entries_by_number, read_body, subject
from heatplan.daemon.store.state import fetch_records
from heatplan.scheduling.words import plain, weight
from heatplan.schemas.fields import kilograms, printable


@dataclass(frozen=True, slots=True)
class Happening:
    entry: int
    at: datetime
    words: str


async def order_story(
    connection: Connection, code: str, *, before: int = NEWEST, limit: int | None = None
) -> list[Happening]:
    """Oldest first: the newest `limit` entries before entry `before`."""
    zone = await _plant_zone(connection)

    def tell(entry: Entry, events: Mapping[int, str]) -> Iterator[str]:
        if not isinstance(entry, PlanEntry):
            return
        for change in entry.changes:
            held = [line.quantity_t for line in change.sheet.lines if line.order == code] if change.sheet else []
            if held:
                yield _because(f"Plan {entry.plan} {_did(change)} with {_t(held[0])} of it", change, events)
            elif code in change.removed:
                yield _because(f"Plan {entry.plan} {_did(change)} and so took it out", change, events)
        yield from (_reserved(entry, draw, events) for draw in entry.draw_changes if draw.order == code)
        if entry.dating and (end := entry.dating.turned_late.get(code)):
            yield f"Plan {entry.plan} casts it late: it is to be ready at {_time(end, zone)}."
        if cause := entry.uncastable.get(code):
            yield f"Plan {entry.plan} leaves it waiting, because {cause}."
        if code in entry.finished:
            short_kg = entry.finished[code]
            yield "It is cast and finished" + (f", {weight(short_kg)} short within the tolerance." if short_kg else ".")

    return await _story(connection, subject("order", code), tell, before, limit)


async def work_order_story(
    connection: Connection, number: str, *, before: int = NEWEST, limit: int | None = None
) -> list[Happening]:
    def tell(entry: Entry, events: Mapping[int, str]) -> Iterator[str]:
        if isinstance(entry, HoldEntry):
            verb = "cancelled" if number in entry.hold.cancelled else "revised"
            yield f"A replan that would have {verb} it was held for a planner's approval."
        if not isinstance(entry, PlanEntry | AdoptionEntry):
            return
        who = f"Plan {entry.plan}" if isinstance(entry, PlanEntry) else "A plan read back from Kafka"
        for change in entry.changes:
            if change.number == number:
                lines = (
                    [f"{_t(line.quantity_t)} of {line.order}" for line in change.sheet.lines] if change.sheet else []
                )
                yield _because(f"{who} {_did(change)}" + (f" with {', '.join(lines)}" if lines else ""), change, events)

    return await _story(connection, subject("work_order", number), tell, before, limit)


async def lot_story(
    connection: Connection, code: str, *, before: int = NEWEST, limit: int | None = None
) -> list[Happening]:
    def tell(entry: Entry, events: Mapping[int, str]) -> Iterator[str]:
        if isinstance(entry, PlanEntry):
            yield from (_reserved(entry, draw, events) for draw in entry.draw_changes if draw.lot == code)

    return await _story(connection, subject("lot", code), tell, before, limit)


async def _story(
    connection: Connection,
    about: str,
    tell: Callable[[Entry, Mapping[int, str]], Iterator[str]],
    before: int,
    limit: int | None,
) -> list[Happening]:
    rows = (await entries_about(connection, [printable(about)], before=before, limit=limit))[::-1]
    key, zone = about.partition(":")[2], await _plant_zone(connection)
    entries = [await _read_about(row, key) for row in rows]
    plans = [entry for entry in entries if isinstance(entry, PlanEntry)]
    cited = {cause for plan in plans for change in plan.changes for cause in change.causes}
    cited |= {cause for plan in plans for draw in plan.draw_changes for cause in draw.causes}
    events = {
        row.entry: f"entry {row.entry}, {_sender(cause)}"
        for row in await entries_by_number(connection, cited)
        if isinstance(cause := row.read(), InputEntry)
    }
    return [
        Happening(row.entry, row.at, words)
        for row, entry in zip(rows, entries, strict=True)
        for words in ([_input_words(entry, zone)] if isinstance(entry, InputEntry) else tell(entry, events))
    ]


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


def _input_words(entry: InputEntry, zone: tzinfo) -> str:
    data = entry.data or {}
    words = entry.words[0].upper() + entry.words[1:]
    if entry.outcome == "rejected":
        words = f"An event was rejected: {entry.words}"
    elif entry.outcome != "applied":
        words = f"An event changed nothing: {entry.words}"
    elif entry.timing or entry.type == "heat.cast":
        what, *notes = words.split("; ", 1)
        what += f", at {_time(entry.timing.at, zone)}" if entry.timing else ""
        what += f", with a reported weight of {_t(data['weight_t'])}" if data.get("weight_t") else ""
        words = "; ".join([what, *notes])
    elif "delivery_date" in data:
        words += f": {', '.join(_terms(data, zone))}"
    return " ".join([f"{words} ({_sender(entry)}).", *(f"Alert: {alert.message}." for alert in entry.alerts)])


def _terms(order: Mapping[str, Any], zone: tzinfo) -> Iterator[str]:
    """All that the planner goes by, or a change of one of them would read as no change."""
    yield f"{_t(order['quantity_t'])} of {order['prescription']} for {order['delivery_date']}"
    if order.get("billet"):
        yield f"billet {order['billet']}"
    if order.get("cast_by"):
        yield f"to be cast by {_time(datetime.fromisoformat(order['cast_by']), zone)}"
    if order.get("priority") is not None:
        yield f"priority {plain(float(order['priority']))}"
    if "revision" in order:
        yield f"revision {order['revision']}"


def _sender(entry: InputEntry) -> str:
    origin = entry.origin
    if origin.via == "import":
        return f"imported by {origin.actor}"
    way = f"sent by {origin.actor} over HTTP" if origin.via == "http" else f"{origin.topic} offset {origin.offset}"
    return f"event {entry.id} from {entry.source}, {way}" if entry.id else way


def _did(change: Change) -> str:
    verb = change.type.removeprefix("work-order.")
    return f"{verb} work order {change.number}" + (f" (revision {change.revision})" if verb == "revised" else "")


def _reserved(entry: PlanEntry, draw: DrawChange, events: Mapping[int, str]) -> str:
    did = f"reserved {weight(draw.kg)}" if draw.kg else "withdrew the reservation"
    return _because(f"Plan {entry.plan} {did} of lot {draw.lot} for order {draw.order}", draw, events)


def _because(what: str, change: Change | DrawChange, events: Mapping[int, str]) -> str:
    cited = "; ".join(events.get(cause, f"entry {cause}") for cause in change.causes)
    return f"{what}, because {change.reason}" + (f" ({cited})." if cited else ".")


def _time(at: datetime, zone: tzinfo) -> str:
    """The zone's name tells apart the two hours that the autumn night shows alike."""
    return f"{at.astimezone(zone):%Y-%m-%d %H:%M %Z}"


def _t(tonnes: float) -> str:
    return weight(kilograms(tonnes))
