"""The reading half of the HTTP API."""

from collections.abc import Callable, Sequence
from typing import Annotated, TypeVar

from fastapi import APIRouter, Depends, Query

from heatplan.daemon.store.log import NEWEST
from heatplan.daemon.web.context import Before, Now, Search, Shared, may_read
from heatplan.daemon.web.desk import Desk, Selection, UnanswerableError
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
from heatplan.schemas.plan import GroupSummary, TimetableRow
from heatplan.schemas.reasons import Filling, Placement, Sharing, WhatIf, WhatIfAnswer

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
async def plan(desk: Now) -> PlanSummary:
    """The plan in force: its number, score and bound, and what caused it."""
    return desk.summary


@router.get("/groups", tags=["plan"])
async def groups(desk: Now, offset: Offset = 0, limit: Limit = 100) -> Page[GroupSummary]:
    """Each group's objective and bound."""
    found = sorted(desk.state.plan.groups.values(), key=lambda group: group.prescriptions)
    return _page(desk, found, lambda group: group, offset, limit)


@router.get("/timetable", tags=["plan"])
async def timetable(desk: Now, offset: Offset = 0, limit: Limit = 100) -> Page[TimetableRow]:
    """When the heats not yet started are cast, in casting order. Empty without a caster."""
    return _page(
        desk, [row for row in desk.state.timetable() if row.number in desk.positions], lambda row: row, offset, limit
    )


@router.get("/work-orders", tags=["plan"])
async def work_orders(
    context: Shared, desk: Now, q: Search = "", show: Selection = "all", offset: Offset = 0, limit: Limit = 100
) -> Page[WorkOrderState]:
    """The work orders not yet started, in casting order."""

    def find() -> Page[WorkOrderState]:
        planned = [record for record in desk.find_heats(q, show) if record.status == "planned"]
        return _page(desk, planned, desk.work_order, offset, limit)

    return await context.reader.compute(find)


@router.get("/work-orders/{number}", tags=["plan"])
async def work_order(context: Shared, desk: Now, number: Code) -> WorkOrderState:
    """Any work order that was ever issued."""
    return desk.work_order(await context.reader.work_order(desk, number))


@router.get("/orders", tags=["orders"])
async def orders(
    context: Shared,
    desk: Now,
    q: Search = "",
    status: OrderStatus | None = None,
    late: Annotated[bool, Query(description="Only those with steel in a heat that ends too late.")] = False,
    offset: Offset = 0,
    limit: Limit = 100,
) -> Page[OrderState]:
    """The open orders, by code."""
    return await context.reader.compute(
        lambda: _page(desk, desk.find_orders(q, status, late), desk.order, offset, limit)
    )


@router.get("/orders/{code:path}", tags=["orders"])
async def order(context: Shared, desk: Now, code: Code) -> OrderState:
    """Any order that was ever heard of. Percent-encode its code."""
    return desk.order(await context.reader.order(desk, code))


@router.get("/history", tags=["log"])
async def history(
    context: Shared,
    desk: Now,
    order: Code | None = None,
    work_order: Code | None = None,
    before: Before = NEWEST,
    limit: Limit = 100,
) -> LogPage[Happening]:
    """What happened to an order or a work order, in words."""
    reader = context.reader
    if order and not work_order:
        return await reader.history(await reader.order(desk, order), before, limit)
    if work_order and not order:
        return await reader.history(await reader.work_order(desk, work_order), before, limit)
    raise UnanswerableError("name either an order or a work_order")


@router.get("/alerts", tags=["log"])
async def alerts(context: Shared, before: Before = NEWEST, limit: Limit = 100) -> LogPage[Notice]:
    """What a person should look at."""
    return await context.reader.alerts(before, limit)


@router.get("/rejected-events", tags=["log"])
async def rejected_events(context: Shared, before: Before = NEWEST, limit: Limit = 100) -> LogPage[Notice]:
    """Events that could not be used, each with the cause."""
    return await context.reader.rejected(before, limit)


@router.get("/reasons/placement", tags=["reasons"])
async def placement(context: Shared, desk: Now, order: Code) -> Placement:
    """When an order is ready, and why it is where it is."""
    return await context.reader.compute(desk.placement, await context.reader.order(desk, order))


@router.get("/reasons/sharing", tags=["reasons"])
async def sharing(context: Shared, desk: Now, order: Codes, prescription: Codes) -> Sharing:
    """Whether two orders, two prescriptions or one of each may share a heat, and why not."""
    return await context.reader.compute(desk.sharing, order, prescription)


@router.get("/reasons/filling", tags=["reasons"])
async def filling(context: Shared, desk: Now, work_order: Code) -> Filling:
    """What would fill a heat's non-planned tonnes."""
    return await context.reader.compute(desk.filling, await context.reader.work_order(desk, work_order))


@router.post("/what-if", tags=["reasons"])
async def what_if(context: Shared, desk: Now, question: WhatIf) -> WhatIfAnswer:
    """What new, changed or cancelled orders, or another deadline, would cost. It changes neither plan nor log."""
    return await context.what_if(desk, question)


def _page(desk: Desk, found: Sequence[Found], show: Callable[[Found], Item], offset: int, limit: int) -> Page[Item]:
    end = offset + limit
    return Page(
        items=[show(each) for each in found[offset:end]],
        total=len(found),
        next_offset=end if end < len(found) else None,
        entry=desk.state.plant.entry,
    )
