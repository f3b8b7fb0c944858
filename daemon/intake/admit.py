"""Logs each record that arrives, whatever it is, and applies the ones that are news."""

import base64
import codecs
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import structlog

from heatplan.daemon.capacity import too_many
from heatplan.daemon.intake.copies import SUBJECT_FIELDS, originals
from heatplan.daemon.intake.deliveries import FirstDelivery, first_deliveries
from heatplan.daemon.intake.unknown_fields import UnknownFields
from heatplan.daemon.plant.book import with_next_revision
from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.entries import EDITION, InputEntry, Origin
from heatplan.daemon.plant.judge import judge, needs
from heatplan.daemon.plant.records import OrderRecord
from heatplan.daemon.plant.state import State
from heatplan.daemon.store.ledger import Batch
from heatplan.daemon.store.log import ACCOUNT, CHANGES, REJECTED, subject
from heatplan.schemas.cloudevents import Event, UnreadableError, decode
from heatplan.schemas.fields import MAX_CODE_LENGTH, printable
from heatplan.schemas.inputs import Input
from heatplan.schemas.outputs import EventRejected
from heatplan.schemas.reading.dialect import PLAIN, Dialect

log = structlog.get_logger()

DEAD_LETTER_PAYLOAD_BYTES = 16 * 1024


class Arrival(NamedTuple):
    origin: Origin
    value: bytes | None
    headers: dict[str, str]
    event: Event | UnreadableError
    dialect: Dialect = PLAIN


def arrive(origin: Origin, value: bytes | None, headers: dict[str, str], dialect: Dialect = PLAIN) -> Arrival:
    event: Event | UnreadableError
    try:
        event = decode(value, headers, dialect)
    except UnreadableError as error:
        event = error.with_traceback(None)
    except Exception as error:
        # A fault of ours must cost one record, not stop the plant at that record for ever.
        log.exception("reading a record failed")
        event = UnreadableError(f"heatplan failed to read this record: {type(error).__name__}")
    return Arrival(origin, value, headers, event, dialect)


async def admit(batch: Batch, arrivals: Sequence[Arrival]) -> None:
    events = [arrival.event for arrival in arrivals if isinstance(arrival.event, Event)]
    fields = [(event.type, event.unknown) for event in events if event.unknown]
    keys = [arrival.event.key for arrival in arrivals]
    seen = await first_deliveries(batch.archive, keys, [arrival.event for arrival in arrivals])
    while await batch.fetch(key for event in events for key in needs(batch.state, event.data)):
        events = [event for event in events if "number" in vars(event.data)]
    copies = await originals(batch.archive, batch.state, arrivals)
    unknown = await UnknownFields.among(batch.archive, fields)

    for place, arrival in enumerate(arrivals):
        if isinstance(event := arrival.event, UnreadableError):
            entry = InputEntry(arrival.origin, "rejected", str(event), arrival.headers, edition=EDITION)
            # An earlier release may have taken what this one refuses.
            if event.key and (first := seen.get(event.key)) and first.has_bytes(arrival.value):
                entry.outcome, entry.words = "repeated", f"this event is already entry {first.entry}"
            elif place in copies:
                entry.outcome, entry.words = "repeated", _copy_of(copies[place])
            batch.append(entry, subjects_of(entry, event.data), raw=arrival.value)
        else:
            entry = _admit_event(batch, arrival, event, keys[place] or b"", seen, copies.get(place), unknown)
        if entry.outcome == "rejected":
            batch.send([("event.rejected", "", dead_letter(batch.head, entry, arrival.value or b""))])


def _admit_event(
    batch: Batch,
    arrival: Arrival,
    event: Event,
    key: bytes,
    seen: dict[bytes, FirstDelivery],
    original: int | None,
    unknown: UnknownFields,
) -> InputEntry:
    number = batch.head + 1
    first = seen.get(key)
    if first is None:
        if event.ordered_by == "offset":
            event = event._replace(data=with_next_revision(batch.state, event.data))
        effect = judged(batch, event.data, arrival.origin.actor or event.source, event.id)
        if effect.outcome == "rejected" and original:
            effect = Effect("repeated", _copy_of(original))
    elif first.is_repeated_by(event, arrival.value, arrival.dialect):
        effect = Effect("repeated", f"this event is already entry {first.entry}")
    else:
        effect = Effect("rejected", f"this source and id are already entry {first.entry}, with other content")
    # A rejected event does not use up its id, so the sender can mend it and send it again.
    claims_id = first is None and effect.outcome != "rejected"
    if claims_id:
        seen[key] = FirstDelivery(number, event)
    alerts, fields = unknown.tell((event.type, event.unknown)) if claims_id and event.unknown else ((), [])
    entry = InputEntry(
        arrival.origin,
        effect.outcome,
        effect.words,
        arrival.headers,
        event.source,
        event.id,
        event.type,
        event.data,
        (*effect.alerts, *alerts),
        edition=EDITION,
    )
    subjects = subjects_of(entry, vars(event.data)) + fields
    for record in effect.records[1:]:
        subjects.append(subject(record.kind, record.key))
    batch.append(entry, subjects, raw=arrival.value, effect=effect, event_key=key if claims_id else None)
    return entry


def _copy_of(entry: int) -> str:
    return f"its content is already entry {entry}, and counts as it was understood then"


def judged(batch: Batch, data: Input, sender: str, id: str | None) -> Effect:
    """What the event would do as the next entry."""
    try:
        effect = judge(batch.state, batch.head + 1, data, sender, batch.at)
    except Exception as error:
        log.exception("applying an event failed", event_id=id)
        return Effect("rejected", f"heatplan failed to apply this event: {type(error).__name__}")
    if (words := too_many(batch.state.open_orders + 1)) and _opens_an_order(batch.state, effect):
        return Effect("rejected", f"{words}; then send this event again")
    return effect


def _opens_an_order(state: State, effect: Effect) -> bool:
    """What the caster or the yard reports is a fact, and never refused. Its first record is no order."""
    order = effect.records[0] if effect.records else None
    known = state.orders.get(order.key) if order else None
    return isinstance(order, OrderRecord) and order.open and not (known and known.open)


def subjects_of(entry: InputEntry, data: Mapping[str, object]) -> list[str]:
    subjects = [
        subject(kind, printable(code.strip()[:MAX_CODE_LENGTH]))
        for name, kind in SUBJECT_FIELDS.items()
        if name in data and isinstance(code := data[name], str)
    ]
    if entry.origin.inbox is not None:
        subjects.append(subject("inbox", entry.origin.inbox))
    if entry.outcome == "rejected":
        subjects.append(REJECTED)
    if ACCOUNT in entry.headers:
        subjects.append(CHANGES)
    return subjects


def dead_letter(number: int, entry: InputEntry, value: bytes) -> EventRejected:
    cut = value[:DEAD_LETTER_PAYLOAD_BYTES]
    try:
        # Not final if cut, so that half a character at the end does not turn text into base64.
        text = codecs.getincrementaldecoder("utf-8")().decode(cut, final=len(cut) == len(value))
    except UnicodeDecodeError:
        text = None
    # The dead letters' own consumer may well store them in a database that refuses NUL.
    is_text = text is not None and "\0" not in text
    return EventRejected(
        reason=entry.words,
        topic=entry.origin.topic,
        partition=entry.origin.partition,
        offset=entry.origin.offset,
        payload=(text or "") if is_text else base64.b64encode(cut).decode(),
        payload_encoding="utf-8" if is_text else "base64",
        payload_truncated=len(cut) < len(value),
        entry=number,
    )
