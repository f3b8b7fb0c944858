"""Takes a change or an import back: the events that reverse it, and then one that puts the heats back."""

import json
from collections.abc import Collection, Sequence
from datetime import UTC, datetime

from heatplan.daemon.plant.entries import InputEntry
from heatplan.daemon.plant.inverse import Step, step
from heatplan.daemon.plant.records import RestorePoint
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.undoing import furnace_has_moved_on
from heatplan.daemon.queries.view import UnknownError
from heatplan.daemon.store.change_headers import INVERSE
from heatplan.daemon.store.database import SQL, Connection
from heatplan.daemon.store.log import news_after
from heatplan.daemon.store.state import fetch_records
from heatplan.daemon.web.changes import history
from heatplan.daemon.web.changes.draft import Draft, RefusedError
from heatplan.daemon.web.changes.history import UNDO_DEPTH, Made, change_of, named
from heatplan.scheduling.words import listed
from heatplan.schemas.inputs import UNPLANNED

_LAST = "change.undone"
_NO_NEWS = UNPLANNED | {"plan.approved"}
_MOST_PASSED = 20


async def undo(connection: Connection, state: State, number: int) -> Draft:
    changes = await history.recent(connection)
    if (made := next((each for each in changes if each.row.entry == number), None)) is None:
        raise UnknownError(f"entry {number} is none of the last {UNDO_DEPTH} changes")
    return await _undo(connection, state, made, changes)


async def last_to_undo(connection: Connection, state: State, by: str) -> tuple[int, list[str]]:
    """The planner's newest change that can be undone, and why not each newer one."""
    changes, passed = await history.recent(connection), list[str]()
    gone = history.undone(changes)
    own = [each for each in changes if each.by == by and not each.account.undoes and each.row.entry not in gone]
    for made in own[:_MOST_PASSED]:
        try:
            await _undo(connection, state, made, changes)
        except RefusedError as refusal:
            passed.append(str(refusal))
        else:
            return made.row.entry, passed
    raise RefusedError("; ".join(["there is no change of yours to undo", *passed[:1]]))


async def _undo(connection: Connection, state: State, made: Made, changes: Sequence[Made]) -> Draft:
    words, gone = made.account.words, history.undone(changes)
    if made.row.entry in gone:
        raise RefusedError(f"this is undone already: {words}")
    if not made.has_undo:
        raise RefusedError(f"this cannot be undone: {words}")
    later = {each.row.entry for each in changes if each.row.entry > made.row.entry}
    void = {made.id, *(c.id for c in changes if c.row.entry in gone & later or c.account.undoes in later)}
    steps = await _inverse_of_rows(connection, made) if made.is_import else made.account.undo
    said = await history.said_since(connection, named(steps), made.row.entry, void | _void_before(changes, gone))
    notes, is_whole = [], await _is_all_that_happened(connection, state, made, void)
    if made.is_import and said:
        steps = [each for each in steps if named([each]).isdisjoint(said)]
        stay = listed([name.replace(":", " ", 1) for name in sorted(said)], 6)
        notes.append(f"What has changed again since the import stays as it is: {stay}.")
    elif cause := next(iter(said.values()), None) or (not is_whole and _overtaken(state, made, steps)):
        raise RefusedError(f"the change ({words}) cannot be undone, as that would take back a later one: {cause}")
    if not steps:
        raise RefusedError(f"nothing is left to undo of this: {words}")
    facts = [_up_to_date(state, each) for each in steps if each.type != _LAST]
    if is_whole:
        last = [step(_LAST, change=made.id, whole_plan=True)]
        notes.append("Nothing else has happened since, so the earlier plan comes back as it was.")
    else:
        last = [step(_LAST, change=made.id, **each.data) for each in steps if each.type == _LAST]
        notes += ["The plant has moved on since, so the rest is planned from where it is now."] * (
            made.entry.type not in UNPLANNED
        )
    return Draft(f"undo this change by {made.by}: {words}", [*facts, *last], [], notes=notes, undoes=made.row.entry)


def _void_before(changes: Sequence[Made], gone: Collection[int | None]) -> set[str | None]:
    """A change that is undone, and its undo, are nobody's last word."""
    return {each.id for each in changes if each.row.entry in gone or each.account.undoes}


async def _inverse_of_rows(connection: Connection, made: Made) -> list[Step]:
    if await connection.fetchval(SQL["inbox_has_request"], made.id):
        raise RefusedError("this import is still being taken in; try again shortly")
    applied = (entry for entry in reversed(await history.rows_of(connection, made)) if entry.outcome == "applied")
    return [Step(*each) for entry in applied for each in json.loads(entry.headers.get(INVERSE, "[]"))]


def _overtaken(state: State, made: Made, steps: Sequence[Step]) -> str | None:
    """What no event about the same order or heat tells."""
    planned = {record.key for record in state.planned()}
    for each in (each for each in steps if each.type == _LAST):
        if gone := [
            number for kind in ("places", "locks") for number in each.data.get(kind, ()) if number not in planned
        ]:
            return f"heat {gone[0]} has left the plan"
    if made.entry.type == "columns.matched":
        now = state.matchings.get(made.entry.data["header"])
        return (
            "the columns were matched again"
            if made.entry.data["answers"] != (now.data.answers if now else {})
            else None
        )
    override = state.plant.deadline_override
    if made.entry.type == "deadline.set" and made.entry.data["deadline"] != (override and override.isoformat()):
        return "the deadline was moved again"
    return None


async def _is_all_that_happened(connection: Connection, state: State, made: Made, void: Collection[str]) -> bool:
    """Since its restore point, but for changes that were made and undone again, and for time that has passed."""
    points = await fetch_records(connection, [(RestorePoint.kind, made.id)])
    if not (points and isinstance(point := points[0], RestorePoint) and point.is_settled):
        return False
    deadline_set = 0
    async for row in news_after(connection, point.entry):
        entry = row.read()
        if isinstance(entry, InputEntry) and (change_of(entry) in void or entry.type in _NO_NEWS):
            deadline_set = row.entry
        elif not (row.kind == "deadline" and row.entry in (deadline_set + 1, point.entry + 1)):
            return False
    return not furnace_has_moved_on(state, point, datetime.now(UTC))


def _up_to_date(state: State, undo: Step) -> Step:
    if undo.type == "caster.stopped":
        return Step(undo.type, undo.data | {"revision": state.stops[undo.data["stop"]].data.revision + 1})
    return undo
