"""The upload's page and its API. Nothing is kept between preview and applying, so any daemon can serve either."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse

from heatplan.daemon.imports.apply import Files, StaleError, preview_import, queue_import
from heatplan.daemon.imports.doubts import UnconfirmedError
from heatplan.daemon.store.database import OUTAGES, SQL
from heatplan.daemon.web.board.frame import show
from heatplan.daemon.web.board.render import render
from heatplan.daemon.web.changes.history import made_for, rows_of
from heatplan.daemon.web.context import Context, Now, Shared, Writer, may_read
from heatplan.daemon.web.upload.form import MAX_BYTES, Form, described, read_form
from heatplan.daemon.web.upload.reading import read_upload
from heatplan.daemon.web.view.trials import BusyError
from heatplan.schemas.api import Refusal
from heatplan.schemas.files import FileErrors
from heatplan.schemas.files.options import KINDS
from heatplan.schemas.imports import ImportPreview, ImportReceipt, ImportRefusal, fingerprint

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
    responses={
        202: {"model": ImportReceipt},
        409: {"model": Refusal, "description": "The preview has gone stale."},
        428: {"model": Refusal, "description": "It may be a slip, and has to be `confirmed`."},
    },
    openapi_extra=described(applying=True),
)
async def apply(
    writer: Writer, context: Shared, request: Request, response: Response, confirmed: bool = False
) -> ImportReceipt | Response:
    """Send the same files again, with the preview's `seen`. The audit log records the token's name."""
    try:
        receipt = await _apply(context, request, writer, confirmed=confirmed)
    except UnconfirmedError as doubts:
        raise HTTPException(428, f"{doubts} If it is meant, send it again with ?confirmed=true") from None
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
async def apply_on_page(writer: Writer, context: Shared, request: Request, confirmed: bool = False) -> HTMLResponse:
    try:
        return await _fragment(context, "receipt", await _apply(context, request, writer, confirmed=confirmed))
    except UnconfirmedError as doubts:
        raise HTTPException(428, str(doubts)) from None
    except FileErrors as errors:
        return await _fragment(context, "refusal", _refusal(errors))


async def _preview(context: Context, request: Request) -> ImportPreview:
    async with _uploaded(context, request) as (_, files), context.reader.database.connect() as connection:
        return await preview_import(connection, context.settings, files)


async def _apply(context: Context, request: Request, writer: str, *, confirmed: bool) -> ImportReceipt:
    database = context.reader.database
    async with _uploaded(context, request) as (form, files):
        if not form.seen:
            raise HTTPException(422, "seen: preview the files first, and give what that answers")

        def choose(now: ImportPreview) -> list[str]:
            if now.seen != form.seen:
                raise StaleError
            return form.take

        asked = fingerprint([writer, form.seen, *sorted(form.take), *form.upload.contents.values()])
        try:
            async with database.connect() as connection:
                queued = await queue_import(
                    connection, context.settings, files, writer, choose, confirmed=confirmed, request=asked
                )
        except StaleError as error:
            if earlier := await _answered_before(context, files, asked):
                return earlier
            raise HTTPException(409, str(error)) from None
    try:
        return await queued.receipt(database, _WAIT_SECONDS)
    except OUTAGES:
        return queued.told(is_taken=False)  # The events are stored, so this is no failure.


async def _answered_before(context: Context, files: Files, request: str) -> ImportReceipt | None:
    """The preview may be stale because this very import is made, and its answer was lost."""
    async with context.reader.database.connect() as connection:
        waiting = await connection.fetchval(SQL["import_waiting"], request)
        made = await made_for(connection, request)
        if not (waiting or made):
            return None
        rows = await rows_of(connection, made) if made else []
        left = (await preview_import(connection, context.settings, files)).rows
    sent = made.part.events if made else waiting
    rejected = [entry.words for entry in rows if entry.outcome == "rejected"]
    return ImportReceipt(outcome="applied" if len(rows) == sent else "queued", sent=sent, rejected=rejected, left=left)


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
