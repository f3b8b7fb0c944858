"""The HTTP API of changes."""

from typing import Annotated

from fastapi import APIRouter, Body, Depends, HTTPException, Request, Response

from heatplan.daemon.intake.changes import OVERTAKEN, is_current
from heatplan.daemon.store.database import SQL
from heatplan.daemon.store.log import NEWEST
from heatplan.daemon.web.api import Limit
from heatplan.daemon.web.changes.history import made_changes, made_for, news_since
from heatplan.daemon.web.changes.preview import planner_of, settled_view, try_change
from heatplan.daemon.web.changes.queueing import queue_change
from heatplan.daemon.web.context import Before, Context, Shared, Writer, may_read, only_reads
from heatplan.daemon.web.writing import receipt_for
from heatplan.schemas.api import LogPage, Refusal
from heatplan.schemas.changes import Acknowledge, Application, Change, ChangeReceipt, MadeChange, Preview
from heatplan.schemas.imports import fingerprint

_WAITS = "no daemon leads, so the change waits; it is made only if the plan is then as it is now"

router = APIRouter(
    prefix="/api/changes",
    tags=["changes"],
    dependencies=[Depends(may_read)],
    responses={"4XX": {"model": Refusal}, "5XX": {"model": Refusal}},
)


@router.get("")
async def changes(context: Shared, before: Before = NEWEST, limit: Limit = 100) -> LogPage[MadeChange]:
    """The changes that planners have made, and the imports."""
    async with context.reader.database.reader() as connection:
        return await made_changes(connection, before, limit)


@router.post("/preview")
@only_reads
async def preview(context: Shared, request: Request, change: Annotated[Change, Body()]) -> Preview:
    """What a change would cost and move, or with 422 the rule that it breaks. It changes neither plan nor log."""
    return (await try_change(context, await settled_view(context), change, planner_of(context, request))).preview


@router.post(
    "",
    responses={
        202: {"model": ChangeReceipt, "description": "Stored. A leader takes it if the plan is then as it was seen."},
        409: {"model": Refusal, "description": "The plan has changed since the preview."},
        428: {"model": Refusal, "description": "It has to be `confirmed`."},
    },
)
async def apply(writer: Writer, context: Shared, response: Response, application: Application) -> ChangeReceipt:
    """Make a change, whole or not at all. If the answer is lost, send the same again: it is made only once."""
    seen = None if isinstance(application.change, Acknowledge) else application.seen
    if seen is None and not isinstance(application.change, Acknowledge):
        raise HTTPException(422, "seen: is missing; it comes with the change's preview")
    request = fingerprint([writer, seen, application.change.model_dump_json()])
    if earlier := await _answered_before(context, response, request):
        return earlier
    view = await context.reader.view()
    if is_current(seen, view.state):
        tried = await try_change(context, view, application.change, writer)
        if tried.preview.doubts and not application.confirmed:
            raise HTTPException(428, f"{' '.join(tried.preview.doubts)} Confirm the change if it is meant")
        receipt = await receipt_for(context, response, await queue_change(context, writer, tried.draft, seen, request))
        if receipt.outcome == "queued":
            return ChangeReceipt(outcome="queued", words=_WAITS, entry=None)
        if receipt.outcome != "rejected":
            words, held = tried.draft.words, tried.preview.held
            return ChangeReceipt(outcome="applied", words=words, entry=receipt.entry, held=held)
        if receipt.words != OVERTAKEN:
            raise HTTPException(422, receipt.words)
    # What has overtaken it may be the same request, sent a moment earlier.
    if earlier := await _answered_before(context, response, request):
        return earlier
    async with context.reader.database.reader() as connection:
        news = await news_since(connection, seen or "")
    raise HTTPException(409, f"your change was not made, because the plan has changed since you saw it: {news}")


async def _answered_before(context: Context, response: Response, request: str) -> ChangeReceipt | None:
    async with context.reader.database.reader() as connection:
        # The inbox comes first, so that a change which the leader takes meanwhile is seen twice and not never.
        waits = await connection.fetchval(SQL["inbox_has_request"], request)
        made = await made_for(connection, request)
    response.status_code = 202 if waits and not made else 200
    if made:
        held = (await context.reader.view()).state.is_held
        return ChangeReceipt(outcome="applied", words=made.account.words, entry=made.row.entry, held=held)
    return ChangeReceipt(outcome="queued", words=_WAITS, entry=None) if waits else None
