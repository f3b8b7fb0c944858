"""The changes that were made, as the audit log has them, and how one is taken back."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from heatplan.daemon.intake.changes import PART, Account, Part, Step
from heatplan.daemon.plant.entries import InputEntry
from heatplan.daemon.plant.state import State
from heatplan.daemon.store.database import Connection
from heatplan.daemon.store.log import ACCOUNT, CHANGES, NEWEST, LogRow, entries_about, entries_by_number, subject
from heatplan.daemon.web.changes.draft import Draft, RefusedError
from heatplan.daemon.web.changes.heats import edited
from heatplan.daemon.web.view.desk import UnknownError
from heatplan.scheduling.words import counted
from heatplan.schemas.api import LogPage
from heatplan.schemas.changes import MadeChange

UNDO_DEPTH = 200
"""Only so many of the newest changes can be undone."""
_NAMING = {"order": "order", "number": "work_order", "stop": "stop"}
_TOLD = 3


class Made(NamedTuple):
    row: LogRow
    entry: InputEntry
    account: Account

    @property
    def id(self) -> str | None:
        return _change_of(self.entry)


async def made_changes(connection: Connection, before: int, limit: int) -> LogPage[MadeChange]:
    found = await _made(connection, before, limit + 1)
    # An undo comes at most so many changes after what it takes back.
    undone = _undone([*await _made(connection, NEWEST, UNDO_DEPTH), *found])
    items = [
        MadeChange(
            entry=row.entry,
            at=row.at,
            words=account.words,
            by=entry.origin.actor or "",
            undoes=account.undoes,
            undone=row.entry in undone,
            has_undo=bool(account.undo),
        )
        for row, entry, account in found[:limit]
    ]
    return LogPage(items=items, next_before=items[-1].entry if len(found) > limit else None)


async def last_change(connection: Connection, by: str | None) -> int | None:
    """The newest that stands, of one planner or of any."""
    changes = (await made_changes(connection, NEWEST, UNDO_DEPTH)).items
    standing = (each for each in changes if not (each.undone or each.undoes) and by in (None, each.by))
    return next((each.entry for each in standing), None)


async def undo(connection: Connection, state: State, number: int) -> Draft:
    recent = await _made(connection, NEWEST, UNDO_DEPTH)
    if (made := next((each for each in recent if each.row.entry == number), None)) is None:
        raise UnknownError(f"entry {number} is none of the last {UNDO_DEPTH} changes")
    words, undone = made.account.words, _undone(recent)
    if number in undone:
        raise RefusedError(f"this is undone already: {words}")
    if not made.account.undo:
        raise RefusedError(f"this cannot be undone: {words}")
    void = {each.id for each in recent if each.row.entry in undone or each.account.undoes}
    if later := await _later_word(connection, state, made, void):
        raise RefusedError(f"the change ({words}) cannot be undone, as that would take back a later one: {later}")
    steps = [current for each in made.account.undo for current in _up_to_date(state, each)]
    return Draft(f"undo this change by {made.entry.origin.actor}: {words}", steps, [], undoes=number)


async def news_since(connection: Connection, state: State, seen: str) -> str:
    """What has happened since the plant was at this version, in words."""
    plan, _, count = seen.partition(".")
    causes = [*state.plant.causes]
    if plan != str(state.plan.number):
        causes = [*state.plan.causes, *causes]
    if count.isdecimal() and plan in (str(state.plan.number), str(state.plan.number - 1)):
        causes = causes[int(count) :]
    rows = await entries_by_number(connection, [cause.entry for cause in causes[-_TOLD:]])
    told = [*dict.fromkeys(filter(None, map(_in_words, rows)))]
    if len(causes) > _TOLD:
        told.append(f"and {counted(len(causes) - _TOLD, 'more change')}")
    return "; ".join(told) or f"plan {state.plan.number} was published"


async def _made(connection: Connection, before: int, limit: int) -> list[Made]:
    return [
        Made(row, entry, Account.model_validate_json(entry.headers[ACCOUNT]))
        for row in await entries_about(connection, [CHANGES], before=before, limit=limit)
        if isinstance(entry := row.read(), InputEntry)
    ]


def _undone(changes: Sequence[Made]) -> set[int | None]:
    return {each.account.undoes for each in changes}


def _change_of(entry: InputEntry) -> str | None:
    return Part.model_validate_json(entry.headers[PART]).change if PART in entry.headers else None


def _in_words(row: LogRow) -> str:
    entry = row.read()
    if isinstance(entry, InputEntry) and ACCOUNT in entry.headers:
        return f"{entry.origin.actor} chose to {Account.model_validate_json(entry.headers[ACCOUNT]).words}"
    return str(getattr(entry, "words", ""))


def _named(data: object) -> set[str]:
    """The subjects that an event's data speaks of itself, as against those that it merely bears on."""
    if not isinstance(data, dict):
        return set()
    named = {subject(kind, data[field]) for field, kind in _NAMING.items() if field in data}
    named |= {subject("work_order", number) for number in data.get("followed_by", ())}
    return named.union(*map(_named, data.get("also", ())))


async def _later_word(connection: Connection, state: State, made: Made, void: set[str | None]) -> str | None:
    """What has been said since of anything that the undo would change. Changes that were undone do not count."""
    if made.entry.type == "deadline.set":
        override = state.plant.deadline_override
        if made.entry.data["deadline"] != (override and override.isoformat()):
            return "the deadline was moved again"
    named = set().union(*(_named(each.data) for each in made.account.undo))
    for row in await entries_about(connection, sorted(named), limit=UNDO_DEPTH * len(named)):
        if row.entry > made.row.entry and row.outcome == "applied":
            entry = row.read()
            if isinstance(entry, InputEntry) and _change_of(entry) not in void and _named(entry.data) & named:
                return _in_words(row)
    return None


def _up_to_date(state: State, undo: Step) -> Iterator[Step]:
    """Replans have moved revisions on since the step was written down, and may have cancelled a heat that it names."""
    planned, data = {record.key: record for record in state.planned()}, undo.data
    if undo.type == "work-order.edited":
        edits = [{name: value for name, value in data.items() if name != "also"}, *data["also"]]
        edits = [edit | {"revision": planned[n].sheet.revision} for edit in edits if (n := edit["number"]) in planned]
        yield edited(edits) if edits else undo
    elif undo.type == "work-order.moved":
        casters = state.planned_casters()
        left = (n for n in data["after"] if n in planned and data.get("caster") in (None, casters.get(n)))
        yield Step(undo.type, data | {"after": next(left, None)})
    elif undo.type == "caster.stopped":
        yield Step(undo.type, data | {"revision": state.stops[data["stop"]].data.revision + 1})
    else:
        yield undo
