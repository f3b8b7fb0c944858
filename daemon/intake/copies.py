"""Knows a copy of an event that was logged before the plant had a caster, when its times were not read.

Such a copy now differs from what is stored, or cannot be read at all, and yet its sender has done nothing wrong.
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple, Protocol

from heatplan.daemon.plant.entries import InputEntry
from heatplan.daemon.plant.records import OrderRecord, PrescriptionRecord
from heatplan.daemon.plant.state import State
from heatplan.daemon.store.archive import Archive
from heatplan.daemon.store.log import LogRow, subject
from heatplan.schemas.cloudevents import Event, UnreadableError, decode, unpack
from heatplan.schemas.inputs import INPUTS, OrderPlaced, PrescriptionPublished
from heatplan.schemas.reading.casting import blind
from heatplan.schemas.reading.dialect import Dialect

SUBJECT_FIELDS = {"order": "order", "code": "prescription", "number": "work_order", "lot": "lot"}


class Delivery(Protocol):
    @property
    def value(self) -> bytes | None: ...
    @property
    def headers(self) -> Mapping[str, str]: ...
    @property
    def event(self) -> Event | UnreadableError: ...
    @property
    def dialect(self) -> Dialect: ...


class Taken(NamedTuple):
    """An event that was not rejected."""

    row: LogRow
    entry: InputEntry


async def taken_about(archive: Archive, subjects: Collection[str]) -> dict[str, list[Taken]]:
    """The first deliveries under each of the subjects, oldest first. Mapped records are no CloudEvents."""
    found: dict[str, list[Taken]] = {name: [] for name in subjects}
    for row in await archive.taken_about(found) if found else ():
        if isinstance(entry := row.read(), InputEntry) and not entry.mapped:
            for name in found.keys() & row.subjects:
                found[name].append(Taken(row, entry))
    return found


async def originals(archive: Archive, state: State, deliveries: Sequence[Delivery]) -> dict[int, int]:
    """For each such copy, by its place among the deliveries: the entry of its original."""
    suspects = {
        place: (event, subject(kind, vars(event.data)[name]))
        for place, delivery in enumerate(deliveries)
        if (event := _suspect(state, delivery))
        for name, kind in SUBJECT_FIELDS.items()
        if name in vars(event.data)
    }
    taken = await taken_about(archive, {name for _, name in suspects.values()})
    return {
        place: earlier.row.entry
        for place, (event, name) in suspects.items()
        for earlier in reversed(taken[name])
        if _is_copy(deliveries[place], event, earlier)
    }


def _suspect(state: State, delivery: Delivery) -> Event | None:
    """The event, as far as it can be read, if it is about to be rejected and may be a copy."""
    event = delivery.event
    if isinstance(event, UnreadableError):
        # Whatever made the first reading fail may be a fault of ours, which must cost this record alone.
        with suppress(Exception):
            return decode(delivery.value, delivery.headers, blind(delivery.dialect)) if event.key else None
        return None
    data = event.data
    known: OrderRecord | PrescriptionRecord | None
    if isinstance(data, OrderPlaced):
        known = state.orders.get(data.order)
    elif isinstance(data, PrescriptionPublished):
        known = state.prescriptions.get(data.code)
    else:
        return None
    differs = known and known.revision == data.revision and known.data != data
    return event if differs and event.ordered_by != "offset" else None


def _is_copy(delivery: Delivery, event: Event, earlier: Taken) -> bool:
    row, entry = earlier
    if INPUTS[entry.type or ""][1] is not type(event.data):
        return False
    with suppress(UnreadableError):
        if isinstance(delivery.event, Event):
            return decode(row.raw, entry.headers, delivery.dialect).data == event.data
        # Without a revision of its own, the same data under a new id may be a change back.
        is_the_same_news = event.ordered_by == "revision" or event.key == row.event_key
        return is_the_same_news and unpack(row.raw, entry.headers)[1] == unpack(delivery.value, delivery.headers)[1]
    return False
