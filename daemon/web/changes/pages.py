"""The board's side of changes: the dialog's forms and prices, and the list of what was changed."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Depends, Query, Request
from fastapi.responses import HTMLResponse
from pydantic import BaseModel, ValidationError

from heatplan.daemon.store.log import NEWEST
from heatplan.daemon.web.board.frame import show
from heatplan.daemon.web.changes.book import refuse_taken_codes, taken_codes
from heatplan.daemon.web.changes.draft import RefusedError
from heatplan.daemon.web.changes.heats import heat_before, sequence_of
from heatplan.daemon.web.changes.history import made_changes, named, said_since
from heatplan.daemon.web.changes.preview import planner_of, settled_desk, try_change
from heatplan.daemon.web.changes.stops import own_stops, plant_time
from heatplan.daemon.web.changes.undo import last_to_undo
from heatplan.daemon.web.context import Before, Context, Now, Shared, may_read, only_reads
from heatplan.daemon.web.view.desk import Desk, UnanswerableError
from heatplan.daemon.web.view.orders import plannable
from heatplan.scheduling.chemistry import can_share_heat
from heatplan.schemas.changes import Change
from heatplan.schemas.fields import Code, Day, describe
from heatplan.schemas.reasons import WhatIf

CHANGES_A_PAGE = 50

router = APIRouter(dependencies=[Depends(may_read)], include_in_schema=False)


class Opening(BaseModel):
    """What a button, a key or a drag has said of a change. The form asks for the rest."""

    kind: Literal[
        "move-heat",
        "move-order",
        "unlock",
        "enter-order",
        "change-order",
        "cancel-order",
        "close-order",
        "reopen-order",
        "end-stop",
        "count-lot",
        "forget-columns",
        "move-deadline",
        "what-if",
        "add-stop",
        "call-off-stop",
        "correct-cast",
        "approve-replan",
        "undo",
    ]
    number: Code | None = None
    sequence: bool = False
    after: Code | None = None
    before: Code | None = None
    caster: Code | None = None
    order: Code | None = None
    source: Code | None = None
    to: Code | None = None
    stop: Code | None = None
    lot: Code | None = None
    header: Code | None = None
    entry: int | None = None
    question: str = ""
    """A what-if's, as JSON."""
    delivery_date: Day | None = None
    """What its answer has for a new order that names none."""


@router.get("/change")
async def form(context: Shared, request: Request, desk: Now, given: Annotated[Opening, Query()]) -> HTMLResponse:
    values = await _needed(context, request, desk, given)
    return await show(context, request, "changes/form.html", desk, given=given, **values)


@router.post("/change")
@only_reads
async def price(
    context: Shared,
    request: Request,
    change: Annotated[Change, Body()],
    new: Annotated[list[Code], Query(default_factory=list)],
    since: Before = NEWEST,
) -> HTMLResponse:
    """`new` has the codes that were typed for new orders. To a what-if, one that is taken would mean that order.

    `since` is the log's entry that the planner saw when the dialog opened.
    """
    desk = await settled_desk(context)
    refuse_taken_codes(await context.reader.orders(desk, new))
    draft, preview = await try_change(context, desk, change, planner_of(context, request))
    async with context.reader.database.reader() as connection:
        said = {} if draft.undoes else await said_since(connection, named(draft.steps), since)
    news = [f"Since you opened this dialog, {words}." for words in dict.fromkeys(said.values())]
    preview = preview.model_copy(update={"doubts": [*news, *preview.doubts]})
    return await show(context, request, "changes/price.html", desk, preview=preview)


@router.get("/changes")
async def changes(context: Shared, request: Request, desk: Now, before: Before = NEWEST) -> HTMLResponse:
    async with context.reader.database.reader() as connection:
        made = await made_changes(connection, before, CHANGES_A_PAGE)
    return await show(
        context, request, "changes/list.html", desk, made=made, stops=own_stops(desk), now=plant_time(desk)
    )


async def _needed(context: Context, request: Request, desk: Desk, given: Opening) -> dict[str, Any]:
    match given.kind:
        case "move-heat":
            return _places(desk, given)
        case "move-order":
            return {"takers": _takers(desk, given.order or "")}
        case "change-order":
            return {"data": (await context.reader.order(desk, given.order or "")).data}
        case "count-lot":
            return {"lot": await context.reader.lot(desk, given.lot or "")}
        case "end-stop":
            return {"now": plant_time(desk)}
        case "correct-cast":
            return {"record": await context.reader.work_order(desk, given.number or "")}
        case "what-if":
            try:
                question = WhatIf.model_validate_json(given.question)
            except ValidationError as error:
                raise UnanswerableError(describe(error)) from None
            known = await context.reader.orders(desk, question.named_orders())
            return {"question": question, "taken": taken_codes(known)}
        case "undo" if given.entry:
            return {"entry": given.entry, "passed": []}
        case "undo":
            if not (planner := context.access.signed_in(request)):
                raise RefusedError("sign in to undo your last change")
            async with context.reader.database.reader() as connection:
                entry, passed = await last_to_undo(connection, desk.state, planner)
            return {"entry": entry, "passed": passed}
    return {}


def _places(desk: Desk, given: Opening) -> dict[str, str | None]:
    """The heat to move, and the one that it is to follow: unless another is named, the one that it follows now."""
    if not (number := given.number or next(iter(desk.positions), None)):
        raise RefusedError("no heat is planned")
    if gone := [named for named in (number, given.after, given.before) if named and named not in desk.positions]:
        raise RefusedError(f"heat {gone[0]} is no longer among the planned heats")
    moving = sequence_of(desk, number) if given.sequence else [number]
    after = given.after or (None if given.caster else heat_before(desk, given.before or number, moving))
    caster = given.caster or desk.casters.get(given.after or given.before or number)
    return {"number": number, "after": after, "caster": caster}


def _takers(desk: Desk, code: str) -> set[str]:
    """The heats whose billet and chemistry leave the order a chance."""
    order, problem = plannable(desk, code), desk.problem
    return {
        number
        for number, heat in desk.layout.heats.items()
        if problem.billet(heat) == order.billet
        and can_share_heat([*problem.members(heat), order.prescription], problem.rules.sharing)
    }
