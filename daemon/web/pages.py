"""The board's pages, rendered whole by the daemon. The script only fetches them again when the log has grown."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Generic, TypeVar
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import HTMLResponse

from heatplan.daemon.store.log import NEWEST
from heatplan.daemon.web.context import Before, Context, Now, Search, Shared, may_read
from heatplan.daemon.web.desk import Desk, Selection, UnanswerableError
from heatplan.daemon.web.render import render
from heatplan.schemas.api import OrderStatus
from heatplan.schemas.fields import Code
from heatplan.schemas.reasons import WhatIf

HEATS_A_PAGE = 60
ROWS_A_PAGE = 100
ENTRIES_A_PAGE = 25

router = APIRouter(dependencies=[Depends(may_read)], include_in_schema=False)

PageNumber = Annotated[int, Query(ge=1)]
Item = TypeVar("Item")


@dataclass(frozen=True, slots=True)
class Leaf(Generic[Item]):
    """One page of a list. A list that has shrunk under the reader shows its last page."""

    items: Sequence[Item]
    page: int
    pages: int
    total: int

    @classmethod
    def of(cls, found: Sequence[Item], page: int, size: int) -> "Leaf[Item]":
        pages = max(1, -(-len(found) // size))
        page = min(page, pages)
        return cls(found[(page - 1) * size : page * size], page, pages, len(found))


def frame(context: Context, request: Request) -> dict[str, object]:
    """What every page's header needs."""
    return {
        "plant": context.settings.plant.name,
        "zone": ZoneInfo(context.settings.plant.time_zone),
        "user": context.access.signed_in(request),
        "has_tokens": context.access.has_tokens,
        "path": request.url.path,
    }


async def _show(context: Context, request: Request, template: str, desk: Desk, **values: object) -> HTMLResponse:
    values |= frame(context, request)
    return HTMLResponse(await context.reader.compute(lambda: render(template, live=True, desk=desk, **values)))


@router.get("/pulse")
async def pulse(context: Shared) -> dict[str, int | bool]:
    entry, led = await context.reader.pulse()
    return {"entry": entry, "led": led}


@router.get("/")
async def board(
    context: Shared, request: Request, desk: Now, q: Search = "", show: Selection = "all", page: PageNumber = 1
) -> HTMLResponse:
    reader = context.reader
    heats = Leaf.of(await reader.compute(desk.find_heats, q, show), page, HEATS_A_PAGE)
    orders = await reader.compute(desk.find_orders, q) if q.strip() else []
    logged = {
        "past": await reader.past(q.strip()),
        "changes": await reader.changes(desk),
        "trouble": await reader.recent_trouble(),
    }
    return await _show(context, request, "board.html", desk, q=q, show=show, heats=heats, orders=orders, **logged)


@router.get("/work-order")
async def work_order(
    context: Shared, request: Request, desk: Now, number: Code, before: Before = NEWEST
) -> HTMLResponse:
    record = await context.reader.work_order(desk, number)
    history = await context.reader.history(record, before, ENTRIES_A_PAGE)
    return await _show(context, request, "work_order.html", desk, record=record, history=history)


@router.get("/orders")
async def orders(
    context: Shared,
    request: Request,
    desk: Now,
    q: Search = "",
    status: OrderStatus | None = None,
    late: bool = False,
    page: PageNumber = 1,
) -> HTMLResponse:
    found = Leaf.of(await context.reader.compute(desk.find_orders, q, status, late), page, ROWS_A_PAGE)
    return await _show(context, request, "orders.html", desk, q=q, status=status, late=late, orders=found)


@router.get("/order")
async def order(context: Shared, request: Request, desk: Now, code: Code, before: Before = NEWEST) -> HTMLResponse:
    record = await context.reader.order(desk, code)
    history = await context.reader.history(record, before, ENTRIES_A_PAGE)
    return await _show(context, request, "order.html", desk, record=record, history=history)


@router.get("/attention")
async def attention(
    context: Shared, request: Request, desk: Now, alerts: Before = NEWEST, rejected: Before = NEWEST
) -> HTMLResponse:
    return await _show(
        context,
        request,
        "attention.html",
        desk,
        alerts=await context.reader.alerts(alerts, ENTRIES_A_PAGE),
        rejected=await context.reader.rejected(rejected, ENTRIES_A_PAGE),
    )


@router.get("/sharing")
async def sharing(
    context: Shared, request: Request, desk: Now, first: Search = "", second: Search = ""
) -> HTMLResponse:
    codes = [code.strip() for code in (first, second) if code.strip()]
    answer, refusal = None, ""
    if len(codes) == 2:
        try:
            answer = await context.reader.compute(desk.sharing, *desk.orders_and_prescriptions(codes))
        except UnanswerableError as error:
            refusal = str(error)
    return await _show(
        context, request, "sharing.html", desk, first=first, second=second, answer=answer, refusal=refusal
    )


@router.get("/what-if")
async def what_if(
    context: Shared,
    request: Request,
    desk: Now,
    order: Search = "",
    prescription: Search = "",
    quantity_t: Search = "",
    billet: Search = "",
) -> HTMLResponse:
    return await _show(
        context,
        request,
        "what_if.html",
        desk,
        order=order,
        prescription=prescription,
        quantity_t=quantity_t,
        billet=billet,
    )


@router.post("/what-if")
async def what_if_answer(context: Shared, request: Request, desk: Now, question: WhatIf) -> HTMLResponse:
    return await _show(context, request, "what_if_answer.html", desk, answer=await context.what_if(desk, question))
