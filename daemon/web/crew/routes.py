"""The crews' screens, the forms that open on them, and where those are sent."""

import uuid
from datetime import timedelta
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse

from heatplan.daemon.plant.lots import cut_of
from heatplan.daemon.plant.names import unknown
from heatplan.daemon.plant.records import LotRecord
from heatplan.daemon.queries.finding import find_lots
from heatplan.daemon.queries.view import PlantView, UnanswerableError, UnknownError
from heatplan.daemon.web.board.frame import show
from heatplan.daemon.web.context import Context, Now, Reporter, Search, Shared, may_read, takes_reports
from heatplan.daemon.web.crew import reports
from heatplan.daemon.web.crew.draws import errands
from heatplan.daemon.web.crew.form import FaultsError, Filled, Kind, clock_of, likely_time, present
from heatplan.daemon.web.crew.sending import DoubtsError, send
from heatplan.daemon.web.crew.units import MeltShop, cuts_of, heats_in_hand, stages_by_unit
from heatplan.schemas.api import Receipt
from heatplan.schemas.fields import Code

_LATELY = timedelta(hours=24)
"""For so long a cast heat stays in reach, as the laboratory's figures come later."""

router = APIRouter(prefix="/crew", dependencies=[Depends(may_read)], include_in_schema=False)

HowMany = Annotated[int, Query(ge=1, le=500)]


@router.get("")
async def melt_shop(
    context: Shared, request: Request, view: Now, unit: Code | None = None, heats: HowMany = 4
) -> HTMLResponse:
    if unit not in (None, *(names := stages_by_unit(view.state))):
        raise UnknownError(f"there is no screen for {unknown('unit', unit or '', names)}")
    now = present(view.state)
    ended = await context.reader.ended_heats(view, now - _LATELY, now + _LATELY)
    units = await context.reader.compute(lambda: list(MeltShop(view, ended, now).units()))
    if unit is None and len(units) > 1:
        return await _screen(context, request, "shop", view, units=units, most=heats)
    shown = next(each for each in units if unit in (None, each.name))
    return await _screen(context, request, "unit", view, unit=shown, most=heats)


@router.get("/yard")
async def yard(context: Shared, request: Request, view: Now, q: Search = "", rows: HowMany = 9) -> HTMLResponse:
    if not view.keeps_yard:
        raise UnanswerableError("this plant keeps no yard, as stock.enabled is off")
    reader = context.reader
    used_up = [record for record in await reader.past(q.strip()) if isinstance(record, LotRecord)]
    lots, draws = await reader.compute(find_lots, view, q), await reader.compute(errands, view, q)
    return await _screen(context, request, "yard", view, q=q, most=rows, lots=[*used_up, *lots], errands=draws)


@router.get("/report")
async def form(
    context: Shared,
    request: Request,
    view: Now,
    kind: Kind,
    of: Code,
    unit: Code | None = None,
    order: Code | None = None,
    revision: int | None = None,
) -> HTMLResponse:
    """`of` is the heat, the unit, the stop or the lot. `revision` is the one that the screen has shown."""
    reader, values = context.reader, dict[str, object]()
    if kind in ("draw", "count"):
        values["lot"] = await reader.lot(view, of)
        values["order"] = await reader.order(view, order or "") if kind == "draw" else None
    elif kind == "stop-end":
        values["stop"] = reports.own_stop(view, of)
    elif kind != "stop":
        values["record"] = await reader.work_order(view, of)
        values["stage"] = stages_by_unit(view.state).get(unit or "")
        # A lot suits only orders whose elements are all in its analysis, so more than the heat's own are offered.
        values["elements"] = {e: None for each in view.layout.prescriptions.values() for e in each.windows}
    values |= {"kind": kind, "of": of, "unit": unit, "revision": revision, "id": uuid.uuid4().hex}
    return await _screen(context, request, "form", view, likely_time=likely_time, **values)


@router.post("/report", response_model=None)
@takes_reports
async def report(reporter: Reporter, context: Shared, response: Response, filled: Filled) -> Receipt | JSONResponse:
    try:
        return await send(context, response, reporter, filled)
    except FaultsError as error:
        return JSONResponse({"detail": str(error), "faults": error.faults}, 422)
    except DoubtsError as error:
        return JSONResponse({"detail": str(error), "doubts": error.doubts}, 428)


async def _screen(context: Context, request: Request, name: str, view: PlantView, **values: object) -> HTMLResponse:
    values |= {
        "may_report": context.access.signed_in(request) in context.access.reporters,
        "now": present(view.state),
        "is_rehearsal": clock_of(view.state) is None,
        "unit_names": stages_by_unit(view.state),
        "cuts_of": cuts_of,
        "heats_in_hand": heats_in_hand,
        "cut_of": cut_of,
        "reports": reports,
    }
    return await show(context, request, f"crew/{name}.html", view, **values)
