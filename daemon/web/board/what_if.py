"""The what-if page. Its address holds the form's fields, so that a question can be passed on as a link."""

from collections import defaultdict

from fastapi import APIRouter, Depends, Request
from fastapi.responses import HTMLResponse

from heatplan.daemon.web.board.frame import show
from heatplan.daemon.web.context import Now, Shared, may_read, only_reads
from heatplan.schemas.what_if import WhatIf

router = APIRouter(dependencies=[Depends(may_read)], include_in_schema=False)


@router.get("/what-if")
async def what_if(context: Shared, request: Request, view: Now) -> HTMLResponse:
    return await show(context, request, "what_if.html", view, asked=defaultdict(str, request.query_params))


@router.post("/what-if")
@only_reads
async def what_if_answer(context: Shared, request: Request, view: Now, question: WhatIf) -> HTMLResponse:
    answer = await context.what_if(view, question)
    if len(question.orders) == len(answer.times) == 1 and answer.times[0].earliest_delivery_date:
        # Its date may be one that was found, which was tried as a promised one however far off it is.
        (trial,) = question.orders
        found = not (trial.delivery_date or trial.cast_by) and trial.promised is None
        question = question.model_copy(
            update={"orders": [trial.model_copy(update={"promised": True} if found else {})]}
        )
    values = {"question": question, "answer": answer, "asked": dict(request.query_params)}
    return await show(context, request, "what_if_answer.html", view, **values)
