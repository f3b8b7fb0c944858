"""A planner's change is several events. They are taken together, and only on the plan that the planner saw."""

from collections.abc import Sequence

from heatplan.daemon.intake.admit import Arrival, admit
from heatplan.daemon.plant.judge import needs
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.undoing import RESTORE_POINT
from heatplan.daemon.store.change_headers import PART, Part, part_of
from heatplan.daemon.store.ledger import Batch
from heatplan.schemas.cloudevents import Event, UnreadableError
from heatplan.schemas.inputs import UNPLANNED, ChangeUndone

_AT_ONCE = 1000
"""Between so many events of a large undo, the leader's heartbeat gets its turn."""

OVERTAKEN = "the plan has changed since this change was priced"


def version_of(state: State) -> str:
    """Up to the `@`, it differs after every plan, and after every entry that a plan has to answer."""
    return f"{state.plan.number}.{state.plant.cause_count}@{state.plant.entry}"


def is_current(seen: str | None, state: State) -> bool:
    return seen is None or seen.partition("@")[0] == version_of(state).partition("@")[0]


def entry_seen(seen: str) -> int:
    entry = seen.partition("@")[2]
    return int(entry) if entry.isdecimal() and len(entry) < 18 else 0


async def admit_with_changes(batch: Batch, arrivals: Sequence[Arrival]) -> list[int]:
    """Admit what the inbox holds, up to the end of its first change. Returns the tickets that were taken.

    A change waits until all of it is at hand. What follows it waits for the next transaction, since a repeated event is
    known only by what is committed.
    """
    changes: dict[str, list[Arrival]] = {}
    single: list[Arrival] = []
    whole: list[Arrival] = []
    for arrival in arrivals:
        if PART not in arrival.headers or (part := part_of(arrival.headers)) is None:
            single.append(arrival)
            continue
        events = changes.setdefault(part.change, [])
        events.append(arrival)
        if len(events) == part.events:
            whole = events
            break
    if single:
        await admit(batch, single)
    if whole and part:
        events = await _ready(batch, whole, part)
        for at in range(0, len(events), _AT_ONCE):
            await admit(batch, events[at : at + _AT_ONCE])
    return [ticket for arrival in (*single, *whole) if (ticket := arrival.origin.inbox) is not None]


async def _ready(batch: Batch, events: Sequence[Arrival], part: Part) -> list[Arrival]:
    if not is_current(part.seen, batch.state):
        return [each._replace(event=UnreadableError(OVERTAKEN)) for each in events]
    first, last = events[0], events[-1].event
    if isinstance(last, Event) and isinstance(last.data, ChangeUndone):
        while await batch.fetch(list(needs(batch.state, last.data))):
            pass
    elif isinstance(last, Event) and last.type not in UNPLANNED:
        first = first._replace(headers=first.headers | {RESTORE_POINT: part.change})
    return [first, *events[1:]]
