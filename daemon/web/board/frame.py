"""What every page of the live board has around it."""

from zoneinfo import ZoneInfo

from fastapi import Request
from fastapi.responses import HTMLResponse

from heatplan.daemon.queries.view import PlantView
from heatplan.daemon.web.board.render import render
from heatplan.daemon.web.context import Context


def navigation(*, dated: bool, keeps_yard: bool) -> list[tuple[str, str]]:
    """The first is the page at `/`."""
    pages = [
        ("/timetable", "Timetable", dated),
        ("/board", "Board", True),
        ("/orders", "Orders", True),
        ("/yard", "Yard", keeps_yard),
        ("/crew", "Crews", True),
        ("/attention", "Attention", True),
        ("/changes", "Changes", True),
        ("/import", "Import", True),
        ("/report", "Report", True),
        ("/what-if", "What if", True),
        ("/sharing", "Sharing", True),
    ]
    return [(path, name) for path, name, shown in pages if shown]


def frame(context: Context, request: Request, view: PlantView | None = None) -> dict[str, object]:
    """The plant is as the leader logged it. Only without a view do this daemon's own settings stand in."""
    settings, access = context.settings, context.access
    pages = navigation(
        dated=(view.problem.caster if view else settings.caster) is not None,
        keeps_yard=view.keeps_yard if view else settings.stock.enabled,
    )
    user = access.signed_in(request)
    return {
        "plant": settings.plant.name,
        "zone": view.state.zone if view else ZoneInfo(settings.plant.time_zone),
        "user": user,
        "has_tokens": access.has_tokens,
        # Somebody who has not signed in is asked for a token at the first change.
        "may_write": user in access.writers if user else bool(access.writers),
        "pages": pages,
        "path": pages[0][0] if request.url.path == "/" else request.url.path,
    }


async def show(context: Context, request: Request, template: str, view: PlantView, **values: object) -> HTMLResponse:
    values |= frame(context, request, view)
    return HTMLResponse(await context.reader.compute(lambda: render(template, live=True, view=view, **values)))
