"""The Import page: the questions about a file's columns, the preview, and applying it."""

from collections.abc import Mapping

from fastapi import APIRouter, Depends, HTTPException, Request
from fastapi.responses import HTMLResponse

from heatplan.daemon.imports.doubts import UnconfirmedError
from heatplan.daemon.web.board.frame import show
from heatplan.daemon.web.board.render import render
from heatplan.daemon.web.changes.queueing import queue_change
from heatplan.daemon.web.context import Context, Now, Shared, Writer, may_read
from heatplan.daemon.web.upload import matching
from heatplan.daemon.web.upload.form import MAX_BYTES, Form
from heatplan.daemon.web.upload.steps import answers_for, import_files, preview_of, read, uploaded
from heatplan.schemas.files import FileErrors
from heatplan.schemas.files.options import Answers

_FIRST_ROWS = 5

router = APIRouter(include_in_schema=False)


@router.get("/import", dependencies=[Depends(may_read)])
async def page(context: Shared, request: Request, view: Now) -> HTMLResponse:
    records = sorted((r for r in view.state.matchings.values() if r.open), key=lambda record: -record.entry)
    matchings = [(record, list(matching.in_words(record.data.answers))) for record in records]
    return await show(context, request, "upload/page.html", view, max_bytes=MAX_BYTES, matchings=matchings)


@router.post("/import/preview")
async def preview(
    _: Writer, context: Shared, request: Request, afresh: bool = False, again: bool = False
) -> HTMLResponse:
    """`again` asks all questions anew, with the answers so far filled in."""
    async with uploaded(context, request) as form:
        answers = {} if again else await answers_for(context, form, afresh=afresh)
        try:
            files = await read(context, form, answers)
            found = await preview_of(context, files)
        except FileErrors as errors:
            return await _refused(context, form, errors, answers)
    state, book, names = (await context.reader.view()).state, files.book, _names(form)
    return await _fragment(
        context,
        "preview",
        preview=found,
        first_rows={name: book.first_rows(kind, _FIRST_ROWS) for kind, name in names.items()},
        summary=book.summary,
        remembers=any(matching.remembering(state, book, names, answers)),
        matched_by=sorted({record.by for record in matching.matchings_of(state, book)}),
    )


@router.post("/import")
async def apply(
    writer: Writer, context: Shared, request: Request, afresh: bool = False, confirmed: bool = False
) -> HTMLResponse:
    async with uploaded(context, request) as form:
        answers = await answers_for(context, form, afresh=afresh)
        try:
            files = await read(context, form, answers)
        except FileErrors as errors:
            return await _refused(context, form, errors, answers)
    # Before the import, so that the planner's first undo takes back the import.
    for draft in matching.remembering((await context.reader.view()).state, files.book, _names(form), answers):
        await queue_change(context, writer, draft)
    try:
        receipt = await import_files(context, form, files, writer, confirmed=confirmed)
    except UnconfirmedError as doubts:
        raise HTTPException(428, str(doubts)) from None
    except FileErrors as errors:
        return await _refused(context, form, errors, answers)
    return await _fragment(context, "receipt", receipt=receipt)


async def _refused(context: Context, form: Form, errors: FileErrors, answers: Mapping[str, Answers]) -> HTMLResponse:
    asked = list(matching.asked(errors, await answers_for(context, form)))
    has_answers = any(each.question.header in answers for each in asked) if asked else bool(answers)
    values = {"errors": errors, "asked": asked, "names": _names(form), "has_answers": has_answers}
    return await _fragment(context, "matching" if asked else "refusal", **values)


def _names(form: Form) -> dict[str, str]:
    return {kind: str(path) for kind, path in form.upload.paths.items()}


async def _fragment(context: Context, name: str, /, **values: object) -> HTMLResponse:
    return HTMLResponse(await context.reader.compute(lambda: render(f"upload/{name}.html", live=True, **values)))
