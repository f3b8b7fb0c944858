"""The reading half of the HTTP API."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, TypeVar

from fastapi import APIRouter, Depends, Query

from heatplan.daemon.queries import heats
from heatplan.daemon.queries import orders as order_view
from heatplan.daemon.queries.finding import LotSelection, Selection, find_heats, find_lots
from heatplan.daemon.queries.lots import lot_reasons, lot_state
from heatplan.daemon.queries.view import PlantView, UnanswerableError
from heatplan.daemon.store.log import NEWEST
from heatplan.daemon.web.context import Before, Now, Search, Shared, may_read, only_reads
from heatplan.schemas.api import (
    Happening,
    LogPage,
    Notice,
    OrderState,
    OrderStatus,
    Page,
    PlanSummary,
    Refusal,
    WorkOrderState,
)
from heatplan.schemas.fields import Code
from heatplan.schemas.lots import LotReasons, LotState
from heatplan.schemas.plan import DrawRow, GroupSummary
from heatplan.schemas.reasons import Filling, Placement, Sharing, Waiting
from heatplan.schemas.timetable import TimetableRow
from heatplan.schemas.what_if import WhatIf, WhatIfAnswer

router = APIRouter(
    prefix="/api",
    dependencies=[Depends(may_read)],
    responses={"4XX": {"model": Refusal}, "5XX": {"model": Refusal}},
)

Offset = Annotated[int, Query(ge=0)]
Limit = Annotated[int, Query(ge=1, le=500)]
Codes = Annotated[list[Code], Query(default_factory=list, max_length=2)]
Found = TypeVar("Found")
Item = TypeVar("Item")


@router.get("/plan", tags=["plan"])
async def plan(view: Now) -> PlanSummary:
    """The plan in force: its number, score and bound, and what caused it."""
    return view.summary


@router.get("/groups", tags=["plan"])
async def groups(view: Now, offset: Offset = 0, limit: Limit = 100) -> Page[GroupSummary]:
    """Each group's objective and bound."""
    found = sorted(view.state.plan.groups.values(), key=lambda group: group.prescriptions)
    return _page(view, found, lambda group: group, offset, limit)


@router.get("/timetable", tags=["plan"])
async def timetable(view: Now, offset: Offset = 0, limit: Limit = 100) -> Page[TimetableRow]:
    """When the heats not yet started are cast, in casting order. Empty without a caster."""
    return _page(
        view, [row for row in view.state.timetable() if row.number in view.positions], lambda row: row, offset, limit
    )


@router.get("/work-orders", tags=["plan"])
async def work_orders(
    context: Shared, view: Now, q: Search = "", show: Selection = "all", offset: Offset = 0, limit: Limit = 100
) -> Page[WorkOrderState]:
    """The work orders not yet started, in casting order."""

    def find() -> Page[WorkOrderState]:
        planned = [record for record in find_heats(view, q, show) if record.status == "planned"]
        return _page(view, planned, partial(heats.work_order_state, view), offset, limit)

    return await context.reader.compute(find)


@router.get("/work-orders/{number}", tags=["plan"])
async def work_order(context: Shared, view: Now, number: Code) -> WorkOrderState:
    """Any work order that was ever issued."""
    return heats.work_order_state(view, await context.reader.work_order(view, number))


@router.get("/orders", tags=["orders"])
async def orders(
    context: Shared,
    view: Now,
    q: Search = "",
    status: OrderStatus | None = None,
    late: Annotated[bool, Query(description="Only those with steel in a heat that ends too late.")] = False,
    offset: Offset = 0,
    limit: Limit = 100,
) -> Page[OrderState]:
    """The open orders, by code. With that `status`, the closed or the cancelled ones, the last changed first."""
    found = await context.reader.find_orders(view, q, status, late)
    return await context.reader.compute(_page, view, found, partial(order_view.order_state, view), offset, limit)


@router.get("/orders/{code:path}", tags=["orders"])
async def order(context: Shared, view: Now, code: Code) -> OrderState:
    """Any order that was ever heard of. Percent-encode its code."""
    return order_view.order_state(view, await context.reader.order(view, code))


@router.get("/lots", tags=["yard"])
async def lots(
    context: Shared, view: Now, q: Search = "", show: LotSelection = "all", offset: Offset = 0, limit: Limit = 100
) -> Page[LotState]:
    """The lots in the yard, oldest first. Empty without a yard."""
    return await context.reader.compute(
        lambda: _page(view, find_lots(view, q, show), partial(lot_state, view), offset, limit)
    )


@router.get("/lots/{code:path}", tags=["yard"])
async def lot(context: Shared, view: Now, code: Code) -> LotState:
    """Any lot that was ever heard of. Percent-encode its code."""
    return lot_state(view, await context.reader.lot(view, code))


@router.get("/draws", tags=["yard"])
async def draws(view: Now, offset: Offset = 0, limit: Limit = 100) -> Page[DrawRow]:
    """The reservations that the yard has yet to confirm, by lot and order."""
    return _page(view, DrawRow.all_of(view.problem, view.problem.draws), lambda row: row, offset, limit)


@router.get("/history", tags=["log"])
async def history(
    context: Shared,
    view: Now,
    order: Code | None = None,
    work_order: Code | None = None,
    lot: Code | None = None,
    before: Before = NEWEST,
    limit: Limit = 100,
) -> LogPage[Happening]:
    """What happened to an order, a work order or a lot, in words."""
    reader = context.reader
    if order and not (work_order or lot):
        return await reader.history(await reader.order(view, order), before, limit)
    if work_order and not (order or lot):
        return await reader.history(await reader.work_order(view, work_order), before, limit)
    if lot and not (order or work_order):
        return await reader.history(await reader.lot(view, lot), before, limit)
    raise UnanswerableError("name either an order or a work_order or a lot")


@router.get("/alerts", tags=["log"])
async def alerts(
    context: Shared,
    before: Before = NEWEST,
    limit: Limit = 100,
    open: Annotated[bool, Query(description="Only those that nobody has acknowledged.")] = False,
) -> LogPage[Notice]:
    """What a person should look at."""
    return await context.reader.alerts(before, limit, only_open=open)


@router.get("/rejected-events", tags=["log"])
async def rejected_events(context: Shared, before: Before = NEWEST, limit: Limit = 100) -> LogPage[Notice]:
    """Events that could not be used, each with the cause."""
    return await context.reader.rejected(before, limit)


@router.get("/reasons/placement", tags=["reasons"])
async def placement(context: Shared, view: Now, order: Code) -> Placement:
    """When an order is ready, and why it is where it is."""
    return await context.reader.compute(order_view.placement, view, await context.reader.order(view, order))


@router.get("/reasons/sharing", tags=["reasons"])
async def sharing(context: Shared, view: Now, order: Codes, prescription: Codes) -> Sharing:
    """Whether two orders, two prescriptions or one of each may share a heat, and why not."""
    return await context.reader.compute(order_view.sharing, view, order, prescription)


@router.get("/reasons/filling", tags=["reasons"])
async def filling(context: Shared, view: Now, work_order: Code) -> Filling:
    """What would fill a heat's non-planned tonnes."""
    return await context.reader.compute(heats.filling, view, await context.reader.work_order(view, work_order))


@router.get("/reasons/waiting", tags=["reasons"])
async def waiting(context: Shared, view: Now, work_order: Code) -> Waiting:
    """Why a heat's sequence is not cast sooner."""
    return await context.reader.compute(heats.waiting, view, await context.reader.work_order(view, work_order))


@router.get("/reasons/lot", tags=["reasons"])
async def drawing(context: Shared, view: Now, lot: Code, order: Code | None = None) -> LotReasons:
    """Whom a lot suits and why it stays. With an order: whether it suits that, and why it does or does not draw."""
    return await context.reader.compute(lot_reasons, view, await context.reader.lot(view, lot), order)


@router.post("/what-if", tags=["reasons"])
@only_reads
async def what_if(context: Shared, view: Now, question: WhatIf) -> WhatIfAnswer:
    """What new, changed or cancelled orders, or another deadline, would cost. It changes neither plan nor log."""
    return await context.what_if(view, question)


def _page(
    view: PlantView, found: Sequence[Found], show: Callable[[Found], Item], offset: int, limit: int
) -> Page[Item]:
    end = offset + limit
    return Page(
        items=[show(each) for each in found[offset:end]],
        total=len(found),
        next_offset=end if end < len(found) else None,
        entry=view.state.plant.entry,
    )
