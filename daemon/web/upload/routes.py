"""The API of imports. Nothing is kept between preview and applying, so any daemon can serve either."""

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import JSONResponse

from heatplan.daemon.imports.doubts import UnconfirmedError
from heatplan.daemon.web.context import Shared, Writer
from heatplan.daemon.web.upload import pages
from heatplan.daemon.web.upload.form import described
from heatplan.daemon.web.upload.steps import answers_for, import_files, preview_of, read, uploaded
from heatplan.schemas.api import Refusal
from heatplan.schemas.files import FileErrors
from heatplan.schemas.imports import ImportPreview, ImportReceipt, ImportRefusal

router = APIRouter(
    tags=["imports"],
    responses={
        422: {"model": ImportRefusal | Refusal, "description": "The files have errors, or the form has."},
        "4XX": {"model": Refusal},
        "5XX": {"model": Refusal},
    },
)
router.include_router(pages.router)


@router.post("/api/imports/preview", response_model=ImportPreview, openapi_extra=described(applying=False))
async def preview(_writer: Writer, context: Shared, request: Request) -> ImportPreview | Response:
    """What the files would change. They are read with the `[files]` settings and the board's remembered answers."""
    try:
        async with uploaded(context, request) as form:
            return await preview_of(context, await read(context, form, await answers_for(context, form)))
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
        async with uploaded(context, request) as form:
            files = await read(context, form, await answers_for(context, form))
        receipt = await import_files(context, form, files, writer, confirmed=confirmed)
    except UnconfirmedError as doubts:
        raise HTTPException(428, f"{doubts} If it is meant, send it again with ?confirmed=true") from None
    except FileErrors as errors:
        return JSONResponse(_refusal(errors).model_dump(), 422)
    response.status_code = 202 if receipt.outcome == "queued" else 200
    return receipt


def _refusal(errors: FileErrors) -> ImportRefusal:
    lines = str(errors).splitlines()
    return ImportRefusal(
        detail=f"nothing is imported from files with errors: {lines[0]}", errors=lines, settings=errors.settings
    )
