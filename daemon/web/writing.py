"""The writing half of the HTTP API. Everything becomes an event, which the leader logs as it does Kafka's."""

import uuid
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request, Response

from heatplan.daemon.plant.entries import InputEntry
from heatplan.daemon.plant.stops import PLANNERS_STOP
from heatplan.daemon.plant.timing import HEAT_REPORTS
from heatplan.daemon.store import inbox
from heatplan.daemon.store.database import OUTAGES
from heatplan.daemon.web.access import may_only_report
from heatplan.daemon.web.changes.heats import locking
from heatplan.daemon.web.context import Context, Reporter, Shared, Writer, takes_reports
from heatplan.schemas import cloudevents
from heatplan.schemas.api import Receipt, Refusal
from heatplan.schemas.fields import Code
from heatplan.schemas.inputs import INPUTS, CasterStopped
from heatplan.schemas.reading.headers import http_event_headers

WAIT_SECONDS = 5
REPORTS = HEAT_REPORTS | {"caster.stopped", "stock.counted", "stock.drawn"}
"""The events that a reporting token may send."""

router = APIRouter(
    prefix="/api",
    tags=["events"],
    responses={
        202: {"model": Receipt, "description": "Stored, but no leader has taken it yet."},
        422: {"model": Receipt | Refusal, "description": "Rejected and logged as such, or a bad parameter."},
        "4XX": {"model": Refusal},
        "5XX": {"model": Refusal},
    },
)

_CLOUD_EVENT: dict[str, Any] = {
    "type": "object",
    "required": ["specversion", "id", "source", "type", "data"],
    "properties": {
        "specversion": {"const": "1.0"},
        "id": {"type": "string"},
        "source": {"type": "string"},
        "type": {"enum": list(INPUTS)},
        "data": {"type": "object"},
    },
}
_BODY = {
    "required": True,
    "content": {cloudevents.CONTENT_TYPE: {"schema": _CLOUD_EVENT}, "application/json": {"schema": {"type": "object"}}},
}


@router.post("/events", openapi_extra={"requestBody": _BODY})
@takes_reports
async def send_event(sender: Reporter, context: Shared, request: Request, response: Response) -> Receipt:
    """One CloudEvent, structured or in binary mode with `ce-` headers. Sending it again changes nothing."""
    try:
        headers = http_event_headers(request.headers.items())
    except ValueError as error:
        raise HTTPException(400, str(error)) from None
    body = await request.body()
    if sender not in context.access.writers and not await context.reader.compute(_is_a_report, context, body, headers):
        raise may_only_report(sender)
    return await submit(context, response, sender, body, headers)


def _is_a_report(context: Context, body: bytes, headers: Mapping[str, str]) -> bool:
    """It is read as the leader will read it, since a type has many spellings. What cannot be read is not queued."""
    try:
        event = cloudevents.decode(body, headers, context.settings.dialect())
    except cloudevents.UnreadableError as error:
        raise HTTPException(422, str(error)) from None
    # To revise a planner's stop would undo a planner's change.
    is_a_planners = isinstance(event.data, CasterStopped) and event.data.stop.startswith(PLANNERS_STOP)
    return event.type in REPORTS and not is_a_planners


@router.put("/work-orders/{number}/lock")
async def lock(
    writer: Writer,
    context: Shared,
    response: Response,
    number: Code,
    revision: Annotated[int | None, Query(description="Refuse with 409 if it is at another revision by now.")] = None,
) -> Receipt:
    """Keep the search from changing a work order. The audit log records the token's name."""
    record = await context.reader.work_order(await context.reader.view(), number)
    if revision is not None and revision != record.sheet.revision:
        raise HTTPException(409, f"work order {number} is at revision {record.sheet.revision} by now; look at it again")
    return await _submit_lock(context, response, writer, number, locked=True)


@router.delete("/work-orders/{number}/lock")
async def unlock(writer: Writer, context: Shared, response: Response, number: Code) -> Receipt:
    """Let the search change a work order again."""
    await context.reader.work_order(await context.reader.view(), number)
    return await _submit_lock(context, response, writer, number, locked=False)


def source_of(context: Context) -> str:
    """Of the events that a request is turned into."""
    return f"heatplan/{context.settings.plant.name}/http"


async def _submit_lock(context: Context, response: Response, writer: str, number: str, *, locked: bool) -> Receipt:
    """As a change, so that it stands on the Changes page and has an undo."""
    draft, change = locking(number, locked=locked), str(uuid.uuid4())
    [(type, data)], [headers] = draft.steps, draft.headers(change)
    model = INPUTS[type][1].model_validate(data)
    event = cloudevents.encode(source=source_of(context), id=change, type=type, time=datetime.now(UTC), data=model)
    return await submit(context, response, writer, event, headers)


async def submit(
    context: Context, response: Response, writer: str, event: bytes, headers: Mapping[str, str] | None = None
) -> Receipt:
    async with context.reader.database.reader() as connection:
        tickets = await inbox.submit(connection, [event], via="http", actor=writer, headers=headers)
    return await receipt_for(context, response, tickets)


async def receipt_for(context: Context, response: Response, tickets: Sequence[int]) -> Receipt:
    """What became of the last of the events that were submitted together."""
    try:
        rows = await inbox.outcomes(context.reader.database, tickets[-1:], WAIT_SECONDS)
    except OUTAGES:
        rows = None  # The event is stored, so this is no failure.
    if not rows or not isinstance(entry := rows[0].read(), InputEntry):
        response.status_code = 202
        return Receipt(outcome="queued", words="the event is stored, and waits for the leading daemon", entry=None)
    if entry.outcome == "rejected":
        response.status_code = 422
    return Receipt(outcome=entry.outcome, words=entry.words, entry=rows[0].entry)
