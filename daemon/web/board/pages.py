"""The board's pages, rendered whole by the daemon. The script only fetches them again when the log has grown."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Generic, TypeVar

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import HTMLResponse

from heatplan.daemon.queries import orders as order_view
from heatplan.daemon.queries.finding import LotSelection, Selection, find_heats, find_lots, find_orders
from heatplan.daemon.queries.lots import lot_reasons
from heatplan.daemon.queries.view import UnanswerableError
from heatplan.daemon.store.log import NEWEST
from heatplan.daemon.web.board import what_if
from heatplan.daemon.web.board.frame import show
from heatplan.daemon.web.context import Before, Now, Search, Shared, may_read
from heatplan.schemas.api import OrderStatus
from heatplan.schemas.fields import Code

HEATS_A_PAGE = 60
ROWS_A_PAGE = 100
ENTRIES_A_PAGE = 25

router = APIRouter(dependencies=[Depends(may_read)], include_in_schema=False)
router.include_router(what_if.router)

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
    def of(cls, found: Sequence[Item], page: int, size: int, whole: bool) -> "Leaf[Item]":
        """For paper, the list is `whole`."""
        size = max(1, len(found)) if whole else size
        pages = max(1, -(-len(found) // size))
        page = min(page, pages)
        return cls(found[(page - 1) * size : page * size], page, pages, len(found))


@router.get("/pulse")
async def pulse(context: Shared) -> dict[str, int | bool]:
    entry, led = await context.reader.pulse()
    return {"entry": entry, "led": led}


@router.get("/board")
async def board(
    context: Shared,
    request: Request,
    view: Now,
    q: Search = "",
    selection: Annotated[Selection, Query(alias="show")] = "all",
    page: PageNumber = 1,
    whole: bool = False,
) -> HTMLResponse:
    reader = context.reader
    heats = Leaf.of(await reader.compute(find_heats, view, q, selection), page, HEATS_A_PAGE, whole)
    orders = await reader.compute(find_orders, view, q) if q.strip() else []
    more = {
        "lots": await reader.compute(find_lots, view, q) if q.strip() else [],
        "past": await reader.past(q.strip()),
        "changes": await reader.changes(view),
        "trouble": await reader.recent_trouble(),
    }
    return await show(context, request, "board.html", view, q=q, show=selection, heats=heats, orders=orders, **more)


@router.get("/work-order")
async def work_order(
    context: Shared, request: Request, view: Now, number: Code, before: Before = NEWEST
) -> HTMLResponse:
    record = await context.reader.work_order(view, number)
    history = await context.reader.history(record, before, ENTRIES_A_PAGE, brief=True)
    return await show(context, request, "work_order.html", view, record=record, history=history)


@router.get("/orders")
async def orders(
    context: Shared,
    request: Request,
    view: Now,
    q: Search = "",
    status: OrderStatus | None = None,
    late: bool = False,
    page: PageNumber = 1,
    whole: bool = False,
) -> HTMLResponse:
    found = Leaf.of(await context.reader.find_orders(view, q, status, late), page, ROWS_A_PAGE, whole)
    return await show(context, request, "orders.html", view, q=q, status=status, late=late, orders=found)


@router.get("/order")
async def order(context: Shared, request: Request, view: Now, code: Code, before: Before = NEWEST) -> HTMLResponse:
    record = await context.reader.order(view, code)
    history = await context.reader.history(record, before, ENTRIES_A_PAGE, brief=True)
    return await show(context, request, "order.html", view, record=record, history=history)


@router.get("/yard")
async def yard(
    context: Shared,
    request: Request,
    view: Now,
    q: Search = "",
    selection: Annotated[LotSelection, Query(alias="show")] = "all",
    page: PageNumber = 1,
    whole: bool = False,
) -> HTMLResponse:
    found = Leaf.of(await context.reader.compute(find_lots, view, q, selection), page, ROWS_A_PAGE, whole)
    return await show(context, request, "yard.html", view, q=q, show=selection, lots=found)


@router.get("/lot")
async def lot(
    context: Shared, request: Request, view: Now, code: Code, order: Search = "", before: Before = NEWEST
) -> HTMLResponse:
    record, order = await context.reader.lot(view, code), order.strip()
    answer, refusal = None, ""
    try:
        answer = await context.reader.compute(lot_reasons, view, record, order) if order else None
    except UnanswerableError as error:
        refusal = str(error)
    history = await context.reader.history(record, before, ENTRIES_A_PAGE, brief=True)
    return await show(
        context, request, "lot.html", view, record=record, order=order, answer=answer, refusal=refusal, history=history
    )


@router.get("/attention")
async def attention(
    context: Shared,
    request: Request,
    view: Now,
    alerts: Before = NEWEST,
    rejected: Before = NEWEST,
    every: bool = False,
) -> HTMLResponse:
    return await show(
        context,
        request,
        "attention.html",
        view,
        every=every,
        alerts=await context.reader.alerts(alerts, ENTRIES_A_PAGE, only_open=not every),
        rejected=await context.reader.rejected(rejected, ENTRIES_A_PAGE),
    )


@router.get("/sharing")
async def sharing(
    context: Shared, request: Request, view: Now, first: Search = "", second: Search = ""
) -> HTMLResponse:
    codes = [code.strip() for code in (first, second) if code.strip()]
    answer, refusal = None, ""
    if len(codes) == 2:
        try:
            answer = await context.reader.compute(order_view.sharing, view, *view.orders_and_prescriptions(codes))
        except UnanswerableError as error:
            refusal = str(error)
    return await show(
        context, request, "sharing.html", view, first=first, second=second, answer=answer, refusal=refusal
    )
