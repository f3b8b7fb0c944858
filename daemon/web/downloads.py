"""The report of what was cast, and the plan as a spreadsheet."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import HTMLResponse
from pydantic import BeforeValidator

from heatplan.daemon.queries.export import Form, exported
from heatplan.daemon.queries.view import PlantView, UnanswerableError
from heatplan.daemon.report.measures import sections
from heatplan.daemon.report.page import report_html
from heatplan.daemon.report.report import REMARKS, left_out, report_of, why_no_days
from heatplan.daemon.report.rows import fetch_rows
from heatplan.daemon.web.board.frame import show
from heatplan.daemon.web.context import Context, Now, Shared, may_read
from heatplan.schemas.api import Refusal
from heatplan.schemas.fields import Day
from heatplan.schemas.figures import Period, Report

router = APIRouter(dependencies=[Depends(may_read)], responses={"4XX": {"model": Refusal}, "5XX": {"model": Refusal}})

# A form sends a field that was left empty.
_Day = Annotated[Day | None, BeforeValidator(lambda text: text or None)]
First = Annotated[_Day, Query(alias="from", description="By default a year before `to`.")]
Last = Annotated[_Day, Query(alias="to", description="Today by default.")]

_MEDIA_TYPES: dict[Form, str] = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


@router.get("/api/report", tags=["report"])
async def report(context: Shared, first: First = None, last: Last = None, by: Period = "week") -> Report:
    """What was really cast in these days: in all, and by week or month."""
    if refusal := why_no_days(first, last):
        raise UnanswerableError(refusal)
    async with context.reader.database.reader() as connection:
        rows = await fetch_rows(connection, first, last)
    return await context.reader.compute(report_of, rows, context.settings.plant.name, last, by)


@router.get("/report", include_in_schema=False)
async def report_page(
    context: Shared, request: Request, view: Now, first: First = None, last: Last = None, by: Period = "week"
) -> HTMLResponse:
    # A slip in the form comes back with the form.
    if refusal := why_no_days(first, last):
        page = await show(context, request, "report.html", view, first=first, last=last, by=by, refusal=refusal)
        page.status_code = 422
        return page
    found = await report(context, first, last, by)
    in_all, idle = found.figures, left_out(found)
    figures = await context.reader.compute(
        report_html, sections([in_all], idle), {found.plant: found.periods}, by, idle
    )
    values = {"first": in_all.first_day, "last": in_all.last_day, "by": by, "figures": figures, "remarks": REMARKS}
    return await show(context, request, "report.html", view, **values)


def _gives(form: Form) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {_MEDIA_TYPES[form]: {}}}}


@router.get("/api/plan.csv", tags=["plan"], response_class=Response, responses=_gives("csv"))
async def plan_csv(context: Shared, view: Now) -> Response:
    """A row for each line of the work orders not yet started, and for each reserved draw."""
    return await _download(context, view, "csv")


@router.get("/api/plan.xlsx", tags=["plan"], response_class=Response, responses=_gives("xlsx"))
async def plan_workbook(context: Shared, view: Now) -> Response:
    """The same lines, and sheets for the heats, the shortfalls, the score, late lines, draws and the yard."""
    return await _download(context, view, "xlsx")


async def _download(context: Context, view: PlantView, form: Form) -> Response:
    name = f"{context.settings.plant.name}-plan-{view.summary.plan}.{form}"
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(await context.reader.compute(exported, view, form), headers=headers, media_type=_MEDIA_TYPES[form])
