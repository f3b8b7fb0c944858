"""What the routes share, and how they ask for it."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, TypeVar

from fastapi import Depends, Query, Request
from fastapi.security import HTTPBearer

from heatplan.daemon.queries.reader import Reader
from heatplan.daemon.queries.trials import Trial, Trials
from heatplan.daemon.queries.view import PlantView
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.log import NEWEST
from heatplan.daemon.web.access import Access
from heatplan.schemas.what_if import WhatIf, WhatIfAnswer

# Only so that OpenAPI names the scheme; `Access` does the checking.
_BEARER = Depends(HTTPBearer(auto_error=False, scheme_name="token", description="A secret from `http.tokens`."))

Route = TypeVar("Route", bound=Callable[..., object])
_only_reading: set[object] = set()
_taking_reports: set[object] = set()


@dataclass(frozen=True, slots=True)
class Context:
    settings: Settings
    access: Access
    reader: Reader
    trials: Trials
    uploading: asyncio.Lock = field(default_factory=asyncio.Lock)

    async def what_if(self, view: PlantView, question: WhatIf) -> WhatIfAnswer:
        known = await self.reader.orders(view, question.named_orders())
        return await self.trials.answer(await self.reader.compute(Trial.of, view, question, known))


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Shared = Annotated[Context, Depends(_context)]


async def may_read(request: Request, context: Shared, _: Annotated[object, _BEARER]) -> None:
    context.access.let_read(request)


def only_reads(route: Route) -> Route:
    """Marks a route that changes nothing in the plant although it is no GET."""
    _only_reading.add(route)
    return route


def takes_reports(route: Route) -> Route:
    """Marks a route that a reporting token may use. The route sees to it that such a token only reports."""
    _taking_reports.add(route)
    return route


async def guard_writing(request: Request, context: Shared) -> None:
    """Runs before every route, so that one whose author forgot about access is closed and not open."""
    if (route := request.scope["endpoint"]) in _taking_reports:
        context.access.reporter(request)
    elif request.method not in ("GET", "HEAD") and route not in _only_reading:
        context.access.writer(request)


async def _writer(request: Request, context: Shared, _: Annotated[object, _BEARER]) -> str:
    return context.access.writer(request)


async def _reporter(request: Request, context: Shared, _: Annotated[object, _BEARER]) -> str:
    return context.access.reporter(request)


async def _view(context: Shared) -> PlantView:
    context.trials.warm_up()
    return await context.reader.view()


Writer = Annotated[str, Depends(_writer)]
Reporter = Annotated[str, Depends(_reporter)]
Now = Annotated[PlantView, Depends(_view)]
Search = Annotated[
    str,
    Query(
        max_length=200,
        description="Words to find in numbers, codes, grades and customers, whatever the case and accents.",
    ),
]
Before = Annotated[int, Query(ge=0, le=NEWEST, description="Only entries of the audit log before this one.")]
