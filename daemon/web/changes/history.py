"""The changes and imports that were made, as the audit log has them."""

import asyncio
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from heatplan.daemon.intake.changes import entry_seen
from heatplan.daemon.plant.entries import InputEntry
from heatplan.daemon.plant.inverse import Step
from heatplan.daemon.store.change_headers import Account, Part, part_of
from heatplan.daemon.store.database import SQL, Connection
from heatplan.daemon.store.log import ACCOUNT, CHANGES, NEWEST, LogRow, entries_about, news_after, subject
from heatplan.scheduling.words import counted
from heatplan.schemas.api import LogPage
from heatplan.schemas.changes import MadeChange

UNDO_DEPTH = 200
"""Only so many of the newest changes can be undone."""
_NAMING = {"order": "order", "number": "work_order", "stop": "stop", "lot": "lot", "code": "prescription"}
_NAMING_HEATS = "followed_by", "refills", "places", "locks"
_TOLD = 3
_MOST_COUNTED = 1000


class Made(NamedTuple):
    row: LogRow
    entry: InputEntry
    account: Account
    part: Part

    @property
    def id(self) -> str:
        return self.part.change

    @property
    def by(self) -> str:
        return self.entry.origin.actor or ""

    @property
    def is_import(self) -> bool:
        return self.entry.origin.via == "import"

    @property
    def has_undo(self) -> bool:
        """Release 1.1.0 kept no restore point, which a change to a heat needs."""
        undo = self.account.undo
        return self.is_import or (bool(undo) and not any(each.type.startswith("work-order.") for each in undo))


async def recent(connection: Connection, before: int = NEWEST, limit: int = UNDO_DEPTH) -> list[Made]:
    """Newest first."""
    return _made(await entries_about(connection, [CHANGES], before=before, limit=limit))


async def made_changes(connection: Connection, before: int, limit: int) -> LogPage[MadeChange]:
    rows = await entries_about(connection, [CHANGES], before=before, limit=limit + 1)
    found = _made(rows[:limit])
    # An undo comes at most so many changes after what it takes back.
    gone = undone(found if before == NEWEST else [*await recent(connection), *found])
    items = [
        MadeChange(
            entry=each.row.entry,
            at=each.row.at,
            words=each.account.words,
            by=each.by,
            undoes=each.account.undoes,
            undone=each.row.entry in gone,
            has_undo=each.has_undo,
        )
        for each in found
    ]
    return LogPage(items=items, next_before=rows[limit - 1].entry if len(rows) > limit else None)


async def made_for(connection: Connection, request: str) -> Made | None:
    """The change that this very request has made before, unless that is undone."""
    changes = await recent(connection)
    return next((c for c in changes if c.account.request == request and c.row.entry not in undone(changes)), None)


async def rows_of(connection: Connection, made: Made) -> list[InputEntry]:
    """Those of an import that the leader has taken."""
    rows = await connection.fetch(SQL["entries_of_change"], made.row.entry, made.id, made.part.events)
    entries = await asyncio.to_thread(lambda: [LogRow(*row).read() for row in rows])
    return [entry for entry in entries if isinstance(entry, InputEntry) and change_of(entry) == made.id]


async def news_since(connection: Connection, seen: str) -> str:
    """What has happened since the plant was at this version, in words. What planners did comes first."""
    after, others = entry_seen(seen), list[LogRow]()
    changes = [each for each in await recent(connection) if each.row.entry > after]
    async for row in news_after(connection, after):
        others.append(row)
        if len(others) == _MOST_COUNTED:
            break
    others = [row for row in others if row.kind == "input" and not change_of(row.read())]
    told = [*(each.row for each in reversed(changes[: 3 * _TOLD])), *others[-_TOLD:]]
    more = len(changes) + len(others) - len(told)
    words = [*dict.fromkeys(map(in_words, told)), *([f"and {counted(more, 'more change')}"] if more else [])]
    return "; ".join(words) or "a new plan was published"


async def said_since(
    connection: Connection, subjects: Collection[str], after: int, void: Collection[str | None] = ()
) -> dict[str, str]:
    """For each of the subjects that an event has named since that entry: the last such event, in words."""
    found: dict[str, str] = {}
    for row in [LogRow(*row) for row in await connection.fetch(SQL["applied_about"], list(subjects), after)]:
        entry = row.read()
        if isinstance(entry, InputEntry) and change_of(entry) not in void:
            for name in named([Step(entry.type or "", entry.data or {})]).intersection(subjects):
                found.setdefault(name, in_words(row))
    return found


def named(steps: Iterable[Step]) -> set[str]:
    """The subjects that events speak of themselves, as against those that they merely bear on."""
    found = set()
    for type, data in steps:
        found |= {subject(kind, data[field]) for field, kind in _NAMING.items() if field in data}
        numbers = [number for field in _NAMING_HEATS for number in data.get(field, ())]
        found |= {subject("work_order", number) for number in numbers}
        found |= named(Step(type, edit) for edit in data.get("also", ()))
    return found


def undone(changes: Sequence[Made]) -> set[int | None]:
    return {each.account.undoes for each in changes}


def change_of(entry: object) -> str | None:
    part = part_of(entry.headers) if isinstance(entry, InputEntry) else None
    return part.change if part else None


def in_words(row: LogRow) -> str:
    entry = row.read()
    if isinstance(entry, InputEntry) and ACCOUNT in entry.headers:
        return f"{entry.origin.actor} chose to {Account.model_validate_json(entry.headers[ACCOUNT]).words}"
    return str(getattr(entry, "words", ""))


def _made(rows: Iterable[LogRow]) -> list[Made]:
    """A change of one event that did nothing, such as a second lock, is none."""
    return [
        Made(row, entry, Account.model_validate_json(entry.headers[ACCOUNT]), part)
        for row in rows
        if isinstance(entry := row.read(), InputEntry) and (part := part_of(entry.headers))
        if entry.outcome == "applied"
        or (part.events > 1 and (entry.outcome != "rejected" or entry.origin.via == "import"))
    ]
