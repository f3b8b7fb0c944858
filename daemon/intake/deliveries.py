"""Tells an event that is delivered again from another that reuses its id, whichever release logged the first."""

from collections.abc import Sequence
from typing import NamedTuple

from pydantic_core import from_json

from heatplan.daemon.store.archive import Archive
from heatplan.schemas.cloudevents import Event, UnreadableError, decode
from heatplan.schemas.inputs import INPUTS
from heatplan.schemas.reading.dialect import Dialect


class FirstDelivery(NamedTuple):
    entry: int
    event: Event
    """As it was understood then."""
    record: tuple[bytes | None, dict[str, str]] | None = None
    """Its value and headers, fetched only if a later delivery is understood otherwise."""

    def has_bytes(self, value: bytes | None) -> bool:
        return self.record is not None and self.record[0] == value

    def is_repeated_by(self, event: Event, value: bytes | None, dialect: Dialect) -> bool:
        if _same(self.event, event):
            return True
        if self.record is None or self.event.type != event.type:
            return False
        try:
            return self.has_bytes(value) or _same(decode(*self.record, dialect), event)
        except UnreadableError:
            return False


def _same(first: Event, later: Event) -> bool:
    if later.ordered_by == "revision":
        return first.type == later.type and first.data == later.data
    return (
        first.type == later.type
        and first.data.model_copy(update={"revision": vars(later.data)["revision"]}) == later.data
    )


async def first_deliveries(
    archive: Archive, keys: Sequence[bytes | None], events: Sequence[Event | UnreadableError]
) -> dict[bytes, FirstDelivery]:
    seen = {}
    for key, number, text in await archive.known_events([key for key in keys if key]):
        body = from_json(text)
        data = INPUTS[body["type"]][1].model_validate(body["data"])
        seen[key] = FirstDelivery(number, Event(body["source"], body["id"], body["type"], data))
    in_doubt = {
        first.entry: key
        for key, event in zip(keys, events, strict=True)
        if key and (first := seen.get(key)) and not (isinstance(event, Event) and _same(first.event, event))
    }
    for row in await archive.entries(in_doubt) if in_doubt else ():
        key = in_doubt[row.entry]
        seen[key] = seen[key]._replace(record=(row.raw, from_json(row.body)["headers"]))
    return seen
