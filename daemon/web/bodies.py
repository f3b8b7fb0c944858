"""Bounds every request's body in size and time, before anything parses it."""

import asyncio
from contextlib import suppress

from fastapi import HTTPException, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from heatplan.schemas.cloudevents import MAX_EVENT_BYTES

BODY_SECONDS = 10
_LIMITS = "heatplan.body_limits"


def allow_body(request: Request, most_bytes: int, seconds: int) -> None:
    """Other limits for this request, once its sender is known."""
    request.scope[_LIMITS] = most_bytes, seconds


class BoundedBodies:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began = asyncio.get_running_loop().time()
        size, complete = 0, scope["type"] != "http"

        async def receive_bounded() -> Message:
            nonlocal size, complete
            if complete:
                return await receive()
            most_bytes, seconds = scope.get(_LIMITS, (MAX_EVENT_BYTES, BODY_SECONDS))
            try:
                async with asyncio.timeout_at(began + seconds):
                    message = await receive()
            except TimeoutError:
                raise _refusal(408, f"the body did not arrive within {seconds} s") from None
            size += len(message.get("body", b""))
            complete = not message.get("more_body")
            if size > most_bytes:
                if not complete:
                    await _discard_the_rest(receive, until=began + seconds)
                raise _refusal(413, f"the body is above the limit of {most_bytes:,} bytes")
            return message

        await self._app(scope, receive_bounded, send)


async def _discard_the_rest(receive: Receive, until: float) -> None:
    """Closing a connection with bytes unread resets it, and the sender would never see the refusal."""
    with suppress(TimeoutError):
        async with asyncio.timeout_at(until):
            while (await receive()).get("more_body"):
                pass


def _refusal(status: int, words: str) -> HTTPException:
    return HTTPException(status, words, {"Connection": "close"})
