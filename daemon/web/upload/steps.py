"""What the page and the API both do with an upload."""

import hashlib
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import replace

from fastapi import HTTPException, Request

from heatplan.daemon.imports.apply import Files, StaleError, preview_import, queue_import
from heatplan.daemon.queries.trials import BusyError
from heatplan.daemon.store.database import OUTAGES, SQL
from heatplan.daemon.web.changes.history import made_for, rows_of
from heatplan.daemon.web.context import Context
from heatplan.daemon.web.upload.form import Form, read_form
from heatplan.daemon.web.upload.matching import remembered, with_picks
from heatplan.daemon.web.upload.reading import read_upload
from heatplan.schemas.files.options import KINDS, Answers
from heatplan.schemas.imports import ImportPreview, ImportReceipt, fingerprint

_WAIT_SECONDS = 30


@asynccontextmanager
async def uploaded(context: Context, request: Request) -> AsyncIterator[Form]:
    """One at a time, which bounds the memory that uploads take."""
    if context.uploading.locked():
        raise BusyError("another upload is being read; try again shortly")
    async with context.uploading:
        yield await read_form(request)


async def answers_for(context: Context, form: Form, *, afresh: bool = False) -> dict[str, Answers]:
    return with_picks({} if afresh else remembered((await context.reader.view()).state), form.picks)


async def read(context: Context, form: Form, answers: Mapping[str, Answers]) -> Files:
    book = await read_upload(form.upload, replace(context.settings.read_options(), remembered=answers))
    return Files.of(book, *map(form.upload.paths.get, KINDS))


async def preview_of(context: Context, files: Files) -> ImportPreview:
    async with context.reader.database.connect() as connection:
        return await preview_import(connection, context.settings, files)


async def import_files(context: Context, form: Form, files: Files, writer: str, *, confirmed: bool) -> ImportReceipt:
    if not form.seen:
        raise HTTPException(422, "seen: preview the files first, and give what that answers")

    def choose(now: ImportPreview) -> list[str]:
        if now.seen != form.seen:
            raise StaleError
        return form.take

    database, settings = context.reader.database, context.settings
    request = fingerprint(
        [
            writer,
            form.seen,
            *sorted(form.take),
            *(hashlib.sha256(data).digest() for data in form.upload.contents.values()),
        ]
    )
    try:
        async with database.connect() as connection:
            queued = await queue_import(
                connection, settings, files, writer, choose, confirmed=confirmed, request=request
            )
    except StaleError as error:
        if earlier := await _answered_before(context, files, request):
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
