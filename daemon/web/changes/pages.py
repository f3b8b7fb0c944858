"""The board's side of changes: the dialog's forms and prices, and the list of what was changed."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Depends, Query, Request
from fastapi.responses import HTMLResponse
from pydantic import BaseModel, ValidationError

from heatplan.daemon.queries.orders import plannable
from heatplan.daemon.queries.view import PlantView, UnanswerableError
from heatplan.daemon.store.log import NEWEST
from heatplan.daemon.web.board.frame import show
from heatplan.daemon.web.changes.book import refuse_taken_codes, taken_codes
from heatplan.daemon.web.changes.draft import RefusedError
from heatplan.daemon.web.changes.heats import heat_before, sequence_of
from heatplan.daemon.web.changes.history import made_changes, named, said_since
from heatplan.daemon.web.changes.preview import planner_of, settled_view, try_change
from heatplan.daemon.web.changes.stops import own_stops, plant_time
from heatplan.daemon.web.changes.undo import last_to_undo
from heatplan.daemon.web.context import Before, Context, Now, Shared, may_read, only_reads
from heatplan.scheduling.chemistry import can_share_heat
from heatplan.schemas.changes import Change
from heatplan.schemas.fields import Code, Day, describe
from heatplan.schemas.what_if import WhatIf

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
async def form(context: Shared, request: Request, view: Now, given: Annotated[Opening, Query()]) -> HTMLResponse:
    values = await _needed(context, request, view, given)
    return await show(context, request, "changes/form.html", view, given=given, **values)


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
    view = await settled_view(context)
    refuse_taken_codes(await context.reader.orders(view, new))
    draft, preview = await try_change(context, view, change, planner_of(context, request))
    async with context.reader.database.reader() as connection:
        said = {} if draft.undoes else await said_since(connection, named(draft.steps), since)
    news = [f"Since you opened this dialog, {words}." for words in dict.fromkeys(said.values())]
    preview = preview.model_copy(update={"doubts": [*news, *preview.doubts]})
    return await show(context, request, "changes/price.html", view, preview=preview)


@router.get("/changes")
async def changes(context: Shared, request: Request, view: Now, before: Before = NEWEST) -> HTMLResponse:
    async with context.reader.database.reader() as connection:
        made = await made_changes(connection, before, CHANGES_A_PAGE)
    return await show(
        context, request, "changes/list.html", view, made=made, stops=own_stops(view), now=plant_time(view)
    )


async def _needed(context: Context, request: Request, view: PlantView, given: Opening) -> dict[str, Any]:
    match given.kind:
        case "move-heat":
            return _places(view, given)
        case "move-order":
            return {"takers": _takers(view, given.order or "")}
        case "change-order":
            return {"data": (await context.reader.order(view, given.order or "")).data}
        case "count-lot":
            return {"lot": await context.reader.lot(view, given.lot or "")}
        case "end-stop":
            return {"now": plant_time(view)}
        case "correct-cast":
            return {"record": await context.reader.work_order(view, given.number or "")}
        case "what-if":
            try:
                question = WhatIf.model_validate_json(given.question)
            except ValidationError as error:
                raise UnanswerableError(describe(error)) from None
            known = await context.reader.orders(view, question.named_orders())
            return {"question": question, "taken": taken_codes(known)}
        case "undo" if given.entry:
            return {"entry": given.entry, "passed": []}
        case "undo":
            if not (planner := context.access.signed_in(request)):
                raise RefusedError("sign in to undo your last change")
            async with context.reader.database.reader() as connection:
                entry, passed = await last_to_undo(connection, view.state, planner)
            return {"entry": entry, "passed": passed}
    return {}


def _places(view: PlantView, given: Opening) -> dict[str, str | None]:
    """The heat to move, and the one that it is to follow: unless another is named, the one that it follows now."""
    if not (number := given.number or next(iter(view.positions), None)):
        raise RefusedError("no heat is planned")
    if gone := [named for named in (number, given.after, given.before) if named and named not in view.positions]:
        raise RefusedError(f"heat {gone[0]} is no longer among the planned heats")
    moving = sequence_of(view, number) if given.sequence else [number]
    after = given.after or (None if given.caster else heat_before(view, given.before or number, moving))
    caster = given.caster or view.casters.get(given.after or given.before or number)
    return {"number": number, "after": after, "caster": caster}


def _takers(view: PlantView, code: str) -> set[str]:
    """The heats whose billet and chemistry leave the order a chance."""
    order, problem = plannable(view, code), view.problem
    return {
        number
        for number, heat in view.layout.heats.items()
        if problem.billet(heat) == order.billet
        and can_share_heat([*problem.members(heat), order.prescription], problem.rules.sharing)
    }
