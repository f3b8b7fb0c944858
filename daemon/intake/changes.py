"""A planner's change is several events. They are taken together, and only on the plan that the planner saw."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pydantic import BaseModel

from heatplan.daemon.intake.admit import Arrival, admit
from heatplan.daemon.plant.state import State
from heatplan.daemon.store.ledger import Batch
from heatplan.schemas.cloudevents import UnreadableError

PART = "heatplan-change"
"""The header that every event of a change has."""

OVERTAKEN = "the plan has changed since this change was priced"


class Part(BaseModel):
    change: str
    events: int
    seen: str | None
    """The `version_of` the plant that it was priced on. None if it does not depend on the plan."""


class Step(NamedTuple):
    """An event without its envelope."""

    type: str
    data: dict[str, Any]


class Account(BaseModel):
    """What the log keeps of a change as a whole. These fields are a stored format."""

    words: str
    undo: list[Step]
    undoes: int | None = None


def version_of(state: State) -> str:
    """It differs after every plan, and after every entry that a plan has to answer."""
    return f"{state.plan.number}.{state.plant.cause_count}"


async def admit_with_changes(batch: Batch, arrivals: Sequence[Arrival]) -> list[int]:
    """Admit what the inbox holds, up to the end of its first change. Returns the tickets that were taken.

    A change waits until all of it is at hand. What follows it waits for the next transaction, since a repeated event is
    known only by what is committed.
    """
    changes: dict[str, list[Arrival]] = {}
    single: list[Arrival] = []
    whole: list[Arrival] = []
    seen = None
    for arrival in arrivals:
        if (part := _part(arrival.headers)) is None:
            single.append(arrival)
            continue
        events = changes.setdefault(part.change, [])
        events.append(arrival)
        if len(events) == part.events:
            whole, seen = events, part.seen
            break
    if single:
        await admit(batch, single)
    if whole:
        is_current = seen in (None, version_of(batch.state))
        await admit(batch, whole if is_current else [e._replace(event=UnreadableError(OVERTAKEN)) for e in whole])
    return [ticket for arrival in (*single, *whole) if (ticket := arrival.origin.inbox) is not None]


def _part(headers: Mapping[str, str]) -> Part | None:
    return Part.model_validate_json(headers[PART]) if PART in headers else None
