"""The upload's page and its API. Nothing is kept between preview and applying, so any daemon can serve either."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse

from heatplan.daemon.imports.apply import Files, StaleError, preview_import, queue_import
from heatplan.daemon.store.database import OUTAGES
from heatplan.daemon.web.board.frame import show
from heatplan.daemon.web.board.render import render
from heatplan.daemon.web.context import Context, Now, Shared, Writer, may_read
from heatplan.daemon.web.upload.form import MAX_BYTES, Form, described, read_form
from heatplan.daemon.web.upload.reading import read_upload
from heatplan.daemon.web.view.trials import BusyError
from heatplan.schemas.api import Refusal
from heatplan.schemas.files import FileErrors
from heatplan.schemas.files.options import KINDS
from heatplan.schemas.imports import ImportPreview, ImportReceipt, ImportRefusal

_WAIT_SECONDS = 30

router = APIRouter(
    tags=["imports"],
    responses={
        422: {"model": ImportRefusal | Refusal, "description": "The files have errors, or the form has."},
        "4XX": {"model": Refusal},
        "5XX": {"model": Refusal},
    },
)


@router.post("/api/imports/preview", response_model=ImportPreview, openapi_extra=described(applying=False))
async def preview(_writer: Writer, context: Shared, request: Request) -> ImportPreview | Response:
    """What the files would change. They are read with the `[files]` settings."""
    try:
        return await _preview(context, request)
    except FileErrors as errors:
        return JSONResponse(_refusal(errors).model_dump(), 422)


@router.post(
    "/api/imports",
    response_model=ImportReceipt,
    responses={202: {"model": ImportReceipt}, 409: {"model": Refusal, "description": "The preview has gone stale."}},
    openapi_extra=described(applying=True),
)
async def apply(writer: Writer, context: Shared, request: Request, response: Response) -> ImportReceipt | Response:
    """Send the same files again, with the preview's `seen`. The audit log records the token's name."""
    try:
        receipt = await _apply(context, request, writer)
    except FileErrors as errors:
        return JSONResponse(_refusal(errors).model_dump(), 422)
    response.status_code = 202 if receipt.outcome == "queued" else 200
    return receipt


@router.get("/import", include_in_schema=False, dependencies=[Depends(may_read)])
async def page(context: Shared, request: Request, desk: Now) -> HTMLResponse:
    return await show(context, request, "upload/page.html", desk, max_bytes=MAX_BYTES)


@router.post("/import/preview", include_in_schema=False)
async def preview_on_page(_writer: Writer, context: Shared, request: Request) -> HTMLResponse:
    try:
        return await _fragment(context, "preview", await _preview(context, request))
    except FileErrors as errors:
        return await _fragment(context, "refusal", _refusal(errors))


@router.post("/import", include_in_schema=False)
async def apply_on_page(writer: Writer, context: Shared, request: Request) -> HTMLResponse:
    try:
        return await _fragment(context, "receipt", await _apply(context, request, writer))
    except FileErrors as errors:
        return await _fragment(context, "refusal", _refusal(errors))


async def _preview(context: Context, request: Request) -> ImportPreview:
    async with _uploaded(context, request) as (_, files), context.reader.database.connect() as connection:
        return await preview_import(connection, context.settings, files)


async def _apply(context: Context, request: Request, writer: str) -> ImportReceipt:
    database = context.reader.database
    async with _uploaded(context, request) as (form, files):
        if not form.seen:
            raise HTTPException(422, "seen: preview the files first, and give what that answers")

        def choose(now: ImportPreview) -> list[str]:
            if now.seen != form.seen:
                raise StaleError
            return form.take

        try:
            async with database.connect() as connection:
                queued = await queue_import(connection, context.settings, files, writer, choose)
        except StaleError as error:
            raise HTTPException(409, str(error)) from None
    try:
        return await queued.receipt(database, _WAIT_SECONDS)
    except OUTAGES:
        return queued.told(is_taken=False)  # The events are stored, so this is no failure.


@asynccontextmanager
async def _uploaded(context: Context, request: Request) -> AsyncIterator[tuple[Form, Files]]:
    """One at a time, which bounds the memory that uploads take."""
    if context.uploading.locked():
        raise BusyError("another upload is being read; try again shortly")
    async with context.uploading:
        form = await read_form(request)
        book = await read_upload(form.upload, context.settings.read_options())
        yield form, Files.of(book, *map(form.upload.paths.get, KINDS))


def _refusal(errors: FileErrors) -> ImportRefusal:
    lines = str(errors).splitlines()
    return ImportRefusal(
        detail=f"nothing is imported from files with errors: {lines[0]}", errors=lines, settings=errors.settings
    )


async def _fragment(context: Context, name: str, value: object) -> HTMLResponse:
    return HTMLResponse(await context.reader.compute(lambda: render(f"upload/{name}.html", live=True, **{name: value})))
