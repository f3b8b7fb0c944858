"""The pages that go by days: the timetable, and a day's work orders to print."""

from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import HTMLResponse

from heatplan.daemon.plant.records import WorkOrderRecord
from heatplan.daemon.plant.shop_now import time_of
from heatplan.daemon.queries.finding import Selection
from heatplan.daemon.queries.view import PlantView, UnanswerableError
from heatplan.daemon.web.board import pages
from heatplan.daemon.web.board.chart import Chart, casts_of
from heatplan.daemon.web.board.frame import show
from heatplan.daemon.web.context import Context, Now, Search, Shared, may_read
from heatplan.scheduling.caster import Caster
from heatplan.schemas.fields import MAX_HEAT_MINUTES

DAYS_A_PAGE = 21
NEXT_SHEETS = 20
"""Without a caster no heat has a day. This is about what one casts in a day."""
_LONGEST_STEP = timedelta(minutes=MAX_HEAT_MINUTES)

router = APIRouter(dependencies=[Depends(may_read)], include_in_schema=False)

AnyDay = Annotated[date | None, Query(ge=date(1900, 1, 1), le=date(9000, 1, 1))]


@router.get("/")
async def first_page(
    context: Shared,
    request: Request,
    view: Now,
    q: Search = "",
    selection: Annotated[Selection | None, Query(alias="show")] = None,
    page: pages.PageNumber = 1,
    whole: bool = False,
) -> HTMLResponse:
    """A bookmark of a search or of a page of the board still leads there."""
    if view.problem.caster and not q and not selection and page == 1:
        return await timetable(context, request, view)
    return await pages.board(context, request, view, q, selection or "all", page, whole)


@router.get("/timetable")
async def timetable(
    context: Shared, request: Request, view: Now, since: AnyDay = None, units: bool = False, heat: Search = ""
) -> HTMLResponse:
    """With `units` each unit of the melt shop has a row, and `heat` is marked on its way through them."""
    reader, zone = context.reader, _caster(view).zone
    now = time_of(view.state, datetime.now(UTC)).astimezone(zone)
    # A heat that is overdue must not drop off the top of the page.
    starts = (start for record in view.heats if (start := view.times.of_heat(record).start))
    first, units = since or min([now, *starts]).date(), units and bool(view.problem.shop.stages)
    # A heat that was cast some days ago may still be under a hood.
    back = _LONGEST_STEP if units else timedelta()
    past = await _ended(context, view, first - back, DAYS_A_PAGE + back.days)
    return await show(
        context,
        request,
        "timetable.html",
        view,
        chart=await reader.compute(Chart.of, view, first, past, now, DAYS_A_PAGE, units),
        followed=heat,
        since=since,
        earlier=first - timedelta(days=7),
        changes=await reader.changes(view),
        trouble=await reader.recent_trouble(),
    )


@router.get("/sheets")
async def sheets(context: Shared, request: Request, view: Now, day: AnyDay = None) -> HTMLResponse:
    if day:
        casts = await context.reader.compute(casts_of, view, await _ended(context, view, day, 1))
        records = [cast.record for cast in casts if cast.start.date() == day and cast.record.status != "aborted"]
    else:
        records = view.state.planned()[:NEXT_SHEETS]
    return await show(context, request, "sheets.html", view, day=day, records=records)


async def _ended(context: Context, view: PlantView, first: date, days: int) -> list[WorkOrderRecord]:
    """With a day more, for the heats that end after the last midnight."""
    since = datetime.combine(first, time(), _caster(view).zone)
    return await context.reader.ended_heats(view, since, since + timedelta(days=days + 1))


def _caster(view: PlantView) -> Caster:
    if not view.problem.caster:
        raise UnanswerableError("this plan has no times, as the settings have no [caster] section")
    return view.problem.caster
