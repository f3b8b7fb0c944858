"""Puts the HTTP application together, and turns every refusal into words."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any

import structlog
from fastapi import APIRouter, Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from heatplan.daemon.planner.worker import WorkerError
from heatplan.daemon.queries.reader import Reader
from heatplan.daemon.queries.trials import BusyError, Trials
from heatplan.daemon.queries.view import UnanswerableError, UnknownError
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import OUTAGES, Database
from heatplan.daemon.web import api, downloads, sessions, writing
from heatplan.daemon.web.access import Access, Guarded
from heatplan.daemon.web.board import pages, week
from heatplan.daemon.web.board.frame import frame
from heatplan.daemon.web.board.render import render
from heatplan.daemon.web.bodies import BoundedBodies
from heatplan.daemon.web.changes import api as changes_api
from heatplan.daemon.web.changes import pages as changes_pages
from heatplan.daemon.web.context import Context, guard_writing, may_read
from heatplan.daemon.web.crew import routes as crew
from heatplan.daemon.web.upload import routes as upload
from heatplan.schemas.fields import MAX_CODE_LENGTH, printable
from heatplan.schemas.wording import cause_of

log = structlog.get_logger()

_RETRY = {"Retry-After": "2"}


def create_app(settings: Settings, database: Database, monitoring: APIRouter) -> FastAPI:
    context = Context(settings, Access(settings), Reader(database), Trials(settings.solver))

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        try:
            yield
        finally:
            await context.trials.close()

    # FastAPI's own documentation pages load their scripts from the internet.
    app = FastAPI(
        title="heatplan",
        version=version("heatplan"),
        openapi_url=None,
        lifespan=lifespan,
        dependencies=[Depends(guard_writing)],
    )
    app.state.context = context
    for router in (monitoring, api.router, writing.router, pages.router, week.router, sessions.router):
        app.include_router(router)
    app.include_router(downloads.router)
    app.include_router(changes_api.router)
    app.include_router(changes_pages.router)
    app.include_router(upload.router)
    app.include_router(crew.router)

    @app.get("/api/openapi.json", include_in_schema=False, dependencies=[Depends(may_read)])
    async def openapi() -> dict[str, Any]:
        return await context.reader.compute(app.openapi)

    refusals = HTTPException, RequestValidationError, UnanswerableError, BusyError, WorkerError, ClientDisconnect
    for kind in (*refusals, *OUTAGES):
        app.add_exception_handler(kind, _refuse)
    app.add_middleware(BoundedBodies)
    app.add_middleware(Guarded)
    return app


async def _refuse(request: Request, error: Exception) -> Response:
    status, words, headers = _in_words(error)
    words = printable(words)
    if request.url.path.startswith("/api/") or "text/html" not in request.headers.get("accept", ""):
        return JSONResponse({"detail": words}, status, headers)
    around = frame(request.app.state.context, request)
    return HTMLResponse(render("refusal.html", live=True, status=status, words=words, **around), status, headers)


def _in_words(error: Exception) -> tuple[int, str, Mapping[str, str] | None]:
    match error:
        case HTTPException():
            return error.status_code, error.detail, error.headers
        case RequestValidationError():
            return 422, "; ".join(map(_cause, error.errors()[:10])), None
        case UnanswerableError():
            return 404 if isinstance(error, UnknownError) else 422, str(error), None
        case ClientDisconnect():
            return 400, "the request broke off", None
        case BusyError():
            return 429, str(error), _RETRY
        case WorkerError():
            log.warning("a what-if failed", cause=str(error))
            return 503, f"the what-if failed, and the plan is untouched: {error}", _RETRY
    # The library's message may name the server and the user. The daemon's own log tells of the outage.
    log.debug("a request met a database outage", cause=type(error).__name__)
    return 503, "the database does not answer; try again shortly", _RETRY


def _cause(detail: Mapping[str, Any]) -> str:
    if detail["type"] == "json_invalid" or isinstance(detail.get("input"), bytes):
        return "the body must be JSON, sent as application/json"
    field = ".".join(str(part)[:MAX_CODE_LENGTH] for part in detail["loc"][1:])
    cause = cause_of(detail)
    return f"{field}: {cause}" if field else cause
