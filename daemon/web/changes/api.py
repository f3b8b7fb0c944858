"""The HTTP API of changes."""

import uuid
from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Body, Depends, HTTPException, Response

from heatplan.daemon.intake.changes import OVERTAKEN, PART, Account, Part, version_of
from heatplan.daemon.store import inbox
from heatplan.daemon.store.database import transaction
from heatplan.daemon.store.log import ACCOUNT, NEWEST
from heatplan.daemon.web.api import Limit
from heatplan.daemon.web.changes.history import made_changes, news_since
from heatplan.daemon.web.changes.preview import Tried, settled_desk, try_change
from heatplan.daemon.web.context import Before, Context, Shared, Writer, may_read, only_reads
from heatplan.daemon.web.writing import receipt_for, source_of
from heatplan.schemas import cloudevents
from heatplan.schemas.api import LogPage, Receipt, Refusal
from heatplan.schemas.changes import Acknowledge, Application, Change, MadeChange, Preview

router = APIRouter(
    prefix="/api/changes",
    tags=["changes"],
    dependencies=[Depends(may_read)],
    responses={"4XX": {"model": Refusal}, "5XX": {"model": Refusal}},
)


@router.get("")
async def changes(context: Shared, before: Before = NEWEST, limit: Limit = 100) -> LogPage[MadeChange]:
    """The changes that planners have made."""
    async with context.reader.database.reader() as connection:
        return await made_changes(connection, before, limit)


@router.post("/preview")
@only_reads
async def preview(context: Shared, change: Annotated[Change, Body()]) -> Preview:
    """What a change would cost and move, or with 422 the rule that it breaks. It changes neither plan nor log."""
    return (await try_change(context, await settled_desk(context), change)).preview


@router.post(
    "",
    responses={
        202: {"model": Receipt, "description": "Stored. A leader will take it if the plan is then as it was seen."},
        409: {"model": Refusal, "description": "The plan has changed since the preview."},
        428: {"model": Refusal, "description": "It has to be `confirmed`."},
    },
)
async def apply(writer: Writer, context: Shared, response: Response, application: Application) -> Receipt:
    """Make a change, whole or not at all. The audit log records the token's name."""
    desk = await context.reader.desk()
    seen = None if isinstance(application.change, Acknowledge) else application.seen
    if seen is None and not isinstance(application.change, Acknowledge):
        raise HTTPException(422, "seen: is missing; it comes with the change's preview")
    if seen not in (None, version_of(desk.state)):
        raise await _overtaken(context, seen or "")
    tried = await try_change(context, desk, application.change)
    if tried.preview.doubts and not application.confirmed:
        raise HTTPException(428, f"{' '.join(tried.preview.doubts)} Confirm the change if it is meant")
    receipt = await receipt_for(context, response, await _submit(context, writer, tried, seen))
    if receipt.outcome == "rejected":
        raise await _overtaken(context, seen or "") if receipt.words == OVERTAKEN else HTTPException(422, receipt.words)
    if receipt.outcome == "queued":
        words = "no daemon leads, so the change waits; it is made only if the plan is then as it is now"
        return receipt.model_copy(update={"words": words})
    return Receipt(outcome="applied", words=tried.draft.words, entry=receipt.entry)


async def _submit(context: Context, writer: str, tried: Tried, seen: str | None) -> list[int]:
    change, now, draft = str(uuid.uuid4()), datetime.now(UTC), tried.draft
    *first, last = (
        cloudevents.encode(source=source_of(context), id=f"{change}/{place}", type=type, time=now, data=data)
        for place, (type, data) in enumerate(tried.events, 1)
    )
    headers = {PART: Part(change=change, events=len(tried.events), seen=seen).model_dump_json()}
    account = {ACCOUNT: Account(words=draft.words, undo=draft.undo, undoes=draft.undoes).model_dump_json()}
    async with context.reader.database.reader() as connection, transaction(connection):
        tickets = await inbox.submit(connection, first, via="http", actor=writer, headers=headers)
        return tickets + await inbox.submit(connection, [last], via="http", actor=writer, headers=headers | account)


async def _overtaken(context: Context, seen: str) -> HTTPException:
    state = (await context.reader.desk()).state
    async with context.reader.database.reader() as connection:
        news = await news_since(connection, state, seen)
    return HTTPException(409, f"your change was not made, because the plan has changed since you saw it: {news}")
